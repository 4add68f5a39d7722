"""The Prodhon and VRPLIB formats, read into the routing problems' input tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rlp.core.errors import InputError
from rlp.core.fields import LARGEST, Field
from rlp.core.instance import Array
from rlp.io.frames import parameter_frame


def read_prodhon(path: Path) -> dict[str, pd.DataFrame]:
    """Numbers separated by white space, in the order in which they are taken below."""
    words = _words(path)

    def take(what: str, count: int = 1, **limits: Any) -> Array:
        field, values = Field(what, **limits), []
        for _ in range(count):
            row, column, word = next(words, (0, 0, None))
            if word is None:
                raise InputError(f"{path}: is truncated; it ends while reading the {what}")
            try:
                values.append(field.parse(word))
            except ValueError as error:
                raise InputError(f"{path}, row {row}, column {column} ({what}): {error}") from None
        return np.array(values)

    n, m = take("numbers of customers and depots", 2, kind="whole", low=1)
    points = take("coordinates", 2 * (m + n), low=-LARGEST).reshape(-1, 2)
    [vehicle_capacity], capacity = take("vehicle capacity"), take("depot capacities", m)
    demand, fixed_cost = take("demands", n), take("opening costs", m)
    [vehicle_cost], [real] = take("vehicle cost"), take("distance flag", kind="whole", high=1)
    if extra := next(words, None):
        raise InputError(
            f"{path}, row {extra[0]}: more numbers than {n} customers and {m} depots need"
        )

    ids = [f"D{i + 1}" for i in range(m)] + [f"C{j + 1}" for j in range(n)]
    places = pd.DataFrame({"id": ids, "x": points[:, 0], "y": points[:, 1]})
    sites = places[:m].assign(fixed_cost=fixed_cost, vehicle_cost=vehicle_cost)
    tables = {
        "sites": sites.assign(capacity=capacity) if capacity.min() < demand.sum() else sites,
        "customers": places[m:].assign(demand=demand),
        "parameters": parameter_frame(vehicle_capacity=vehicle_capacity),
    }
    if not real:  # rounded up, as exact solvers do; the set's own description says truncated
        hundredths = np.ceil(100 * np.linalg.norm(points[:, None] - points, axis=2) - 1e-9)
        tables["distances"] = pd.DataFrame(hundredths, ids, ids)
    return tables


def read_vrplib(path: Path) -> dict[str, pd.DataFrame]:
    """As Xie et al. use it: the depot goes, every customer is a site, and nothing is rounded."""
    import vrplib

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


def _words(path: Path) -> Iterator[tuple[int, int, str | None]]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    for row, line in enumerate(text.splitlines(), start=1):
        for column, word in enumerate(line.split(), start=1):
            yield row, column, word
