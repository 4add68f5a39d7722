"""Branch, price and cut on both routing papers' instances. The notebooks show these rows too."""

from pathlib import Path

import pandas as pd

from benchmarks.harness import Case, Target, run_cases
from benchmarks.xie import HALF_A_CENT, SETTINGS, TARGETS
from rlp.io.frames import bundled_tables

SECONDS = 120
XIE = bundled_tables("published/xie")["tables1_2"]
OZYURT = bundled_tables("published/ozyurt")["table2"]


def run(progress: Path) -> pd.DataFrame:
    cases = [
        Case("reliable-routing", name, "exact", SECONDS, parameters=setting, label=f"xie {row}")
        for row, name, setting in zip(
            TARGETS.index, XIE.instance, XIE[SETTINGS].to_dict("records"), strict=True
        )
    ]
    cases += [Case("routing", name, "exact", SECONDS, label="standard") for name in OZYURT.instance]
    # Özyurt and Aksen's figures fit this convention. A short run is enough to test their bounds.
    cases += [
        Case("routing", name, "exact", 20, parameters={"vehicle_cost": 0}, label="free vehicles")
        for name in OZYURT.instance
    ]
    return run_cases(progress, cases)


def targets(rows: pd.DataFrame) -> list[Target]:
    xie = rows[rows.label.str.startswith("xie")].reset_index(drop=True)
    standard = rows[rows.label == "standard"].reset_index(drop=True)
    first, comparable = xie[XIE.table == 1], XIE.inbound_cost == 0
    dearer = comparable & (xie.objective > XIE.paper_cost + HALF_A_CENT)
    worse = int((dearer | (xie.gap_percent > XIE.paper_gap_pct)).sum())
    above = (xie.bound > TARGETS.to_numpy() + HALF_A_CENT).sum()
    above += (standard.bound > OZYURT.best_known + HALF_A_CENT).sum()
    return [
        Target(
            "Xie's Table 1: all six rows proven optimal, in 60 s each",
            f"{proven(first)} proven, the slowest in {first.seconds.max():.0f} s",
            bool(proven(first) == len(first) and first.seconds.max() <= 60),
        ),
        Target(
            "All 30 rows: a mean gap of 0.5 % at 120 s, and none worse than the paper's",
            f"mean gap {xie.gap_percent.mean():.2f} %; {proven(xie)} proven; median "
            f"{xie.seconds.median():.0f} s, longest {xie.seconds.max():.0f} s; {worse} worse",
            bool(xie.gap_percent.mean() <= 0.5 and not worse),
        ),
        Target(
            "Tüzün and Burke's 24 instances: a mean gap of 4 % at 120 s",
            f"mean gap {standard.gap_percent.mean():.2f} %, worst "
            f"{standard.gap_percent.max():.2f} %; {proven(standard)} proven",
            bool(standard.gap_percent.mean() <= 4),
        ),
        Target("No bound is above a cost known from elsewhere", f"{above} of 54 are", not above),
        Target(
            "4 GB", f"at most {rows.megabytes.max():,.0f} MB", bool(rows.megabytes.max() <= 4000)
        ),
    ]


def proven(rows: pd.DataFrame) -> int:
    return int((rows.status == "optimal").sum())
