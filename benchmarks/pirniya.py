"""Networks: the printed case, and 400 nodes with 20 sites and 20 failure sets."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.harness import Case, Target, baselines, gap, measure, run_cases
from rlp.network.failures import random_sets
from rlp.network.generate import generate

LARGE = "generated, 400 nodes"
BASELINES = ("milp", "column-generation")


def run(progress: Path) -> pd.DataFrame:
    cases = [Case("network", "network38", "exact", 60, label="printed")]
    cases += [Case("network", "network38", method, 60, label="baseline") for method in BASELINES]
    cases += [Case("network", LARGE, "exact", 60, seed, label="large") for seed in range(3)]
    cases += [
        Case("network", LARGE, "exact", 60, parameters={"max_sites": most}, label=label)
        for label, most in [("eight", 8), ("sites fail", 3), ("eight, sites fail", 8)]
    ]
    return run_cases(progress, cases, measure_network)


def measure_network(case: Case) -> dict[str, Any]:
    if case.instance != LARGE:
        return measure(case)
    tables = generate(400, 20, case.seed, scenarios=20)
    if "sites fail" in case.label:
        tables["failures"] = random_sets(
            tables["links"], tables["sites"], count=20, failed_links=30, failed_sites=1
        )
    return measure(case, tables)


def targets(rows: pd.DataFrame) -> list[Target]:
    one, large = rows.groupby("label").first(), rows[rows.label == "large"]
    printed = one.loc["printed"]
    return [
        Target(
            "`exact` proves the 38-node case in 0.5 s",
            f"{printed.seconds:.2f} s, {printed.status}",
            printed.status == "optimal" and printed.seconds <= 0.5,
        ),
        Target("The thesis's methods on it", baselines(rows), None),
        Target(
            "400 nodes, 20 sites, 20 failure sets: a gap of 1 % in 60 s and 2 GB (worst of three)",
            gap(large[["gap_percent", "seconds", "megabytes"]].max(skipna=False)),
            bool((large.gap_percent <= 1).all() and large.megabytes.max() <= 2000),
        ),
        Target("The same, opening up to eight sites and not three", gap(one.loc["eight"]), None),
        Target("Three sites, and one site fails in every set", gap(one.loc["sites fail"]), None),
        Target("Eight sites, and one fails in every set", gap(one.loc["eight, sites fail"]), None),
    ]
