"""Turning a budget factor into the budget that a plan is checked against."""

from collections.abc import Mapping

from rlp.core.limits import Limits
from rlp.hazmat.instance import Instance
from rlp.hazmat.plan import price

SECONDS = 60


def settle(instance: Instance, measures: Mapping[str, float]) -> Instance:
    """Use the least cost that a result recorded, or else find it."""
    if instance.budget_factor is None:
        return instance
    least_cost = measures.get("least_cost")
    if least_cost is None:
        from rlp.hazmat.exact import minimise

        cheapest = minimise(instance.for_least_cost(), Limits(SECONDS)).plan
        if cheapest is None:
            return instance
        least_cost = price(instance.for_least_cost(), cheapest)
    return instance.with_budget(instance.budget_factor * least_cost)
