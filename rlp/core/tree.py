"""The bookkeeping of a best-first branch and bound."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any

from rlp.core.limits import Limits
from rlp.core.linear import MIP_GAP

Work = Callable[[float], None]  # takes its own bound, and pushes whatever it leaves undone


class Tree:
    """Open work waits lowest bound first, so a bound on the optimum is at hand at all times."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.best: Any = None
        self.value = math.inf
        self.steps = 0
        self._queue: list[tuple[float, int, Work]] = []
        self._order = itertools.count()
        self._closed_bound = math.inf
        self._proven = -math.inf  # work that a limit cuts short may come back with less

    @property
    def cutoff(self) -> float:
        """Work with this bound or more cannot improve on the best plan."""
        return self.value * (1 - 2 * MIP_GAP)

    @property
    def bound(self) -> float:
        """Infinite if no plan exists."""
        unsettled = min(self._queue[0][0] if self._queue else math.inf, self._closed_bound)
        return min(max(unsettled, self._proven), self.value)

    def offer(self, plan: Any, value: float) -> None:
        if value < self.value:
            self.best, self.value = plan, value

    def push(self, bound: float, work: Work) -> None:
        if bound < self.cutoff:
            heapq.heappush(self._queue, (bound, -next(self._order), work))
        else:
            self.close(bound)

    def close(self, bound: float) -> None:
        """Be done with a part of the tree, of which this much is proven."""
        self._closed_bound = min(self._closed_bound, bound)

    def run(self) -> None:
        while self._queue and self._queue[0][0] < self.cutoff:
            if not self.limits.allows(self.steps, has_plan=self.best is not None):
                return
            self._proven = self.bound
            bound, _, work = heapq.heappop(self._queue)
            self.steps += 1
            work(bound)
