"""A constraint that only some markets have."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..grid import Grid

if TYPE_CHECKING:
    from .statement import Statement


@dataclass(frozen=True)
class Constraint:
    """Subclass this as a frozen dataclass, write `state`, and give it to `Market.subject_to`."""

    def applies(self, grid: Grid, *, real_time: bool) -> bool:
        """Whether it binds the market of that stage, which clears on that grid."""
        return True

    def state(self, model: "Statement") -> list[Any]:
        """Linear cvxpy constraints on `model.flow_on`, `model.output_of` and any `model.priced_variable`."""
        raise NotImplementedError(f"{type(self).__name__} needs a state method")
