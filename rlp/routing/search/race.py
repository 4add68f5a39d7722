"""Our search for both routing problems. It proves no bound.

1. Explore: route neighbouring depot sets briefly, from the best plan not yet tried. When that
   stalls, start afresh from sets that differ in several depots.
2. Race: anneal the best sets several times each, in rounds that admit fewer and fewer sets.
3. Recombine the routes that the race has met, and polish the result.
"""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.problem import Outcome
from rlp.routing.costs import String
from rlp.routing.instance import Instance
from rlp.routing.search import depot_sets
from rlp.routing.search.recombine import recombine
from rlp.routing.search.router import Candidate, Job, Router, Sites

DEFAULT_SECONDS = 10
AMPLE = 20_000  # times the squared number of customers: more iterations would be wasted
HOT, WARM, MILD = 0.7, 0.15, 0.08  # starting temperatures
BRIEF = 40  # iterations for each customer that a change of depots affects
THOROUGH = 8  # times the squared number of customers: the iterations of a run in the race
LEAPS = 6  # at a time
MOST_POOLED = 12_000


def solve(instance: Instance, limits: Limits) -> Outcome:
    if limits.time_limit == math.inf and limits.iterations is None:
        limits = replace(limits, time_limit=DEFAULT_SECONDS)
    if limits.expired():
        return Outcome()
    # Ending a little early tells a finished search from an interrupted one.
    with ThreadPoolExecutor(limits.threads) as threads:
        search = Search(instance, limits.first(0.99), threads)
        search.begin()
        search.explore(until=0.2)
        search.race(doubt=0.025, until=0.42)
        search.race(doubt=0.01, until=0.64)
        search.recombine(until=0.72)
        search.race(doubt=0.005, until=0.9)
        search.recombine(until=1.0)
    best = search.ranking()[0]
    if best.cost == math.inf:
        return Outcome(
            message="no plan was found that fits the vehicles' and sites' capacities; "
            "the limits may be too tight, or the run too short"
        )
    return Outcome(search.router.plan(best).to_dict(instance), history=search.history)


