"""A named value with its allowed range: a table column, a parameter or a method's option."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rlp.core.errors import refuse, unknown

LARGEST = 1e12  # solvers lose their precision beyond this
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Field:
    name: str
    help: str = ""
    kind: Literal["number", "whole", "text", "flag"] = "number"
    low: float = 0.0
    high: float = LARGEST
    excluded: float | None = None  # an end of the range that is itself not allowed
    choices: tuple[str, ...] = ()
    required: bool = True
    blank: float | None = None  # what an empty cell, or an absent column, stands for

    def parse(self, raw: Any) -> Any:
        """The value that ``raw`` stands for. A ValueError says what is wrong with it."""
        text = as_text(raw)
        if not text and self.blank is not None:
            return self.blank
        if not text:
            raise ValueError("the value is blank")
        if self.choices and text not in self.choices:
            raise ValueError(f"{text!r} is not one of {', '.join(self.choices)}")
        if self.kind == "text":
            return text
        if self.kind == "flag":
            if text.lower() not in FLAGS:
                raise ValueError(f"{text!r} is neither true nor false")
            return FLAGS[text.lower()]
        return self._number(text)

    def _number(self, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a number") from None
        if not math.isfinite(value):
            raise ValueError(f"{text!r} is not a finite number")
        if value < self.low or value == self.low == self.excluded:
            limit = "above" if self.low == self.excluded else "at least"
            raise ValueError(f"{text} must be {limit} {as_text(self.low)}")
        if value > self.high or value == self.high == self.excluded:
            limit = "below" if self.high == self.excluded else "at most"
            raise ValueError(f"{text} must be {limit} {as_text(self.high)}")
        if self.kind == "whole" and not value.is_integer():
            raise ValueError(f"{text} must be a whole number")
        return int(value) if self.kind == "whole" else value


def choice(name: str, help: str, *choices: str) -> Field:
    """An optional field that is one of a few words; the first is the default."""
    return Field(name, help, "text", choices=choices, required=False)


def as_text(raw: Any) -> str:
    """A cell as it would be typed: spreadsheets hand over the id 7 as 7.0."""
    if isinstance(raw, float) and raw.is_integer() and abs(raw) < 1e15:
        return str(int(raw))
    return "" if raw is None else str(raw).strip()


def parse_named(given: Mapping[str, Any], fields: Iterable[Field], kind: str) -> dict[str, Any]:
    """Parse values given by name, refusing unknown names and bad values together."""
    known = {field.name: field for field in fields}
    values, mistakes = {}, []
    for name, raw in given.items():
        if name not in known:
            mistakes.append(unknown(kind, name, known))
        elif raw is not None and not as_text(raw):
            mistakes.append(f"{kind} {name!r}: the value is blank")
        elif raw is not None:
            try:
                values[name] = known[name].parse(raw)
            except ValueError as error:
                mistakes.append(f"{kind} {name!r}: {error}")
    refuse(mistakes)
    return values
