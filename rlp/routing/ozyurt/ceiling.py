"""A value that the paper's Lagrangian bound cannot exceed, whatever its multipliers.

The multipliers price (3) and (4). Take two solutions of the relaxed problem that keep those rows on
average. The prices then cancel, so the mean of their costs is at least the relaxed optimum.

We make such a pair from any plan. SubP1 opens every other depot in one, and the rest in the other,
so that a depot costs only half. SubP2 drives each route forwards in one and backwards in the other,
and books its arcs in turn to the route's own depot and to one of the other half. Both are real
routes, so this holds even where SubP2 is solved exactly.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from rlp.routing.costs import Costs, costs_of
from rlp.routing.instance import Instance
from rlp.routing.plan import Plan, price


class Booked(NamedTuple):
    customers: list[int]
    sites: list[int]  # k in x_ijk for each arc; the first and the last are the route's depot


def ceiling(instance: Instance, plan: Plan) -> float:
    """The best plan to start from is a good one at half the depots' costs."""
    (first, second), costs = halves(plan), costs_of(instance)
    if not second:
        return price(instance, plan)
    driven = sum(_cost(costs, route) for pair in pairs(costs, plan) for route in pair)
    return float(instance.closed_cost + (instance.opening_cost[first + second].sum() + driven) / 2)


def halves(plan: Plan) -> tuple[list[int], list[int]]:
    used = sorted({route.sites[0] for route in plan.routes})
    return used[::2], used[1::2]


def pairs(costs: Costs, plan: Plan) -> Iterator[tuple[Booked, Booked]]:
    """Over a pair, each customer is entered and left once for a depot of each half."""
    first, second = halves(plan)
    for route in plan.routes:
        own = route.sites[0]
        others = second if own in first else first
        ways = (way for other in others for way in _ways(list(route.customers), own, other))
        yield min(ways, key=lambda way: sum(_cost(costs, booked) for booked in way))


def _ways(string: list[int], own: int, other: int) -> Iterator[tuple[Booked, Booked]]:
    if len(string) == 1:
        yield Booked(string, [own, own]), Booked(string, [other, other])
        return
    turns = [own, other] * (len(string) // 2) + [own]
    if len(string) % 2 == 0:
        yield Booked(string, turns), Booked(string[::-1], turns)
        return
    # An odd customer splits an arc of one depot on the way forwards, and of the other backwards.
    for place, shift in product(range(len(string)), (-1, 1)):
        rest = string[:place] + string[place + 1 :]
        if 0 <= (back := len(rest) - place + shift) <= len(rest):
            forwards = _split(rest, turns, string[place], place)
            yield forwards, _split(rest[::-1], turns, string[place], back)


def _split(string: list[int], sites: list[int], customer: int, arc: int) -> Booked:
    return Booked([*string[:arc], customer, *string[arc:]], sites[: arc + 1] + sites[arc:])


def _cost(costs: Costs, route: Booked) -> float:
    stops = route.customers
    ends = costs.out[stops[0], route.sites[0]] + costs.back[stops[-1], route.sites[-1]]
    return float(ends + costs.between[stops[:-1], stops[1:]].sum())
