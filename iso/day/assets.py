"""What joins the hours of a day, and what one day leaves to the next."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Flags, Floats

if TYPE_CHECKING:
    from ..mitigation.oversight import Oversight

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
    owner: str | None = None
    offered: tuple[float, ...] = ()  # the MW that replace `power` in each hour of this day, if any do
    markup: tuple[float, ...] = ()  # and the $/MWh that are added to `discharge_cost`

    @property
    def reserve(self) -> float:
        """The least that it ends a day with."""
        return 0.0 if self.cyclic else self.initial if self.final is None else self.final

    @property
    def level_before(self) -> float:
        """What leaves `initial` after the first hour's standing loss. NaN if it is free."""
        return math.nan if self.cyclic else self.initial / (1 - self.standing_loss)

    def power_in(self, hours: int) -> Floats:
        return np.array(self.offered or [self.power] * hours, dtype=float)

    def price_in(self, hours: int) -> Floats:
        """What it asks for each MWh that it gives."""
        return np.asarray(self.discharge_cost + np.array(self.markup or [0.0] * hours, dtype=float))

    def within_reach(self, level: float, hours: int) -> float:
        """The most that it can end a day with, from this level and within what it offers."""
        for power in self.power_in(hours).tolist():
            level = min(level * (1 - self.standing_loss) + self.charge_efficiency * power, self.energy)
        return level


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
    initial_output: float | None = None  # MW, in the hour before day 1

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
    daily: frozenset[str] = frozenset()  # the levers, producers too, that have one value for the whole day
    oversight: "Oversight | None" = None  # the offer cap and mitigation

    @property
    def commits(self) -> bool:
        return any(unit.committable for unit in self.units)

    def before_day_one(self) -> Carry:
        """A unit with no `initial_hours` is free to switch, and one with no `initial_output` has no ramp limit."""
        on = np.array([unit.initially_on or not unit.committable for unit in self.units], dtype=bool)
        level = np.array([store.level_before for store in self.storage], dtype=float)
        hours = np.array([1e12 if unit.initial_hours is None else unit.initial_hours for unit in self.units], float)
        output = np.where(on, np.array([unit.initial_output for unit in self.units], dtype=float), np.nan)
        return Carry(level, on, hours, output, output)
