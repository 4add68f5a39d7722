import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import save_tables, seeds
from hypothesis import given
from hypothesis import strategies as st
from routing_cases import reliable_case

import rlp

SITES = {"id": list("ABC"), "x": [0, 6, 9], "y": 0, "fixed_cost": 100}
CUSTOMERS = pd.DataFrame({"id": ["u", "v"], "x": [3, 0], "y": 4, "demand": [0.1, 0.2]})
TABLES = {"sites": pd.DataFrame(SITES), "customers": CUSTOMERS}


def price(routes=(("A", "uv"),), open="A", problem="routing", tables=TABLES, **parameters):
    entries = [{"sites": list(sites), "customers": list(customers)} for sites, customers in routes]
    instance = rlp.load(problem, tables, **{"vehicle_capacity": 0.3} | parameters)
    return rlp.evaluate(instance, {"open": list(open), "routes": entries})


def test_price_by_hand():
    sites = TABLES["sites"].assign(
        existing=["no", "yes", "yes"],
        operating_cost=[1, 2, 4],
        closing_cost=[None, 50, -30],
        vehicle_cost=7,
    )
    priced = price(open="AB", tables=TABLES | {"sites": sites}, cost_per_distance=2)
    assert priced.feasible
    assert priced.breakdown == {
        "fixed": 100,
        "operating": 3,
        "closing": -30,
        "vehicles": 7,
        "travel": 24,
    }


@given(seeds, st.integers(1, 4), st.floats(0, 0.95))
def test_expected_cost_equals_an_enumeration_of_failures(seed, levels, q):
    x, rng = reliable_case(seed, levels=levels, failure_probability=q), np.random.default_rng(seed)
    routes = [(rng.permutation(4)[:levels], part) for part in np.split(rng.permutation(5), [2])]
    expected = x.fixed_cost.sum()
    for down in itertools.product([False, True], repeat=4):
        for ranking, customers in routes:
            cost = x.penalty * x.demand[customers].sum()
            if working := [site for site in ranking if not down[site]]:
                stops = [working[0], *(4 + customers), working[0]]
                cost = x.inbound_cost[working[0]] + x.distance[stops[:-1], stops[1:]].sum()
            expected += np.where(down, q, 1 - q).prod() * cost
    entries = [
        {"sites": [x.sites[i] for i in s], "customers": [x.customers[j] for j in c]}
        for s, c in routes
    ]
    assert rlp.evaluate(x, {"open": list(x.sites), "routes": entries}).objective == pytest.approx(
        expected
    )


RELIABLE = {"problem": "reliable-routing", "levels": 2, "failure_probability": 0.1, "open": "AB"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"open": "B"}, "not open"),
        ({"routes": [("A", "u")]}, "'v' is visited 0 times"),
        ({"routes": [("A", "uv"), ("A", "u")]}, "'u' is visited 2 times"),
        ({"routes": [("A", "uv"), ("A", "")]}, "no customers"),
        ({"routes": [("A", "uvw")]}, "no customer 'w'"),
        ({"vehicle_capacity": 0.29}, "above the vehicle capacity"),
        ({"routes": [("A", "u"), ("A", "v")], "max_vehicles": 1}, "max_vehicles is 1"),
        ({"capacity": 0.25}, "above its capacity"),
        ({"routes": [("", "uv")]}, "a different site for each"),
        (RELIABLE, "a different site for each of its 2 levels"),
        (RELIABLE | {"routes": [("AA", "uv")]}, "a different site for each"),
        (RELIABLE | {"routes": [("AC", "uv")]}, "'C', which is not open"),
    ],
)
def test_broken_plan(change, expected):
    [violation] = price(**change).violations
    assert expected in violation


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (
            "routing -p vehicle_capacity 0.15",
            2,
            "customers.csv, row 3, column 'demand': the demand 0.2",
        ),
        ("routing -p vehicle_capacity 0.25 -p max_vehicles 1", 3, "too small a fleet"),
        ("routing -p capacity 0.05", 3, "too little capacity"),
        ("routing -p capacity 0.15", 3, "capacity for customer 'v'"),
        ("routing -p capacity 0.25 --method tabu", 2, "cannot honour the column 'capacity'"),
        ("routing -p max_vehicles 1 --method lagrangian", 2, "cannot honour 'max_vehicles'"),
        ("routing -p levels 2", 2, "unknown parameter 'levels'"),
        ("routing --time-limit 0", 3, "time limit"),
        ("reliable-routing -p levels 2", 2, "'failure_probability' is missing"),
        (
            "reliable-routing -p levels 4 -p failure_probability 0",
            3,
            "4 levels need 4 candidate sites",
        ),
        ("reliable-routing -p levels 2 -p failure_probability 1", 2, "must be below 1"),
        ("reliable-routing -p levels 2 -p failure_probability -0.1", 2, "must be at least 0"),
    ],
)
def test_messages(cli, tmp_path, arguments, status, words):
    problem, *flags = arguments.split()
    code, text = cli(
        "solve", problem, save_tables(TABLES, tmp_path), "-p", "vehicle_capacity", 1, *flags
    )
    assert code == status and words in text


@pytest.mark.parametrize("problem", ["routing", "reliable-routing"])
def test_solve_check_and_plot(cli, tmp_path, problem):
    flags = ["--iterations", 3000, "--out", tmp_path / "r.json", "--plot", tmp_path / "r.png"]
    assert cli("solve", problem, "generated-5x20", "-p", "fixed_cost", 5, *flags)[0] == 0
    assert cli("check", tmp_path / "r.json", "generated-5x20")[0] == 0
    status, text = cli("solve", problem, "generated-40x200", "--method", "milp")
    assert status == 2 and "exact" in text


def test_every_form_of_distances():
    ids, bare = (
        list("ABCuv"),
        {name: table.drop(columns=["x", "y"]) for name, table in TABLES.items()},
    )
    matrix = pd.DataFrame(rlp.load("routing", TABLES, vehicle_capacity=1).distance, ids, ids)
    pairs = matrix.rename_axis(index="from", columns="to").stack().rename("distance").reset_index()
    for form in (matrix, matrix[::-1].reset_index(), pairs, pairs[pairs["from"] < pairs["to"]]):
        assert price(tables=bare | {"distances": form}).objective == 112
    matrix = matrix.copy()
    matrix.loc["u", "v"] = 13
    assert price(tables=bare | {"distances": matrix}).objective == 122
    assert price([("A", "vu")], tables=bare | {"distances": matrix}).objective == 112
    for tables, words in [
        (bare, "'x' and 'y'"),
        (bare | {"distances": pairs[:-2]}, "no distance from 'v' to 'u'"),
        (bare | {"distances": pairs.replace("C", "Z")}, "no site or customer 'Z'"),
        (bare | {"distances": matrix.replace(13, -1)}, "row 4, column 'v': -1 must be at least 0"),
    ]:
        with pytest.raises(rlp.InputError, match=words):
            price(tables=tables)


def test_great_circle_kilometres():
    sites = pd.DataFrame({"id": ["A"], "lat": 0, "lon": 179, "fixed_cost": 0})
    customers = pd.DataFrame({"id": ["u", "v"], "lat": [0, 90], "lon": [-179, 0], "demand": 0})
    priced = price(tables={"sites": sites, "customers": customers})
    assert priced.objective == pytest.approx((2 + 90 + 90) * 111.195, rel=1e-5)
