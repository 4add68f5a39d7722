"""The forest subproblem SubP2, bounded by the inner, augmented relaxation (§3.4 and §3.5).

The paper grows its forest by Prim's rule, which on directed costs is a heuristic, and so proves no
bound. We solve the relaxed problem exactly: a minimum arborescence for the arcs that enter
customers, and the cheapest arcs back to depots. For that, the degree conditions (5) and (7.c) get
multipliers too, beside those of the generated capacity cuts (7.b).
"""

from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.subgradient import Steps
from rlp.routing.compiled import compiled
from rlp.routing.costs import Costs
from rlp.routing.instance import Instance
from rlp.routing.ozyurt.arborescence import cheapest_parents

MOST_ITERATIONS, MOST_STALLED, TINY = 150, 75, 1e-5  # §5
MOST_CUTS = 5000


class Forest(NamedTuple):
    value: float
    left: Array  # [customer, site]: how often the customer is left on that site's arcs
    entered: Array


class ForestBound:
    """The cuts and their multipliers carry over from one outer iteration to the next."""

    def __init__(self, instance: Instance, costs: Costs) -> None:
        self.costs, (n, m) = costs, costs.out.shape
        self.vehicles = instance.vehicles_needed(instance.demand.sum())  # L_IC
        self.members = np.zeros((MOST_CUTS, n), dtype=bool)
        self.most_arcs = np.zeros(MOST_CUTS)
        self.scale = 2.0  # of the first step: twice the last one that gained
        self.generated: set[bytes] = set()
        self.multipliers = np.zeros(m + 1 + MOST_CUTS)  # for (5), then (7.c), then the cuts

    def solve(self, leaving: Array, entering: Array, upper: float, limits: Limits) -> Forest:
        """The best bound found under the outer multipliers λ and μ, given one from above."""
        between, via = cheapest_arcs(self.costs.between, leaving, entering)
        out, back = self.costs.out - entering, self.costs.back - leaving
        steps, m = Steps(patience=1, scale=self.scale), out.shape[1]
        for _ in range(MOST_ITERATIONS):
            value, slope, arcs = self._relaxed(between, out, back)
            if steps.record(value):
                best_arcs, best_multipliers, best_slope = arcs, self.multipliers.copy(), slope
                self.scale = (
                    min(2 * steps.scale, 2.0) if steps.gains > 1 else max(self.scale / 2, 1e-3)
                )
            else:  # the step was too long: go back, and try half of it
                self.multipliers, slope = best_multipliers.copy(), best_slope
            slope[m:][(self.multipliers[m:] == 0) & (slope[m:] < 0)] = 0
            size = steps.size(upper - value, float(slope @ slope))
            if min(size, upper - value) < TINY or steps.stalled >= MOST_STALLED or limits.expired():
                break
            self.multipliers += size * slope  # (24), with the signs turned
            self.multipliers[m:] = np.maximum(self.multipliers[m:], 0)
        self.multipliers = best_multipliers

        parent, root_site, returning, return_site = best_arcs
        left, entered, everyone = np.zeros_like(out), np.zeros_like(out), np.arange(len(out))
        inner = parent < len(out)
        site = np.where(inner, via[parent % len(out), everyone], root_site)
        entered[everyone, site] = 1
        np.add.at(left, (parent[inner], site[inner]), 1)
        left[returning, return_site[returning]] += 1
        return Forest(steps.best, left, entered)

    def _relaxed(
        self, between: Array, out: Array, back: Array
    ) -> tuple[float, Array, tuple[Array, ...]]:
        """The value of (21), its subgradient, and the arcs that attain it."""
        (n, m), cuts = out.shape, len(self.generated)
        balance, (enough,), alpha = np.split(self.multipliers, [m, m + 1])
        starts, ends = out + balance - enough, back - balance
        entering = entering_costs(between, starts.min(axis=1), self.members[:cuts], alpha)
        parent, root_site = cheapest_parents(entering), starts.argmin(axis=1)
        # Every vehicle returns from a different customer.
        returning, cheapest = ends.min(axis=1) < 0, np.argsort(ends.min(axis=1))
        returning[cheapest[: self.vehicles]] = True
        value = entering[np.arange(n), parent].sum() + ends.min(axis=1)[returning].sum()
        value += enough * self.vehicles - alpha @ self.most_arcs

        self._generate(parent)
        roots, return_site, cuts = parent == n, ends.argmin(axis=1), len(self.generated)
        slope = np.zeros_like(self.multipliers)
        slope[:m] = np.bincount(root_site[roots], minlength=m)
        slope[:m] -= np.bincount(return_site[returning], minlength=m)
        slope[m] = self.vehicles - roots.sum()
        inside = arcs_inside(self.members[:cuts], parent)
        slope[m + 1 :][:cuts] = inside - self.most_arcs[:cuts]  # (22)
        return value, slope, (parent, root_site, returning, return_site)

    def _generate(self, parent: Array) -> None:
        """A tree that is too heavy for one vehicle violates (7.b)."""
        top = np.where(parent == len(parent), np.arange(len(parent)), parent)
        for _ in range(len(parent).bit_length()):
            top = top[top]
        vehicles = np.ceil(np.bincount(top, self.costs.demand) / self.costs.load_limit)
        for tree in np.flatnonzero(vehicles > 1):
            group, cut = top == tree, len(self.generated)
            if cut < MOST_CUTS and group.tobytes() not in self.generated:
                self.generated.add(group.tobytes())
                self.members[cut], self.most_arcs[cut] = group, group.sum() - vehicles[tree]


@compiled
def cheapest_arcs(between: Array, leaving: Array, entering: Array) -> tuple[Array, Array]:
    """C_new: nothing ties an arc to one depot any more, so it takes the cheapest."""
    cheapest, via = np.full(between.shape, np.inf), np.zeros(between.shape, np.int64)
    for i in range(len(between)):
        for j in range(len(between)):
            for site in range(leaving.shape[1]):
                cost = between[i, j] - leaving[i, site] - entering[j, site]
                if cost < cheapest[i, j]:
                    cheapest[i, j], via[i, j] = cost, site
    return cheapest, via


@compiled
def entering_costs(between: Array, from_depot: Array, members: Array, alpha: Array) -> Array:
    """[to, from]: an arc inside a cut's group also pays that cut's multiplier."""
    n = len(between)
    entering = np.empty((n, n + 1))
    entering[:, :n], entering[:, n] = between.T, from_depot
    for cut in range(len(members)):
        if alpha[cut] > 0:
            group = np.flatnonzero(members[cut])
            for j in group:
                for i in group:
                    entering[j, i] += alpha[cut]
    return entering


@compiled
def arcs_inside(members: Array, parent: Array) -> Array:
    counts = np.zeros(len(members))
    for cut in range(len(members)):
        for j in range(len(parent)):
            if members[cut, j] and parent[j] < len(parent) and members[cut, parent[j]]:
                counts[cut] += 1
    return counts
