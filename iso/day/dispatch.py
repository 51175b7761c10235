"""The convex day, with on and off held: its schedule at the true offers, and the LMPs that go with it."""

import numpy as np

from ..arrays import Flags, Floats
from ..model.solution import Solution
from ..model.statement import Statement
from .columns import day_columns
from .inputs import Inputs


class Dispatch(Solution):
    def __init__(self, day: Statement, given: Inputs, on: Flags, *, diagnose: bool = False) -> None:
        super().__init__(day, day_columns(day, given, on, diagnose=diagnose), given.basis)
        self.given, self.on = given, on

    @property
    def output(self) -> Floats:
        given = self.given
        output = np.zeros(given.min.shape)
        np.add.at(output, given.owner, self.value(self.model.piece))
        output[given.switched] += self.on * given.min[given.switched]
        return output

    def hourly_prices(self) -> tuple[Floats, Floats]:
        """The LMPs and the lines' shadow prices. On a kink, each hour is asked for its extra MW alone."""
        given = self.given
        hour_of = np.broadcast_to(np.arange(given.hours), given.load.shape)
        lmp, shadow = self.prices(hour_of == hour for hour in range(given.hours))
        floor = -np.inf if given.price_floor is None else given.price_floor
        cap = np.inf if given.price_cap is None else given.price_cap
        return np.clip(lmp, floor, cap) + 0.0, shadow
