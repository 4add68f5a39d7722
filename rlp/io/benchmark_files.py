"""The field's benchmark formats, read into the routing problems' input tables."""

import json
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rlp.core.errors import InputError, check_size
from rlp.core.fields import LARGEST, Field, as_text
from rlp.core.files import read_bytes
from rlp.core.instance import Array
from rlp.io.frames import distances, parameter_frame

Tables = dict[str, pd.DataFrame]
MOST_ROUNDED = 5000  # places, whose rounded distances are handed on as a table


def read_prodhon(path: Path) -> Tables:
    """Numbers separated by white space, in the order in which they are taken below."""
    numbers = _Numbers(path)
    take = numbers.take
    n, m = take("numbers of customers and depots", 2, kind="whole", low=1)
    points = take("coordinates", 2 * (m + n), low=-LARGEST).reshape(-1, 2)
    [vehicle_capacity], capacity = take("vehicle capacity"), take("depot capacities", m)
    demand, fixed_cost = take("demands", n), take("opening costs", m)
    [vehicle_cost], [real] = take("vehicle cost"), take("distance flag", kind="whole", high=1)
    numbers.end(n, m)
    ids = [f"D{i + 1}" for i in range(m)] + [f"C{j + 1}" for j in range(n)]
    places = pd.DataFrame({"id": ids, "x": points[:, 0], "y": points[:, 1]})
    sites = places[:m].assign(fixed_cost=fixed_cost, vehicle_cost=vehicle_cost, capacity=capacity)
    # Rounded up, as exact solvers do; the set's own description says truncated.
    rounding = None if real else _hundredths_up
    return _tables(path, sites, places[m:].assign(demand=demand), vehicle_capacity, rounding)


def read_akca(path: Path) -> Tables:
    """Two lines of figures, then a line for each customer and for each depot."""
    numbers = _Numbers(path)
    take = numbers.take
    n, m = take("numbers of customers and depots, in Akca's format", 2, kind="whole", low=1)
    vehicle_capacity, vehicle_cost = take("vehicle capacity and cost", 2)
    take("cost for each unit carried, which rlp does not model", high=0)
    take("lower bound and best known cost", 2)
    [rounding] = take("rounding", kind="whole", high=2)
    customers = pd.DataFrame(
        take("customers", 4 * n, low=-LARGEST).reshape(n, 4), columns=["id", "x", "y", "demand"]
    )
    sites = pd.DataFrame(
        take("depots", 6 * m, low=-LARGEST).reshape(m, 6)[:, :5],
        columns=["id", "x", "y", "fixed_cost", "capacity"],
    )
    numbers.end(n, m)
    ways = [None, lambda d: np.ceil(d - 1e-9), lambda d: np.floor(d + 0.5)]
    sites = sites.assign(vehicle_cost=vehicle_cost)
    return _tables(path, sites, customers, vehicle_capacity, ways[rounding])


def read_schneider(path: Path) -> Tables:
    content, renamed = read_bytes(path), {"index": "id", "costs": "fixed_cost"}
    try:
        found = json.loads(content)
        customers = pd.DataFrame(found["customers"])[["index", "x", "y", "demand"]]
        sites = pd.DataFrame(found["depots"])[["index", "x", "y", "costs", "capacity"]]
        sites = sites.assign(vehicle_cost=found["vehicle_costs"])
        sites, customers = (
            frame.astype(float).rename(columns=renamed) for frame in (sites, customers)
        )
        vehicle_capacity = float(found["vehicle_capacity"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is not in Schneider and Löffler's format ({reason})") from error
    return _tables(path, sites, customers, vehicle_capacity, _hundredths_up)


def _hundredths_up(distance: Array) -> Array:
    return np.ceil(100 * distance - 1e-9)


def _tables(
    path: Path,
    sites: pd.DataFrame,
    customers: pd.DataFrame,
    vehicle_capacity: float,
    rounding: Callable[[Array], Array] | None,
) -> Tables:
    """Site capacities that cannot bind are dropped."""
    ample = sites.capacity.min(skipna=False) >= customers.demand.sum()
    tables = {
        "sites": sites.drop(columns="capacity") if ample else sites,
        "customers": customers,
        "parameters": parameter_frame(vehicle_capacity=vehicle_capacity),
    }
    if rounding:
        places = pd.concat([sites, customers])
        check_size(path, "sites + customers", len(places), MOST_ROUNDED)
        ids = list(map(as_text, places["id"]))
        tables["distances"] = pd.DataFrame(rounding(distances(places, places)), ids, ids)
    return tables


def read_vrplib(path: Path) -> Tables:
    """As Xie et al. use it: the depot goes, every customer is a site, and nothing is rounded."""
    import vrplib

    read_bytes(path)  # refuses a file that is unreadable or too large
    try:
        found = vrplib.read_instance(path, compute_edge_weights=False)
    except Exception as error:  # vrplib passes on whatever its parsing raises
        raise InputError(f"{path}: is truncated, or not a VRPLIB file ({error})") from error
    for key in ("dimension", "capacity", "node_coord", "demand", "depot"):
        if key not in found:
            raise InputError(f"{path}: is truncated or incomplete; it has no {key.upper()}")
    if found.get("edge_weight_type") != "EUC_2D":
        raise InputError(f"{path}: only the EDGE_WEIGHT_TYPE EUC_2D can be read")
    size = found["dimension"]
    for key, shape in (("node_coord", (size, 2)), ("demand", (size,))):
        if getattr(found[key], "shape", None) != shape:
            raise InputError(f"{path}: its {key.upper()}_SECTION does not have {size} whole rows")
    nodes = pd.DataFrame(found["node_coord"], columns=["x", "y"]).assign(id=np.arange(1, size + 1))
    is_customer = ~nodes.index.isin(np.ravel(found["depot"]))
    return {
        "sites": nodes[is_customer],
        "customers": nodes.assign(demand=found["demand"])[is_customer],
        "parameters": parameter_frame(vehicle_capacity=found["capacity"]),
    }


class _Numbers:
    """A file of numbers separated by white space."""

    def __init__(self, path: Path) -> None:
        lines = read_bytes(path).decode("utf-8-sig", errors="replace").splitlines()
        self.path = path
        self.words = (
            (row, column, word)
            for row, line in enumerate(lines, start=1)
            for column, word in enumerate(line.split(), start=1)
        )

    def take(self, what: str, count: int = 1, **limits: Any) -> Array:
        field, values = Field(what, **limits), []
        for row, column, word in islice(self.words, count):
            try:
                values.append(field.parse(word))
            except ValueError as error:
                where = f"{self.path}, row {row}, column {column}"
                raise InputError(f"{where} ({what}): {error}") from None
        if len(values) < count:
            raise InputError(f"{self.path}: is truncated; it ends while reading the {what}")
        return np.array(values)

    def end(self, customers: int, depots: int) -> None:
        if extra := next(self.words, None):
            needed = f"{customers} customers and {depots} depots need"
            raise InputError(f"{self.path}, row {extra[0]}: more numbers than {needed}")


READERS = {".dat": read_prodhon, ".vrp": read_vrplib, ".json": read_schneider, "": read_akca}
