"""How a run's two bounds closed."""

from typing import Any

from rlp.core.result import Result
from rlp.report.style import panels


def draw_history(result: Result) -> Any:
    ax, seconds = panels(), [row["seconds"] for row in result.history]
    for key, label in (("upper", "the best plan"), ("lower", "the proven bound")):
        ax.step(seconds, [row[key] for row in result.history], where="post", label=label)
    ax.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
    ax.legend(loc="lower right")
    return ax
