"""Generated tables in Markdown pages, between the marks ``<!-- name -->`` and ``<!-- end -->``."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rlp.core.files import write_text


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in lines)


def replace_block(page: Path, name: str, text: str) -> None:
    marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    write_text(page, marked.sub(lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text("utf-8")))
