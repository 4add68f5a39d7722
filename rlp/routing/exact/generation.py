"""Column generation at one node, and what its duals prove."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress, count
from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.routing.exact.enumeration import list_strings
from rlp.routing.exact.master import NEGLIGIBLE, Master, Prices, State
from rlp.routing.exact.pool import Pool
from rlp.routing.exact.pricing import CAREFUL, PROVING, QUICK, Arcs, Crew
from rlp.routing.exact.rows import Column, Row

MOST_PENALTY = 1e8  # beyond this, the LP would lose its precision
PROOF_EVERY = 20  # rounds of heuristic pricing
LAST_ROUNDS = 30  # with time for no more than these, only pricing that proves a bound is of use


class Proof(NamedTuple):
    """A Lagrangian bound, with the duals that gave it."""

    value: float
    prices: Prices
    opening: Array  # the reduced costs of the sites that may still close


class Generation:
    """Every bound here holds for the plans below the cutoff. The others are of no interest."""

    def __init__(
        self,
        state: State,
        space: Arcs | Pool,
        bound: float,
        cutoff: Callable[[], float],
        crew: Crew,
        on_bound: Callable[[float], None],
    ) -> None:
        self.model, self.bound, self.cutoff, self.crew = space.model, bound, cutoff, crew
        self.space, self.on_bound = space.at(state.most_open > 0), on_bound
        self.proof: Proof | None = None
        # The best duals so far, and their Lagrangian value as far as pricing could tell.
        self.centre = state.centre
        self.estimate = -math.inf
        self.round_seconds = 0.0  # of the last heuristic pricing
        usable = compress(state.columns, self.space.usable(state.columns))
        self.master = Master(self.model, replace(state, columns=list(usable)))

    @property
    def pooled(self) -> bool:
        return isinstance(self.space, Pool)

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.cutoff()

    @property
    def gap(self) -> float:
        """Between the LP over the columns at hand and the cutoff."""
        return self.cutoff() - self.master.solution.objective

    @property
    def is_late(self) -> bool:
        return self.crew.limits.remaining() < LAST_ROUNDS * self.round_seconds

    @property
    def reversible(self) -> bool:
        return self.model.symmetric and not any(row.directed for row in self.master.rows)

    def snapshot(self, drop_rows: bool) -> State:
        state = self.master.snapshot(self.space.usable(self.master.columns), drop_rows)
        # A site that no route can use would be opened for nothing.
        useful = self.space.sites | (state.most_open * self.model.opening < 0)
        return replace(state, most_open=np.maximum(useful, state.least_open))

    def add_rows(self, rows: Sequence[Row], drop_rows: bool) -> None:
        self.master = Master(self.model, self.snapshot(drop_rows).with_rows(rows))

    def converge(self, tolerance: float, proving: bool) -> bool:
        """Add columns until more could save only this share of the gap; if ``proving``, provably.

        False if the node is settled or the time is up.
        """
        self.recentre(effort := self.space.least_effort)
        for step in count(1):
            master = self.master
            if self.is_settled or not master.solve(self.crew.limits):
                break
            if effort < PROVING and self.is_late:
                self.recentre(effort := PROVING)
            columns, slack = self.new_columns(effort), max(tolerance * self.gap, NEGLIGIBLE)
            exact = effort == PROVING
            may_force = master.state.penalty < MOST_PENALTY and (exact or self.gap > 0)
            if self.is_settled or self.crew.limits.expired():
                break
            if columns and master.solution.objective - self.estimate > slack:
                master.add(columns)
                if len(master.columns) > 2 * master.enough_columns + 300 and not master.lp.trouble:
                    self.add_rows([], drop_rows=False)
                if not exact and step % PROOF_EVERY == 0:
                    self.price(self.centre_duals(), PROVING)
                if exact and not self.pooled and not self.is_late:
                    effort = QUICK
            elif master.misses_rows() and may_force:
                master.raise_penalty()
            elif effort < (PROVING if proving or self.gap <= 0 else CAREFUL):
                self.recentre(effort := effort + 1)
            else:
                return True
        if self.master.solution.infeasible:
            self.bound = math.inf
        return False

    def centre_duals(self) -> Array:
        return np.array([self.centre.get(row, 0.0) for row in self.master.rows])

    def recentre(self, effort: int) -> None:
        self.estimate = -math.inf
        if self.centre:
            self.price(self.centre_duals(), effort)

    def new_columns(self, effort: int) -> list[Column]:
        """The LP's duals jump about. A point nearer to the best so far finds better columns."""
        duals, columns = self.master.duals(), []
        if self.centre and self.master.solution.objective - self.estimate > 1e-3:
            centre, step = self.centre_duals(), 0.5 if self.pooled else 0.3
            columns = self.master.improving(self.price(centre + step * (duals - centre), effort))
        return columns or self.master.improving(self.price(duals, effort))

    def price(self, duals: Array, effort: int) -> list[Column]:
        """Columns with a negative reduced cost. Exact pricing also proves a bound."""
        master, prices = self.master, self.master.prices(duals)
        began = self.crew.limits.elapsed()
        if (priced := self.space.price(prices, effort, self.crew)) is None:
            return []
        if effort < PROVING:
            self.round_seconds = self.crew.limits.elapsed() - began
        value, opening = master.relaxed_value(duals)
        value += priced.correction
        if value > self.estimate:
            self.estimate, self.centre = value, dict(zip(master.rows, duals.tolist(), strict=True))
        if effort == PROVING and (self.proof is None or value > self.proof.value):
            may_close = master.state.least_open == 0
            self.proof = Proof(value, prices, np.maximum(opening, 0) * may_close)
            self.bound = max(self.bound, value)
            self.on_bound(self.bound)
        if self.reversible and not self.pooled:  # one direction will do
            return [Column(sites, min(stops, stops[::-1])) for sites, stops in priced.columns]
        return priced.columns

    def narrow(self, listing_gap: float) -> float:
        """Rule out what the best proof shows to be too dear, and list the rest if the gap allows.

        Returns the gap below which listing is worth another try.
        """
        if self.proof is None:
            return listing_gap
        (value, prices, opening), self.proof = self.proof, None
        margin = self.cutoff() - value + NEGLIGIBLE
        self.space = self.space.at(opening <= margin).within(prices, opening, margin, self.crew)
        if isinstance(self.space, Pool) or margin >= listing_gap:
            return listing_gap
        if pool := list_strings(self.space, prices, opening, margin, self.reversible, self.crew):
            state, weights = self.snapshot(drop_rows=False), self.master.weights
            needed = (weights.level[0] > 0) | ~weights.head.any(axis=0)  # not the backups' own
            rows = list(compress(state.rows, needed))
            columns = pool.best_columns(prices, 2 * len(rows))
            self.master = Master(self.model, replace(state, rows=rows, columns=columns, basis={}))
            self.space = pool
        return 0.7 * margin
