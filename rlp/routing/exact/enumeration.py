"""List every string that can be part of a better plan, if there are few enough.

A string is paid for at every level, so its reduced cost is at least the sum, over the levels, of
the least that it has from any site. The search extends strings one customer at a time, and gives
up on one when even the best ng-routes to finish it cannot stay within the margin.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.routing.exact.master import Prices
from rlp.routing.exact.model import Legs
from rlp.routing.exact.pool import Pool
from rlp.routing.exact.pricing import Arcs, Crew, reduced_arc_costs
from rlp.routing.labelling import EXACT, NEAREST, Graph, label
from rlp.routing.reach import BLOCKED, LIMIT
from rlp.solvers.compiling import compiled, kernel, vectorised

MOST_STRINGS = 600_000
MOST_TABULATED = 30_000_000
STEPS_PER_STRING = 10
HUGE = 1e300
AT_ONCE = 4  # first customers; it is fixed, so that the list does not depend on the threads
SUMS_PER_SECOND = 1e9  # roughly; compiled code cannot look at the clock


class Tables(NamedTuple):
    """Reduced costs. The last two axes are the level and the site."""

    arcs: Array  # [from, to]
    finish: Array  # [customer, the most load from it on, the nearest neighbours to avoid]


class Shortcuts(NamedTuple):
    """With these, most next customers are ruled out without a look at every site."""

    onward: Array  # [from, the room left, level, site]: the least cost by way of another customer
    detour: Array  # [from, the room left, to]: the least that this customer adds to it


class Rules(NamedTuple):
    between: Array  # the true costs, [to, from]
    demand: Array
    load_limit: float
    margins: Array  # [level]: the most reduced cost that the levels up to it may have together
    reversible: bool  # a string stands for itself backwards too
    lengths: Array  # [from, to], as in ``reach``; the last row is from the nearest site


class Path(NamedTuple):
    """The string at hand, by depth."""

    cost: Array  # [depth, level, site]
    stops: Array
    tried: Array  # the next customer to try
    units: Array
    load: Array
    length: Array
    least: Array  # the least reduced cost of a string that goes on from here

    @classmethod
    def of(cls, longest: int, tables: Tables) -> "Path":
        cost = np.zeros((longest + 1, *tables.arcs.shape[2:]))
        return cls(cost, *np.zeros((3, longest + 1), np.int64), *np.zeros((3, longest + 1)))


def list_strings(
    space: Arcs, prices: Prices, opening: Array, margin: float, reversible: bool, crew: Crew
) -> Pool | None:
    """None if there are too many, or the time ran out."""
    model, graph, (levels, _, n) = space.model, space.model.graph, space.model.shape
    width = int(space.sites.sum())
    shape = (n, graph.room + 1, NEAREST + 1, levels, width)
    if max(math.prod(shape), n * n * graph.room) > MOST_TABULATED:
        return None
    tables = Tables(np.full((n + 1, n + 1, levels, width), np.inf), np.full(shape, np.inf))
    if not space.each(_tabulate, prices, crew, opening, np.cumsum(space.sites) - 1, tables):
        return None
    onward = np.empty((n, graph.room + 1, levels, width))
    shortcuts = Shortcuts(onward, np.empty((n, graph.room + 1, n)))
    plain = tables.finish[:, :, 0].transpose(1, 0, 2, 3).copy()
    if not crew.share(partial(_find_shortcuts, tables.arcs, plain, shortcuts), range(n)):
        return None
    costs, found, share = model.costs, [], 0.0
    between, lengths = model.legs.between, model.lengths.between
    if model.instance.has_route_rules:
        between = np.where(lengths.T < BLOCKED, between, np.inf)
        lengths = np.vstack([lengths, model.lengths.out.min(axis=1)])
    floors = (tables.arcs[n, :n] + tables.finish[:, -1, 0]).min(axis=(0, 2), initial=np.inf)
    margins = margin - np.array([floors[level + 1 :].sum() for level in range(levels)])
    rules = Rules(between, costs.demand, costs.load_limit, margins, reversible, lengths)

    def starting_at(first: int, most: int) -> tuple[Array, Array, float]:
        seconds = 0 if crew.limits.expired() else min(crew.limits.remaining() / 2, 1.5)
        most_steps = int(seconds * SUMS_PER_SECOND / (n * (levels * width + 40)))
        most_steps = min(most_steps, STEPS_PER_STRING * most)
        stops, values = np.empty((most, model.instance.most_stops), np.int16), np.empty(most)
        path = Path.of(stops.shape[1], tables)
        given = graph, tables, shortcuts, rules
        count, steps = _extend(*given, first, most_steps, path, stops, values)
        used = np.inf if count < 0 else max(count, steps / STEPS_PER_STRING) / MOST_STRINGS
        return stops[: max(count, 0)].copy(), values[: max(count, 0)].copy(), used

    # A random order of first customers shows early whether the whole list would be too long.
    order = np.random.default_rng(0).permutation(n).tolist()
    for done in range(0, n, AT_ONCE):
        allowed = min(1, 0.15 + 2 * done / n)
        work = partial(starting_at, most=int(MOST_STRINGS * (allowed - share)))
        for stops, values, used in crew.map(work, order[done : done + AT_ONCE]):
            found.append((stops, values))
            share += used
            if share > allowed or crew.limits.expired():
                return None
    stops, values = map(np.concatenate, zip(*found, strict=True))
    return Pool.of(model, stops, values, space.sites)


@compiled
def _tabulate(
    graph: Graph,
    legs: Legs,
    prices: Prices,
    allowed: Array,
    tasks: Array,
    opening: Array,
    place: Array,
    tables: Tables,
) -> None:
    n = len(graph.size)
    for level, site in tasks:
        backwards = reduced_arc_costs(legs, prices, allowed, level, site).T.copy()
        labels = label(graph, backwards, EXACT)
        for i in range(n + 1):
            for j in range(n + 1):
                tables.arcs[i, j, level, place[site]] = backwards[i, j] + opening[site] * (i == n)
        for j in range(n):
            least = np.full(NEAREST + 1, np.inf)
            for load in range(graph.room + 1):
                for avoided in range(NEAREST + 1):
                    for k in range(labels.start[load * n + j], labels.start[load * n + j + 1]):
                        if not labels.memory[k] & avoided:
                            least[avoided] = min(least[avoided], labels.cost[k])
                            break
                    tables.finish[j, load, avoided, level, place[site]] = least[avoided]


@vectorised
def _find_shortcuts(arcs: Array, finish: Array, shortcuts: Shortcuts, start: int) -> None:
    """``finish`` is [room, customer, level, site] here, and avoids no neighbour."""
    rooms, n, levels, width = finish.shape
    for room in range(rooms):
        onward = shortcuts.onward[start, room]
        for level in range(levels):
            for site in range(width):
                onward[level, site] = HUGE  # not infinity, as it is subtracted
            for j in range(n):
                for site in range(width):
                    value = arcs[start, j, level, site] + finish[room, j, level, site]
                    onward[level, site] = min(value, onward[level, site])
        for j in range(n):
            total = 0.0
            for level in range(levels):
                least = np.inf
                for site in range(width):
                    value = arcs[start, j, level, site] + finish[room, j, level, site]
                    value -= onward[level, site]
                    least = value if value < least else least
                total += least
            shortcuts.detour[start, room, j] = total


@kernel
def _extend(
    graph: Graph,
    tables: Tables,
    shortcuts: Shortcuts,
    rules: Rules,
    first: int,
    most_steps: int,
    path: Path,
    found: Array,
    values: Array,
) -> tuple[int, int]:
    """Depth first. Returns the number of strings, or -1 if they are too many, and of steps."""
    cost, stops, tried, units, load, length, least = path
    n, longest = len(graph.size), found.shape[1]
    depth, count, steps, tried[0] = 0, 0, 0, first
    while depth >= 0:
        j, last = tried[depth], stops[depth - 1] if depth else n
        room, avoided, spare = graph.room - units[depth], 0, rules.margins[-1] - least[depth]
        while depth and j < n and shortcuts.detour[last, room, j] > spare:
            j += 1
        tried[depth] = j + 1
        if j > (n - 1 if depth else first) or depth == longest:
            depth -= 1
            continue
        fits = graph.size[j] <= room and load[depth] + rules.demand[j] <= rules.load_limit
        if len(rules.lengths):
            length[depth + 1] = length[depth] + rules.lengths[last, j]
            fits = fits and length[depth + 1] <= LIMIT * (1 + 1e-12)
        for k in range(depth):
            fits, avoided = fits and stops[k] != j, avoided | graph.bit[j, stops[k]] & NEAREST
        arc, rest = tables.arcs[last, j], tables.finish[j, room, avoided]
        if not fits or least_sum(cost[depth], arc, rest, rules.margins) == np.inf:
            continue
        stops[depth] = j
        if can_be_shortened(rules.between, stops, depth):
            continue
        if count == len(found) or steps > most_steps:
            return -1, steps
        for level in range(arc.shape[0]):
            for site in range(arc.shape[1]):
                cost[depth + 1, level, site] = cost[depth, level, site] + arc[level, site]
        units[depth + 1] = units[depth] + graph.size[j]
        load[depth + 1] = load[depth] + rules.demand[j]
        depth, steps = depth + 1, steps + 1
        onward = shortcuts.onward[j, graph.room - units[depth]]
        least[depth] = least_sum(cost[depth], onward, cost[0], rules.margins)
        tried[depth] = 0 if least[depth] < np.inf else n
        values[count] = least_sum(cost[depth], tables.arcs[j, n], cost[0], rules.margins)
        if values[count] < np.inf and (j >= first or not rules.reversible):
            for k in range(longest):
                found[count, k] = stops[k] if k < depth else -1
            count += 1
    return count, steps


@vectorised
def least_sum(so_far: Array, arc: Array, rest: Array, margins: Array) -> float:
    """Infinity, as soon as it is clear that the sum is too large."""
    total = 0.0
    for level in range(so_far.shape[0]):
        least = np.inf
        for site in range(so_far.shape[1]):
            value = so_far[level, site] + arc[level, site] + rest[level, site]
            least = value if value < least else least
        total += least
        if total > margins[level]:
            return np.inf
    return total


@kernel
def can_be_shortened(between: Array, stops: Array, last: int) -> bool:
    """Whether the stop before the last belongs elsewhere, or ends a stretch to turn round."""
    if last < 3:
        return False
    moved, end, turning = stops[last - 1], stops[last], 0.0
    saved = between[moved, stops[last - 2]] + between[end, moved] - between[end, stops[last - 2]]
    for k in range(last - 2, 0, -1):
        before, here, after = stops[k - 1], stops[k], stops[k + 1]
        turning += between[here, after] - between[after, here]
        turned = turning + between[moved, before] + between[end, here] - between[end, moved]
        inserted = between[moved, before] + between[here, moved] - saved
        postponed = (
            between[after, before]
            - between[after, here]
            + between[here, moved]
            + between[end, here]
            - between[end, moved]
        )
        if min(turned, inserted, postponed) < between[here, before] - 1e-9:
            return True
    return False
