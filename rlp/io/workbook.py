"""A result as a workbook: a summary, and one sheet for each part of the plan."""

from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from rlp.core.files import PathLike, atomic
from rlp.core.result import Result

SUMMARY = ("problem", "instance", "method", "status", "objective", "bound", "seconds", "message")


def write_workbook(result: Result, path: PathLike) -> None:
    summary = [(name, getattr(result, name)) for name in SUMMARY]
    sheets: dict[str, list[Any]] = {
        "summary": [("name", "value"), *summary, *result.measures.items()],
        "breakdown": [("name", "value"), *result.breakdown.items()],
        "parameters": [("name", "value"), *result.parameters.items()],
        **{name: _rows(name, part) for name, part in result.plan.items()},
    }
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, start=1):
            for c, value in enumerate(row, start=1):
                _write(sheet.cell(r, c), value)
    with atomic(path) as scratch:
        book.save(scratch)


def _rows(name: str, part: Any) -> list[Any]:
    if isinstance(part, dict):
        return [("site", name), *part.items()]
    if part and isinstance(part[0], dict):
        return [list(part[0]), *(entry.values() for entry in part)]
    return [(name,), *((item,) for item in part)]


def _write(cell: Any, value: Any) -> None:
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", value)
        cell.data_type = "s"  # an id such as =A1 is text, never a formula
    else:
        cell.value = value
