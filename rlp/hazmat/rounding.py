"""From a solver's values to a plan in whole tons.

Some amounts are too large for a solver to keep whole. The working copy then counts in lots of many
tons, and its models let amounts be fractions. That can only lower a bound, and at such sizes
rounding hardly changes a plan's price.
"""

import numpy as np

from rlp.core.evaluation import slack
from rlp.core.instance import Array
from rlp.hazmat.instance import Instance
from rlp.hazmat.plan import Plan, parts


def whole_plan(instance: Instance, rented: Array, serves: Array, supply: Array) -> Plan | None:
    """Both arrays are [scenario, site, customer]. None if the solver's tolerance hid a fault."""
    lot, demand, least = instance.units.amount, instance.demand, instance.min_demand
    supply = serves * np.clip(np.floor(supply * lot + 0.5) / lot, least, demand)
    supply[0] = serves[0] * demand
    stock, net_cost = supply[0].sum(axis=1), instance.cost - instance.shortage_penalty
    for failed in np.flatnonzero(rented):
        supply[failed + 1, (failed == np.arange(len(rented))) | ~rented] = 0
        for site in np.flatnonzero(supply[failed + 1].sum(axis=1) != stock):
            if site != failed:  # (13): it ships all its stock, changing what costs least
                mine, sent = np.flatnonzero(serves[failed + 1, site]), supply[failed + 1, site]
                sign = np.sign(missing := stock[site] - sent.sum())
                mine = mine[np.argsort(sign * net_cost[site, mine], kind="stable")]
                room = (demand - sent if sign > 0 else sent - least)[mine]
                sent[mine] += sign * np.diff(np.cumsum(room).clip(max=abs(missing)), prepend=0)
                if sent.sum() != stock[site]:
                    return None
    supply[1:][~rented] = 0
    received = supply.sum(axis=1)
    is_met = (received[0] == demand).all() and (received[1:][rented] >= least).all()
    fits = (stock <= instance.capacity * rented).all()
    plan, budget = Plan(rented, stock, supply), instance.budget
    cost = sum(parts(instance, plan)["cost"].values())
    return plan if is_met and fits and (budget is None or cost <= budget + slack(budget)) else None
