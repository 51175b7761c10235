"""What a dispatch is made of: all that the coefficients of its constraints depend on. The rest is bounds and costs."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..grid import Grid
from .constraint import Constraint

NONE: Any = np.zeros(0, dtype=np.int64)


class Pieces(NamedTuple):
    """The straight pieces of marginal costs, as pieces × hours. Each costs ½·slope·x² + price·x, from low to high."""

    slope: Floats
    price: Floats
    low: Floats
    high: Floats


class Shape(NamedTuple):
    """Shapes with equal contents are equal, so that they share one compiled statement."""

    grid: Grid
    names: tuple[str, ...]  # of the generators
    offer_bus: Ints
    owner: Ints  # of each piece
    constraints: tuple[Constraint, ...] = ()
    soft: Ints = NONE  # the lines that may be overloaded, at a cost
    adjusts: bool = False  # whether outputs are real-time moves from a schedule
    # The rest is for joined hours.
    hours: int = 1
    switched: Ints = NONE  # the committable generators
    min_up: Ints = NONE
    min_down: Ints = NONE
    least: Floats = NONE  # their min; their pieces count from there
    width: Floats = NONE  # of their pieces
    ramped: Ints = NONE  # the generators whose hourly ramp can bind
    ramp: Floats = NONE  # 2 × ramped: up, and down
    span: Floats = NONE  # 2 × ramped: the least and the most that a committable one may start at, or stop from
    storage_bus: Ints = NONE
    efficiency: Floats = NONE  # 2 × stores: of charging, and of discharging
    standing_loss: Floats = NONE
    cyclic: Ints = NONE
    edged: Ints = NONE  # the places in `switched` of those that start, or stop, only within a range
    edges: Floats = NONE  # 3 × 2 × edged: the ends of their whole range, of that for a start, and of that for a stop

    def _contents(self) -> tuple[Any, ...]:
        return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in self)

    def __hash__(self) -> int:
        return hash(self._contents())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self._contents() == other._contents()
