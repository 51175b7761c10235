"""cvxpy's constraints as one matrix, and the bounds and costs that go with its columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Floats, Ints


class Rows(NamedTuple):
    """low ≤ matrix·x ≤ high."""

    matrix: Any
    low: Floats
    high: Floats


def stacked(parts: Sequence[Rows]) -> Rows:
    matrices, lows, highs = zip(*parts, strict=True)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(lows), np.concatenate(highs))


class QuadraticProblem(NamedTuple):
    """Minimise Σ ½·slope·x² + price·x, within the rows and with low ≤ x ≤ high."""

    rows: Rows
    low: Floats
    high: Floats
    price: Floats
    slope: Floats


class Program:
    """The equalities come first, in the order given. A matrix of constraints or variables goes column by column."""

    def __init__(self, constraints: Sequence[Any]) -> None:
        data = cp.Problem(cp.Minimize(0), list(constraints)).get_problem_data(cp.CLARABEL)[0]
        matrix, limit = sparse.csc_array(data["A"]), np.asarray(data["b"], dtype=float)
        matrix.eliminate_zeros()
        self.rows = Rows(matrix, np.where(np.arange(len(limit)) < data["dims"].zero, limit, -np.inf), limit)
        self._first: dict[int, int] = dict(data[cp.settings.PARAM_PROB].var_id_to_col)

    def places(self, variable: Any) -> Ints:
        """The columns of a variable, in its shape."""
        return self._first[variable.id] + np.arange(variable.size, dtype=np.int64).reshape(variable.shape, order="F")

    def read(self, variable: Any, values: Floats, hours: int) -> Floats:
        """A variable's part of a solution."""
        return np.zeros((0, hours)) if variable is None else values[self.places(variable)]


class Columns:
    """The bounds and costs of a program, set variable by variable.

    `rows` are the program's, and then one for each limit after an outage that is `watched`; see `outages.py`.
    """

    def __init__(self, program: Program) -> None:
        self.program, count = program, program.rows.matrix.shape[1]
        self.rows, self.watched = program.rows, np.zeros((3, 0), dtype=np.int64)
        self.low, self.high = np.full(count, -np.inf), np.full(count, np.inf)
        self.price, self.slope = np.zeros(count), np.zeros(count)

    def set(self, variable: Any, low: ArrayLike, high: ArrayLike, price: ArrayLike = 0, slope: ArrayLike = 0) -> None:
        if variable is not None:
            at = self.program.places(variable)
            self.low[at], self.high[at], self.price[at], self.slope[at] = low, high, price, slope

    def fix(self, variable: Any, value: ArrayLike, price: ArrayLike = 0) -> None:
        self.set(variable, value, value, price)

    def problem(self) -> QuadraticProblem:
        return QuadraticProblem(self.rows, self.low, self.high, self.price, self.slope)

    def cost(self, x: Floats) -> float:
        return float(np.sum((self.price + self.slope * x / 2) * x))
