"""A network in a scenario's terms. Arrays have a value for each snapshot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from ....iso.arrays import Flags, Floats, Ints
from ...faults import Origin, some
from ...schema.spec import HOURS
from ..ties import tie_reactance

BASE_MVA = 100.0


@dataclass
class Bus:
    load: Floats
    shunt: float = 0.0
    area: str | None = None
    x: float | None = None
    y: float | None = None


@dataclass
class Branch:
    """`reactance` is per unit on BASE_MVA, and 0 for a tie."""

    name: str
    start: str
    end: str
    reactance: float
    limit: float = math.inf
    shift: float = 0.0
    in_service: bool = True


@dataclass
class Plant:
    """`labels` are what users may choose it by, beside its name. What stands in for something else has none."""

    name: str
    bus: str
    low: Floats
    high: Floats
    alpha: float = 0.0
    beta: float = 0.0
    constant: float = 0.0
    curve: list[tuple[float, float]] | None = None
    in_service: bool = True
    labels: tuple[str, ...] = ()
    capacity: float = 0.0
    joined: dict[str, Any] = field(default_factory=dict)  # a generator's fields that join its hours
    must_run: Flags | None = None  # the snapshots in which a committable one is on
    outage: Flags | None = None  # and those in which it is off


@dataclass
class Link:
    """Takes p in [low, high] at `start`, and gives efficiency·p at `end`, at cost·p."""

    name: str
    start: str
    end: str
    efficiency: float
    cost: float
    low: float = 0.0
    high: float = 0.0


@dataclass
class Network:
    """`hours` has the snapshot of each hour of the scenario: one hour, or whole days."""

    tool: str
    name: str
    origin: Origin
    snapshots: int = 1
    hours: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    start: datetime = datetime(2000, 1, 1)
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    plants: list[Plant] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    storage: list[dict[str, Any]] = field(default_factory=list)  # the rows of the scenario's table
    producers: list[Plant] = field(default_factory=list)  # `high` is the forecast
    forecast_error: float = 0.0
    notes: list[str] = field(default_factory=list)
    _remarks: dict[str, list[tuple[str, float | None]]] = field(default_factory=dict)
    _departures: set[str] = field(default_factory=set)

    @property
    def is_hourly(self) -> bool:
        return len(self.hours) > 1

    @property
    def days(self) -> int:
        return len(self.hours) // HOURS

    def steady(self, value: float) -> Floats:
        return np.broadcast_to(float(value), self.snapshots)

    def mean(self, values: Floats) -> float:
        return float(values[self.hours].mean() if varies(values) else values[0])

    def remark(self, text: str, name: str, size: float | None = None) -> None:
        """A simplification that may apply to many rows. `size` is in MW."""
        self._remarks.setdefault(text, []).append((name, size))

    def depart(self, text: str, name: str, size: float | None = None) -> None:
        """A remark on something that changes the tool's problem, and not only how it is written."""
        self.remark(text, name, size)
        self._departures.add(text)

    @property
    def differing(self) -> str:
        return f"Expect cost and prices to differ from {self.tool}'s."

    @property
    def joins_hours(self) -> bool:
        return bool(self.storage) or any(plant.joined for plant in self.plants)

    def simplifications(self) -> list[str]:
        listed = []
        for text, rows in self._remarks.items():
            sizes = [size for _, size in rows if size is not None]
            total = f", {sum(sizes):,.6g} MW" if sizes else ""
            effect = f" {self.differing}" if text in self._departures else ""
            listed.append(f"{text} ({len(rows):,}{total}): {some(name for name, _ in rows)}.{effect}")
        return [*listed, *self.notes]

    def close_ties(self) -> None:
        """Give each branch that has no reactance a very small one."""
        ties = [branch for branch in self.branches if not branch.reactance]
        reactance = tie_reactance([(b.start, b.end, b.reactance) for b in self.branches if b.in_service])
        for branch in ties:
            branch.reactance = reactance

    def place_the_rest(self) -> None:
        """A drawing needs every bus's coordinates, so a bus with none takes those of the nearest that has them."""
        neighbours: dict[str, list[str]] = {name: [] for name in self.buses}
        for start, end in [(one.start, one.end) for one in self.branches] + [(x.start, x.end) for x in self.links]:
            neighbours[start].append(end)
            neighbours[end].append(start)
        placed = [name for name, bus in self.buses.items() if bus.x is not None]
        for name in placed:
            for other in neighbours[name]:
                if (bus := self.buses[other]).x is None:
                    bus.x, bus.y = self.buses[name].x, self.buses[name].y
                    placed.append(other)
                    self.remark("Buses with no coordinates are drawn at a neighbour's", other)


def varies(values: Floats) -> bool:
    return bool((values != values[0]).any())


def free_name(wanted: str, taken: Iterable[str]) -> str:
    names, name, number = set(taken), wanted, 1
    while name in names:
        number += 1
        name = f"{wanted} ({number})"
    return name
