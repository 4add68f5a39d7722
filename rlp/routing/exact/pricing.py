"""Where a node gets its columns while routes are too many to list: from ng-route labelling."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.routing.exact.master import NEGLIGIBLE, Prices
from rlp.routing.exact.model import Legs, Model
from rlp.routing.exact.rows import ABSENT, Column, Packed
from rlp.routing.labelling import (
    EXACT,
    HEURISTIC,
    NEAREST,
    Graph,
    cheapest_routes,
    cheapest_through,
)
from rlp.routing.reach import LIMIT, in_reach
from rlp.solvers.compiling import compiled

BATCH = 4_000_000  # arcs × loads between two looks at the clock
FEWEST_KEPT, MOST_KEPT = 4, 16  # routes for each level and site
MOST_NEW = 250  # columns from one round of pricing
QUICK, CAREFUL, PROVING = range(3)  # efforts of pricing; only the last sees every route


class Priced(NamedTuple):
    columns: list[Column]  # with a negative reduced cost, the best first
    correction: float  # the most that such columns can save in one plan


class Crew(NamedTuple):
    """The threads that work on one node."""

    limits: Limits
    map: Callable[..., Iterable[Any]] = map
    size: int = 1

    def share(self, work: Callable[[Any], None], parts: Iterable[Any]) -> bool:
        """False if the time ran out first."""

        def run(part: Any) -> bool:
            if in_time := not self.limits.expired():
                work(part)
            return in_time

        return all(list(self.map(run, parts)))


@dataclass(frozen=True)
class Arcs:
    """The arcs that a better plan may still use. Each column is a route at a single level."""

    model: Model
    allowed: Array  # [level, site, to, from]
    least_effort = QUICK

    @classmethod
    def all(cls, model: Model) -> "Arcs":
        levels, m, n = model.shape
        allowed = np.tile(~np.eye(n + 1, dtype=bool), (levels, m, 1, 1))
        if model.instance.has_route_rules:  # a route's whole length counts only once it is listed
            between, out, back = (legs.T <= LIMIT * (1 + 1e-12) for legs in model.lengths)
            allowed[:, :, :n, :n] &= between
            allowed[:, :, :n, n] &= out
            allowed[:, :, n, :n] &= back
            allowed[:, :, :n] &= in_reach(model.instance)[:, :, None]
        return cls(model, allowed)

    def price(self, prices: Prices, effort: int, crew: Crew) -> Priced | None:
        """None if the time ran out. The correction is proven only at the highest effort."""
        graph, (levels, m, _) = self.model.graph, self.model.shape
        kept = np.clip(MOST_NEW // max(levels * self.sites.sum(), 1), FEWEST_KEPT, MOST_KEPT)
        values, rates = np.full((levels, m, kept), np.inf), np.zeros((levels, m))
        stops = np.full((levels, m, kept, graph.room // graph.size.min()), -1, np.int32)
        compared = (HEURISTIC, NEAREST, EXACT)[effort]
        if not self.each(_price, prices, crew, compared, values, rates, stops):
            return None
        # At each level, a plan has at most a fleet of routes, and they carry the whole demand.
        by_fleet = self.model.instance.fleet * np.minimum(values.min(axis=(1, 2)), 0)
        correction = np.maximum(by_fleet, graph.size.sum() * rates.min(axis=1)).sum()
        found = np.argwhere(values < -NEGLIGIBLE)
        weight = np.maximum(self.model.chance, 1e-9)[found[:, 0]]
        found = found[np.argsort(values[tuple(found.T)] / weight, kind="stable")[:MOST_NEW]]
        backwards = stops[tuple(found.T)]
        routes = zip(found.tolist(), backwards.tolist(), (backwards >= 0).sum(axis=1), strict=True)
        columns = [
            Column(at_level(levels, level, site), tuple(route[length - 1 :: -1]))
            for (level, site, _), route, length in routes
        ]
        return Priced(columns, float(correction))

    def within(self, prices: Prices, opening: Array, margin: float, crew: Crew) -> "Arcs":
        """What a plan can use if its reduced costs add up to at most ``margin``.

        ``opening`` has the sites' reduced costs. A route is paid for at every level, so an arc
        that is used at one level also costs its least reduced cost at each of the others.
        """
        through = np.full(self.allowed.shape, np.inf)
        if not self.each(_through, prices, crew, through):
            return self
        through += opening[:, None, None]
        least = through.min(axis=1, keepdims=True)
        for level in range(len(least)):
            through[level] += np.delete(least, level, axis=0).sum(axis=0)
        return Arcs(self.model, through <= margin)

    def at(self, sites: Array) -> "Arcs":
        """With only the sites of this mask."""
        return Arcs(self.model, self.allowed & sites[:, None, None])

    @property
    def sites(self) -> Array:
        return self.allowed[:, :, -1].sum(axis=(0, 2)) > 0

    def usable(self, columns: Sequence[Column]) -> Array:
        return _usable(self.model.pack(columns), self.allowed)

    def each(self, function: Callable[..., None], prices: Prices, crew: Crew, *more: Any) -> bool:
        """Call the function on batches of the levels and sites that still have arcs."""
        graph, tasks = self.model.graph, np.argwhere(self.allowed[:, :, -1].any(axis=2))
        work = len(tasks) * graph.room * len(graph.size) ** 2
        count = min(len(tasks), max(crew.size, work // BATCH))
        given = graph, self.model.legs, prices, self.allowed
        return crew.share(lambda k: function(*given, tasks[k::count].copy(), *more), range(count))


def at_level(levels: int, level: int, site: int) -> tuple[int, ...]:
    return tuple(site if other == level else ABSENT for other in range(levels))


@compiled
def reduced_arc_costs(legs: Legs, prices: Prices, allowed: Array, level: int, site: int) -> Array:
    n, chance = len(legs.between), legs.chance[level]
    arcs = np.full((n + 1, n + 1), np.inf)
    for j in range(n):
        for i in range(n + 1):
            if allowed[level, site, j, i]:
                length = legs.between[j, i] if i < n else legs.out[j, site]
                arcs[j, i] = chance * length - prices.arcs[level, j, i] - prices.visits[j, site]
        if allowed[level, site, n, j]:
            arcs[n, j] = chance * legs.back[j, site]
    return arcs


@compiled
def _price(
    graph: Graph,
    legs: Legs,
    prices: Prices,
    allowed: Array,
    tasks: Array,
    compared: int,
    values: Array,
    rates: Array,
    stops: Array,
) -> None:
    for level, site in tasks:
        arcs, task = reduced_arc_costs(legs, prices, allowed, level, site), (level, site)
        rates[task] = cheapest_routes(graph, arcs, compared, values[task], stops[task])


@compiled
def _through(
    graph: Graph, legs: Legs, prices: Prices, allowed: Array, tasks: Array, through: Array
) -> None:
    for level, site in tasks:
        arcs = reduced_arc_costs(legs, prices, allowed, level, site)
        least = cheapest_through(graph, arcs)
        for j in range(len(arcs)):
            for i in range(len(arcs)):
                through[level, site, j, i] = least[j, i]


@compiled
def _usable(columns: Packed, allowed: Array) -> Array:
    usable, depot = np.ones(len(columns.sites), np.bool_), allowed.shape[2] - 1
    for c in range(len(usable)):
        level, before = np.argmax(columns.sites[c]), depot
        arcs = allowed[level, columns.sites[c, level]]
        for stop in columns.stops[columns.start[c] : columns.start[c + 1]]:
            usable[c], before = usable[c] and arcs[stop, before], stop
        usable[c] = usable[c] and arcs[depot, before]
    return usable
