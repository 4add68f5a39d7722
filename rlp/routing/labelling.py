"""The cheapest ng-routes under given arc costs, by a dynamic program over the load.

An ng-route (Baldacci, Mingozzi and Roberti, 2011) may come back to a customer only after it has
left that customer's neighbourhood. Every true route is one, so their least cost is a lower bound.
A label is the start of such a route. Its memory is a byte: the neighbours that it may not visit.

Arc costs are indexed [to, from], and the last place is the depot. Infinity forbids an arc.
"""

from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.solvers.compiling import compiled, kernel, vectorised

NEIGHBOURS = 8  # the bits of a memory
EXACT, HEURISTIC = 255, 0  # the bits that count when two labels are compared
NEAREST = 15  # the bits that stand for the four nearest neighbours


class Graph(NamedTuple):
    size: Array
    room: int
    bit: Array  # [customer, other]: the other's bit in that customer's memory, or 0
    carry: Array  # [to, from, half, its four bits]: the memory after that arc


class Labels(NamedTuple):
    """Sorted by load, then by customer, then by cost."""

    cost: Array
    memory: Array
    customer: Array
    parent: Array
    start: Array  # [load × customers + customer]: the first such label
    cheapest: Array  # [load, customer]


class Sources(NamedTuple):
    """The arcs into each customer. Most are far: no memory forbids them, and none survives them.

    Of all labels that come by a far arc, only the cheapest can count, and it is quick to find.
    """

    far: Array  # the costs of the far arcs, and infinity for the others
    near: Array  # [to, place]: where the others come from
    many: Array  # the places of each customer that are filled


class Candidates(NamedTuple):
    """The best way to reach one customer with one load, for each memory."""

    cost: Array
    memory: Array
    parent: Array
    listed: Array  # the places that are in use


