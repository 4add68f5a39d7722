"""A network needs only sites, customers and links, which may lead both ways."""

import numpy as np
import pandas as pd
import pytest

import rlp
from rlp.network import failures

pytestmark = pytest.mark.filterwarnings("error::rlp.InputWarning")
ROADS = [(1, 2, 31), (2, 3, 16), (3, 4, 35), (4, 5, 18), (5, 6, 8), (6, 1, 25), (1, 4, 34)]


def towns(**more):
    return {
        "sites": pd.DataFrame({"id": range(1, 7), "fixed_cost": 50}),
        "customers": pd.DataFrame({"id": range(1, 7), "demand": [6, 4, 8, 4, 4, 2]}),
        "links": pd.DataFrame(ROADS, columns=["from", "to", "length"]),
        **more,
    }


def test_only_what_it_needs(tmp_path, cli):
    instance = rlp.load("network", towns(), two_way=True)
    assert (instance.links[0], instance.scenarios, instance.max_sites) == ("1 > 2", ("none",), 6)
    assert rlp.solve(instance).objective == pytest.approx(266)
    for name, frame in towns().items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    out = tmp_path / "plan.json"
    options = ["-p", "two_way", "yes", "-p", "max_sites", 1, "--plot", tmp_path / "map.png"]
    assert cli("solve", "network", tmp_path, "--out", out, *options)[0] == 0
    assert rlp.Result.load(out).objective == pytest.approx(862)
    assert cli("check", out, tmp_path)[0] == cli("stress", out, tmp_path)[0] == 0
    assert cli("check", out, tmp_path, "-p", "two_way", "no")[0] == 1


@pytest.mark.parametrize("method", ["exact", "milp", "column-generation"])
def test_a_two_way_road_fails_in_both_directions(method):
    once = towns()["links"].assign(id=range(7))
    back = once.rename(columns={"from": "to", "to": "from"}).assign(id=range(7, 14))
    lost = failures.each_link(once).iloc[[1, 6]]
    both = pd.concat([lost, lost.assign(id=lost["id"] + 7)])
    twice = rlp.load("network", towns(links=pd.concat([once, back]), failures=both), max_sites=1)
    two_way = rlp.load("network", towns(links=once, failures=lost), max_sites=1, two_way=True)
    assert rlp.solve(two_way, method).objective == pytest.approx(rlp.solve(twice).objective)


def test_directions_that_are_likely_a_mistake():
    with pytest.warns(rlp.InputWarning, match="7 of these 7 have none that leads back.*'two_way'"):
        rlp.load("network", towns())
    rlp.load("network", towns(), two_way=False)
    links = pd.DataFrame([*ROADS, (2, 1, 31)], columns=["from", "to", "length"])
    with pytest.warns(rlp.InputWarning, match="row 1, column 'from': this road is listed in both"):
        rlp.load("network", towns(links=links, failures=failures.each_link(links)), two_way=True)


def test_links_without_ids():
    links = pd.DataFrame([*ROADS, (1, 2, 40)], columns=["from", "to", "length"])
    lost = failures.random_sets(links, towns()["sites"], count=4, failed_links=2, two_way=True)
    with pytest.warns(rlp.InputWarning, match="not used: 'Name'"):
        named = towns(links=links.assign(Name="High Street"), failures=lost)
        instance = rlp.load("network", named, two_way=True)
    assert instance.links[-1] == "1 > 2 (2)" and (instance.link_fails.sum(axis=1) == 2).all()
    assert np.isfinite(instance.distance).all()
    with pytest.raises(rlp.InputError, match="no link '3'; a link without an id is named by"):
        rlp.load("network", towns(failures=lost.assign(id=3)), two_way=True)


@pytest.mark.parametrize("typed", ["02", "2.0", "2\N{ZERO WIDTH SPACE}", "\N{FULLWIDTH DIGIT TWO}"])
def test_a_mistyped_node(typed):
    links = towns()["links"].astype(object)
    links.loc[1, "from"] = typed
    with pytest.warns(rlp.InputWarning, match="row 2, column 'from': .* same node as '2'"):
        rlp.load("network", towns(links=links), two_way=True)
