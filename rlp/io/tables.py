"""From typed cells to checked columns and parameters. Every mistake is named with its place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rlp.core.errors import InputError, refuse, unknown
from rlp.core.fields import LARGEST, Field, parse_named
from rlp.core.instance import Array
from rlp.core.problem import Schema
from rlp.io.sources import Sheet, Source

ID = Field("id", kind="text")
PAIR = (Field("site", kind="text"), Field("customer", kind="text"))
COORDINATES = (
    Field("x", low=-LARGEST, required=False),
    Field("y", low=-LARGEST, required=False),
    Field("lon", low=-180, high=180, required=False),
    Field("lat", low=-90, high=90, required=False),
)
# Columns that mean something in a location problem. Ignoring one would answer another question
# than the user's, so a problem that cannot honour it refuses it.
MEANINGFUL = {
    "sites": {
        *("fixed_cost", "operating_cost", "existing", "closing_cost", "vehicle_cost", "capacity"),
        *("inbound_cost", "failure_probability", "storage_risk", "storage_cost"),
        *("service_rate", "service_cv", "max_wait"),
    },
    "customers": {"demand", "min_demand", "shortage_penalty", "penalty"},
    "arcs": {"cost", "risk", "serving_cost", "distance", "capacity"},
    "links": {"capacity", "failure_probability"},
    "failures": {"failure_probability"},
}


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    columns: dict[str, list[Any]]

    def where(self, row: int | np.integer, column: str) -> str:
        return f"{self.sheet.label}, row {self.sheet.numbers[int(row)]}, column {column!r}"

    def arrays(self, fields: Sequence[Field]) -> dict[str, Any]:
        present = [field.name for field in fields if field.name in self.columns]
        return {name: np.array(self.columns[name], dtype=float) for name in present}

    def look_up(self, column: str, ids: Sequence[str], kind: str) -> Array:
        """The position among ``ids`` of each cell of a column."""
        place = {id: k for k, id in enumerate(ids)}
        cells = list(enumerate(self.columns[column]))
        refuse([f"{self.where(k, column)}: no {kind} {id!r}" for k, id in cells if id not in place])
        return np.array([place[id] for _, id in cells], dtype=int)

    def repeats(self, *key: str) -> list[str]:
        first: dict[tuple[str, ...], int] = {}
        return [
            f"{self.where(row, key[-1])}: {', '.join(map(repr, cells))} is also in row "
            f"{self.sheet.numbers[first[cells]]}"
            for row, cells in enumerate(zip(*(self.columns[name] for name in key), strict=True))
            if None not in cells and first.setdefault(cells, row) != row
        ]


@dataclass(frozen=True)
class Input:
    """Tables and parameters whose single values are all valid."""

    name: str
    tables: dict[str, Table]
    parameters: dict[str, Any]
    site_settings: dict[str, Any]
    raw: dict[str, Sheet]  # the optional tables that were given, for the family to read

    def ids(self, table: str) -> tuple[str, ...]:
        return tuple(self.tables[table].columns["id"])

    def where_site(self, row: int, column: str) -> str:
        """Where a site's value came from: its cell, or a parameter that set the whole column."""
        if column in self.site_settings:
            return f"parameter {column!r}"
        return self.tables["sites"].where(row, column)

    def common(self) -> dict[str, Any]:
        """The arguments that every family's instance takes."""
        found: dict[str, Any] = {"name": self.name, "site_settings": self.site_settings}
        found |= {"sites": self.ids("sites"), "customers": self.ids("customers")}
        sites, customers = self.tables["sites"].columns, self.tables["customers"].columns
        for axes in (("x", "y"), ("lon", "lat")):
            if all(axis in sites and axis in customers for axis in axes):
                found["positions"] = np.column_stack([sites[a] + customers[a] for a in axes])
                found["geographic"] = axes[0] == "lon"
        return found | self.parameters

    def arc_matrices(self, fields: Sequence[Field]) -> dict[str, Any]:
        """The columns of ``arcs`` as site × customer matrices. Each pair needs exactly one row."""
        arcs, sites, customers = self.tables["arcs"], self.ids("sites"), self.ids("customers")
        site = arcs.look_up("site", sites, "site")
        customer = arcs.look_up("customer", customers, "customer")
        refuse(arcs.repeats("site", "customer"))
        row_of = np.full((len(sites), len(customers)), -1)
        row_of[site, customer] = np.arange(len(site))
        label, missing = arcs.sheet.label, np.argwhere(row_of < 0)
        refuse(
            [
                f"{label}: no row for site {sites[i]!r}, customer {customers[j]!r}"
                for i, j in missing
            ]
        )
        return {name: values[row_of] for name, values in arcs.arrays(fields).items()}


