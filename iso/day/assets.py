"""What joins the hours of a day, and what one day leaves to the next."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats


class Storage(NamedTuple):
    """`bus` indexes the grid's buses. `power` is in MW at the grid's side, `energy` and `initial` in MWh."""

    name: str
    bus: int
    power: float
    energy: float
    initial: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0


class Unit(NamedTuple):
    """What ties one generator's hours together. The default ties nothing."""

    hourly_ramp: float = math.inf
    committable: bool = False
    startup_cost: float = 0.0
    min_up: int = 1
    min_down: int = 1
    initially_on: bool = True
    in_service: bool = True


class Carry(NamedTuple):
    """The state at midnight. `scheduled` and `produced` are of the last hour, and NaN where no ramp limit follows."""

    level: Floats
    on: Flags
    hours: Floats  # for which each generator has been on, or off
    scheduled: Floats
    produced: Floats


class Joining(NamedTuple):
    """`units` follow the generators. The search for on and off ends within `mip_gap`, or after `mip_nodes` nodes."""

    units: tuple[Unit, ...]
    storage: tuple[Storage, ...] = ()
    mip_gap: float = 0.001
    mip_nodes: int = 10_000

    @property
    def commits(self) -> bool:
        return any(unit.committable for unit in self.units)

    def before_day_one(self) -> Carry:
        """Every unit is free to switch, and the first hour has no ramp limit."""
        on = np.array([unit.initially_on or not unit.committable for unit in self.units], dtype=bool)
        level = np.array([store.initial for store in self.storage], dtype=float)
        return Carry(level, on, np.full(len(on), 1e12), np.full(len(on), np.nan), np.full(len(on), np.nan))
