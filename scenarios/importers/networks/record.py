"""A row of another tool's table."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from ... import limits
from ...faults import Origin, ScenarioError
from ...schema.fields import to_flag, to_name, to_number

T = TypeVar("T")


@dataclass
class Record:
    """A missing or empty cell has its default, and is a fault if there is none."""

    origin: Origin
    name: str
    cells: dict[str, Any]

    def has(self, key: str) -> bool:
        value = self.cells.get(key)
        return value is not None and value == value and value not in ("", "nan", "NaN")

    def error(self, key: str, message: str) -> ScenarioError:
        return self.origin.error(message, key)

    def _read(self, key: str, default: T | None, convert: Callable[[Any], T]) -> T:
        if not self.has(key):
            if default is None:
                raise self.error(key, "is missing")
            return default
        try:
            return convert(self.cells[key])
        except ValueError as error:
            raise self.error(key, str(error)) from error

    def number(self, key: str, default: float | None = None) -> float:
        return self._read(key, default, to_number)

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) <= 0:
            raise self.error(key, f"must be above 0, not {value:g}")
        return value

    def bound(self, key: str, default: float) -> float:
        """A number that may be infinite."""
        text = str(self.cells.get(key)).lower()
        return float(text) if text in ("inf", "-inf") else self.number(key, default)

    def flag(self, key: str, default: bool) -> bool:
        return self._read(key, default, to_flag)

    def text(self, key: str, default: str | None = None) -> str:
        return self._read(key, default, to_name)

    def label(self, key: str, default: str = "") -> str:
        """Free text that a person typed, such as a description, which is never a fault."""
        return printable(self.cells[key])[: limits.NAME_LENGTH].strip() or default if self.has(key) else default


def printable(value: object) -> str:
    """A name with a space in place of each tab and line break, and without other control characters."""
    text = re.sub(r"[\t\n\r\v\f]+", " ", str(int(value) if isinstance(value, float) and value.is_integer() else value))
    with suppress(ValueError):
        return to_name(text)
    return "".join(letter if letter.isprintable() else " " * letter.isspace() for letter in text).strip()


def other_side(whole: float, part: float) -> float:
    """The reactive part of an impedance or admittance, from its size and its real part."""
    return math.sqrt(max(whole**2 - part**2, 0.0))