def make_graph(between: Array, size: Array, room: int) -> Graph:
    n = len(size)
    both_ways = between + between.T + np.diag(np.full(n, np.inf))
    near = np.argsort(both_ways, axis=1, kind="stable")[:, : min(NEIGHBOURS, n - 1)]
    bit, carry = np.zeros((n, n), np.uint8), np.zeros((n, n, 2, 16), np.uint8)
    np.put_along_axis(bit, near, 1 << np.arange(near.shape[1]), axis=1)
    carry |= bit[:, :, None, None]
    for rank in range(near.shape[1]):
        remembers = np.flatnonzero(np.arange(16) >> rank % 4 & 1)
        carry[:, :, rank // 4, remembers] |= bit[:, near[:, rank], None]
    return Graph(size.astype(np.int64), int(min(room, size.sum())), bit, carry)


@compiled
def label(graph: Graph, arcs: Array, compared: int) -> Labels:
    """All labels that no other beats in cost, load and memory at once."""
    n, room, sources = len(graph.size), graph.room, sort_sources(graph, arcs, compared)
    found = Candidates(
        np.full(256, np.inf),
        np.empty(256, np.uint8),
        np.empty(256, np.int32),
        np.empty(256, np.int32),
    )
    space = 256 + (room + 1) * n * (4 if compared else 1)
    while True:
        labels = Labels(
            np.empty(space),
            np.empty(space, np.uint8),
            np.empty(space, np.int32),
            np.empty(space, np.int32),
            np.zeros((room + 1) * n + 1, np.int32),
            np.full((room + 1, n), np.inf),
        )
        to_beat = np.full((n, compared + 1), np.inf)
        if fill(graph, arcs, compared, sources, found, to_beat, labels):
            return labels
        space *= 4


@compiled
def sort_sources(graph: Graph, arcs: Array, compared: int) -> Sources:
    n = len(graph.size)
    sources = Sources(np.full((n, n), np.inf), np.empty((n, n), np.int32), np.zeros(n, np.int32))
    for j in range(n):
        for i in range(n):
            kept = graph.carry[j, i, 0, 15] | graph.carry[j, i, 1, 15]
            if not graph.bit[i, j] and not kept & compared:
                sources.far[j, i] = arcs[j, i]
            elif arcs[j, i] < np.inf:
                sources.near[j, sources.many[j]] = i
                sources.many[j] += 1
    return sources


@vectorised
def least_pair(first: Array, second: Array) -> float:
    least = np.inf
    for k in range(len(first)):
        value = first[k] + second[k]
        least = value if value < least else least
    return least


@kernel
def fill(
    graph: Graph,
    arcs: Array,
    compared: int,
    sources: Sources,
    found: Candidates,
    to_beat: Array,
    labels: Labels,
) -> bool:
    """False if the space ran out.

    ``to_beat`` has, for each customer and memory, the least cost of a label so far that remembers
    no more. As loads only rise, one look at it decides whether a new label is worth keeping.
    """
    n, total = len(graph.size), 0
    for load in range(1, graph.room + 1):
        for j in range(n):
            before, count = load - graph.size[j], 0
            if total + 256 > len(labels.cost):
                return False
            if before == 0:
                found.cost[0], found.memory[0], found.parent[0] = arcs[j, n], 0, -1
                found.listed[0], count = 0, 1
            elif before > 0:
                cheapest, far = labels.cheapest[before], sources.far[j]
                afar = least_pair(cheapest, far)
                if afar < to_beat[j, 0]:
                    i = 0
                    while cheapest[i] + far[i] > afar:
                        i += 1
                    old = labels.start[before * n + i]
                    found.memory[0] = carried(graph, labels.memory[old], i, j)
                    found.cost[0], found.parent[0], found.listed[0], count = afar, old, 0, 1
                for k in range(sources.many[j]):
                    i = sources.near[j, k]
                    limit = min(afar, to_beat[j, graph.bit[j, i] & compared])
                    if cheapest[i] + arcs[j, i] >= limit:
                        continue
                    for old in range(
                        labels.start[before * n + i], labels.start[before * n + i + 1]
                    ):
                        had, cost = labels.memory[old], labels.cost[old] + arcs[j, i]
                        if cost >= limit:
                            break
                        memory = carried(graph, had, i, j)
                        slot = memory & compared
                        is_best = cost < min(to_beat[j, slot], found.cost[slot])
                        if is_best and not had & graph.bit[i, j]:
                            if found.cost[slot] == np.inf:
                                found.listed[count], count = slot, count + 1
                            found.cost[slot], found.memory[slot] = cost, memory
                            found.parent[slot] = old
            total = keep(found, count, compared, to_beat, labels, j, load, total)
            labels.start[load * n + j + 1] = total
    return True


@kernel
def carried(graph: Graph, memory: int, start: int, end: int) -> int:
    return graph.carry[end, start, 0, memory & 15] | graph.carry[end, start, 1, memory >> 4]


@kernel
def keep(
    found: Candidates,
    count: int,
    compared: int,
    to_beat: Array,
    labels: Labels,
    j: int,
    load: int,
    total: int,
) -> int:
    """Turn the candidates into labels, cheapest first. Returns the new number of labels."""
    for k in range(1, count):  # an insertion sort
        slot, place = found.listed[k], k
        while place > 0 and found.cost[found.listed[place - 1]] > found.cost[slot]:
            found.listed[place], place = found.listed[place - 1], place - 1
        found.listed[place] = slot
    for k in range(count):
        slot = found.listed[k]
        cost, found.cost[slot] = found.cost[slot], np.inf
        if cost < to_beat[j, slot]:
            labels.cost[total], labels.memory[total] = cost, found.memory[slot]
            labels.customer[total], labels.parent[total] = j, found.parent[slot]
            labels.cheapest[load, j], total = min(cost, labels.cheapest[load, j]), total + 1
            more = np.int64(slot)
            while more <= compared:  # every memory that holds this one
                to_beat[j, more], more = min(cost, to_beat[j, more]), (more + 1) | slot
    return total


@compiled
def cheapest_routes(graph: Graph, arcs: Array, compared: int, values: Array, stops: Array) -> float:
    """Fill in the best routes with different last customers, backwards and padded with -1.

    Returns the least cost that any route has for each unit of its load, if that is negative.
    """
    labels, n = label(graph, arcs, compared), len(graph.size)
    closed, best_load, rate = np.full(n, np.inf), np.zeros(n, np.int64), 0.0
    for j in range(n):
        for load in range(1, graph.room + 1):
            cost = labels.cheapest[load, j] + arcs[n, j]
            rate = min(rate, cost / load)
            if cost < closed[j]:
                closed[j], best_load[j] = cost, load
    for k in range(len(values)):
        j = int(np.argmin(closed))
        values[k], closed[j] = closed[j], np.inf
        step, count = labels.start[best_load[j] * n + j] if values[k] < np.inf else -1, 0
        while step >= 0:
            stops[k, count], step, count = labels.customer[step], labels.parent[step], count + 1
    return rate


@compiled
def cheapest_through(graph: Graph, arcs: Array) -> Array:
    """For each arc, a lower bound on the cost of the routes that use it."""
    n, room = len(graph.size), graph.room
    ahead, behind = label(graph, arcs, EXACT).cheapest, label(graph, arcs.T.copy(), EXACT).cheapest
    ahead, left = ahead.T.copy(), np.empty(room + 1)
    through = np.full(arcs.shape, np.inf)
    for j in range(n):
        least = np.inf
        for load in range(room + 1):  # from the load so far to the best way on
            least = min(least, behind[load, j])
            left[room - load] = least
        through[j, n] = arcs[j, n] + left[0]
        through[n, j] = arcs[n, j] + ahead[j].min()
        for i in range(n):
            if arcs[j, i] < np.inf:
                through[j, i] = least_pair(ahead[i], left) + arcs[j, i]
    return through
