"""A plan for given depots without a solver, so that a large instance has one early."""

import numpy as np

from rlp.core.instance import Array
from rlp.hazmat.instance import Instance
from rlp.hazmat.plan import Plan, parts


def greedy(instance: Instance, sites: Array) -> Plan | None:
    """Aim at the objective, and then more and more at cost until the budget is kept."""
    cost = instance.storage_cost[:, None] + instance.cost
    risk = instance.storage_risk[:, None] + instance.risk
    for weight in (0, 0.3, 0.7, 1) if instance.objective == "risk" else (1,):
        rate = weight * cost / (cost.mean() or 1) + (1 - weight) * risk / (risk.mean() or 1)
        if (plan := _plan(instance, sites, rate)) is None:
            return None
        if (
            instance.budget is None
            or sum(parts(instance, plan)["cost"].values()) <= instance.budget
        ):
            return plan
    return None


def _plan(instance: Instance, sites: Array, rate: Array) -> Plan | None:
    (m, n), demand, least = rate.shape, instance.demand, instance.min_demand
    rented = np.isin(np.arange(m), sites)
    regular = _pack(rate, demand, np.where(rented, instance.usable_capacity, -1))
    if regular is None:
        return None
    supply = np.zeros((m + 1, m, n))
    supply[0, regular, np.arange(n)] = demand
    stock = supply[0].sum(axis=1)
    for failed in sites:
        # The failed depot's customers get their minimum out of what the others can do without.
        orphans, backup = regular == failed, regular.copy()
        spare = np.where(rented, stock - np.bincount(regular, least, m), -1)
        spare[failed] = -1
        moved = orphans & (least > 0)
        if (adopted := _pack(rate[:, moved], least[moved], spare)) is None:
            return None
        backup[moved] = adopted
        for site in sites[sites != failed]:  # (13): each ships all its stock, the nearest first
            mine = np.flatnonzero(backup == site)
            mine = mine[np.argsort(rate[site, mine], kind="stable")]
            extra = np.cumsum((demand - least)[mine]).clip(max=stock[site] - least[mine].sum())
            supply[failed + 1, site, mine] = least[mine] + np.diff(extra, prepend=0)
    return Plan(rented, stock, supply)


def _pack(rate: Array, amount: Array, room: Array) -> Array | None:
    """Each customer's cheapest depot with room. Those with most to lose choose first."""
    room, chosen = room.astype(float), np.zeros(len(amount), int)
    two_best = np.sort(rate[room >= 0], axis=0)[:2]
    regret = amount * np.diff(two_best, axis=0).sum(axis=0)
    for j in np.argsort(-regret, kind="stable"):
        if not (fits := room >= amount[j]).any():
            return None
        chosen[j] = np.where(fits, rate[:, j], np.inf).argmin()
        room[chosen[j]] -= amount[j]
    return chosen
