"""Reliable routing: the 30 rows of Xie et al., with five seeds each.

A row's target in ``xie_targets.csv`` is the lesser of the paper's cost and that of a checked plan
from an independent search.
"""

from pathlib import Path

import pandas as pd

from benchmarks.harness import Case, Target, run_cases
from rlp.io.frames import bundled_tables

SETTINGS = ["fixed_cost", "max_vehicles", "inbound_cost", "failure_probability", "levels"]


def run(progress: Path) -> pd.DataFrame:
    published = bundled_tables("published/xie")["tables1_2"]
    cases = [
        Case("reliable-routing", name, "search", 5, seed, setting, label=f"{number}")
        for number, (name, setting) in enumerate(
            zip(published.instance, published[SETTINGS].to_dict("records"), strict=True), start=1
        )
        for seed in range(5)
    ]
    rows = run_cases(progress, cases, isolated=False).drop(columns="megabytes")
    target = pd.read_csv(Path(__file__).with_name("xie_targets.csv"), index_col="row").target
    return rows.assign(target=rows.label.astype(int).map(target))


def targets(rows: pd.DataFrame) -> list[Target]:
    by_row = rows.groupby("label", sort=False).agg(
        best=("objective", "min"), worst=("objective", "max"), target=("target", "first")
    )
    missed = by_row[by_row.worst > by_row.target + 0.005]
    misses = "".join(
        f"; row {k}: {r.worst:.2f} against {r.target:.2f}" for k, r in missed.iterrows()
    )
    agreeing = (by_row.worst - by_row.best < 0.005).sum()
    return [
        Target(
            "`search` reaches the target of all 30 rows in 5 s, with each of five seeds",
            f"{len(by_row) - len(missed)} rows{misses}",
            missed.empty,
        ),
        Target("Rows on which all five seeds give the same cost", f"{agreeing}", None),
    ]
