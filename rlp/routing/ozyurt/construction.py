"""PFIH-NN (§4.1): the routes that the tabu search starts from."""

import numpy as np

from rlp.core.instance import Array
from rlp.routing.costs import Costs, String


def first_routes(costs: Costs) -> list[tuple[int, String]]:
    """Each customer goes to its nearest depot, and that depot's routes are filled one by one."""
    round_trip = costs.out + costs.back
    routes: list[tuple[int, String]] = []
    for site in range(round_trip.shape[1]):
        mine = np.flatnonzero(round_trip.argmin(axis=1) == site)
        waiting = mine[np.argsort(-round_trip[mine, site], kind="stable")]  # the farthest first
        while len(waiting):
            string, waiting = [int(waiting[0])], waiting[1:]
            while len(waiting):
                detours = _detours(costs, site, np.array(string), waiting)
                k, position = np.unravel_index(detours.argmin(), detours.shape)
                if costs.demand[[*string, waiting[k]]].sum() > costs.load_limit:
                    break
                string.insert(position, int(waiting[k]))
                waiting = np.delete(waiting, k)
            routes.append((site, string))
    return routes


def _detours(costs: Costs, site: int, string: Array, waiting: Array) -> Array:
    """[waiting customer, position]"""
    arrive = np.column_stack([costs.out[waiting, site], costs.between[np.ix_(string, waiting)].T])
    leave = np.column_stack([costs.between[np.ix_(waiting, string)], costs.back[waiting, site]])
    inner = costs.between[string[:-1], string[1:]]
    return arrive + leave - np.r_[costs.out[string[0], site], inner, costs.back[string[-1], site]]
