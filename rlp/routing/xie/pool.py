"""The pool G' of strings that the relaxation works with, and their multipliers λ."""

from collections.abc import Sequence

import numpy as np

from rlp.core.instance import Array
from rlp.routing.costs import Costs, String, string_costs


class Pool:
    """Row g of each array is about string g. A string outside the pool has λ = 0."""

    def __init__(self, costs: Costs) -> None:
        self.costs, (n, m) = costs, costs.out.shape
        self.strings: list[tuple[int, ...]] = []
        self.visits = np.zeros((0, n))  # a_ig; the dynamic program's walks may have a 2
        self.trip = np.zeros((0, m))  # d_gj
        self.tie = np.zeros((0, len(costs.chance)))  # λ_g^r
        self._known: set[tuple[int, ...]] = set()

    def __len__(self) -> int:
        return len(self.strings)

    def add(self, strings: Sequence[String]) -> bool:
        """Whether any of them was new."""
        new = [s for s in dict.fromkeys(map(tuple, strings)) if s and s not in self._known]
        if new:
            visits = [np.bincount(string, minlength=self.visits.shape[1]) for string in new]
            self.visits = np.vstack([self.visits, *visits])
            self.trip = np.vstack([self.trip, string_costs(self.costs, new)])
            self.tie = np.pad(self.tie, ((0, len(new)), (0, 0)))
            self.strings += new
            self._known.update(new)
        return bool(new)

    def keep(self, wanted: Array) -> None:
        self.strings = [self.strings[g] for g in np.flatnonzero(wanted).tolist()]
        self.visits, self.trip, self.tie = self.visits[wanted], self.trip[wanted], self.tie[wanted]
        self._known = set(self.strings)