def read_input(source: Source, schema: Schema, overrides: Mapping[str, Any]) -> Input:
    for name in schema.tables:
        if name not in source.sheets:
            raise InputError(f"{source.label}: no table {name!r} ({name}.csv, or a sheet)")
    given = parse_named(overrides, schema.settable, "parameter")
    mistakes: list[str] = []
    stored = _stored_parameters(source.sheets.get("parameters"), schema.settable, mistakes)
    values = schema.override(stored, given)
    mistakes += [
        f"{source.label}: the parameter {field.name!r} is missing ({field.help})"
        for field in schema.parameters
        if field.required and field.name not in values
    ]
    settings = {f.name: values.pop(f.name) for f in schema.tables["sites"] if f.name in values}
    tables = {
        name: checked_table(
            name, source.sheets[name], fields, settings if name == "sites" else {}, mistakes
        )
        for name, fields in schema.tables.items()
    }
    refuse(mistakes)
    raw = {name: source.sheets[name] for name in schema.optional if name in source.sheets}
    return Input(source.name, tables, values, settings, raw)


def checked_table(
    name: str, sheet: Sheet, fields: Sequence[Field], fixed: Mapping[str, Any], mistakes: list[str]
) -> Table:
    table = Table(sheet, {column: [value] * len(sheet.rows) for column, value in fixed.items()})
    top = f"{sheet.label}, row {sheet.header_number}"
    foreign = MEANINGFUL.get(name, set()) - {field.name for field in fields}
    mistakes += [
        f"{top}, column {column!r}: this problem cannot honour it; remove or rename the column"
        for column in sheet.header
        if column in foreign
    ]
    mistakes += [
        f"{sheet.label}, row {number}: has more cells than the header has columns"
        for number, row in zip(sheet.numbers, sheet.rows, strict=True)
        if any(row[len(sheet.titles) :])
    ]
    if not sheet.rows and name in ("sites", "customers"):
        mistakes.append(f"{sheet.label}: has a header but no rows")
    for field in fields:
        count = sheet.header.count(field.name)
        if field.name in fixed:
            continue
        if count == 1:
            table.columns[field.name] = _column(table, field, mistakes)
        elif count > 1:
            mistakes.append(f"{top}, column {field.name!r}: appears {count} times")
        elif field.blank is not None:
            table.columns[field.name] = [field.blank] * len(sheet.rows)
        elif field.required:
            found = ", ".join(map(repr, sheet.titles))
            settable = name == "sites" and field != ID
            hint = f". The parameter {field.name!r} would set it for every site" if settable else ""
            mistakes.append(f"{top}: the column {field.name!r} is missing; found {found}{hint}")
    if ID in fields and "id" in table.columns and name != "failures":
        mistakes += table.repeats("id")
    return table


def _column(table: Table, field: Field, mistakes: list[str]) -> list[Any]:
    place, values = table.sheet.header.index(field.name), []
    for row, cells in enumerate(table.sheet.rows):
        try:
            values.append(field.parse(cells[place]))
        except ValueError as error:
            values.append(None)
            mistakes.append(f"{table.where(row, field.name)}: {error}")
    return values


def _stored_parameters(
    sheet: Sheet | None, fields: Sequence[Field], mistakes: list[str]
) -> dict[str, Any]:
    if sheet is None:
        return {}
    text = (Field("name", kind="text"), Field("value", kind="text"))
    table = checked_table("parameters", sheet, text, {}, mistakes)
    refuse(mistakes or table.repeats("name"))
    known, values = {field.name: field for field in fields}, {}
    for row, (name, raw) in enumerate(zip(*table.columns.values(), strict=True)):
        if name not in known:
            mistakes.append(f"{table.where(row, 'name')}: {unknown('parameter', name, known)}")
            continue
        try:
            values[name] = known[name].parse(raw)
        except ValueError as error:
            values[name] = None
            mistakes.append(f"{table.where(row, 'value')}: {name}: {error}")
    return values
