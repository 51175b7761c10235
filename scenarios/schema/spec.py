"""A scenario's validated content: nothing in it points to a file that still has to be read."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats
from ..readings import Reading
from .models import (
    Border,
    Bus,
    Contract,
    Demand,
    Event,
    Firm,
    Generator,
    Header,
    Line,
    Link,
    MarketRules,
    Producer,
    Reserve,
    SeriesSettings,
    Storage,
    Uncertainty,
)

HOURS = 24


class Columns(NamedTuple):
    """Named columns of numbers: `values` is rows × names."""

    names: tuple[str, ...]
    values: Floats

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]


class Series(NamedTuple):
    """Tables with one row for each hour from `start`, in whole days, keyed as in the scenario's `series`."""

    start: datetime
    tables: dict[str, Columns]
    settings: SeriesSettings
    skipped: int = 0  # days before day 1, which serve only to fit the forecast errors

    @property
    def hours(self) -> int:
        return len(next(iter(self.tables.values())).values)

    @property
    def days(self) -> int:
        return self.hours // HOURS - self.skipped

    def table(self, kind: str) -> Columns:
        return self.tables.get(kind, Columns((), np.empty((self.hours, 0))))


@dataclass(frozen=True, eq=False)
class Spec:
    header: Header
    base_mva: float
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    generators: tuple[Generator, ...]
    producers: tuple[Producer, ...]
    events: tuple[Event, ...]
    market: MarketRules
    uncertainty: Uncertainty
    outputs: Columns | None = None  # the user's table of past outputs
    series: Series | None = None
    code: dict[str, bytes] = field(default_factory=dict)  # the content of each strategy file, by its path
    readings: tuple[Reading, ...] = ()
    demands: tuple[Demand, ...] = ()
    links: tuple[Link, ...] = ()
    borders: tuple[Border, ...] = ()
    storage: tuple[Storage, ...] = ()
    firms: tuple[Firm, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    contingencies: str | tuple[str, ...] = ()  # `all`, or the names of lines
    emergency_share: float = 1.0
    contracts: tuple[Contract, ...] = ()

    @property
    def joins_hours(self) -> bool:
        if self.series and any(
            row.per == "day" for rows in (self.generators, self.producers, self.firms) for row in rows
        ):
            return True
        return bool(self.storage) or any(row.committable or row.hourly_ramp is not None for row in self.generators)

    def names(self, table: str) -> list[str]:
        return [bus.id for bus in self.buses] if table == "buses" else [row.name for row in getattr(self, table)]

    @property
    def forecasted(self) -> tuple[str, ...]:
        """The producers whose forecast comes from a series."""
        return self.series.table("forecast").names if self.series else ()
