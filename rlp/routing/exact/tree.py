"""The best plan, the open nodes, and the threads that work on them."""

import heapq
import math
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import count
from typing import Any

import numpy as np

from rlp.core.limits import Limits
from rlp.core.linear import margin
from rlp.routing.costs import with_best_sites
from rlp.routing.exact.branching import Brancher
from rlp.routing.exact.generation import Generation
from rlp.routing.exact.master import Flows, State
from rlp.routing.exact.model import Model
from rlp.routing.exact.node import Node, NodeSolver
from rlp.routing.exact.pricing import Arcs, Crew, at_level
from rlp.routing.exact.rows import Column
from rlp.routing.plan import Plan, Route, evaluate

FIRST_PENALTY = 100.0


class RouteTree:
    """Lowest bound first. Unlike ``core.tree``, it works on several nodes at once."""

    def __init__(self, model: Model, limits: Limits, start: Plan | None, bound: float) -> None:
        self.model, self.limits, self.brancher = model, limits, Brancher(model)
        self.best: Plan | None = None
        self.cost, self.cutoff, self.steps = math.inf, model.ceiling, 0
        self.history: list[dict[str, Any]] = []
        self._lock, self._order = threading.RLock(), count()
        self._working: dict[int, float] = {}  # the bounds of the nodes that are being solved
        self._given_up = math.inf  # the least bound of a node that could be taken no further
        (levels, m, _), routes = model.shape, start.routes if start else []
        columns = [
            Column(at_level(levels, level, site), tuple(route.customers))
            for route in routes
            for level, site in enumerate(route.sites)
        ]
        state = State(model.first_rows(), columns, np.zeros(m), np.ones(m), FIRST_PENALTY)
        self._queue = [(bound, next(self._order), Node(bound, state, Arcs.all(model)))]
        if start:
            self.offer(start)

    @property
    def bound(self) -> float:
        """Plans at the cutoff or above have been ruled out unseen, so it is never higher."""
        with self._lock:
            waiting = self._queue[0][0] if self._queue else math.inf
            return min(waiting, self._given_up, self.cutoff, *self._working.values())

    @property
    def is_open(self) -> bool:
        return bool(self._queue) and self._queue[0][0] < self.cutoff

    def offer(self, plan: Plan) -> None:
        checked = evaluate(self.model.instance, plan.to_dict(self.model.instance))
        with self._lock:
            if checked.feasible and (cost := checked.objective) < self.cost:
                self.best, self.cost = plan, cost
                self.cutoff = self.model.scaled(cost - 0.2 * margin(cost))
                self._log()

    def offer_flows(self, flows: Flows) -> None:
        """The routes that make up most of the first level are often a plan."""
        model, instance = self.model, self.model.instance
        amounts: dict[tuple[int, ...], float] = {}
        for column, amount in flows.used:
            amounts[column.stops] = amounts.get(column.stops, 0) + amount * (column.sites[0] >= 0)
        strings = [stops for stops, amount in amounts.items() if amount > 0.5]
        sites = np.flatnonzero(flows.is_open > 0.5).tolist()
        if sum(map(len, strings)) != model.shape.customers or len(sites) < instance.levels:
            return
        if instance.has_site_capacities:
            first = flows.arcs[0, :, :, -1].argmax(axis=0).tolist()
            self.offer(Plan.of(instance, [Route([first[stops[0]]], stops) for stops in strings]))
        else:
            self.offer(with_best_sites(instance, model.costs, sites, strings))

    def run(self) -> None:
        # With a budget of nodes, their order must not depend on which thread is quicker.
        limits, running = self.limits, set[Future[None]]()
        most = limits.threads if limits.iterations is None else 1
        with ThreadPoolExecutor(limits.threads) as threads:
            while (ready := self.is_open and limits.allows(self.steps)) or running:
                if not ready or len(running) == most:
                    done, running = wait(running, return_when=FIRST_COMPLETED)
                    for future in done:
                        future.result()
                elif not running and (most == 1 or len(self._queue) == 1):
                    self._solve(*self._take(), Crew(limits, threads.map, limits.threads))
                else:
                    running.add(threads.submit(self._solve, *self._take(), Crew(limits)))
        self._log(always=True)

    def _take(self) -> tuple[int, Node]:
        with self._lock:
            bound, number, node = heapq.heappop(self._queue)
            self._working[number], self.steps = bound, self.steps + 1
        return number, node

    def _solve(self, number: int, node: Node, crew: Crew) -> None:
        def on_bound(bound: float) -> None:
            with self._lock:
                self._working[number] = bound
                self._log()

        generation = Generation(
            node.state, node.space, node.bound, lambda: self.cutoff, crew, on_bound
        )
        children = NodeSolver(node, generation).solve(self.brancher, self.offer_flows)
        with self._lock:
            for child in children:
                heapq.heappush(self._queue, (child.bound, next(self._order), child))
            if not children:
                self._given_up = min(self._given_up, generation.bound)
            del self._working[number]

    def _log(self, always: bool = False) -> None:
        """A row for each better plan, and whenever a twentieth of the gap has closed."""
        lower, last = self.model.unscaled(self.bound), self.history[-1] if self.history else None
        if self.cost < math.inf and (
            always
            or last is None
            or self.cost - lower < 0.95 * (last["upper"] - last["lower"])
            or self.cost < last["upper"]
        ):
            self.history.append(self.limits.log(self.steps, lower, self.cost))
