"""How to split a node: on how many sites of a set open, or how often routes enter a set."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.routing.exact.master import Flows, Master, State
from rlp.routing.exact.model import Model
from rlp.routing.exact.rows import Row, one

WHOLE = 1e-6
SITE_SPLITS, CUSTOMER_SPLITS = 5, 4  # that are tried at a node


class Split(NamedTuple):
    """A sum that is whole in every plan, and its value in the LP."""

    rows: list[Row]  # the sum at the first level, then at any others
    value: float

    @property
    def fraction(self) -> float:
        return abs(self.value - round(self.value))

    @property
    def sides(self) -> list[tuple[float, float]]:
        return [(-math.inf, math.floor(self.value)), (math.ceil(self.value), math.inf)]


class Brancher:
    """Neighbours can stand in for each other, so a split on a whole cluster of them says more."""

    def __init__(self, model: Model) -> None:
        self.model, legs = model, model.legs
        self.site_sets = clusters(pdist((legs.out + legs.back).T))
        self.customer_sets = clusters(squareform(legs.between + legs.between.T, checks=False))

    def splits(self, flows: Flows, pooled: bool) -> list[Split]:
        """The most fractional sums of each kind. If there are none, the first level is whole."""
        shape, (_, m, n) = self.model.shape, self.model.shape
        each_level, arcs = np.eye(shape.levels)[: 1 if pooled else None], flows.arcs[0].sum(axis=0)
        opened = self.site_sets @ flows.is_open
        found = [
            Split([Row(shape.join(opening=self.site_sets[k]))], opened[k])
            for k in most_fractional(opened, self.site_sets, SITE_SPLITS)
        ]
        pairs = np.argwhere(np.triu(arcs[:, :n] + arcs[:, :n].T) > WHOLE)
        sets = np.vstack([self.customer_sets, np.eye(n, dtype=bool)[pairs].any(axis=1)])
        entered = sets.sum(axis=1) - np.einsum(
            "kj,ji,ki->k", sets, arcs[:, :n], sets, optimize=True
        )
        found += [
            Split([Row(shape.entries(level, sets[k])) for level in each_level], entered[k])
            for k in most_fractional(entered, sets, CUSTOMER_SPLITS)
        ]
        if found:
            return found
        served = flows.arcs.sum(axis=(0, 3))
        s, j = np.unravel_index(abs(served - served.round()).argmax(), served.shape)
        found.append(Split([Row(shape.join(1, one(m, s), 1, one(n, j)))], served[s, j]))
        j, i = np.unravel_index(abs(arcs - arcs.round()).argmax(), arcs.shape)
        rows = [Row(shape.arc(level, i, j), directed=True) for level in each_level]
        return [split for split in (*found, Split(rows, arcs[j, i])) if split.fraction > WHOLE][:1]

    def choose(self, state: State, splits: list[Split], cutoff: float, limits: Limits) -> Split:
        """Try both sides of each on the columns at hand, and take the largest product of gains."""
        if len(splits) == 1:
            return splits[0]
        probe = Master(self.model, state.with_rows([split.rows[0] for split in splits]))
        if not probe.solve(limits):
            return splits[0]
        basis, before, scores = probe.lp.basis, probe.solution.objective, []
        for row, split in enumerate(splits, start=len(state.rows)):
            score = 1.0
            for side in split.sides:
                probe.lp.set_row_bounds(row, *side)
                gain = min(probe.lp.solve(limits, cutoff).bound, cutoff) - before
                score *= max(gain, 1e-3 * abs(cutoff - before))
                probe.lp.set_row_bounds(row, -math.inf, math.inf)
                probe.lp.basis = basis
            scores.append(score)
        return splits[int(np.argmax(scores))]

    def children(self, state: State, split: Split) -> list[State]:
        sites, states = self.model.shape.split(split.rows).opening[:, 0], []
        for lower, upper in split.sides:
            if sites.any() and upper == 0:
                states.append(replace(state, most_open=state.most_open * (1 - sites)))
            elif sites.any() and lower == sites.sum():
                states.append(replace(state, least_open=np.maximum(state.least_open, sites)))
            else:
                rows = [replace(row, lower=lower, upper=upper) for row in split.rows]
                states.append(state.with_rows(rows))
        return states


def clusters(distances: Array) -> Array:
    """[set, place]: each place alone, and every cluster that joining near ones leads to."""
    sets = list(np.eye(len(squareform(distances)), dtype=bool))
    for first, second, *_ in linkage(distances, "average") if len(distances) else []:
        sets.append(sets[int(first)] | sets[int(second)])
    return np.array(sets[::-1])


def most_fractional(values: Array, sets: Array, count: int) -> list[int]:
    """Large sets are favoured. Of sets whose sums are the same, only one is taken."""
    fraction = abs(values - values.round())
    score = np.minimum(fraction, 0.3) * sets.sum(axis=1) ** 0.3
    order = np.argsort(-score, kind="stable")
    distinct = {round(values[k], 6): k for k in order[::-1].tolist() if fraction[k] > WHOLE}
    return sorted(distinct.values(), key=lambda k: -score[k])[:count]
