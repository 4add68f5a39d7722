"""Demands as small whole numbers, for the dynamic programs that run over a vehicle's load."""

from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.routing.instance import ROUNDING, Instance

MOST_UNITS = 300


class Sizes(NamedTuple):
    """Demands as whole units, at least one each. Every feasible string fits ``room``."""

    size: Array
    room: int


def whole_sizes(instance: Instance) -> Sizes:
    demand = instance.demand
    limit = min(instance.load_limit, demand.sum() * (1 + ROUNDING) or np.inf)
    # If the demands are multiples of some unit, the least of them is a whole number of it.
    for parts in range(1, int((MOST_UNITS + 1) * demand.min() / limit) + 1):
        counts = demand / (unit := demand.min() / parts)
        if np.allclose(counts, counts.round(), rtol=1e-12, atol=0):
            return Sizes(counts.round().astype(int), int(limit / unit * (1 + 2e-12)))
    # Rounding down lets more strings in, which keeps a bound valid. The unit that each stop gets
    # on top is paid for by as many more units of room.
    units = np.floor(demand / limit * MOST_UNITS).astype(int)
    extra = int(units.min() == 0)
    return Sizes(units + extra, MOST_UNITS + extra * instance.most_stops)
