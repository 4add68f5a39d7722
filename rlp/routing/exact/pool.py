"""Where a node gets its columns once its strings are listed: by looking at each of them.

A column is now a string with its sites at all levels, so the levels need no rows to tie them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.routing.exact.master import NEGLIGIBLE, Prices
from rlp.routing.exact.model import Legs, Model
from rlp.routing.exact.pricing import CAREFUL, PROVING, Crew, Priced
from rlp.routing.exact.rows import ABSENT, Column
from rlp.routing.reach import is_barred
from rlp.solvers.compiling import compiled, kernel

MOST_NEW = 200
SHORTLIST = 3000  # the strings that heuristic pricing looks at


class Strings(NamedTuple):
    stops: Array  # [string, position], padded with -1
    ranking: Array  # [first, last, rank]: all sites, by the cost of the two end legs
    barred: Array  # [string, site]: against a rule; empty if there are none


class Tariff(NamedTuple):
    """Reduced costs in the form that a string needs."""

    arcs: Array  # [to, from]
    sites: Array  # [customer, site]: for each visit
    opening: Array  # [site]: infinite if it is closed
    floored: Array  # these three are as in Prices
    floored_duals: Array
    floored_site: Array


@dataclass(frozen=True)
class Pool:
    model: Model
    strings: Strings
    members: Array  # the strings that this node may still use
    sites: Array  # a mask
    shortlist: list[Array]  # one entry: the best members when all were last priced

    @classmethod
    def of(cls, model: Model, stops: Array, values: Array, sites: Array) -> "Pool":
        barred = np.zeros((0, 0), bool)
        if model.instance.has_route_rules and len(stops):
            everywhere = range(model.shape.sites)
            barred = is_barred(model.instance, everywhere, [row[row >= 0] for row in stops])
            usable = (~barred & sites).sum(axis=1) >= model.shape.levels
            stops, values, barred = stops[usable], values[usable], barred[usable]
        ends = model.legs.out[:, None, :] + model.legs.back[None, :, :]
        strings = Strings(stops, np.argsort(ends, axis=2, kind="stable").astype(np.int16), barred)
        return cls(model, strings, np.arange(len(stops)), sites, [np.argsort(values)[:SHORTLIST]])

    @property
    def least_effort(self) -> int:
        return PROVING if len(self.members) <= 2 * SHORTLIST else CAREFUL

    def price(self, prices: Prices, effort: int, crew: Crew) -> Priced | None:
        tariff, model, exact = self._tariff(prices, 0.0), self.model, effort == PROVING
        members = self.members if exact else self.shortlist[0]
        if (values := self._values(tariff, members, crew)) is None:
            return None
        best = lowest(values, SHORTLIST if exact else 10 * MOST_NEW)
        if exact:
            self.shortlist[0] = members[best]
        negative = members[best[values[best] < -NEGLIGIBLE]]
        chosen = _varied(self.strings.stops, negative, model.shape.customers)[:MOST_NEW]
        by_fleet = model.instance.fleet * values.min(initial=0)
        by_customers = _shares(self.strings.stops, members, values, model.shape.customers).sum()
        return Priced(self._columns(tariff, chosen), max(by_fleet, by_customers))

    def best_columns(self, prices: Prices, count: int) -> list[Column]:
        return self._columns(self._tariff(prices, 0.0), self.shortlist[0][:count].copy())

    def within(self, prices: Prices, opening: Array, margin: float, crew: Crew) -> "Pool":
        if (values := self._values(self._tariff(prices, opening), self.members, crew)) is None:
            return self
        members, values = self.members[values <= margin], values[values <= margin]
        return replace(self, members=members, shortlist=[members[lowest(values, SHORTLIST)]])

    def at(self, sites: Array) -> "Pool":
        return replace(self, sites=self.sites & sites, shortlist=list(self.shortlist))

    def usable(self, columns: Sequence[Column]) -> Array:
        return self.sites[self.model.pack(columns).sites].min(axis=1)

    def _tariff(self, prices: Prices, opening: Array | float) -> Tariff:
        arcs = -prices.arcs[0]
        arcs[:, :-1] += self.model.chance.sum() * self.model.legs.between
        return Tariff(arcs, -prices.visits, np.where(self.sites, opening, np.inf), *prices[2:])

    def _values(self, tariff: Tariff, members: Array, crew: Crew) -> Array | None:
        values, count = np.empty(len(members)), crew.size if len(members) > SHORTLIST else 1
        parts = zip(np.array_split(members, count), np.array_split(values, count), strict=True)
        given = self.model.legs, self.strings, tariff
        return values if crew.share(lambda part: _reduced_costs(*given, *part), parts) else None

    def _columns(self, tariff: Tariff, chosen: Array) -> list[Column]:
        sites = _best_sites(self.model.legs, self.strings, tariff, chosen).tolist()
        stops = self.strings.stops[chosen]
        strings = zip(sites, stops.tolist(), (stops >= 0).sum(axis=1).tolist(), strict=True)
        return [Column(tuple(ranked), tuple(row[:size])) for ranked, row, size in strings]


def lowest(values: Array, count: int) -> Array:
    """The places of the lowest values, in their order."""
    places = np.argpartition(values, count)[:count] if count < len(values) else range(len(values))
    return np.asarray(places, dtype=int)[np.argsort(values[places], kind="stable")]


@kernel
def _walk(
    strings: Strings, tariff: Tariff, string: int, by_site: Array, sums: Array
) -> tuple[float, int]:
    """The reduced cost of a string's arcs, and its last customer. Fills in what each site adds."""
    cost, last = 0.0, len(tariff.arcs)
    for site in range(len(by_site)):
        by_site[site] = tariff.opening[site]
        if len(strings.barred) and strings.barred[string, site]:
            by_site[site] = np.inf
    for row in range(len(sums)):
        sums[row] = 0.0
    for k in range(strings.stops.shape[1]):
        stop = strings.stops[string, k]
        if stop < 0:
            break
        cost, last = cost + tariff.arcs[stop, last], stop
        for site in range(len(by_site)):
            by_site[site] += tariff.sites[stop, site]
        for row in range(len(sums)):
            sums[row] += tariff.floored[stop, row]
    for row in range(len(sums)):
        if sums[row] >= 1 and tariff.floored_site[row] == ABSENT:
            cost -= np.floor(sums[row]) * tariff.floored_duals[row]
        elif sums[row] >= 1:
            by_site[tariff.floored_site[row]] -= np.floor(sums[row]) * tariff.floored_duals[row]
    return cost, last


