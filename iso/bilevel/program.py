"""A mixed-integer program, written down apart from any solver: its relaxation goes to HiGHS, and the whole to SCIP."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Sum:
    """A constant, plus variables by their numbers, each with a factor."""

    __slots__ = ("constant", "factors")
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to this class

    def __init__(self, factors: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.factors, self.constant = factors or {}, constant

    def __add__(self, other: "Sum | float") -> "Sum":
        if not isinstance(other, Sum):
            return Sum(self.factors, self.constant + other)
        factors = self.factors.copy()
        for variable, factor in other.factors.items():
            factors[variable] = factors.get(variable, 0.0) + factor
        return Sum(factors, self.constant + other.constant)

    def __mul__(self, by: float) -> "Sum":
        by = float(by)
        return Sum({variable: by * factor for variable, factor in self.factors.items() if by}, by * self.constant)

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1.0

    __radd__, __rmul__ = __add__, __mul__

    @property
    def number(self) -> int:
        """Of a lone variable."""
        (number,) = self.factors
        return number


def weighted(weights: Iterable[float], sums: Iterable[Sum]) -> Sum:
    factors: dict[int, float] = {}
    constant = 0.0
    for weight, one in zip(map(float, weights), sums, strict=True):
        if weight:
            constant += weight * one.constant
            for variable, factor in one.factors.items():
                factors[variable] = factors.get(variable, 0.0) + weight * factor
    return Sum(factors, constant)


class Row(NamedTuple):
    factors: dict[int, float]
    low: float
    high: float


class Program:
    def __init__(self) -> None:
        self.bounds: list[tuple[float, float]] = []
        self.binaries: list[int] = []
        self.rows: list[Row] = []
        self.squares: list[tuple[int, float, int]] = []  # (y, a, x) for y ≥ a·x²
        self.products: list[tuple[int, int, int]] = []  # (z, x, y) for z ≤ x·y

    def variable(self, low: float = -np.inf, high: float = np.inf) -> Sum:
        self.bounds.append((float(low), float(high)))
        return Sum({len(self.bounds) - 1: 1.0})

    def binary(self) -> Sum:
        self.binaries.append(len(self.bounds))
        return self.variable(0, 1)

    def equal(self, left: Sum, right: Sum | float) -> None:
        difference = left - right
        self.rows.append(Row(difference.factors, -difference.constant, -difference.constant))

    def at_most(self, left: Sum, right: Sum | float) -> None:
        difference = left - right
        self.rows.append(Row(difference.factors, -np.inf, -difference.constant))

    def between(self, low: Sum, value: Sum, high: Sum) -> None:
        self.at_most(low, value)
        self.at_most(value, high)

    def named(self, value: Sum, low: float = -np.inf, high: float = np.inf) -> Sum:
        """A variable of its own for a sum, which keeps the rows that use it short."""
        variable = self.variable(low, high)
        self.equal(variable, value)
        return variable
