"""Where the master starts: with a plan's routes, and at the prices of the early bound."""

import numpy as np

from rlp.routing.bound.relaxation import Bound
from rlp.routing.exact.cuts import link
from rlp.routing.exact.master import State
from rlp.routing.exact.model import Model
from rlp.routing.exact.pricing import at_level
from rlp.routing.exact.rows import Column, Row
from rlp.routing.plan import Plan

FIRST_PENALTY = 100.0
LIKELY = 0.2  # of a site's largest gain. With all its links, the first LPs would be too slow.


def first_state(model: Model, start: Plan | None, early: Bound | None) -> State:
    levels, m, n = model.shape
    columns = [
        Column(at_level(levels, level, site), tuple(route.customers))
        for route in (start.routes if start else [])
        for level, site in enumerate(route.sites)
    ]
    rows, centre = model.first_rows(), dict[Row, float]()
    if early:
        prices, shares = early.prices / model.unit, early.shares / model.unit
        for level in range(levels):
            centre |= dict(zip(rows[level * (n + 1) :], prices[level].tolist(), strict=False))
            centre[rows[level * (n + 1) + n]] = model.chance[level] * early.rebate / model.unit
        gains = np.maximum((prices[:, None] - model.chance[:, None, None] * shares).max(axis=0), 0)
        least = np.maximum(LIKELY * gains.max(axis=1, keepdims=True), 1e-9)
        for site, customer in np.argwhere(gains > least).tolist():
            rows.append(row := link(model.shape, site, customer))
            centre[row] = -gains[site, customer]
    return State(
        rows, columns, 1.0 * model.instance.required, np.ones(m), FIRST_PENALTY, centre=centre
    )
