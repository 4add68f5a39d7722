"""The paper's Benders decomposition: Algorithm 1, and Algorithm 2 with its two accelerations."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from rlp.congested.instance import Instance
from rlp.congested.plan import Plan, outcome
from rlp.congested.subproblem import Cut, Subproblem
from rlp.core import formulation
from rlp.core.evaluation import slack
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.problem import Outcome


def plain(instance: Instance, limits: Limits, solver: str = "scip") -> Outcome:
    return decompose(instance, limits, Master(instance, solver), start=None)


def accelerated(
    instance: Instance,
    limits: Limits,
    solver: str = "scip",
    valid_inequalities: bool = True,
    knapsack_inequalities: bool = True,
) -> Outcome:
    # The paper does not say where to start. The largest sites are the likeliest to be feasible.
    largest = np.argsort(-instance.capacity)[: instance.max_sites]
    start = np.isin(np.arange(len(instance.sites)), largest)
    master = Master(instance, solver, valid_inequalities, knapsack_inequalities)
    return decompose(instance, limits, master, start)


class Master:
    """(34)-(36): choose sites, knowing of the assignment cost only what the cuts say."""

    def __init__(
        self, instance: Instance, solver: str, valid: bool = False, knapsack: bool = False
    ) -> None:
        self.instance, self.solver, self.valid, self.knapsack = instance, solver, valid, knapsack
        self.cuts: list[Cut] = []

    def solve(self, upper: float, limits: Limits) -> tuple[Array | None, float]:
        """The sites to try next, and a lower bound."""
        instance = self.instance
        is_open = cp.Variable(len(instance.sites), boolean=True)  # y
        assignment_cost = cp.Variable(bounds=[0, None])  # eta, (36)
        known_cost = instance.fixed_cost @ is_open + instance.expected_penalty
        constraints = [cp.sum(is_open) <= instance.max_sites]  # (13)
        if feasibility := [cut for cut in self.cuts if cut.plan is None]:
            constraints.append(_values(feasibility, is_open) <= 0)
        if optimality := [cut for cut in self.cuts if cut.plan is not None]:
            constraints.append(assignment_cost >= _values(optimality, is_open))  # (35)
            if self.knapsack:
                estimates = known_cost + _values(optimality, is_open)
                constraints.append(estimates <= upper + slack(upper))  # (40)
        if self.valid:
            # Under the expected load, the demand that finds all its sites down loads none.
            demand = min(instance.demand.sum(), instance.total_load)
            constraints.append(instance.service_rate @ is_open >= demand)  # (37)
            constraints.append(cp.sum(is_open) >= 1)  # (38)
        found = formulation.minimise(
            known_cost + assignment_cost, constraints, limits, self.solver, lean=True
        )
        return None if found.values is None else is_open.value > 0, found.bound


def _values(cuts: list[Cut], is_open: Any) -> Any:
    slopes, constants = np.array([c.slope for c in cuts]), np.array([c.constant for c in cuts])
    return constants + slopes @ is_open


def decompose(instance: Instance, limits: Limits, master: Master, start: Array | None) -> Outcome:
    subproblem = Subproblem(instance)
    lower, upper = 0.0, math.inf
    best: Plan | None = None
    history: list[dict[str, Any]] = []
    tried: set[bytes] = set()
    while limits.allows(len(history)):
        sites, bound = (start, 0.0) if start is not None else master.solve(upper, limits.inner())
        start, lower, kind = None, max(lower, min(bound, upper)), None
        if lower == math.inf:
            break
        # Sites that come back have their cut already, so their bound has met their cost.
        fresh = sites is not None and sites.tobytes() not in tried
        if sites is not None and fresh and (cuts := subproblem.cuts(sites, limits)):
            tried.add(sites.tobytes())
            master.cuts += cuts
            cut = cuts[0]
            kind = "optimality" if cut.plan else "feasibility"
            cost = (instance.fixed_cost + cut.slope) @ sites + cut.constant
            if cut.plan and cost + instance.expected_penalty < upper:
                best, upper = cut.plan, float(cost + instance.expected_penalty)
        history.append(limits.log(len(history) + 1, lower, upper, cut=kind))
        if kind is None or (best and upper - lower <= slack(upper) / 2):
            break
    return outcome(instance, best, lower, history=history)
