"""What joins the hours of a day, and what one day leaves to the next."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats

ANY = (-math.inf, math.inf)


class Storage(NamedTuple):
    """`bus` indexes the grid's buses. `power` is in MW at the grid's side, `energy` and `initial` in MWh."""

    name: str
    bus: int
    power: float
    energy: float
    initial: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    discharge_cost: float = 0.0
    standing_loss: float = 0.0  # the share of its level that is gone an hour later
    final: float | None = None
    cyclic: bool = False  # each day ends where it began, and the ISO chooses where day 1 begins

    @property
    def reserve(self) -> float:
        """The least that it ends a day with."""
        return 0.0 if self.cyclic else self.initial if self.final is None else self.final

    @property
    def level_before(self) -> float:
        """What leaves `initial` after the first hour's standing loss. NaN if it is free."""
        return math.nan if self.cyclic else self.initial / (1 - self.standing_loss)


class Unit(NamedTuple):
    """What ties one generator's hours together. The default ties nothing."""

    hourly_ramp: float = math.inf
    committable: bool = False
    startup_cost: float = 0.0
    min_up: int = 1
    min_down: int = 1
    initially_on: bool = True
    in_service: bool = True
    hourly_ramp_down: float | None = None
    shutdown_cost: float = 0.0
    initial_hours: int | None = None
    start_range: tuple[float, float] = ANY  # MW, in the first hour on
    stop_range: tuple[float, float] = ANY  # and in the last
    must_run: tuple[int, ...] = ()  # the hours of this day in which it is on, whatever that costs
    outage: tuple[int, ...] = ()  # and those in which it is off

    @property
    def ramps(self) -> tuple[float, float]:
        """Up, and down."""
        return self.hourly_ramp, self.hourly_ramp if self.hourly_ramp_down is None else self.hourly_ramp_down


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
        """A unit with no `initial_hours` is free to switch, and the first hour has no ramp limit."""
        on = np.array([unit.initially_on or not unit.committable for unit in self.units], dtype=bool)
        level = np.array([store.level_before for store in self.storage], dtype=float)
        hours = np.array([1e12 if unit.initial_hours is None else unit.initial_hours for unit in self.units], float)
        return Carry(level, on, hours, np.full(len(on), np.nan), np.full(len(on), np.nan))
