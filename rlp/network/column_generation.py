"""The thesis's column generation (§4.2.2): price every site in each round, then round off.

A column is a configuration: what one site serves in every scenario. The last restricted master is
solved as an integer program. That gives a plan but no proof, so the bound is the LP's.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rlp.core import highs
from rlp.core.evaluation import slack
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.linear import Builder, Solution
from rlp.core.problem import Outcome
from rlp.network.instance import NO_PLAN, Instance
from rlp.network.plan import from_shares
from rlp.network.pricing import LinkPricing, PathPricing, Prices

CUT_SHORT = "a limit ended column generation or its integer master early"


class Master:
    """The restricted master problem (4.32)-(4.38). Dummy columns meet demand at a high price."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.joint = instance, instance.worst_case == "joint"
        scenarios, m, n = instance.arc_cost.shape
        self.ceiling = instance.fixed_cost.sum() + instance.arc_cost.max(axis=0).sum() + 1
        model = Builder()
        self.is_open = model.variables(m, upper=1)  # g
        self.dummy = model.variables((scenarios, n))
        self.worst = worst = model.variables(1)  # for the joint worst case, like `cost_rows`
        self.site_rows = model.equal(m, (-1, self.is_open))  # (4.34)
        needed = instance.demand > 0
        self.demand_rows = model.rows((scenarios, n), (1, self.dummy), lower=needed)  # (4.35)
        model.rows((), (1, self.is_open), upper=instance.max_sites)  # (4.36)
        self.cost_rows = model.rows(scenarios, (1, worst), lower=0)
        terms = (instance.fixed_cost, self.is_open), (self.ceiling, self.dummy), (1, worst)
        program = model.minimise(*terms)
        self.height, self.first = program.matrix.shape
        self.lp = highs.Relaxation(program)
        self.columns: list[tuple[int, Array]] = []

    def prices(self, solution: Solution) -> Prices:
        weights = np.maximum(solution.duals[self.cost_rows], 0)
        weights /= max(1, weights.sum())
        return Prices(
            np.maximum(solution.duals[self.demand_rows], 0), weights if self.joint else None
        )

    def add_if_useful(self, site: int, share: Array, solution: Solution) -> bool:
        costs = (self.instance.arc_cost[:, site] * share).sum(axis=1)
        entries = np.zeros(self.height)
        entries[self.site_rows[site]], entries[self.demand_rows] = 1, share
        entries[self.cost_rows] = -costs * self.joint
        cost = 0.0 if self.joint else costs.max()  # (4.33)
        if cost - entries @ solution.duals > -slack(solution.objective) / 100:  # (4.40)
            return False
        self.lp.add_columns([cost], sparse.csc_array(entries[:, None]))
        self.columns.append((site, share))
        return True

    def round_off(self, limits: Limits, whole_columns: bool) -> Solution:
        program = self.lp.program()
        program.integer[self.is_open] = True
        if whole_columns:
            program.integer[self.first :], program.upper[self.dummy] = True, 0
        return highs.solve_mip(
            program, limits, start=self._single_site() if whole_columns else None
        )

    def _single_site(self) -> Array | None:
        """The cheapest column that serves everyone alone. The solver is slow to find even that."""
        instance, best, start = self.instance, math.inf, None
        for k, (site, share) in enumerate(self.columns):
            worst = (instance.arc_cost[:, site] * share).sum(axis=1).max()
            if (share >= (instance.demand > 0)).all() and worst + instance.fixed_cost[site] < best:
                best = worst + instance.fixed_cost[site]
                start = np.zeros(self.first + len(self.columns))
                start[[self.is_open[site], self.first + k]] = 1
                start[self.worst] = worst * self.joint
        return start

    def plan(self, solution: Solution) -> dict[str, Any] | None:
        if solution.values is None or solution.values[self.dummy].max() > 1e-7:
            return None
        share = np.zeros(self.instance.arc_cost.shape)
        for weight, (site, column) in zip(
            solution.values[self.first :], self.columns, strict=False
        ):
            share[:, site] += weight * column
        return from_shares(self.instance, solution.values[self.is_open] > 0.5, share)


def solve(instance: Instance, limits: Limits, pricing: str = "paths") -> Outcome:
    master, kind = Master(instance), PathPricing if pricing == "paths" else LinkPricing
    pricers = {site: kind(instance, site) for site in range(len(instance.sites))}
    history = generate_columns(master, pricers, limits.first(0.6))
    bound = history[-1]["lower"] if history else 0.0
    if bound > master.ceiling:  # dearer than any plan could be
        return Outcome.without_plan(math.inf, NO_PLAN)
    rounded = master.round_off(limits.inner().first(0.9), whole_columns=True)
    if (plan := master.plan(rounded)) is not None:
        converged = history and history[-1]["added"] == 0
        finished = converged and rounded.bound >= rounded.objective - slack(rounded.objective)
        return Outcome(plan, bound, message="" if finished else CUT_SHORT, history=history)

    # With capacities or failing sites, whole columns seldom fit together. Then we round only the
    # sites, and let column generation finish the job for them.
    sites = master.round_off(limits.inner(), whole_columns=False)
    if sites.values is not None:
        is_open = sites.values[master.is_open] > 0.5
        master.lp.set_bounds(master.is_open, is_open, is_open)
        chosen = {site: pricer for site, pricer in pricers.items() if is_open[site]}
        generate_columns(master, chosen, limits.first(0.8))
        plan = master.plan(master.lp.solve(limits)) or master.plan(sites)
    outcome = Outcome(plan, bound, history=history)
    if limits.expired():
        return outcome
    then = "the plan mixes columns" if plan else "neither does a mix; the method exact may find one"
    return replace(outcome, message=f"no whole columns were found that make a plan, and {then}")


def generate_columns(
    master: Master, pricers: dict[int, Any], limits: Limits
) -> list[dict[str, Any]]:
    instance, lower = master.instance, 0.0
    history: list[dict[str, Any]] = []
    while limits.allows(len(history)):
        solution = master.lp.solve(limits)
        if solution.values is None:
            break
        prices = master.prices(solution)
        offers = {site: pricer.best(prices, limits.inner()) for site, pricer in pricers.items()}
        if None in offers.values():
            break
        # Whatever the prices, a plan pays them for all demand, less what its sites can gain.
        net = np.sort([instance.fixed_cost[site] + offer.bound for site, offer in offers.items()])
        paid = (prices.demand * (instance.demand > 0)).sum()
        lower = max(lower, paid + np.minimum(net[: instance.max_sites], 0).sum())
        added = sum(
            master.add_if_useful(site, offer.share, solution) for site, offer in offers.items()
        )
        facts = {"master": solution.objective, "columns": len(master.columns), "added": added}
        history.append(limits.log(len(history) + 1, lower, math.inf, **facts))
        if not added:
            break
    return history
