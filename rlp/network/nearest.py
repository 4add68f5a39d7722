"""What a scenario costs if everyone goes to the nearest open site, and cuts that bound it."""

import numpy as np

from rlp.core.instance import Array
from rlp.network.instance import Instance


class NearestSites:
    """Sites may be partly open: a customer then takes its nearest ones until they add up to 1."""

    def __init__(self, instance: Instance) -> None:
        # A site out of reach counts as the farthest one in reach, which keeps this a lower bound.
        farthest = instance.arc_cost.max(axis=1, keepdims=True)
        self.cost = np.where(instance.can_serve, instance.arc_cost, farthest)
        self.order = np.argsort(self.cost, axis=1)
        self.rising = np.take_along_axis(self.cost, self.order, axis=1)
        self.steps = np.diff(self.rising, axis=1)

    def costs(self, share: Array) -> Array:
        """For each scenario."""
        unserved = np.maximum(1 - np.cumsum(share[self.order[:, :-1]], axis=1), 0)
        return self.rising[:, 0].sum(axis=1) + (self.steps * unserved).sum(axis=(1, 2))

    def cut(self, share: Array, scenario: int) -> tuple[float, Array]:
        """Each customer pays for the last site that it needs now, less what nearer ones save."""
        needed = (np.cumsum(share[self.order[scenario, :-1]], axis=0) < 1 - 1e-9).sum(axis=0)
        price = self.rising[scenario, needed, np.arange(len(needed))]
        return price.sum(), -np.maximum(price - self.cost[scenario], 0).sum(axis=1)
