import pandas as pd
import pytest
from helpers import save_tables

import rlp


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


LINKS = [("fast", "u", "A", 1), ("slow", "u", "A", 4), ("free", "A", "B", 0), ("back", "B", "u", 2)]
TABLES = {
    "sites": table("id fixed_cost capacity", ("A", 10, None), ("B", 20, 9)),
    "customers": table("id demand", ("u", 3)),
    "links": table("id from to length", *LINKS),
    "failures": table("scenario kind id", ("road", "link", "fast"), ("depot", "site", "A")),
    "parameters": table("name value", ("max_sites", 2)),
}
ROAD, DEPOT = ("road", "A", 3, ["slow"]), ("depot", "B", 3, ["fast", "free"])


def price(flows=(ROAD, DEPOT), open=("A", "B"), **parameters):
    keys = ("scenario", "site", "amount", "path")
    entries = [dict(zip(keys, flow, strict=True), customer="u") for flow in flows]
    plan = {"open": list(open), "flows": entries}
    return rlp.evaluate(rlp.load("network", TABLES, two_way=False, **parameters), plan)


def test_price_by_hand():
    assert price().feasible and price().breakdown == {"fixed": 30, "transport": 12 + 3}
    assert price(worst_case="joint").objective == 30 + 12


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"open": ["A"]}, "not open"),
        ({"max_sites": 1}, "(4.5)"),
        ({"capacity": 2}, "(5.1)"),
        ({"flows": [ROAD]}, "(4.35)"),
        ({"flows": [ROAD, ("depot", "A", 3, ["fast"])]}, "'A', which has failed"),
        ({"flows": [("road", "A", 3, ["fast"]), DEPOT]}, "link 'fast', which has failed"),
        ({"flows": [("road", "A", 3, []), DEPOT]}, "do not lead"),
        ({"flows": [ROAD, ("depot", "B", 3, ["back"])]}, "do not lead"),
        ({"flows": [ROAD, ("depot", "B", 3, ["fast", "ferry", "free"])]}, "no link 'ferry'"),
    ],
)
def test_broken_plan(change, expected):
    violations = price(**change).violations
    assert violations and all(expected in text for text in violations)


@pytest.mark.parametrize("method", ["exact", "milp", "column-generation"])
def test_parallel_links_zero_lengths_and_a_path_across_a_failed_site(cli, tmp_path, method):
    folder, out = save_tables(TABLES, tmp_path / "in"), tmp_path / "r.json"
    flags = ["--method", method, "--out", out, "--plot", tmp_path / "r.png"]
    assert cli("solve", "network", folder, *flags)[0] == 0
    result = rlp.Result.load(out)
    assert (result.objective, result.plan["flows"][0]["path"]) == (32, ["slow", "free"])
    assert cli("check", out, folder)[0] == 0


@pytest.mark.parametrize(
    ("name", "row", "status", "words"),
    [
        (
            "failures",
            ("road", "link", "slow"),
            3,
            "scenario 'road', no working site can be reached from customer 'u'",
        ),
        ("customers", ("island", 1), 3, "customer 'island'"),
        ("customers", ("B", 7), 3, "too little capacity: in scenario 'depot'"),
        (
            "failures",
            ("road", "link", "ferry"),
            2,
            "failures.csv, row 4, column 'id': no link 'ferry'",
        ),
        ("failures", ("road", "site", "u"), 2, "row 4, column 'id': no site 'u'"),
        ("failures", ("road", "bridge", "u"), 2, "not one of link, site"),
        ("links", ("down", "u", "B", -1), 2, "links.csv, row 6, column 'length'"),
        ("links", ("fast", "u", "B", 1), 2, "'fast' is also in row 2"),
        (
            "sites",
            ("Z", 1, 1),
            2,
            "sites.csv, row 4, column 'id': no link begins or ends at node 'Z'",
        ),
    ],
)
def test_messages(cli, tmp_path, name, row, status, words):
    longer = pd.concat([TABLES[name], pd.DataFrame([row], columns=TABLES[name].columns)])
    code, text = cli("solve", "network", save_tables(TABLES | {name: longer}, tmp_path))
    assert code == status and words in text


def test_the_link_model_refuses_a_size_that_it_cannot_build():
    with pytest.raises(rlp.InputError, match="exact solves the same problem"):
        rlp.solve(rlp.load("network", "generated-200x10"), "milp")
