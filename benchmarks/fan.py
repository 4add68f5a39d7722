"""Hazmat: the Beijing case, twice its size, and many candidates."""

from pathlib import Path

import pandas as pd

from benchmarks.harness import Case, Target, run_cases


def run(progress: Path) -> pd.DataFrame:
    cases = [Case("hazmat", "beijing", method, 600, label=method) for method in ("exact", "milp")]
    cases += [Case("hazmat", f"generated-10x100-{k}", "exact", 60, label="large") for k in range(5)]
    cases += [Case("hazmat", "generated-30x100-0", "exact", 60, label="many")]
    return run_cases(progress, cases)


def targets(rows: pd.DataFrame) -> list[Target]:
    exact, milp, many = (rows[rows.label == name].iloc[0] for name in ("exact", "milp", "many"))
    large, ratio = rows[rows.label == "large"], milp.seconds / exact.seconds
    return [
        Target(
            "`exact` proves Beijing, both stages, in 3 s",
            f"{exact.seconds:.2f} s, {exact.status}",
            exact.status == "optimal" and exact.seconds <= 3,
        ),
        Target(
            "That is 10 times faster than `milp`",
            f"{ratio:.0f} times; `milp` takes {milp.seconds:.1f} s",
            ratio >= 10 and abs(exact.objective - milp.objective) < 0.05,
        ),
        Target(
            "10 depots × 100 customers: a gap of 1 % in 60 s, on five generated instances",
            f"worst gap {large.gap_percent.max():.2f} %, longest run {large.seconds.max():.1f} s",
            bool((large.gap_percent <= 1).all()),
        ),
        Target(
            "30 depots × 100 customers (generated): a plan and a bound in 60 s",
            f"gap {many.gap_percent:.2f} %, {many.megabytes:.0f} MB",
            bool(pd.notna(many.gap_percent)),
        ),
    ]
