"""The day-ahead market of days whose hours are joined, and what each midnight carries into the next day."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..iso import Market, Outcome
from ..iso.arrays import Floats
from ..iso.day import Carry, Joining
from ..scenarios import Period
from .game.day.day import Day, midnight

if TYPE_CHECKING:
    from ..iso.day.clearing import Hour


class JoinedDays:
    """`hours` are those of the latest day that was cleared. Its solver is imported only when a day is played."""

    def __init__(self, joining: Joining) -> None:
        self._carry = self._scheduled = joining.before_day_one()
        self.hours: Sequence[Hour] = ()

    def day(self, number: int, periods: Sequence[Period]) -> Day:
        """From where the run stands."""
        return Day(number, periods, self._carry)

    def clear(self, number: int, periods: Sequence[Period], markets: Sequence[Market], values: Floats) -> None:
        """`markets` hold the offers before any lever, and `values` is hours × levers."""
        self.hours, self._scheduled = self.day(number, periods).clear(markets, values)

    def end_day(self, last_hour: Outcome) -> None:
        self._carry = midnight(self._scheduled, last_hour)

    def get_state(self) -> dict[str, list[Any]]:
        """As JSON holds it, which has no NaN."""
        carry = self._carry._asdict()
        return {name: [None if x != x else x for x in values.tolist()] for name, values in carry.items()}

    def set_state(self, state: Mapping[str, list[Any]]) -> None:
        arrays: dict[str, Any] = {name: np.array(values, dtype=float) for name, values in state.items()}
        self._carry = Carry(**arrays | {"on": arrays["on"] > 0})
