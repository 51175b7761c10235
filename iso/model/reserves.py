"""Reserves, bought a day ahead together with energy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..grid import Grid
from .algebra import placed, times
from .constraint import Constraint

if TYPE_CHECKING:
    from .program import Columns
    from .statement import Statement


class ReserveVariables(NamedTuple):
    held: Any  # by each holder
    tied_up: Any  # its output, and what it holds
    required: Any  # of each reserve
    shortage: Any


@dataclass(frozen=True)
class Cover(Constraint):
    """The `holders` may hold up to `most`. `counted` has, for each reserve, the places of those who count toward it."""

    holders: tuple[str, ...]
    most: tuple[float, ...]
    counted: tuple[tuple[int, ...], ...]

    def applies(self, grid: Grid, *, real_time: bool) -> bool:
        return not real_time

    @property
    def counts(self) -> Floats:
        """Reserves × holders."""
        return np.array([np.isin(np.arange(len(self.holders)), places) for places in self.counted], dtype=float)

    def state(self, model: "Statement") -> list[Any]:
        sizes = (len(self.holders),) * 2 + (len(self.counted),) * 2
        held, tied_up, required, shortage = model.reserves = ReserveVariables(*map(model.variable, sizes))
        if held is None:
            return [shortage >= required]
        return [
            self.counts @ held + shortage >= required,
            model.output_of(self.holders) + held == tied_up,
            *self._only_while_on(model),
        ]

    def _only_while_on(self, model: "Statement") -> list[Any]:
        """The second limit follows from the others, but gives the search for on and off a tighter bound."""
        import cvxpy as cp

        shape, generators = model.shape, np.array([model.shape.names.index(name) for name in self.holders])
        if not len(rows := np.flatnonzero(np.isin(generators, shape.switched))):
            return []
        assert model.reserves is not None
        switch = np.searchsorted(shape.switched, generators[rows])
        owner = np.searchsorted(shape.switched, shape.owner[np.isin(shape.owner, shape.switched)])
        top = shape.least + placed(owner, len(shape.switched)) @ shape.width
        return [
            model.reserves.held[rows] <= times(np.array(self.most)[rows], model.on[switch]),
            model.reserves.tied_up[rows] <= cp.multiply(top[switch], model.on[switch]),
        ]


class ReserveTerms(NamedTuple):
    """What changes from one dispatch to the next, as holders × hours and reserves × hours."""

    most: Floats
    capacity: Floats  # what each holder offers in all
    cost: Floats
    required: Floats
    shortage_price: Floats

    def bound(self, columns: "Columns", model: "Statement") -> None:
        assert model.reserves is not None
        held, tied_up, required, shortage = model.reserves
        columns.set(held, 0, self.most, self.cost)
        columns.set(tied_up, -np.inf, self.capacity)
        columns.fix(required, self.required)
        columns.set(shortage, 0, np.inf, self.shortage_price)