class Search:
    def __init__(self, instance: Instance, limits: Limits, threads: ThreadPoolExecutor) -> None:
        self.instance, self.limits, self.threads = instance, limits, threads
        self.router, self.n = Router(instance, limits), len(instance.customers)
        self.iterations = limits.iterations or AMPLE * self.n**2
        self.radial = depot_sets.radial_estimate(instance, self.router.costs)
        self.known: dict[Sites, Candidate] = {}
        self.pool: dict[int, tuple[float, String]] = {}
        self.history: list[dict[str, Any]] = []
        self.expanded: dict[Sites, float] = {}  # with the cost below which it is worth another look
        self.random = np.random.default_rng(limits.seed)
        self.in_turn = itertools.cycle(self.random.permutation(len(instance.sites)).tolist())
        self.done = self.jobs = 0

    def spent(self) -> float:
        """The share of the budget that is gone."""
        if self.limits.expired():
            return 1.0
        return max(self.done / self.iterations, self.limits.elapsed() / self.limits.time_limit)

    def budget(self) -> float:
        """All the iterations that the run will have, at its speed so far."""
        return self.done / max(self.spent(), 1e-9)

    def ranking(self) -> list[Candidate]:
        """Best first. Sets of equal cost are usually twins, and would crowd out all others."""
        distinct: dict[object, Candidate] = {}
        for candidate in self.known.values():
            feasible = candidate.cost < math.inf
            distinct.setdefault(f"{candidate.cost:.9e}" if feasible else candidate.sites, candidate)
        # Among infeasible plans, those with more sites have more room.
        return sorted(distinct.values(), key=lambda c: (c.cost, -len(c.sites)))

    def run(self, jobs: Sequence[Job]) -> list[Candidate]:
        """Results are taken in the jobs' order, so the number of threads does not change them."""
        numbers, found = range(self.jobs, self.jobs + len(jobs)), []
        self.jobs += len(jobs)
        for finished in self.threads.map(self.router.run, jobs, numbers):
            best = finished.best
            self.done += finished.iterations
            found.append(best)
            if best.sites not in self.known or best.cost < self.known[best.sites].cost:
                self.known[best.sites] = best
            for key, entry in finished.pooled.items():
                self.pool[key] = min(entry, self.pool.get(key, entry), key=lambda e: e[0])
            cost = best.cost + self.instance.constant_cost
            if cost < (self.history[-1]["upper"] - 1e-9 if self.history else math.inf):
                self.history.append(self.limits.log(self.done, -math.inf, cost))
        return found

    def share_out(self, jobs: Sequence[Job], share: float) -> None:
        """Run the jobs with equal parts of this share of the budget, and pool their routes."""
        iterations = share * self.iterations / len(jobs)
        seconds = share * self.limits.time_limit / math.ceil(len(jobs) / self.limits.threads)
        self.run(
            [replace(job, iterations=iterations, seconds=seconds, pooling=True) for job in jobs]
        )

    def begin(self) -> None:
        firsts = depot_sets.first_sets(self.instance, self.radial, self.limits.first(0.05))
        if self.instance.has_site_capacities:  # in case no smaller set can be packed
            firsts.append(tuple(range(len(self.instance.sites))))
        iterations = min(3 * BRIEF * self.n, 0.1 * self.iterations / len(firsts))
        seconds = 0.1 * self.limits.time_limit / len(firsts)
        self.run([Job(Candidate(sites), HOT, iterations, seconds) for sites in firsts])

    def explore(self, until: float) -> None:
        while self.spent() < until:
            ranking = self.ranking()
            fresh = (c for c in ranking if c.cost <= self.expanded.get(c.sites, math.inf))
            if parent := next(fresh, None):
                self.expanded[parent.sites] = min(
                    parent.cost - 1e-3 * abs(parent.cost) - 1e-9, 1e300
                )
                self.run([self.brief_job(parent, sites) for sites in self.proposals(parent)])
            stalled = self.ranking()[0] is ranking[0]
            if stalled and self.spent() < until and self.budget() > 200 * BRIEF * self.n:
                rank = min(self.random.geometric(0.25), len(ranking)) - 1
                self.leap(ranking[0], ranking[rank])
            elif parent is None:
                return

    def leap(self, leader: Candidate, follower: Candidate) -> None:
        """Try sets that no estimate favours, then let depots and routes take turns to improve."""
        sets = [depot_sets.shake(self.instance, follower.sites, self.random) for _ in range(LEAPS)]
        # A further depot can pay in a way that only new routes show, such as by splitting one.
        sets += [tuple(sorted({*leader.sites, next(self.in_turn)})) for _ in range(LEAPS)]
        seconds = self.limits.time_limit / 100
        found = self.run([Job(Candidate(sites), HOT, BRIEF * self.n, seconds) for sites in sets])
        for _ in range(3):
            found = sorted(found, key=lambda candidate: candidate.cost)[:LEAPS]
            moves = [(parent, self.best_sites_for(parent)) for parent in found]
            found = self.run([self.brief_job(c, other) for c, other in moves if other != c.sites])

    def best_sites_for(self, parent: Candidate) -> Sites:
        by_routes = depot_sets.route_estimate(self.router.costs, parent.strings)
        return depot_sets.descend(self.instance, by_routes, parent.sites, self.limits)

    def proposals(self, parent: Candidate) -> list[Sites]:
        """New sets, and known ones for which the parent's routes promise a gain."""
        instance, sites = self.instance, parent.sites
        by_routes = depot_sets.route_estimate(self.router.costs, parent.strings)
        chosen = [self.best_sites_for(parent)]
        for estimate, count in ((by_routes, 6), (self.radial, 3)):
            promising = [
                other
                for change, other in depot_sets.neighbours(instance, estimate, sites, 40)
                if other not in self.known
                or (estimate is by_routes and parent.cost + change < self.known[other].cost - 1e-9)
            ]
            chosen += promising[:count]
        return [other for other in dict.fromkeys(chosen) if other != sites]

    def brief_job(self, parent: Candidate, sites: Sites) -> Job:
        """Start from the parent's routes, and work where the nearest depots have changed."""
        levels = self.instance.levels
        before, after = (
            np.sort(self.radial[:, list(s)])[:, :levels] for s in (parent.sites, sites)
        )
        affected = np.flatnonzero((before != after).any(axis=1))
        focus: Array = np.unique(self.router.near[affected, :10])
        if not len(focus) or self.instance.has_site_capacities:
            focus = np.arange(self.n)
        iterations = min(BRIEF * max(len(focus), 25), self.iterations / 100)
        return Job(
            replace(parent, sites=sites), WARM, iterations, self.limits.time_limit / 100, focus
        )

    def race(self, doubt: float, until: float) -> None:
        """One round, among the sets that are within ``doubt`` of the leader."""
        if (share := until - self.spent()) <= 0:
            return
        affordable = share * self.budget() / (THOROUGH * self.n**2)
        enough = max(4, self.n // 6)  # runs in a round
        count = 2 * max(round(min(affordable, enough) / 2), 1)
        contenders = self.leaders(doubt)[: max(count // 2, 2)]
        jobs = [
            self.variant(contenders[k % len(contenders)], k // len(contenders))
            for k in range(count)
        ]
        if affordable < 1:  # a large instance cannot start afresh in the time
            jobs = [Job(start, WARM) for start in (contenders * 2)[:2]]
        self.share_out(jobs, share * min(1, enough / max(affordable, 1)))
        if affordable > enough:  # on a small instance the depots are the harder part
            self.explore(until)

    def variant(self, start: Candidate, number: int) -> Job:
        """Annealing seldom empties a route by itself, so every other run has one vehicle fewer."""
        fewest = self.instance.vehicles_needed(self.instance.demand.sum())
        if number % 2:
            return Job(Candidate(start.sites), HOT, fleet=max(len(start.strings) - 1, fewest))
        return Job(Candidate(start.sites) if number % 4 else start, HOT)

    def leaders(self, doubt: float) -> list[Candidate]:
        ranking = self.ranking()
        return [c for c in ranking if c.cost <= ranking[0].cost + doubt * abs(ranking[0].cost)]

    def recombine(self, until: float) -> None:
        """For the two best sets, or for the best one from all routes and from the best routes."""
        if self.spent() >= until:
            return
        leaders = (self.leaders(0.005) * 2)[:2]
        if self.pool and leaders[0].cost < math.inf and not self.instance.has_site_capacities:
            pool = [string for _, string in sorted(self.pool.values(), key=lambda e: e[0])]
            limits = self.limits.first(0.6 * (until - self.spent()) / (1 - self.spent()))
            pools = [
                pool[:MOST_POOLED],
                pool[: MOST_POOLED // (4 if leaders[0] is leaders[1] else 1)],
            ]
            leaders = list(
                self.threads.map(partial(recombine, self.router, limits), leaders, pools)
            )
        self.share_out([Job(start, MILD) for start in leaders], max(until - self.spent(), 1e-6))
