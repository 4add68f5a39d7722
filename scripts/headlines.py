"""The README's table: each paper's main figures beside ours, all read from ``data/``."""

import pandas as pd

from benchmarks.exact import OZYURT, XIE, proven
from benchmarks.harness import RESULTS, recorded
from rlp.io.frames import bundled_tables

CLAIMS = RESULTS.parent / "claims"


def headlines() -> list[tuple[str, str, str]]:
    titles = {
        "01_fan_hazmat": ("Fan et al.", "hazardous materials", fan),
        "02_zarrinpoor_congested": ("Zarrinpoor et al.", "congested sites", zarrinpoor),
        "03_pirniya_network": ("Pirniya", "failing links and sites", pirniya),
        "04_ozyurt_routing": ("Özyurt and Aksen", "location-routing", ozyurt),
        "05_xie_reliable_routing": ("Xie et al.", "routes with backup depots", xie),
    }
    return [("Notebook", "Published", "Measured here")] + [
        (f"[{authors}](notebooks/{file}.ipynb): {topic}", *sentences())
        for file, (authors, topic, sentences) in titles.items()
    ]


def claim(paper: str, start: str) -> pd.Series:
    claims = pd.read_csv(CLAIMS / f"{paper}.csv", dtype=str)
    (row,) = claims.index[claims.claim.str.startswith(start)]
    return claims.loc[row]


def refuted(paper: str, start: str) -> int:
    """For a claim that counts figures: how many fewer of them hold than the paper has."""
    counts = claim(paper, start)
    return int(counts.paper) - int(counts.ours)


def seconds(benchmark: str, label: str) -> pd.Series:
    rows = recorded(benchmark)
    return rows.seconds[rows.label.str.startswith(label)]


def fan() -> tuple[str, str]:
    gain = claim("fan", "Beijing: RLA's risk is lower")
    return (
        f"Planning for failures cuts risk by {gain.paper} %; "
        f"solved in {claim('fan', 'Beijing: seconds').paper} s",
        f"{gain.ours} %, and only because the probabilities sum to less than 1. "
        f"Proven in {seconds('fan', 'exact').max():.1f} s.",
    )


def zarrinpoor() -> tuple[str, str]:
    speed_up, ours = claim("zarrinpoor", "ABDA's speed-up over BDA"), seconds("zarrinpoor", "row")
    tight = recorded("zarrinpoor").query("label == 'tight'")
    longest = bundled_tables("published/zarrinpoor")["table2"].accelerated_seconds.max()
    return (
        f"Accelerated Benders is {speed_up.paper} times as fast as plain, "
        f"and needs up to {longest:.0f} s",
        f"The speed-up is {speed_up.verdict} on generated data. With a tighter subproblem, Benders "
        f"proves {proven(tight)} of {len(tight)} runs at the largest size, within "
        f"{tight.seconds.max():.1f} s. "
        f"Our method proves each of the {len(ours)} rows within {ours.max():.1f} s.",
    )


def pirniya() -> tuple[str, str]:
    cost = claim("pirniya", "38 nodes: the least cost")
    columns = recorded("pirniya").query("label == 'baseline' and method == 'column-generation'")
    return (
        f"Column generation finds a cost of {cost.paper} on 38 nodes, "
        f"in {claim('pirniya', '38 nodes: seconds').paper} s",
        f"{cost.ours} under our reading of its failure sets; others give more or less. Its method, "
        f"stabilised, converges in {columns.seconds.item():.0f} s, and ours proves the optimum in "
        f"{seconds('pirniya', 'printed').max():.2f} s.",
    )


def ozyurt() -> tuple[str, str]:
    rows = recorded("exact").query("label == 'standard'")
    gap = claim("ozyurt", "Table 2: mean gap by our exact method").paper
    ours = 100 * (rows.objective / rows.bound - 1).mean()  # over the bound, as the paper has it
    impossible = refuted("ozyurt", "Table 2: costs that no bound rules out")
    unreachable = refuted("ozyurt", "Table 2 without vehicle costs: lower bounds that are not")
    return (
        f"A mean gap of {gap} % on {len(rows)} instances, "
        f"in {OZYURT.paper_seconds.mean() / 3600:.0f} hours on average",
        f"Ours has {ours:.1f} % in {rows.time_limit.max():.0f} s, with {proven(rows)} optima. "
        f"Our bounds rule out {impossible} of its costs, which probably omit the vehicles. If so, "
        f"its relaxation cannot reach {unreachable} of its bounds.",
    )


def xie() -> tuple[str, str]:
    rows, hours = recorded("exact").query("label.str.startswith('xie')"), XIE.paper_seconds / 3600
    ng = recorded("lagrangian").query("label == 'ng'")
    return (
        f"A mean gap of {XIE.paper_gap_pct.mean():.2f} % on {len(rows)} rows, "
        f"in {hours.min():.1f} to {hours.max():.1f} hours each",
        "Its method cannot prove such gaps as it is described. With a stricter pricing step it "
        f"reaches {ng.gap_percent.mean():.2f} %, in a median of {ng.seconds.median():.0f} s. "
        f"Ours solves {proven(rows)} rows exactly, each within {rows.seconds.max():.0f} s, and "
        f"{refuted('xie', 'Implied bounds')} of the paper's bounds lie above these optima.",
    )
