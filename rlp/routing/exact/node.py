"""One node of the tree: add columns and cuts until its bound stops rising, then split it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from rlp.routing.exact import cuts
from rlp.routing.exact.branching import Brancher
from rlp.routing.exact.generation import Generation
from rlp.routing.exact.master import Flows, State
from rlp.routing.exact.model import TYPICAL_COST
from rlp.routing.exact.pool import Pool
from rlp.routing.exact.pricing import Arcs
from rlp.routing.exact.rows import Row

ROUGHLY, CLOSELY = 0.3, 0.05  # shares of the gap that column generation may leave
WIDE = 0.1 * TYPICAL_COST  # a gap at which reduced costs rule out little
CLEARLY, AT_ALL = 0.02, 1e-5  # by how much a row must be broken


@dataclass(frozen=True)
class Node:
    bound: float
    state: State
    space: Arcs | Pool
    depth: int = 0
    listing_gap: float = math.inf


class NodeSolver:
    def __init__(self, node: Node, generation: Generation) -> None:
        self.depth, self.listing_gap = node.depth, node.listing_gap
        self.generation, self.model = generation, generation.model

    def solve(self, brancher: Brancher, offer: Callable[[Flows], None]) -> list[Node]:
        """The children. There are none if the node is settled, or the time is up."""
        generation = self.generation
        while self.cut():
            offer(flows := generation.master.flows())
            if generation.is_settled:
                break
            if splits := brancher.splits(flows, generation.pooled):
                state, limits = generation.snapshot(drop_rows=True), generation.crew.limits
                split = brancher.choose(state, splits, generation.cutoff(), limits)
                common = generation.space, self.depth + 1, self.listing_gap
                return [Node(generation.bound, s, *common) for s in brancher.children(state, split)]
            if not self.close_in(brancher, offer):
                break
        return []

    def close_in(self, brancher: Brancher, offer: Callable[[Flows], None]) -> bool:
        """At a whole solution, every last column and row counts. False if none is left to add."""
        generation = self.generation
        if not generation.converge(0, proving=True):
            return False
        offer(flows := generation.master.flows())
        if rows := self.broken_rows(flows, AT_ALL, tying=True):
            generation.add_rows([replace(row, lazy=False) for row in rows], drop_rows=False)
            return True
        return bool(brancher.splits(flows, generation.pooled))

    def cut(self) -> bool:
        """Rounds of cuts, while they pay. False if the node is settled or the time is up."""
        generation, values, narrowed = self.generation, list[float](), WIDE
        # Ties slow the LP down, so the root first tries to get its strings listed without them.
        tying = self.depth > 0 or self.model.shape.levels == 1
        rounds, least_gain = (1, 0.1) if self.depth else (3, 0.03)
        while generation.converge(ROUGHLY, proving=generation.pooled):
            gap, pooled = generation.gap, generation.pooled
            values.append(generation.master.solution.objective)
            gain = values[-1] - values[-1 - rounds] if len(values) > rounds else math.inf
            # An LP that has fallen back lacks rows that were dropped, and must get them again.
            has_fallen = values[-1] < max(generation.bound, *values) - 0.1 * abs(gap)
            stalled = gain <= least_gain * abs(gap) and not has_fallen
            rows = [] if stalled else self.broken_rows(generation.master.flows(), CLEARLY, tying)
            if gap < narrowed or not rows:
                if not generation.converge(ROUGHLY if rows else CLOSELY, proving=True):
                    return False
                # Before a split, listing is worth a try even if the gap has hardly shrunk.
                worth = self.listing_gap * (1 if rows else 1.3)
                self.listing_gap = min(self.listing_gap, generation.narrow(worth))
                narrowed = 0.7 * gap
                # Exact pricing may have undone what the last rows seemed to gain.
                is_undone = not rows and generation.gap - gap > 0.15 * abs(gap) + AT_ALL
                if not pooled and (generation.pooled or is_undone):
                    values = []
                    continue
            if rows:
                # Rows are dropped only after a gain, so that they cannot come and go for ever.
                has_gained = len(values) < 2 or values[-1] > max(values[:-1]) + 1e-6
                generation.add_rows(rows, drop_rows=has_gained)
            elif tying or pooled:
                return True
            else:
                tying, values = True, []
        return False

    def broken_rows(self, flows: Flows, least: float, tying: bool) -> list[Row]:
        model, thorough = self.model, least == AT_ALL
        rows = cuts.links(model, flows, least) + cuts.capacity_cuts(model, flows, 0, least)
        if self.generation.pooled:
            return rows + cuts.subset_rows(model, flows, max(least, 0.05))
        for level in range(1, model.shape.levels):
            # A level that costs far less than the gap cannot help to close it yet.
            if thorough or model.chance[level] * TYPICAL_COST > 2 * self.generation.gap:
                rows += cuts.capacity_cuts(model, flows, level, least)
                if tying:
                    rows += cuts.ties(model, flows, level, least, thorough or not model.symmetric)
        return rows
