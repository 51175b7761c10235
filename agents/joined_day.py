"""The day-ahead market of days whose hours are joined, and what each midnight carries into the next day."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..iso import Market, Outcome
from ..iso.arrays import Floats
from ..iso.day import Carry, Joining
from ..scenarios import Period
from ..scenarios.periods.plans import Known

if TYPE_CHECKING:
    from ..iso.day.clearing import Hour


class JoinedDays:
    """`hours` are those of the latest day that was cleared. Its solver is imported only when a day is played."""

    def __init__(self, joining: Joining) -> None:
        self._carry = self._scheduled = joining.before_day_one()
        self.hours: Sequence[Hour] = ()

    def under_truthful_plan(
        self, day: int, periods: Sequence[Period], markets: Sequence[Market]
    ) -> list[tuple[Period, Market]]:
        """Each hour within the plan that the forecasts and these offers give, from where the run stands."""
        from ..iso.day.clearing import plan_day

        forecasts = np.array([np.clip(period.mean, period.low, period.high) for period in periods])
        holds = plan_day(_joining(periods), markets, forecasts, self._carry, day).holds
        return [
            (replace(period, plan=Known(hold)), market.holding(hold))
            for period, market, hold in zip(periods, markets, holds, strict=True)
        ]

    def clear(self, day: int, periods: Sequence[Period], markets: Sequence[Market], commitments: Floats) -> None:
        from ..iso.day.clearing import clear_day

        self.hours, self._scheduled = clear_day(_joining(periods), markets, commitments, self._carry, day)

    def end_day(self, last_hour: Outcome) -> None:
        """The next day's ramps start from what was really produced."""
        moved = last_hour.of_generators(last_hour.physical.dispatch)
        self._carry = self._scheduled._replace(produced=self._scheduled.scheduled + moved)

    def get_state(self) -> dict[str, list[Any]]:
        """As JSON holds it, which has no NaN."""
        carry = self._carry._asdict()
        return {name: [None if x != x else x for x in values.tolist()] for name, values in carry.items()}

    def set_state(self, state: Mapping[str, list[Any]]) -> None:
        arrays: dict[str, Any] = {name: np.array(values, dtype=float) for name, values in state.items()}
        self._carry = Carry(**arrays | {"on": arrays["on"] > 0})


def _joining(periods: Sequence[Period]) -> Joining:
    assert periods[0].joining is not None
    return periods[0].joining
