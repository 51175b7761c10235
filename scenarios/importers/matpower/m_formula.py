"""MATLAB's arithmetic, worked out without running any code. Anything outside this small grammar is `Unknown`.

formula = sum [":" sum [":" sum]]          product = signed {("*" | "/" | ".*" | "./") signed}
sum     = product {("+" | "-") product}    signed  = {"+" | "-"} atom {"'" | ("^" | ".^") {"+" | "-"} atom}
atom    = number | name | name "(" index "," index ")" | function "(" formula ")" | "(" formula ")" | "[" rows "]"
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ....iso.arrays import Floats, Ints
from ... import limits
from ...faults import shown
from . import m_text
from .m_values import STEP_WORK, Malformed, Matrix, Unknown, Workspace

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_NUMBER = r"(?:[0-9]+(?:\.(?![*/^'])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_STEP = r"(?:\+\+|--)(?=\s*[A-Za-z])"  # two signs to MATLAB, but Octave changes the variable
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<mark>{_STEP}|\.[*/^']|\S|\Z))")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Formula:
    """One formula, which starts on `line`. With `ragged`, a matrix's short rows are filled with NaN."""

    def __init__(self, text: str, line: int, workspace: Workspace, *, ragged: bool = False) -> None:
        self.text, self.line, self.workspace, self.ragged = text, line, workspace, ragged
        self.ends: list[int] = []  # what `end` stands for in each open index
        self._move(0)

    def value(self) -> Matrix:
        value = self._range()
        self._expect("")
        return value

    def index(self, size: int) -> Ints:
        """The formula as an index into `size` rows or columns, counted from 0. It may reach past them."""
        index = self._index(size)
        self._expect("")
        return index

    def _move(self, position: int) -> None:
        self.workspace.spend(1, self.line)
        match = _TOKEN.match(self.text, position)
        assert match and match.lastgroup
        self.kind, self.token, self.after = match.lastgroup, match[match.lastgroup], match.end()

    def _take(self, *marks: str) -> str:
        taken = self.token if self.token in marks else ""
        if taken:
            self._move(self.after)
        return taken

    def _expect(self, mark: str) -> None:
        if self.token != mark:
            raise self._unexpected()
        self._move(self.after)

    def _unexpected(self) -> Unknown:
        where = f"at {shown(self.token)}" if self.token else "where it ends"
        return Unknown(self.line, f"{shown(' '.join(self.text[:200].split()))} is not plain arithmetic {where}")

    def _range(self) -> Matrix:
        parts = [self._sum()]
        while len(parts) < 3 and self._take(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        if any(part.known().size != 1 or not part.values.item().is_integer() for part in parts):
            raise Unknown(self.line, "a range is read only between whole numbers")
        first, *middle, last = (part.values.item() for part in parts)
        step = middle[0] if middle else 1.0
        count = max((last - first) // step + 1, 0) if step else 0
        self.workspace.spend(count, self.line)
        return Matrix(first + step * np.arange(count, dtype=float)[None])

    def _sum(self) -> Matrix:
        value = self._product()
        while operator := self._take("+", "-"):
            value = self._combine(operator, value, self._product())
        return value

    def _product(self) -> Matrix:
        value = self._signed(self._power)
        while operator := self._take("*", "/", ".*", "./"):
            value = self._combine(operator, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Matrix]) -> Matrix:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        value = operand()
        return self.workspace.apply(np.negative, self.line, value.known()) if negative else value

    def _power(self) -> Matrix:
        value = self._atom()
        while operator := self._take("^", ".^", "'", ".'"):
            if operator.endswith("'"):
                value = Matrix(value.known().T)
                continue
            signed = self.token in ("+", "-")
            value = self._combine(operator, value, self._signed(self._atom))
            if signed and self.token in ("^", ".^"):  # MATLAB and Octave group 2^-3^2 differently
                raise self._unexpected()
        return value

    def _combine(self, operator: str, left: Matrix, right: Matrix) -> Matrix:
        a, b = left.known(), right.known()
        by_cell = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not by_cell.get(operator, True):
            raise Unknown(self.line, f"`{operator}` between matrices is linear algebra, not plain arithmetic")
        return self.workspace.apply(_OPERATORS[operator[-1]], self.line, a, b)

    def _atom(self) -> Matrix:
        kind, token = self.kind, self.token
        if token == "[":
            return self._matrix()
        if self._take("("):
            return self._bracketed()
        if kind == "mark":
            raise self._unexpected()
        self._move(self.after)
        if kind == "number" or (token == "end" and self.ends):
            return Matrix(np.array([[_number(token) if kind == "number" else self.ends[-1]]], dtype=float))
        if token in _FUNCTIONS and self.workspace.find(token) is None and self._take("("):
            return self.workspace.apply(_FUNCTIONS[token], self.line, self._bracketed().known())
        variable = self.workspace.get(token, self.line)
        if self._take("("):
            return self._part_of(variable)
        self.workspace.spend(variable.values.size, self.line)
        return Matrix(variable.values.copy(), variable.places, dict(variable.unknown))

    def _bracketed(self) -> Matrix:
        value = self._range()
        self._expect(")")
        return value

    def _part_of(self, variable: Matrix) -> Matrix:
        height, width = variable.values.shape
        rows = self._index(height)
        self._expect(",")
        columns = self._index(width)
        self._expect(")")
        if (rows >= height).any() or (columns >= width).any():
            raise Unknown(self.line, f"an index is outside a matrix of {height} × {width}")
        self.workspace.spend(len(rows) * len(columns), self.line)
        return Matrix(variable.known(columns)[np.ix_(rows, columns)])

    def _index(self, size: int) -> Ints:
        if self._take(":"):
            self.workspace.spend(size, self.line)
            return np.arange(size)
        self.ends.append(size)
        numbers = self._range().known().ravel(order="F")
        self.ends.pop()
        if self.token not in (",", ")", ""):
            raise self._unexpected()
        if not ((numbers >= 1) & (numbers <= limits.MAGNITUDE) & (numbers == np.floor(numbers))).all():
            raise Unknown(self.line, "an index is not a whole number from 1 up")
        return numbers.astype(np.int64) - 1

    def _matrix(self) -> Matrix:
        start, end = self.after, m_text.closing(self.text, self.after - 1)
        if end is None:
            raise self._unexpected()
        self.workspace.spend(end // 20, self.line)  # for searching the text
        rows: list[list[float]] = []
        places, unknown = [], dict[int, Unknown]()
        for line, text in m_text.rows(self.text[start:end], self.line + m_text.breaks(self.text[:start])):
            row = self._row(text, line, unknown)
            if rows and len(row) != len(rows[0]) and not self.ragged:
                raise _first(unknown) or Malformed(
                    line, f"has {len(row)} columns, but the first row has {len(rows[0])}"
                )
            if len(rows) > limits.ROWS["lines"] or len(row) > 4 + 2 * limits.CURVE_POINTS:
                raise Malformed(line, "has more rows or columns than the limit")
            rows.append(row)
            places.append(f"line {line}")
        self._move(end + 1)
        return Matrix(self._filled(rows), places, unknown)

    def _row(self, text: str, line: int, unknown: dict[int, Unknown]) -> list[float]:
        try:
            return [_number(cell) for cell in text.replace(",", " ").split()]
        except ValueError:
            pass
        row: list[float] = []
        failed = None
        for cell in m_text.cells(text):
            try:
                values = Formula(cell, line, self.workspace).value().known()
                if len(values) > 1:
                    raise Unknown(line, f"{shown(cell)} has several rows, and matrices are not joined here")
                self.workspace.spend(values.size * STEP_WORK, line)
                numbers = values.ravel().tolist()
            except Unknown as error:
                failed, numbers = failed or error, [np.nan]
            if failed:  # it may stand for several columns, so the later ones are in doubt too
                unknown.update({len(row) + i: failed for i in range(len(numbers)) if len(row) + i not in unknown})
            row += numbers
        return row

    def _filled(self, rows: list[list[float]]) -> Floats:
        width = max(map(len, rows), default=0)
        if width * len(rows) > limits.TABLE_CELLS:
            raise Malformed(self.line, f"has more than the limit of {limits.TABLE_CELLS:,} cells")
        self.workspace.spend(width * len(rows), self.line)
        return np.array([row + [np.nan] * (width - len(row)) for row in rows], dtype=float).reshape(len(rows), width)


def _first(unknown: dict[int, Unknown]) -> Unknown | None:
    return next(iter(unknown.values()), None)


def _number(cell: str) -> float:
    return float(cell.replace("d", "e").replace("D", "e").replace("_", "?"))
