"""Make a set of strings fit the fleet. The paper's heuristics need this, and do not say how."""

import numpy as np

from rlp.routing.costs import Costs, String


def fit_fleet(costs: Costs, strings: list[String], fleet: int) -> list[String] | None:
    """Join close strings; failing that, dissolve the lightest; failing that, pack afresh."""
    while len(strings) > fleet and (joined := _join_closest(costs, strings)):
        strings = joined
    if len(strings) <= fleet:
        return strings
    heaviest = sorted(strings, key=lambda string: -costs.demand[list(string)].sum())
    for kept in (heaviest[:fleet], []):
        packed = [list(string) for string in kept] or [[] for _ in range(fleet)]
        loose = [j for string in heaviest[len(kept) :] for j in string]
        if all(
            _insert(costs, packed, j, tightly=not kept)
            for j in sorted(loose, key=lambda j: -costs.demand[j])
        ):
            return [string for string in packed if string]
    return None


def _join_closest(costs: Costs, strings: list[String]) -> list[String] | None:
    loads = np.array([costs.demand[list(string)].sum() for string in strings])
    legs = costs.between[np.ix_([s[-1] for s in strings], [s[0] for s in strings])]
    fits = (loads[:, None] + loads <= costs.load_limit) & ~np.eye(len(strings), dtype=bool)
    if not fits.any():
        return None
    a, b = divmod(int(np.where(fits, legs, np.inf).argmin()), len(strings))
    return [s for k, s in enumerate(strings) if k not in (a, b)] + [[*strings[a], *strings[b]]]


def _insert(costs: Costs, strings: list[list[int]], customer: int, tightly: bool) -> bool:
    """Next to the nearest customer in a string with room, or in the fullest such string."""
    loads = [costs.demand[string].sum() for string in strings]
    roomy = [k for k, load in enumerate(loads) if load + costs.demand[customer] <= costs.load_limit]
    if not roomy:
        return False
    away = costs.between[:, customer]
    string = strings[min(roomy, key=lambda k: -loads[k] if tightly else away[strings[k]].min())]
    string.insert(int(np.argmin(away[string])) + 1 if string else 0, customer)
    return True
