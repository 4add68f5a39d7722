"""Distances between all sites and customers: from coordinates, or from a ``distances`` table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from rlp.core.errors import MOST_LINES, InputError, check_size, refuse
from rlp.core.fields import Field
from rlp.core.instance import Array
from rlp.io import names, suspicions
from rlp.io.cells import Sheet
from rlp.io.numbers import readings
from rlp.io.reader import MOST_OTHER_ROWS, Reader, Table, name_unused
from rlp.io.sources import Opener
from rlp.io.tables import Input

EARTH_RADIUS_KM = 6371.0088
MOST_PLACES = 10_000  # the matrix takes 800 MB
DISTANCE = Field("distance")
PAIRS = (Field("from", kind="text"), Field("to", kind="text"), DISTANCE)


def distance_matrix(data: Input) -> Array:
    """[from, to], over the sites and then the customers. Between two sites it may be 0."""
    ids, common = (*data.ids("sites"), *data.ids("customers")), data.common()
    labels = " and ".join(data.tables[name].sheet.label for name in ("sites", "customers"))
    check_size(labels, "sites + customers", len(ids), MOST_PLACES)
    if "distances" in data.optional:
        suspicions.two_positions(data.tables["sites"], data.tables["customers"])
        return _from_table(data.reader, data.optional["distances"], ids, len(data.ids("sites")))
    if len(data.axes()) != 1:
        both = "; with both kinds, it is not clear which to measure" if data.axes() else ""
        raise InputError(
            f"{labels}: both need the columns 'x' and 'y', or 'lat' and 'lon', "
            f"unless there is a table 'distances'{both}"
        )
    if not common["geographic"]:
        return cdist(common["positions"], common["positions"])
    lon, lat = np.radians(common["positions"]).T
    on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(cdist(on_sphere, on_sphere) / 2, 1))


def _from_table(reader: Reader, opener: Opener, ids: tuple[str, ...], sites: int) -> Array:
    """A site and a customer with one id are one place."""
    places, as_pairs = list(dict.fromkeys(ids)), names.scorer("distances", ["from", "to"])
    known = set(places)

    def score(row: Sequence[str]) -> int:
        return len(known) + 1 if as_pairs(row) == 2 else len(known.intersection(row))

    sheet = opener(score, MOST_OTHER_ROWS, reader.encoding)
    given = (_pairs if as_pairs(sheet.titles) == 2 else _matrix)(reader, sheet, places)
    np.fill_diagonal(given, np.nan)
    if (np.isnan(given) | np.isnan(given.T)).all():  # no pair has both ways, so they are equal
        given = np.fmin(given, given.T)
    is_customer = np.isin(places, ids[sites:])
    given = suspicions.mended_matrix(sheet.label, given, places, is_customer)
    np.fill_diagonal(given, 0)
    number = {id: k for k, id in enumerate(places)}
    order = [number[id] for id in ids]
    matrix = given[np.ix_(order, order)]
    matrix[:sites, :sites] = 0
    starts = np.flatnonzero(np.isnan(matrix).any(axis=1))[:MOST_LINES]
    missing = [(ids[a], ids[b]) for a in starts for b in np.flatnonzero(np.isnan(matrix[a]))]
    lines = [f"{sheet.label}: no distance from {a!r} to {b!r}" for a, b in dict.fromkeys(missing)]
    refuse(lines)
    return matrix


def _pairs(reader: Reader, sheet: Sheet, places: list[str]) -> Array:
    table, kind = reader.table("distances", sheet, PAIRS), "site or customer"
    unknown = table.strangers("from", places, kind) + table.strangers("to", places, kind)
    refuse(reader.mistakes + unknown + table.repeats("from", "to"))
    given = np.full((len(places), len(places)), np.nan)
    ends = tuple(table.look_up(end, places, kind) for end in ("from", "to"))
    given[ends] = table.columns["distance"]
    return given


def _matrix(reader: Reader, sheet: Sheet, places: list[str]) -> Array:
    """The first column names where a row starts, and the header where each column ends."""
    number, kind = {id: k for k, id in enumerate(places)}, "site or customer"
    first = next((k for k in range(len(sheet.titles)) if any(sheet.column(k))), 0)
    starts = Table(sheet, {"from": sheet.column(first)}, {"from": sheet.titles[first]})
    mistakes = (
        sheet.overlong_rows() + starts.repeats("from") + starts.strangers("from", places, kind)
    )
    columns, remarks = dict[str, list[str]](), {}
    for place, title in enumerate(sheet.titles[first + 1 :], start=first + 1):
        if title in number and title not in columns:
            columns[title] = sheet.column(place)
            reader.notice(sheet, DISTANCE, columns[title])
        elif title in number or (title and any(map(readings, sheet.column(place)))):  # not a remark
            mistakes.append(
                f"{sheet.top}, column {title!r}: must name a site or customer, once; "
                "or give the columns 'from', 'to' and 'distance'"
            )
        else:
            remarks[place] = title
    table, cell = Table(sheet, {}, {}), replace(DISTANCE, blank=np.nan)
    values = {title: reader.values(table, cell, title, cells) for title, cells in columns.items()}
    refuse(mistakes + reader.mistakes)
    name_unused(sheet, remarks)
    given, rows = np.full((len(places), len(places)), np.nan), starts.look_up("from", places, kind)
    for title, column in values.items():
        given[rows, number[title]] = column
    return given
