"""The rows that are too many to list, and are added when an LP solution breaks them."""

import numpy as np

from rlp.core.instance import Array
from rlp.routing.exact.master import Flows
from rlp.routing.exact.model import Model
from rlp.routing.exact.rows import Row, Shape, one
from rlp.solvers.compiling import compiled

LINKS_PER_SITE, MOST_SETS, MOST_TIES, MOST_TRIPLES = 3, 30, 20, 40  # in one round


def links(model: Model, flows: Flows, least: float) -> list[Row]:
    """(1c): over all levels, a site serves a customer at most once, and only if it is open."""
    shape, (_, m, n) = model.shape, model.shape
    excess = flows.arcs.sum(axis=(0, 3)) - flows.is_open[:, None]
    # Customers on the same routes have the same excess. A little noise picks varied ones.
    noisy = excess + 1e-7 * np.random.default_rng(len(flows.used)).random((m, n))
    return [
        link(shape, s, j)
        for s in range(m)
        for j in np.argsort(-noisy[s])[:LINKS_PER_SITE]
        if excess[s, j] > least
    ]


def link(shape: Shape, site: int, customer: int) -> Row:
    at_site, visit = one(shape.sites, site), one(shape.customers, customer)
    return Row(shape.join(1, at_site, 1, visit, -1.0 * at_site), upper=0, lazy=True)


def capacity_cuts(model: Model, flows: Flows, level: int, least: float) -> list[Row]:
    """Vehicles enter a set of customers as often as its demand takes."""
    instance, arcs = model.instance, flows.arcs[level].sum(axis=0)[:, :-1]
    excess, sets = grow_sets(arcs + arcs.T, instance.demand / instance.load_limit)
    rows: list[Row] = []
    chosen: list[Array] = []
    for k in np.argsort(-excess + 1e-5 * sets.sum(axis=1), kind="stable"):
        if excess[k] < least or len(rows) == MOST_SETS:
            break
        inside = sets[k]
        if all((inside ^ other).sum() > 0.2 * inside.sum() for other in chosen):
            weights = model.shape.entries(one(model.shape.levels, level), inside)
            needed = instance.vehicles_needed(instance.demand[inside].sum() * (1 - 1e-12))
            rows.append(Row(weights, lower=needed, lazy=True))
            chosen.append(inside)
    return rows


@compiled
def grow_sets(edges: Array, share: Array) -> tuple[Array, Array]:
    """From each customer, add the best connected one again and again. Keep the worst sets met.

    ``share`` is a customer's part of a vehicle. At whole flows this meets every route.
    """
    n = len(share)
    excess, sets = np.full(4 * n, -np.inf), np.zeros((4 * n, n), np.bool_)
    for run in range(2 * n):
        inside, pull, j = np.zeros(n, np.bool_), np.zeros(n), run // 2
        entries, load, greed = 0.0, 0.0, 1e-4 if run % 2 else 1.0
        for _ in range(n):
            inside[j], entries, load = True, entries + 1 - pull[j], load + share[j]
            short = max(1.0, np.ceil(load - 1e-9)) - entries
            slot = 2 * run + (load > 2.0)
            if short > excess[slot] + 1e-9:
                excess[slot], sets[slot] = short, inside
            best, added = -1.0, j
            for i in range(n):
                pull[i] += edges[added, i]
                score = pull[i] + greed * share[i] if pull[i] > 1e-9 else 0.0
                if score > best and not inside[i]:
                    best, j = score, i
    return excess, sets


def ties(model: Model, flows: Flows, level: int, least: float, directed: bool) -> list[Row]:
    """A backup level drives the same arcs as the first; unless ``directed``, either way."""
    shape, (levels, _, n) = model.shape, model.shape
    difference = (flows.arcs[level].sum(axis=0) - flows.arcs[0].sum(axis=0))[:, :-1]
    if not directed:
        difference = -np.triu(difference + difference.T, 1)  # an edge saves an entry
    weight, rows = 1.0 * one(levels, level) - one(levels, 0), []
    for place in np.argsort(-abs(difference), axis=None, kind="stable")[:MOST_TIES]:
        j, i = divmod(place, n)
        if abs(difference[j, i]) > least:
            pair = one(n, i) | one(n, j)
            weights = shape.arc(weight, i, j) if directed else shape.entries(weight, pair)
            lower, upper = (-np.inf, 0) if difference[j, i] > 0 else (0, np.inf)
            rows.append(Row(weights, lower, upper, lazy=True, directed=directed))
    return rows


def subset_rows(model: Model, flows: Flows, least: float) -> list[Row]:
    """Of three customers, only one route can have two or more (Jepsen et al., 2008).

    That holds for all routes together, and for those of a site, which must then be open.
    """
    shape, (levels, m, n) = model.shape, model.shape
    visits, serves = np.zeros((len(flows.used), n), bool), np.zeros((m, len(flows.used)))
    for k, (column, amount) in enumerate(flows.used):
        visits[k, list(column.stops)], serves[list(column.sites), k] = True, amount
    rows = [
        Row(shape.join(one(levels, 0), head=triple / 2), upper=1, lazy=True, floored=True)
        for triple in crowded_triples(visits, serves.sum(axis=0) / levels, 1 + least, MOST_TRIPLES)
    ]
    for s in np.flatnonzero(flows.is_open > least).tolist():
        site = one(m, s)
        rows += [
            Row(shape.join(1, site, 1, triple / 2, -1.0 * site), upper=0, lazy=True, floored=True)
            for triple in crowded_triples(visits, serves[s], flows.is_open[s] + least, 2)
        ]
    return rows


def crowded_triples(visits: Array, amounts: Array, limit: float, most: int) -> list[Array]:
    """The triples, as masks, that the most routes above the limit share two customers with."""
    n, used = visits.shape[1], amounts > 0
    totals, thirds = _best_thirds(visits[used].T.copy(), amounts[used], limit)
    triples, times = list[Array](), np.zeros(n)
    for place in np.argsort(-totals, axis=None, kind="stable")[: np.count_nonzero(totals)]:
        triple = [*divmod(place, n), thirds.flat[place]]
        if times[triple].sum() < 2 and len(triples) < most:
            times[triple] += 1
            triples.append(np.isin(range(n), triple))
    return triples


@compiled
def _best_thirds(on: Array, amounts: Array, limit: float) -> tuple[Array, Array]:
    """For each pair of customers, the third that passes the limit most. ``on`` is by customer."""
    n = len(on)
    together, totals, thirds = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n), np.int64)
    for i in range(n):
        for j in range(i):
            for route, amount in enumerate(amounts):
                together[i, j] += amount * on[i, route] * on[j, route]
    for i in range(n):
        for j in range(i):
            for k in range(j):
                total = together[i, j] + together[i, k] + together[j, k]
                for route in range(len(amounts) if total > limit else 0):
                    total -= 2 * amounts[route] * on[i, route] * on[j, route] * on[k, route]
                if total > max(limit, totals[i, j]):
                    totals[i, j], thirds[i, j] = total, k
    return totals, thirds
