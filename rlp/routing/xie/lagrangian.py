"""The paper's Lagrangian relaxation with column generation (§3), in the steps of its §3.3.

(1b) is relaxed with the prices μ and (1e) with λ. What remains is SP1, which forms strings, and one
SP2-j for each site. Their value over the pool steers the subgradient steps, but is no bound: a
string outside the pool has no λ to pay. The bound that we report holds for all strings. It is taken
at the same μ with λ = 0, where SP1 is worth nothing and the pricing of SP2 is exact.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rlp.core.evaluation import slack
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.problem import Outcome
from rlp.core.subgradient import Steps
from rlp.routing.costs import String, costs_of, string_costs, with_best_sites
from rlp.routing.instance import Instance
from rlp.routing.location import Location
from rlp.routing.plan import price
from rlp.routing.xie.fleet import fit_fleet
from rlp.routing.xie.local_search import local_search
from rlp.routing.xie.pool import Pool
from rlp.routing.xie.ring_sweep import Design, as_outcome, first_design
from rlp.routing.xie.subproblems import Choice, Subproblems

LARGE_POOL = 500
CERTIFY_EVERY = 10  # iterations
MOST_ITERATIONS, LEAST_SCALE = 2000, 1e-3


def solve(instance: Instance, limits: Limits) -> Outcome:
    costs = costs_of(instance)
    if (design := first_design(instance, costs, limits)) is None:  # step 1
        return as_outcome(instance, costs, None, limits)
    run = Relaxation(instance, design, limits.first(0.9))
    history: list[dict[str, Any]] = []
    steps, was_large = Steps(patience=8), False
    while len(history) < MOST_ITERATIONS and run.limits.allows(len(history)):
        if (value := run.iterate(steps, generating=True)) is None:  # steps 2, 3 and 5
            break
        if len(history) % CERTIFY_EVERY == CERTIFY_EVERY - 1:
            run.certify(run.limits)
        history.append(
            limits.log(len(history) + 1, run.lower, run.upper, value=value, pool=len(run.pool))
        )
        if run.upper - run.lower <= slack(run.upper) or steps.scale < LEAST_SCALE:  # step 4
            break
        if len(run.pool) > LARGE_POOL and not was_large:  # step 6
            was_large, fixed_pool = True, Steps(patience=5, scale=steps.scale)
            while fixed_pool.scale > 0.02 and run.iterate(fixed_pool, generating=False) is not None:
                pass
    run.certify(limits)
    return replace(as_outcome(instance, costs, run.best, limits), bound=run.lower, history=history)


class Relaxation:
    def __init__(self, instance: Instance, design: Design, limits: Limits) -> None:
        self.instance, self.limits, self.costs = instance, limits, costs_of(instance)
        self.pool = Pool(self.costs)
        self.subproblems = Subproblems(instance, self.pool)
        self.prices = self.best_prices = np.zeros((instance.levels, len(instance.customers)))  # μ
        self.best, self.lower, self.upper = design, instance.constant_cost, math.inf
        self.repaired: set[frozenset[tuple[int, ...]]] = set()
        self.offer(design)

    def iterate(self, steps: Steps, generating: bool) -> float | None:
        """Solve the relaxed problem (2) and take a step. None if the time ran out."""
        instance, pool = self.instance, self.pool
        pool.add(self.best[1])  # so that SP1 always has a solution
        served = self.serve(self.prices, True, generating, self.limits)
        formed = self.subproblems.form_strings(generating, self.limits)
        if served is None or formed is None:
            return None
        net = instance.fixed_cost + [choice.value for choice in served]
        value = float(
            instance.constant_cost + self.prices.sum() + formed.value + np.minimum(net, 0).sum()
        )
        if steps.record(value) and generating:
            self.best_prices = self.prices

        uses, surplus = np.zeros((2, *pool.tie.shape))
        for site in np.flatnonzero(net <= 0).tolist():
            uses[served[site].strings, served[site].levels] += served[site].amounts
        surplus[formed.strings] = -formed.amounts[:, None]
        uncovered, surplus = 1 - uses.T @ pool.visits, surplus + uses  # the subgradients of μ and λ
        size = steps.size(self.upper - value, (uncovered**2).sum() + (surplus**2).sum())
        self.prices = np.maximum(self.prices + size * uncovered, 0)
        pool.tie = np.maximum(pool.tie + size * surplus, 0)

        if generating:
            self.repair(formed)
            in_use = np.concatenate([choice.strings for choice in (formed, *served)])
            pool.keep(np.isin(np.arange(len(pool)), in_use))
        return value

    def serve(
        self, prices: Array, tied: bool, generating: bool, limits: Limits
    ) -> list[Choice] | None:
        """SP2 for every site, and the bound that it proves on the way."""
        instance, served = self.instance, []
        for site in range(len(instance.sites)):
            if (
                choice := self.subproblems.serve_from(site, prices, tied, generating, limits)
            ) is None:
                return None
            served.append(choice)
        gains = np.minimum(instance.fixed_cost + [choice.proven for choice in served], 0)
        self.lower = max(self.lower, instance.constant_cost + prices.sum() + gains.sum())
        return served

    def certify(self, limits: Limits) -> None:
        self.serve(self.best_prices, False, True, limits)

    def repair(self, formed: Choice) -> None:
        """§3.3: a partition from SP1's strings, the best depots for it, and local search."""
        strings: list[String] = []
        covered: set[int] = set()
        for g in formed.strings[np.argsort(-formed.amounts, kind="stable")]:
            rest = [j for j in dict.fromkeys(self.pool.strings[g]) if j not in covered]
            fits = (np.cumsum(self.costs.demand[rest]) <= self.costs.load_limit).sum()
            strings += [rest[:fits]] if fits else []
            covered.update(rest[:fits])
        strings += [[j] for j in range(len(self.instance.customers)) if j not in covered]
        fitted = fit_fleet(self.costs, strings, self.instance.fleet)
        if fitted is None or (key := frozenset(map(tuple, fitted))) in self.repaired:
            return
        self.repaired.add(key)
        trips = string_costs(self.costs, fitted)
        if located := Location(self.instance, len(fitted)).solve(trips, self.limits):
            self.offer((located.sites, fitted))

    def offer(self, design: Design) -> None:
        design = local_search(self.instance, self.costs, design, self.limits.inner())
        cost = price(self.instance, with_best_sites(self.instance, self.costs, *design))
        if cost < self.upper:
            self.best, self.upper = design, cost
