import numpy as np
import pandas as pd
import pytest
from helpers import arcs, save_tables

import rlp
from rlp.congested import failures, queueing
from rlp.congested.plan import loads, read_plan

sites = {"id": list("ABC"), "fixed_cost": 100, "service_rate": 10, "service_cv": 1, "max_wait": 0.5}
TABLES = {
    "sites": pd.DataFrame(sites),
    "customers": pd.DataFrame({"id": ["u", "v"], "demand": [2, 4], "penalty": 50}),
    "arcs": arcs(
        "ABC",
        "uv",
        cost=np.array([[1, 2], [3, 4], [5, 6]]),
        serving_cost=np.ones((3, 2)),
        distance=np.array([[1, 1], [1, 9], [1, 1]]),
    ),
    "parameters": pd.DataFrame(
        {
            "name": ["failure_probability", "levels", "max_sites", "max_distance"],
            "value": [0.5, 2, 2, 9],
        }
    ),
}
ROWS = [("u", "A", 1, 1), ("u", "B", 2, 1), ("v", "A", 1, 1), ("v", "B", 2, 1)]


def price(rows=ROWS, open=("A", "B"), **parameters):
    entries = [dict(zip(("customer", "site", "level", "share"), row, strict=True)) for row in rows]
    plan = {"open": list(open), "assignments": entries}
    return rlp.evaluate(rlp.load("congested", TABLES, **parameters), plan)


def test_price_by_hand():
    assert price().feasible
    assert price().breakdown == {"fixed": 200, "travel": 10.5, "serving": 4.5, "penalty": 75}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"rows": ROWS[:3]}, "(10)"),
        ({"rows": [*ROWS[:3], ("v", "A", 2, 1)], "service_rate": 20}, "(11)"),
        ({"open": ["A"]}, "(12)"),
        ({"open": ["A", "B", "C"]}, "(13)"),
        ({"max_wait": 0.24}, "(14)"),
        ({"service_rate": 5}, "(14)"),
        ({"max_distance": 8}, "(15)"),
        ({"rows": [*ROWS, ("v", "A", 3, 1)]}, "levels run from 1 to 2"),
    ],
)
def test_broken_plan(change, expected):
    violations = price(**change).violations
    assert violations and all(expected in text for text in violations)


def test_expected_load_is_lighter():
    assert price(service_rate=5, load="expected").feasible


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (
            "-p max_distance 5 -p levels 3 -p max_sites 3",
            3,
            "within max_distance 5 of customer 'v'",
        ),
        ("-p service_rate 7", 3, "too little total capacity"),
        ("-p levels 3", 3, "3 levels need 3 open sites"),
        ("-p max_wait 0.05", 2, "of site 'A' is below its mean service time of 0.1"),
        ("-p failure_probability 1", 2, "must be below 1"),
        ("-p service_rate 0", 2, "must be above 0"),
        ("--method benders --time-limit 0", 3, "time limit"),
    ],
)
def test_messages(cli, tmp_path, flags, status, words):
    code, text = cli("solve", "congested", save_tables(TABLES, tmp_path), *flags.split())
    assert code == status and words in text


def test_solve_check_and_plot(cli, tmp_path):
    flags = ["--method", "benders", "--out", tmp_path / "r.json", "--plot", tmp_path / "r.png"]
    folder = save_tables(TABLES, tmp_path / "in")
    assert cli("solve", "congested", folder, *flags)[0] == 0
    assert cli("check", tmp_path / "r.json", folder)[0] == 0


@pytest.mark.parametrize("cv", [0, 0.5, 1, 2])
def test_the_wait_at_capacity_is_the_limit_also_when_simulated(cv):
    load = queueing.capacity(10.0, cv, 0.6)
    assert queueing.expected_wait(load, 10.0, cv) == pytest.approx(0.6)
    mean, margin = queueing.simulate_wait(load, 10.0, cv, seed=1)
    assert abs(mean - 0.6) <= margin < 0.03


def test_a_plans_waits_with_and_without_failures():
    instance = rlp.load(
        "congested", "generated-20x15-0", service_rate=40, max_wait=0.04, max_sites=12
    )
    plan = rlp.solve(instance).plan
    assert any(entry["share"] < 0.99 for entry in plan["assignments"])
    planned = loads(instance, read_plan(instance, plan)[0])
    for failed in ([], plan["open"][:1]):
        rates = failures.arrivals(instance, plan, failed)
        assert rates.sum() == pytest.approx(instance.demand.sum())  # two levels survive one failure
        assert all(rates <= planned + 1e-9)
        table = failures.waits(instance, plan, failed)
        assert not set(failed) & set(table.site)
        assert all(abs(table.simulated - table.formula) <= table.margin)
