"""The prices that column generation tries: near the best so far, and not the master's own.

The master's duals start at the dummy columns' huge cost and then swing widely, so the columns that
they ask for are seldom of use. Smoothing (Wentges's rule) changes the path, and not where it ends.
"""

from collections.abc import Iterator

import numpy as np

from rlp.network.instance import Instance
from rlp.network.pricing import Prices

STEP = 0.02  # the share of the way from the best prices to the master's


def starting_prices(instance: Instance) -> list[Prices]:
    """Each customer pays for the trip to its nearest site, then to its 2nd, 4th, ... nearest.

    The fewer of the sites may open, the farther a customer has to go. Scenarios weigh the same.
    """
    farthest = instance.arc_cost.max(axis=1, keepdims=True)
    rising = np.sort(np.where(instance.can_serve, instance.arc_cost, farthest), axis=1)
    scenarios, sites, _ = rising.shape
    weights = np.full(scenarios, 1 / scenarios) if instance.worst_case == "joint" else None
    return [Prices(rising[:, 2**k - 1] / scenarios, weights) for k in range(sites.bit_length())]


class Smoothing:
    """Keeps the best bound and its prices. Without starts it passes the master's prices on."""

    def __init__(self, starts: list[Prices]) -> None:
        self.centre = starts[0] if starts else None
        self.untried, self.bound = list(starts), 0.0

    def trials(self, master: Prices) -> Iterator[Prices]:
        """Ever nearer to the master's prices, for as long as no useful column turns up."""
        while self.untried:
            yield self.untried.pop(0)
        step = STEP
        while self.centre is not None and step < 1:
            demand, weights = self.centre
            if weights is not None and master.scenario is not None:
                weights = weights + step * (master.scenario - weights)
            yield Prices(demand + step * (master.demand - demand), weights)
            step *= 2
        yield master

    def note(self, prices: Prices, bound: float) -> None:
        if bound > self.bound:
            self.bound, self.centre = bound, None if self.centre is None else prices
