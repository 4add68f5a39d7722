"""The paper's nested Lagrangian relaxation (§3), with the stopping rules of §5.

Relaxing (3) and (4), which tie arcs to assignments, leaves a location problem and a forest problem.
Their values add up to a bound, and each new depot plan of the first is routed by tabu search.
"""

import math
from typing import Any

import numpy as np

from rlp.core.evaluation import slack
from rlp.core.limits import Limits
from rlp.core.problem import Outcome
from rlp.core.subgradient import Steps
from rlp.routing.instance import Instance, refuse_limits
from rlp.routing.location import Location
from rlp.routing.ozyurt.forest import ForestBound
from rlp.routing.ozyurt.tabu import DepotPlans

MOST_ITERATIONS, MOST_STALLED, TINY = 300, 100, 1e-7
ADD_DROP_GAP = 0.02
# Under a time limit, new depot plans are passed over while tabu search has had this share of it.
ROUTING_SHARE = 0.3


def solve(instance: Instance, limits: Limits) -> Outcome:
    refuse_limits(instance, "lagrangian")
    first_part, plans = limits.first(0.75), DepotPlans(instance, limits.inner())
    location = Location(instance, len(instance.customers))
    forests = ForestBound(instance, plans.costs)
    leaving, entering = np.zeros((2, *plans.costs.out.shape))  # λ and μ
    steps, routing_seconds = Steps(patience=20), 0.0
    history: list[dict[str, Any]] = []
    while len(history) < MOST_ITERATIONS and first_part.allows(len(history)):
        if (located := location.solve(leaving + entering, first_part)) is None:  # SubP1, (18)
            break
        if routing_seconds <= ROUTING_SHARE * limits.elapsed() or limits.time_limit == math.inf:
            began, before = limits.elapsed(), plans.upper
            plans.route(located.sites)
            routing_seconds += limits.elapsed() - began
            steps.stalled *= plans.upper == before
        if plans.best is None:
            break
        known = located.bound + instance.closed_cost
        forest = forests.solve(leaving, entering, plans.upper - known, first_part)  # SubP2
        value = known + forest.value
        slopes = located.assigned - np.array([forest.left, forest.entered])  # (14), (15)
        steps.record(value)
        history.append(limits.log(len(history) + 1, steps.best, plans.upper, value=float(value)))

        change = steps.size(plans.upper - value, (slopes**2).sum()) * slopes  # (16), (17)
        closed = plans.upper - steps.best <= slack(plans.upper)
        if closed or steps.stalled >= MOST_STALLED or abs(change).sum() <= TINY:
            break
        leaving, entering = leaving + change[0], entering + change[1]

    if plans.best is None:  # the time did not suffice for SubP1, whose first answer is known
        plans.route((int(instance.opening_cost.argmin()),))
    if plans.best is None:
        return Outcome()
    if plans.upper - steps.best > ADD_DROP_GAP * abs(steps.best) or not history:
        plans.add_drop()
        history.append(limits.log(len(history) + 1, steps.best, plans.upper, value=None))
    return Outcome(plans.best.to_dict(instance), steps.best, history=history)
