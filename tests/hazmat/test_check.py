"""`rlp check` on a plan that is small enough to price by hand, and each way to break it."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import arcs, save_tables

SUPPLY = {
    None: [("A", "u", 4), ("B", "v", 2), ("B", "w", 2)],
    "A": [("B", "u", 2), ("B", "v", 1), ("B", "w", 1)],
    "B": [("A", "u", 2), ("A", "v", 1), ("A", "w", 1)],
}


@pytest.fixture
def check(tmp_path, cli):
    sites = {"id": list("ABC"), "capacity": 5, "fixed_cost": 10, "failure_probability": 0.1}
    customers = {"id": list("uvw"), "demand": [4, 2, 2], "min_demand": 1, "shortage_penalty": 5}
    tables = {
        "sites": pd.DataFrame(sites).assign(storage_risk=1, storage_cost=2),
        "customers": pd.DataFrame(customers),
        "arcs": arcs("ABC", "uvw", cost=np.full((3, 3), 3), risk=np.full((3, 3), 10)),
    }
    folder = save_tables(tables, tmp_path / "case")

    def run(*flags, supply=None, plan=None, **keys):
        entries = [
            {"failed": failed, "site": site, "customer": customer, "amount": amount}
            for failed, rows in (SUPPLY | (supply or {})).items()
            for site, customer, amount in rows
        ]
        plan = {"open": ["A", "B"], "stock": {"A": 4, "B": 4}, "supply": entries} | (plan or {})
        stored = {"problem": "hazmat", "parameters": {"budget": 100}, "plan": plan} | keys
        (tmp_path / "plan.json").write_text(json.dumps(stored))
        return cli("check", tmp_path / "plan.json", folder, *flags)

    return run


def test_price_by_hand(check):
    # Risk: 8 + 10 (0.7 · 8 + 0.2 · 4) = 72. Cost: 20 + 16 + 3 · 6.4 + 5 · 0.2 · 4 = 59.2.
    status, text = check(objective=72)
    assert status == 0 and "72.00" in text and "59.20" in text
    status, text = check("-p", "probabilities", "conserved", objective=72)
    assert status == 0 and "80.00" in text


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"parameters": {"budget": 59}}, "(2)"),
        ({"plan": {"stock": {"A": 5, "B": 4}}}, "(3)"),
        ({"parameters": {"budget": 100, "capacity": 3}}, "(4)"),
        ({"plan": {"stock": {"A": 4, "B": 3, "C": 1}}}, "(4) 'C' stores 1, but is not open"),
        (
            {
                "supply": {
                    None: [
                        ("A", "u", 3),
                        ("B", "u", 1),
                        ("A", "v", 1),
                        ("B", "v", 1),
                        ("B", "w", 2),
                    ]
                }
            },
            "(5)",
        ),
        ({"supply": {"C": [("A", "u", 1)]}}, "(6)"),
        ({"supply": {"A": [("B", "u", 3), ("B", "v", 1), ("A", "w", 1)]}}, "(8)"),
        ({"supply": {None: [("A", "u", 4), ("B", "v", 3), ("B", "w", 1)]}}, "(9)"),
        ({"supply": {"A": [("B", "u", 3), ("B", "v", 1)]}}, "(10)"),
        ({"supply": {"A": [("B", "v", 3), ("B", "w", 1)]}}, "(11)"),
        ({"supply": {"A": [("B", "u", 3), ("B", "v", 1), ("B", "w", 1)]}}, "(12)"),
        ({"supply": {"A": [("B", "u", 1), ("B", "v", 1), ("B", "w", 1)]}}, "(13)"),
        ({"supply": {"A": [("B", "u", 1.5), ("B", "v", 1.5), ("B", "w", 1)]}}, "(14)"),
        ({"supply": {"A": [*SUPPLY["A"], ("B", "u", -1), ("B", "u", 1)]}}, "negative"),
        ({"plan": {"open": ["A", "B", "Z"]}}, "no site 'Z'"),
        ({"plan": {"open": ["A", "B", "B"]}}, "twice"),
        ({"objective": 70}, "states an objective of 70.00"),
    ],
)
def test_broken_plan(check, change, expected):
    status, text = check(**change)
    assert status == 1 and expected in text


def test_budget_factor_is_checked_when_the_file_has_no_least_cost(check):
    assert check(parameters={"budget_factor": 1})[0] == 0
    idle_depot = {"plan": {"open": list("ABC")}, "supply": {"C": SUPPLY[None]}}
    assert check(parameters={"budget_factor": 1.5}, **idle_depot)[0] == 0
    status, text = check(parameters={"budget_factor": 1.1}, **idle_depot)
    assert status == 1 and "(2)" in text


@pytest.mark.parametrize(
    "change",
    [
        {"plan": {"stock": [4, 4]}},
        {"plan": {"open": [1]}},
        {"plan": {"supply": [{"site": "A"}]}},
        {"supply": {"A": [("B", "u", "two")]}},
        {"supply": {"A": [("B", "u", float("nan"))]}},
        {"format": 2},
        {"objective": "72"},
    ],
)
def test_malformed_file_is_bad_input(check, change):
    status, text = check(**change)
    assert status == 2 and "plan.json" in text
