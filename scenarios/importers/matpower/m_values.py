"""The variables of a .m file: matrices of real numbers, each with a record of what could not be worked out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....iso.arrays import Floats
from ... import limits
from ...faults import Origin, shown
from .columns import NAMES

CONSTANTS = NAMES | {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1, "false": 0}
STEP_WORK = 100  # what one step in Python counts for, in cells


class Unknown(Exception):
    """Why a value cannot be worked out. It is a fault only if it reaches data that the DC model uses."""

    def __init__(self, line: int, reason: str) -> None:
        self.line, self.reason = line, reason


class Malformed(Unknown):
    """A table that MATPOWER could not help with."""


@dataclass
class Matrix:
    """`places` names each row's line or position, and `unknown` the columns whose numbers mean nothing."""

    values: Floats
    places: list[str] = field(default_factory=list)
    unknown: dict[int, Unknown] = field(default_factory=dict)

    def known(self, columns: Iterable[int] | None = None) -> Floats:
        """The values, for a caller that reads these columns, or all."""
        for column in self.unknown if columns is None else self.unknown.keys() & set(columns):
            raise self.unknown[column].with_traceback(None)
        return self.values


class Workspace:
    """Variables by name. A struct's field is a variable with a dotted name."""

    def __init__(self, file: str) -> None:
        self.file, self.work = file, 0
        self._variables: dict[str, dict[str, Matrix | Unknown]] = {}  # grouped by the name before the first dot

    def find(self, name: str) -> Matrix | Unknown | None:
        """The variable itself, or else the unknown struct that it would be a field of."""
        root = name.partition(".")[0]
        group = self._variables.get(root, {})
        whole = group.get(root)
        return group.get(name, whole if isinstance(whole, Unknown) else None)

    def get(self, name: str, line: int) -> Matrix:
        found = self.find(name)
        if isinstance(found, Unknown):
            raise found.with_traceback(None)
        if found is None and name not in CONSTANTS:
            raise Unknown(line, f"{shown(name)} is neither a number set above nor a function that is read here")
        return found or Matrix(np.array([[CONSTANTS[name]]], dtype=float))

    def set(self, name: str, value: Matrix | Unknown) -> None:
        root = name.partition(".")[0]
        if name == root:
            self.clear(root)
        self._variables.setdefault(root, {})[name] = value

    def clear(self, root: str) -> None:
        self._variables.pop(root, None)

    def spend(self, cells: float, line: int) -> None:
        """Count work before it is done, so that no file can hang the reader or fill the memory."""
        if not cells <= limits.CASE_ARITHMETIC - self.work:
            raise Origin(self.file, f"line {line}").error("the case's statements need more arithmetic than the limit")
        self.work += max(int(cells), STEP_WORK)

    def apply(self, function: Callable[..., Any], line: int, *operands: Floats) -> Matrix:
        """A function of each cell, which must give real numbers."""
        try:
            rows, columns = np.broadcast_shapes(*(operand.shape for operand in operands))
        except ValueError:
            raise Unknown(line, "the sizes of two matrices do not agree") from None
        self.spend(rows * columns, line)
        try:
            with np.errstate(all="ignore", invalid="raise"):
                return Matrix(function(*operands))
        except FloatingPointError:
            raise Unknown(line, "a result is not a real number") from None
