"""Congested sites: the sizes of the paper's Table 2, and 100 sites × 500 customers."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.harness import Case, Target, baselines, gap, run_cases
from rlp.io.frames import bundled_tables

LARGE = "generated-100x500-0"
BASELINES = ("milp", "benders", "accelerated-benders")


def run(progress: Path) -> pd.DataFrame:
    cases = [
        Case(
            "congested",
            f"generated-{row.sites}x{row.customers}-0",
            "exact",
            60,
            parameters={"failure_probability": row.q, "max_sites": row.max_sites},
            label=f"row {row.row}",
        )
        for row in bundled_tables("published/zarrinpoor")["table2"].itertuples()
    ]
    cases += [replace(cases[-1], method=method, label="baseline") for method in BASELINES]
    cases += [
        Case("congested", LARGE, "exact", 20, label="exact"),
        Case("congested", LARGE, "milp", 120, label="milp"),
        Case("congested", LARGE, "exact", 40, parameters={"service_rate": 400}, label="loose"),
    ]
    return run_cases(progress, cases)


def targets(rows: pd.DataFrame) -> list[Target]:
    table2 = rows[rows.label.str.startswith("row")]
    exact, milp, loose = (rows[rows.label == name].iloc[0] for name in ("exact", "milp", "loose"))
    proven = (table2.status == "optimal").sum()
    return [
        Target(
            "`exact` proves each of Table 2's 36 rows in 5 s",
            f"{proven} proven, the slowest in {table2.seconds.max():.2f} s",
            proven == 36 and table2.seconds.max() <= 5,
        ),
        Target("The paper's methods on the last of those rows", baselines(rows), None),
        Target(
            "100 sites × 500 customers: a gap of 1 % in 120 s and 2 GB",
            f"`exact`: {gap(exact)}. `milp`: {gap(milp)}",
            exact.gap_percent <= 1 and exact.megabytes <= 2000,
        ),
        Target("The same with service rates of 400, so that capacity is loose", gap(loose), None),
    ]