@compiled
def _reduced_costs(
    legs: Legs, strings: Strings, tariff: Tariff, members: Array, values: Array
) -> None:
    """Any set of sites is best used in the order of its end legs, so one pass finds the best."""
    levels, by_site = len(legs.chance), np.empty(len(tariff.opening))
    sums = np.empty(len(tariff.floored_duals))
    least = np.zeros(levels + 1)  # for the first so many levels
    for k, string in enumerate(members):
        cost, last = _walk(strings, tariff, string, by_site, sums)
        first = strings.stops[string, 0]
        for level in range(levels):
            least[level + 1] = np.inf
        for rank in range(len(by_site)):
            site = strings.ranking[first, last, rank]
            ends, added = legs.out[first, site] + legs.back[last, site], by_site[site]
            for level in range(levels - 1, -1, -1):
                least[level + 1] = min(
                    least[level + 1], least[level] + legs.chance[level] * ends + added
                )
        values[k] = cost + least[levels]


@compiled
def _best_sites(legs: Legs, strings: Strings, tariff: Tariff, members: Array) -> Array:
    """The same pass, keeping the sites."""
    levels, by_site = len(legs.chance), np.empty(len(tariff.opening))
    sums = np.empty(len(tariff.floored_duals))
    found, sites = np.zeros((len(members), levels), np.int64), np.zeros((levels, levels), np.int64)
    for k, string in enumerate(members):
        (_, last), first = _walk(strings, tariff, string, by_site, sums), strings.stops[string, 0]
        least = np.full(levels + 1, np.inf)
        least[0] = 0.0
        for site in strings.ranking[first, last]:
            ends = legs.out[first, site] + legs.back[last, site]
            for level in range(levels - 1, -1, -1):
                cost = least[level] + legs.chance[level] * ends + by_site[site]
                if cost < least[level + 1]:
                    for earlier in range(level):
                        sites[level, earlier] = sites[level - 1, earlier]
                    least[level + 1], sites[level, level] = cost, site
        for level in range(levels):
            found[k, level] = sites[levels - 1, level]
    return found


@compiled
def _shares(stops: Array, members: Array, values: Array, customers: int) -> Array:
    """Split each negative reduced cost among its customers, and give each its lowest share."""
    shares = np.zeros(customers)
    for k in range(len(members)):
        if values[k] < 0:
            string, size = stops[members[k]], 0
            while size < len(string) and string[size] >= 0:
                size += 1
            for j in string[:size]:
                shares[j] = min(shares[j], values[k] / size)
    return shares


@compiled
def _varied(stops: Array, ranked: Array, customers: int) -> Array:
    """Leave out the strings all of whose customers are well provided for by better ones."""
    times, wanted = np.zeros(customers, np.int64), np.zeros(len(ranked), np.bool_)
    for k, string in enumerate(ranked):
        for j in stops[string]:
            wanted[k] |= j >= 0 and times[j] < 8
        for j in stops[string]:
            times[j] += j >= 0 and wanted[k]
    return ranked[wanted]
