"""A paper's claims beside our values, with verdicts that are computed from the two."""

from typing import Any, Literal

import pandas as pd

VERDICTS = ("reproduced", "improved", "same trend on other data", "differs", "not checkable")
UNEXPLAINED = "unexplained"
COLUMNS = ("claim", "paper", "ours", "verdict", "reason")


class Claims:
    """``why`` explains a difference, and shows only if there is one.

    A difference without it is marked unexplained, which fails ``rlp reproduce``. Our value may be
    None, when the run that gives it was skipped.
    """

    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str, str, str]] = []

    def number(
        self,
        claim: str,
        paper: float,
        ours: float | None,
        tolerance: float = 0.5,
        better: Literal["lower", "higher"] | None = None,
        why: str = UNEXPLAINED,
    ) -> None:
        """A figure on the paper's own data. ``tolerance`` allows for its rounding."""
        if ours is None:
            return self.not_checkable(claim, paper, "not computed in this run")
        verdict = "differs"
        if abs(ours - paper) <= tolerance:
            verdict = "reproduced"
        elif better == ("lower" if ours < paper else "higher"):
            verdict = "improved"
        self._add(claim, paper, ours, verdict, why if verdict == "differs" else "")

    def same(self, claim: str, paper: Any, ours: Any, why: str = UNEXPLAINED) -> None:
        """A fact on the paper's own data, such as which depots open."""
        verdict, reason = ("reproduced", "") if paper == ours else ("differs", why)
        self._add(claim, paper, ours, verdict, reason)

    def trend(self, claim: str, paper: Any, ours: Any, holds: bool, why: str = UNEXPLAINED) -> None:
        """A pattern, checked on generated data because the paper's own is not available."""
        verdict, reason = ("same trend on other data", "") if holds else ("differs", why)
        self._add(claim, paper, ours, verdict, reason)

    def not_checkable(self, claim: str, paper: Any, why: str) -> None:
        self._add(claim, paper, "", "not checkable", why)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=COLUMNS)

    def _add(self, claim: str, paper: Any, ours: Any, verdict: str, reason: str) -> None:
        self._rows.append((claim, _shown(paper), _shown(ours), verdict, reason))


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        return f"{value:z,.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
