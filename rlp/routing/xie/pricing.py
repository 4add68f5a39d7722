"""The two dynamic programs that find new strings: a knapsack, and paths without two-cycles."""

import numpy as np

from rlp.core.instance import Array
from rlp.routing.compiled import compiled


@compiled
def knapsack(profit: Array, size: Array, room: int) -> Array:
    """(P1): the customers of greatest total profit that fit."""
    best, takes = np.zeros(room + 1), np.zeros((len(size), room + 1), np.bool_)
    for j in range(len(size)):
        for load in range(room, size[j] - 1, -1):
            if best[load - size[j]] + profit[j] > best[load]:
                best[load], takes[j, load] = best[load - size[j]] + profit[j], True
    chosen, load = np.zeros(len(size), np.bool_), room
    for j in range(len(size) - 1, -1, -1):
        if takes[j, load]:
            chosen[j], load = True, load - size[j]
    return np.flatnonzero(chosen)


@compiled
def cheapest_walks(
    arriving: Array,
    weight: float,
    out: Array,
    back: Array,
    prize: Array,
    size: Array,
    room: int,
    count: int,
) -> tuple[Array, Array]:
    """(P2-jr): the cheapest walks' reduced costs, and their stops padded with -1.

    A walk may return to a customer, but not at once. So for each load and last customer we keep
    the best walk F, and the best one whose previous customer is another than F's.
    ``arriving[i, k]`` is the leg from k to i.
    """
    n = len(size)
    value, previous = np.full((2, room + 1, n), np.inf), np.full((2, room + 1, n), -1)
    for load in range(1, room + 1):
        for i in range(n):
            before, best, second, from_best, from_second = load - size[i], np.inf, np.inf, -1, -1
            if before == 0:
                best = weight * out[i]
            for k in range(n if before > 0 else 0):
                cost = (
                    value[1 if previous[0, before, k] == i else 0, before, k]
                    + weight * arriving[i, k]
                )
                if cost < second and k != i:
                    if cost < best:
                        best, second, from_best, from_second = cost, best, k, from_best
                    else:
                        second, from_second = cost, k
            value[0, load, i], previous[0, load, i] = best - prize[i], from_best
            value[1, load, i], previous[1, load, i] = second - prize[i], from_second

    closed, loads = np.full(n, np.inf), np.zeros(n, np.int64)  # the best walk for each last stop
    for i in range(n):
        loads[i] = value[0, :, i].argmin()
        closed[i] = value[0, loads[i], i] + weight * back[i]  # the closing leg is weighted too
    lasts = np.argsort(closed)[:count]
    stops = np.full((len(lasts), room + 1), -1)
    for walk in range(len(lasts)):
        i, load, following, length = lasts[walk], loads[lasts[walk]], -2, 0
        while i >= 0:
            stops[walk, length], length = i, length + 1
            k = previous[1 if previous[0, load, i] == following else 0, load, i]
            i, load, following = k, load - size[i], i
        stops[walk, :length] = stops[walk, :length][::-1].copy()
    return closed[lasts], stops
