"""Reading the parts of a plan that a user may have edited by hand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from rlp.core.errors import InputError
from rlp.core.instance import Array

NOISE = 1e-9  # a solver's share below this is zero


class PlanReader:
    """A plan of the wrong shape is bad input. One that names unknown ids is a broken plan."""

    def __init__(self, plan: Mapping[str, Any], **ids: Sequence[str]) -> None:
        if not isinstance(plan, Mapping) or not plan:
            raise InputError("there is no plan to evaluate")
        self.plan = plan
        self.violations: list[str] = []
        self._places = {kind: {id: k for k, id in enumerate(names)} for kind, names in ids.items()}

    def part(self, key: str, kind: type = list) -> Any:
        if not isinstance(self.plan.get(key), kind):
            raise InputError(f"the plan needs {key!r}, as a {kind.__name__}")
        return self.plan[key]

    def entries(self, key: str, *needed: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Each entry of a list in the plan, with words that say where it is."""
        for count, entry in enumerate(self.part(key), start=1):
            where = f"{key!r}, entry {count}"
            if not isinstance(entry, Mapping) or any(name not in entry for name in needed):
                raise InputError(f"{where}: needs the keys {', '.join(needed)}")
            yield where, entry

    def index(self, kind: str, id: Any, where: str) -> int | None:
        if not isinstance(id, str):
            raise InputError(f"{where}: the {kind} {id!r} must be an id in quotes")
        if id not in self._places[kind]:
            self.violations.append(f"{where}: the instance has no {kind} {id!r}")
        return self._places[kind].get(id)

    def indices(self, kind: str, ids: Any, where: str) -> list[int]:
        if not isinstance(ids, list | tuple):
            raise InputError(f"{where}: {ids!r:.60} must be a list of {kind} ids")
        return [place for id in ids if (place := self.index(kind, id, where)) is not None]

    def amount(self, value: Any, where: str) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{where}: {value!r} is not a finite number")
        if float(value) < 0:
            self.violations.append(f"{where}: {value} is negative")
        return float(value)

    def is_open(self) -> Array:
        known = self.indices("site", self.part("open"), "'open'")
        if len(set(known)) < len(known):
            self.violations.append("'open' lists a site twice")
        return np.isin(np.arange(len(self._places["site"])), known)
