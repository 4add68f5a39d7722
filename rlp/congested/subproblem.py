"""The Benders subproblem (23)-(25): assign the customers to given sites, and learn a cut."""

from dataclasses import dataclass

import numpy as np

from rlp.congested.instance import Instance
from rlp.congested.plan import Plan
from rlp.core.highs import Relaxation
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.linear import Builder


@dataclass(frozen=True)
class Cut:
    """``constant + slope @ y`` is a lower bound, for every choice y of sites.

    With a plan it bounds the assignment cost: the optimality cut (35). Without one it bounds a
    shortfall of sites or capacity, which has to be zero: a feasibility cut.
    """

    constant: float
    slope: Array
    plan: Plan | None


class Subproblem:
    """The sites are variables with fixed values, so that their reduced costs are a cut's slope."""

    def __init__(self, instance: Instance) -> None:
        m, n = instance.cost.shape
        self.instance = instance
        model, levels = Builder(), instance.levels
        self.is_open = y = model.variables(m)
        self.share = x = model.variables(
            (levels, m, n), upper=np.where(instance.in_range, np.inf, 0)
        )
        self.unassigned = model.variables((levels, n))
        model.equal((levels, n), (1, x.transpose(0, 2, 1)), (1, self.unassigned), to=1)  # (10)
        model.rows((m, n), (1, x.transpose(1, 2, 0)), upper=1)  # (11)
        model.rows(x.shape, (1, x), (-1, y[None, :, None]), upper=0)  # (24)
        load = np.outer(instance.level_load, instance.demand)
        model.rows(m, (load, x.transpose(1, 0, 2)), (-instance.capacity, y), upper=0)  # (25)

        cost = instance.level_chance[:, None, None] * instance.arc_cost
        self.cost_lp = Relaxation(model.minimise((cost, x)))  # (23)
        self.cost_lp.set_bounds(self.unassigned, 0, 0)
        self.shortfall_lp = Relaxation(model.minimise((1, self.unassigned)))

    def cuts(self, is_open: Array, limits: Limits) -> list[Cut]:
        """One optimality cut, or feasibility cuts; none if the time ran out."""
        # Two plain causes of infeasibility need no LP, and give sharper cuts than one would.
        instance = self.instance
        levels, in_range = instance.levels, instance.in_range.T.astype(float)
        if len(short := in_range[in_range @ is_open < levels]):
            return [Cut(levels, -reach, None) for reach in short]
        if instance.capacity @ is_open < instance.total_load * (1 - 1e-6):
            return [Cut(instance.total_load, -instance.capacity, None)]
        for lp in (self.cost_lp, self.shortfall_lp):
            lp.set_bounds(self.is_open, is_open, is_open)
            solution = lp.solve(limits)
            if solution.values is not None:
                slope = solution.reduced_costs[self.is_open]
                plan = Plan(is_open, solution.values[self.share]) if lp is self.cost_lp else None
                return [Cut(solution.objective - slope @ is_open, slope, plan)]
        return []
