import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import rlp
from rlp.congested import enumeration, master
from rlp.congested.subproblem import Cut, Subproblem
from rlp.core.limits import Limits

SITES = 10
CHOICES = np.array(list(itertools.product([0, 1], repeat=SITES)))
BASE = rlp.load("congested", f"generated-{SITES}x4", max_sites=6, max_distance=80)
A_PLAN = object()


@given(
    seeds, st.sampled_from([1, 3, 100]), st.sampled_from([1e-4, 1, 1e8]), st.sampled_from([2, 99])
)
def test_the_shortlist_gives_the_masters_optimum_after_every_cut(seed, length, unit, spread):
    """A small spread makes many ties. Nodes are visited a few at a time, as under a clock."""
    rng = np.random.default_rng(seed)
    fixed = unit * rng.integers(0, spread, SITES)
    instance = replace(BASE, fixed_cost=fixed, penalty=0 * BASE.penalty)
    shortlist = master.ShortlistMaster(instance, valid=False, knapsack=False)
    eta = np.where(CHOICES.sum(axis=1) <= 6, 0, math.inf)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(master, "SHORTLIST", length)
        patch.setattr(enumeration, "WORK_BETWEEN_CLOCKS", 2000)
        for _ in range(25):
            sites, bound = shortlist.solve(math.inf, Limits())
            costs = CHOICES @ fixed + eta
            assert bound == pytest.approx(costs.min(), rel=1e-7, abs=1e-9 * unit)
            if costs.min() == math.inf:
                assert sites is None
                break
            [chosen] = costs[(sites == CHOICES).all(axis=1)]
            assert chosen == pytest.approx(costs.min(), rel=1e-7, abs=1e-9 * unit)
            slope = -rng.integers(0, spread, SITES)
            if rng.random() < 0.3:
                cut = Cut(1 - slope @ sites, slope, None)
                eta[cut.constant + CHOICES @ slope > 0] = math.inf
            else:
                cut = Cut(unit * rng.integers(3 * spread, 6 * spread), unit * slope, A_PLAN)
                eta = np.maximum(eta, cut.constant + CHOICES @ cut.slope)
            shortlist.add([cut])


def test_a_search_without_time_proves_nothing_new():
    shortlist = master.ShortlistMaster(BASE, valid=True, knapsack=True)
    assert shortlist.solve(math.inf, Limits(time_limit=0)) == (None, BASE.expected_penalty)
    assert shortlist.solve(math.inf, Limits())[1] > BASE.expected_penalty


def assignment_cost(x, y, linking):
    """The subproblem over all sites, for any y. Its variables are [level, site, customer]."""
    m, n = x.cost.shape
    room = (y[:, None] * x.in_range).ravel()
    found = linprog(
        np.kron(x.level_chance, x.arc_cost.ravel()),
        np.vstack(
            [
                np.kron(np.ones(x.levels), np.eye(m * n)),
                np.kron(x.level_load, np.kron(np.eye(m), x.demand)),
            ]
        ),
        np.append(room if linking == "tight" else np.ones(m * n), x.capacity * y),
        np.kron(np.eye(x.levels), np.kron(np.ones(m), np.eye(n))),
        np.ones(x.levels * n),
        [(0, most) for most in np.tile(room, x.levels)],
    )
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("linking", ["paper", "tight"])
@given(seeds, st.sampled_from([8, 15, 80]))
def test_a_cut_supports_the_whole_subproblem(linking, seed, rate):
    """Exact where it was made and valid at fractional y, so it is one of that LP's own cuts."""
    rng, instance = np.random.default_rng(seed), replace(BASE, service_rate=np.full(SITES, rate))
    sites = rng.random(SITES) < 0.6
    [cut, *_] = Subproblem(instance, linking).cuts(sites, Limits())
    cost, value = assignment_cost(instance, sites, linking), cut.constant + cut.slope @ sites
    assert value == pytest.approx(cost) if cut.plan else value > 0 and cost == math.inf
    for step in (0.01, 0.3, 1):
        y = sites + step * (rng.random(SITES) - sites)
        cost = assignment_cost(instance, y, linking)
        if cut.plan:
            assert cut.constant + cut.slope @ y <= cost * (1 + 1e-9)
        elif cost < math.inf:
            assert cut.constant + cut.slope @ np.ceil(y) <= 1e-9
