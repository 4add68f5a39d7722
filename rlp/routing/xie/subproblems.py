"""The LP relaxations of SP1 (§3.1) and SP2 (§3.2), each solved by column generation."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlp.core.highs import Relaxation
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.linear import Program, Solution
from rlp.routing.instance import Instance
from rlp.routing.sizes import whole_sizes
from rlp.routing.xie.pool import Pool
from rlp.routing.xie.pricing import cheapest_walks, knapsack

NEW_STRINGS = 8  # for each site and round; the paper says fewer than ten
WORTHWHILE = -1e-7  # a reduced cost


class Choice(NamedTuple):
    """An LP's solution. Its strings are rows of the pool, which only grows during an iteration."""

    value: float
    strings: Array
    amounts: Array
    levels: Array
    proven: float = -np.inf  # a bound over all strings, at λ = 0


class Subproblems:
    def __init__(self, instance: Instance, pool: Pool) -> None:
        self.instance, self.pool, self.sizes = instance, pool, whole_sizes(instance)
        self.arriving = np.ascontiguousarray(pool.costs.between.T / pool.costs.chance.sum())

    def form_strings(self, generating: bool, limits: Limits) -> Choice | None:
        """SP1: cover each customer once with at most M strings, for as much λ as possible."""
        pool, n = self.pool, len(self.instance.customers)
        while True:
            rows = np.vstack([pool.visits.T, np.ones(len(pool))])
            sides = np.append(np.ones(n), 0), np.append(np.ones(n), self.instance.fleet)
            found = _solve(-pool.tie.sum(axis=1), rows, *sides, limits)
            if found.values is None:
                return None
            best = knapsack(found.duals[:n], *self.sizes)
            reduced_cost = -found.duals[best].sum() - found.duals[n]
            if not (generating and reduced_cost < WORTHWHILE and pool.add([best.tolist()])):
                used = np.flatnonzero(found.values > 1e-9)
                return Choice(found.objective, used, found.values[used], np.zeros_like(used))

    def serve_from(
        self, site: int, prices: Array, tied: bool, generating: bool, limits: Limits
    ) -> Choice | None:
        """SP2-j': what a built depot gains by serving each customer at most once, at any level."""
        pool, chance, n = self.pool, self.pool.costs.chance, len(self.instance.customers)
        while not limits.expired():
            cost = np.outer(pool.trip[:, site], chance) - pool.visits @ prices.T + tied * pool.tie
            gaining = np.flatnonzero(cost.min(axis=1) < 0)  # each string needs only its best level
            found = _solve(
                cost.min(axis=1)[gaining], pool.visits[gaining].T, np.zeros(n), np.ones(n), limits
            )
            if found.values is None:
                return None
            used, proven = found.values > 1e-9, -np.inf
            if generating:
                scarcity = np.maximum(-found.duals, 0)  # η
                least, walks = self._price(site, prices - scarcity)
                if pool.add(walks):
                    continue
                # The dynamic program does not see λ, and can stop at a string that is in the pool.
                # Then each of the at most M strings of a depot may gain the least reduced cost.
                proven = -scarcity.sum() + self.instance.fleet * min(least, 0)
            levels = cost[gaining[used]].argmin(axis=1)
            return Choice(found.objective, gaining[used], found.values[used], levels, proven)
        return None

    def _price(self, site: int, prizes: Array) -> tuple[float, list[list[int]]]:
        costs = self.pool.costs
        found: list[tuple[float, Array]] = []
        ends = np.ascontiguousarray(costs.out[:, site]), np.ascontiguousarray(costs.back[:, site])
        for chance, prize in zip(costs.chance, prizes, strict=True):
            if prize.max() > 0:  # otherwise no walk can gain
                walks = cheapest_walks(
                    self.arriving, chance, *ends, prize, *self.sizes, NEW_STRINGS
                )
                found += zip(*walks, strict=True)
        found.sort(key=lambda walk: walk[0])
        strings = [stops[stops >= 0].tolist() for cost, stops in found if cost < WORTHWHILE]
        return found[0][0] if found else 0.0, strings[:NEW_STRINGS]


def _solve(cost: Array, rows: Array, lower: Array, upper: Array, limits: Limits) -> Solution:
    if not len(cost):
        return Solution(np.zeros(0), 0.0, 0.0, np.zeros(len(rows)))
    columns = np.zeros(len(cost)), np.full(len(cost), np.inf), np.zeros(len(cost), bool)
    lower = np.where(lower > 0, lower, -np.inf)
    return Relaxation(
        Program(cost, *columns, sparse.csr_array(rows), lower, upper), lean=True
    ).solve(limits)
