"""A faster way to the same multipliers: read them from one LP over all that SP2 has chosen so far.

The master is (1a)-(1c) over those strings and sites, for `ng` with the fleet's limit at each level.
Its duals are the multipliers that would be best if there were no other strings. Alone they jump
about, so they are kept in a box around the best ones so far, as in the boxstep method.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlp.core.instance import Array
from rlp.routing.xie.pool import Walk
from rlp.routing.xie.relaxation import Relaxation
from rlp.routing.xie.subproblems import Choice, Prices, without_columns

CONVERGED = 1e-4  # the share of the bound that other multipliers could still add
FIRST_WIDTH = 0.1  # of the box, as a share of a customer's part of the cost
JOINING = 4  # sites that may join the master at once, which keeps it small
REPAIRS = 6  # plans made from each of its solutions


class Column(NamedTuple):
    string: Walk
    site: int
    level: int


class Proposal(NamedTuple):
    prices: Prices
    value: float  # no multipliers in the box give a higher bound
    boxed: bool  # whether the box held any of them back
    amounts: dict[Column, float]


class Master:
    """The rows are (1b), then the fleet, then (1c) for each site that has joined."""

    def __init__(self, run: Relaxation) -> None:
        self.run, self.shape = run, (run.instance.levels, len(run.instance.customers))
        levels, n = self.shape
        # Only `ng` has tolls. The fleet's rows are negated, so that no dual is negative.
        fleet = run.instance.fleet if run.pricing.graph else np.inf
        needed = np.append(np.ones(levels * n), np.full(levels, -fleet))
        self.lp = without_columns(needed, np.full(len(needed), np.inf))
        self.priced_rows = self.height = len(needed)
        unit = sparse.eye_array(self.height)
        self.lp.add_columns(np.zeros(2 * self.height), sparse.hstack([unit, -unit], format="csc"))
        self.columns: list[Column | None] = [None] * (2 * self.height)  # None: no string
        self.first_row: dict[int, int] = {}

    def add(self, served: list[Choice]) -> None:
        """The strings of the depots that they pay for, the most profitable depots first."""
        net, most = self.run.fixed_cost + [c.value for c in served], len(self.first_row) + JOINING
        for site in np.argsort(net, kind="stable")[: (net < 0).sum()].tolist():
            if site in self.first_row or len(self.first_row) < most:
                self._add(site, served[site])

    def _add(self, site: int, choice: Choice) -> None:
        run, (levels, n) = self.run, self.shape
        if site not in self.first_row:
            self.first_row[site], self.height = self.height, self.height + n
            self.lp.add_empty_rows(n, upper=0)
            built = np.append(np.zeros(self.height - n), -np.ones(n))[:, None]
            self.lp.add_columns([run.fixed_cost[site]], sparse.csc_array(built))
            self.lp.set_bounds(np.array([len(self.columns)]), 0, 1)
            self.columns.append(None)
        chosen = map(Column, choice.strings, [site] * len(choice.strings), choice.levels.tolist())
        known = set(self.columns)
        if not (new := [column for column in chosen if column not in known]):
            return
        run.pool.add(column.string for column in new)
        rows, level = run.pool.rows([c.string for c in new]), np.array([c.level for c in new])
        k, i = np.nonzero(visits := run.pool.visits[rows])
        entries = np.r_[visits[k, i], -np.ones(len(new)), visits[k, i]]
        at = np.r_[level[k] * n + i, levels * n + level, self.first_row[site] + i]
        matrix = entries, (at, np.r_[k, np.arange(len(new)), k])
        costs = run.costs.chance[level] * run.pool.trip[rows, site]
        self.lp.add_columns(costs, sparse.csc_array(matrix, shape=(self.height, len(new))))
        self.columns += new

    def propose(self, centre: Prices, width: float) -> Proposal | None:
        """A row may be bought off at the box's upper edge, and oversupplied at its lower one."""
        middle, count = np.append(centre.visits, centre.tolls), self.priced_rows
        edges = np.append(middle + width, -np.maximum(middle - width, 0))
        self.lp.set_costs(np.arange(2 * count), edges)
        if (found := self.lp.solve(self.run.limits)).values is None:
            return None
        duals, levels = np.maximum(found.duals[:count], 0), self.shape[0]
        prices = Prices(duals[:-levels].reshape(self.shape), duals[-levels:])
        boxed = bool(found.values[: 2 * count] @ np.abs(edges) > 1e-6)
        used = ((self.columns[c], found.values[c]) for c in np.flatnonzero(found.values > 1e-9))
        amounts = {column: float(amount) for column, amount in used if column}
        self._forget(found.reduced_costs)
        return Proposal(prices, found.objective, boxed, amounts)

    def _forget(self, reduced_costs: Array) -> None:
        if len(self.columns) > 1.5 * (most := 2 * self.height):
            dear = reduced_costs > max(np.partition(reduced_costs, most)[most], 1e-6)
            dear &= np.array([column is not None for column in self.columns])
            self.lp.delete_columns(np.flatnonzero(dear))
            self.columns = [self.columns[c] for c in np.flatnonzero(~dear)]
            pool, kept = self.run.pool, {column.string for column in self.columns if column}
            pool.keep(np.array([string in kept for string in pool.strings]))


def ascend(run: Relaxation, start: Prices) -> Proposal | None:
    """Raise ``run.lower`` until it converges or a limit is met. Gives the last proposal."""
    master, random = Master(run), np.random.default_rng(run.limits.seed)
    centre = prices = start
    reached, hoped = run.lower, run.upper  # the bound at the centre, and the master's value
    proposal, width = None, FIRST_WIDTH * run.upper / len(run.instance.customers)
    while run.limits.allows(len(run.history)) and not run.closed:
        # Together the sites may lose half of the hoped gain by stopping their pricing early.
        tolerance = 0.5 * max(hoped - reached, 0) / len(run.fixed_cost)
        if (served := run.serve(prices, run.pool, tolerance=tolerance)) is None:
            break
        value = run.value(prices, (choice.proven for choice in served))
        if proposal and proposal.boxed and value > (reached + hoped) / 2:
            width *= 1.5
        if value > reached:
            centre, reached = prices, value
        else:
            width *= 0.9

        master.add(served)
        enough = reached * (1 + CONVERGED)
        proposal = master.propose(centre, width)
        while proposal and proposal.boxed and proposal.value <= enough and width < run.upper:
            proposal = master.propose(centre, width := 2 * width)
        if proposal:
            strings, amounts = [c.string for c in proposal.amounts], [*proposal.amounts.values()]
            for _ in range(REPAIRS):  # §3.3 leaves open which of the strings make the plan
                run.repair(strings, amounts * random.random(len(amounts)))
        run.log(value)
        if not proposal or proposal.value <= enough:
            run.converged = proposal is not None
            break
        prices, hoped = proposal.prices, proposal.value
    return proposal
