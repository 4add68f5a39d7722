"""Cells as they were typed, from a folder of CSV files, a workbook or DataFrames."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from rlp.core.errors import InputError
from rlp.core.fields import as_text


@dataclass(frozen=True)
class Sheet:
    label: str  # how messages name it
    titles: list[str]  # of the columns, as typed
    rows: list[list[str]]
    numbers: list[int]  # of the rows, as the user's editor shows them
    header_number: int

    @property
    def header(self) -> list[str]:
        return [title.lower() for title in self.titles]


@dataclass(frozen=True)
class Source:
    name: str
    label: str
    sheets: dict[str, Sheet]


def read_source(
    source: Path | Mapping[str, Any], wanted: Sequence[str], origin: str = ""
) -> Source:
    """The wanted tables that the source holds. ``origin`` says where DataFrames came from."""
    if isinstance(source, Mapping):
        sheets = {
            name: _from_frame(name, source[name], origin) for name in wanted if name in source
        }
        return Source("tables", origin or "the given tables", sheets)
    if source.is_dir():
        files = {name: source / f"{name}.csv" for name in wanted}
        sheets = {name: _from_csv(file) for name, file in files.items() if file.exists()}
        return Source(source.resolve().name, str(source), sheets)
    if source.suffix.lower() == ".xlsx":
        return Source(source.stem, str(source), _from_workbook(source, wanted))
    raise InputError(f"{source}: give a folder of CSV files or an .xlsx workbook")


def _sheet(label: str, numbered_rows: Iterable[tuple[int, Sequence[Any]]]) -> Sheet:
    typed = ((number, [as_text(cell) for cell in row]) for number, row in numbered_rows)
    filled = [(number, row) for number, row in typed if any(row)]
    if not filled:
        raise InputError(f"{label}: is empty")
    (header_number, header), body = filled[0], filled[1:]
    rows = [row + [""] * (len(header) - len(row)) for _, row in body]
    return Sheet(label, header, rows, [number for number, _ in body], header_number)


def _from_csv(path: Path) -> Sheet:
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row}: not UTF-8 text; save it as 'CSV UTF-8'") from error
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True)
    try:
        return _sheet(str(path), ((reader.line_num, row) for row in reader))
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from error


def _from_workbook(path: Path, wanted: Sequence[str]) -> dict[str, Sheet]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(path, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: cannot be read as a workbook ({error})") from error
    return {
        name: _sheet(f"{path}, sheet {page.title!r}", enumerate(page.values, start=1))
        for page in book.worksheets
        if (name := page.title.strip().lower()) in wanted
    }


def _from_frame(name: str, frame: Any, origin: str) -> Sheet:
    label = f"{origin}, table {name!r}".removeprefix(", ")
    if name == "parameters" and isinstance(frame, Mapping):
        return _sheet(label, enumerate([("name", "value"), *frame.items()]))
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{label}: must be a pandas DataFrame, not {type(frame).__name__}")
    named = any(level is not None and level not in frame.columns for level in frame.index.names)
    if named or (name == "distances" and set(frame.index) == set(frame.columns)):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _sheet(label, enumerate([list(frame.columns), *cells]))
