"""Distances between all sites and customers: from coordinates, or from a ``distances`` table."""

import numpy as np
from scipy.spatial.distance import cdist

from rlp.core.errors import InputError, refuse
from rlp.core.fields import Field
from rlp.core.instance import Array
from rlp.io.sources import Sheet
from rlp.io.tables import Input, Table, checked_table

EARTH_RADIUS_KM = 6371.0088
MOST_PLACES = 10_000  # the matrix takes 800 MB
DISTANCE = Field("distance")
PAIRS = (Field("from", kind="text"), Field("to", kind="text"), DISTANCE)


def distance_matrix(data: Input) -> Array:
    """[from, to], over the sites and then the customers. Between two sites it may be 0."""
    ids, common = (*data.ids("sites"), *data.ids("customers")), data.common()
    if len(ids) > MOST_PLACES:
        raise InputError(f"{data.name}: has {len(ids):,} places; the most is {MOST_PLACES:,}")
    if "distances" in data.raw:
        return _from_table(data.raw["distances"], ids, len(data.ids("sites")))
    if "positions" not in common:
        labels = " and ".join(data.tables[name].sheet.label for name in ("sites", "customers"))
        raise InputError(
            f"{labels}: both need the columns 'x' and 'y', or 'lat' and 'lon', "
            "unless there is a table 'distances'"
        )
    if not common["geographic"]:
        return cdist(common["positions"], common["positions"])
    lon, lat = np.radians(common["positions"]).T
    on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(cdist(on_sphere, on_sphere) / 2, 1))


def _from_table(sheet: Sheet, ids: tuple[str, ...], sites: int) -> Array:
    """A site and a customer with one id are one place."""
    places = list(dict.fromkeys(ids))
    given = (_pairs if "to" in sheet.header else _matrix)(sheet, places)
    np.fill_diagonal(given, np.nan)
    if (np.isnan(given) | np.isnan(given.T)).all():  # no pair has both ways, so they are equal
        given = np.fmin(given, given.T)
    np.fill_diagonal(given, 0)
    number = {id: k for k, id in enumerate(places)}
    order = [number[id] for id in ids]
    matrix = given[np.ix_(order, order)]
    matrix[:sites, :sites] = 0
    missing = np.argwhere(np.isnan(matrix))
    lines = [f"{sheet.label}: no distance from {ids[a]!r} to {ids[b]!r}" for a, b in missing[:1000]]
    refuse(list(dict.fromkeys(lines)))
    return matrix


def _pairs(sheet: Sheet, places: list[str]) -> Array:
    mistakes: list[str] = []
    table = checked_table("distances", sheet, PAIRS, {}, mistakes)
    refuse(mistakes or table.repeats("from", "to"))
    given = np.full((len(places), len(places)), np.nan)
    ends = tuple(table.look_up(end, places, "site or customer") for end in ("from", "to"))
    given[ends] = table.columns["distance"]
    return given


def _matrix(sheet: Sheet, places: list[str]) -> Array:
    """The first column names where a row starts, and the header where each column ends."""
    first, titles = sheet.titles[0], sheet.titles[1:]
    table = Table(sheet, {first: [row[0] for row in sheet.rows]})
    number, top = (
        {id: k for k, id in enumerate(places)},
        f"{sheet.label}, row {sheet.header_number}",
    )
    mistakes = table.repeats(first)
    for place, title in enumerate(titles):
        if title not in number or title in titles[:place]:
            mistakes.append(
                f"{top}, column {title!r}: must name a site or customer, once; "
                "or give the columns 'from', 'to' and 'distance'"
            )
    refuse(mistakes)
    given = np.full((len(places), len(places)), np.nan)
    for row, start in enumerate(table.look_up(first, places, "site or customer")):
        if any(sheet.rows[row][len(sheet.titles) :]):
            mistakes.append(
                f"{table.where(row, first)}: has more cells than the header has columns"
            )
        for title, cell in zip(titles, sheet.rows[row][1:], strict=False):
            try:
                given[start, number[title]] = DISTANCE.parse(cell) if cell else np.nan
            except ValueError as error:
                mistakes.append(f"{table.where(row, title)}: {error}")
    refuse(mistakes)
    return given
