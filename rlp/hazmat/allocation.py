"""The RLA model for one fixed set of depots: small, and with a tight LP relaxation."""

from dataclasses import dataclass, replace

import numpy as np

from rlp.core.instance import Array
from rlp.core.linear import Builder, Program, Term
from rlp.hazmat.instance import Instance
from rlp.hazmat.plan import Plan

FEW_DEPOTS = 3


@dataclass(frozen=True)
class Allocation:
    """Variables are indexed by (failed depot, which of the others, customer), within the set."""

    instance: Instance
    sites: Array
    program: Program
    regular: Array
    backup: Array
    extra: Array

    def narrowed(self, reduced_costs: Array) -> Program:
        """The program with only each customer's best few depots, by reduced cost."""
        upper = self.program.upper.copy()
        for choices in (self.regular[None], self.backup):
            ranked = np.take_along_axis(choices, np.argsort(reduced_costs[choices], axis=1), axis=1)
            upper[ranked[:, FEW_DEPOTS:]] = 0
        return replace(self.program, upper=upper)

    def plan(self, values: Array) -> Plan:
        instance, sites, values = self.instance, self.sites, np.round(values)
        m, n = instance.cost.shape
        supply = np.zeros((m + 1, m, n))
        supply[0, sites] = instance.demand * values[self.regular]
        after_failure = instance.min_demand * values[self.backup] + values[self.extra]
        supply[sites[:, None] + 1, sites[_others(len(sites))]] = after_failure
        return Plan(np.isin(np.arange(m), sites), supply[0].sum(axis=1), supply)


def allocation(instance: Instance, sites: Array) -> Allocation:
    """After a failure, a customer gets its minimum and some extra tons from one backup depot."""
    k, n = len(sites), len(instance.customers)
    demand, least, others = instance.demand, instance.min_demand, _others(k)
    model = Builder()
    stock = model.variables(k, upper=instance.usable_capacity[sites], integer=True)
    regular = model.variables((k, n), upper=1, integer=True)
    backup = model.variables((k, k - 1, n), upper=1, integer=True)
    extra = model.variables((k, k - 1, n), upper=demand - least, integer=True)

    model.equal(n, (1, regular.T), to=1)
    model.equal(k, (demand, regular), (-1, stock))
    if k > 1:
        model.equal((k, n), (1, backup.transpose(0, 2, 1)), to=1)
        model.rows(extra.shape, (1, extra), (least - demand, backup), upper=0)
        # (12) and (13) together: each survivor ships exactly its stock.
        model.equal((k, k - 1), (least, backup), (1, extra), (-1, stock[others]))

    chance = instance.failure_probability[sites]

    def expected(storage: Array, rate: Array, saved: Array | float) -> list[Term]:
        after_failure = chance[:, None, None] * (rate[sites[others]] - saved)
        return [
            (storage[sites], stock),
            (instance.no_failure_probability(sites) * demand * rate[sites], regular),
            (after_failure * least, backup),
            (after_failure, extra),
        ]

    # The cost starts from the penalty on all demand, and each delivered ton saves its share.
    cost = expected(instance.storage_cost, instance.cost, instance.shortage_penalty)
    fixed = instance.fixed_cost[sites].sum() + chance.sum() * (instance.shortage_penalty @ demand)
    if instance.budget is not None:
        model.rows((), *cost, upper=instance.budget - fixed)
    if instance.objective == "cost":
        program = model.minimise(*cost, offset=fixed)
    else:
        program = model.minimise(*expected(instance.storage_risk, instance.risk, 0.0))
    return Allocation(instance, sites, program, regular, backup, extra)


def _others(k: int) -> Array:
    """Row s lists 0..k-1 without s."""
    return np.nonzero(~np.eye(k, dtype=bool))[1].reshape(k, k - 1)
