"""A network in a scenario's terms. Arrays have a value for each snapshot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from ....iso.arrays import Floats, Ints
from ...faults import Origin, some
from ...schema.models import MarketRules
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
    owner: str | None = None
    markup: tuple[float, float] | None = None
    offered: tuple[float, float] | None = None
    joined: dict[str, Any] = field(default_factory=dict)  # a generator's fields that join its hours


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

    def simplifications(self) -> list[str]:
        listed = []
        for text, rows in self._remarks.items():
            sizes = [size for _, size in rows if size is not None]
            total = f", {sum(sizes):,.6g} MW" if sizes else ""
            listed.append(f"{text} ({len(rows):,}{total}): {some(name for name, _ in rows)}.")
        return [*listed, *self.notes]

    def last_resort(self) -> tuple[float, float]:
        """The price floor and cap: the usual ones, unless they would undercut a plant."""
        usual = MarketRules()
        assert usual.price_floor is not None and usual.price_cap is not None
        prices = [price for plant in self.plants if plant.in_service for price in _end_prices(plant)]
        prices += [link.cost for link in self.links]
        return min(usual.price_floor, 2 * min(prices, default=0)), max(usual.price_cap, 2 * max(prices, default=0))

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


def _end_prices(plant: Plant) -> list[float]:
    if plant.curve:
        power, cost = np.array(plant.curve).T
        return list((np.diff(cost) / np.diff(power)).tolist())
    ends = [end for end in (float(plant.low.min()), float(plant.high.max())) if abs(end) < 1e6]
    return [plant.beta + plant.alpha * end for end in (0.0, *ends)]


def varies(values: Floats) -> bool:
    return bool((values != values[0]).any())


def free_name(wanted: str, taken: Iterable[str]) -> str:
    names, name, number = set(taken), wanted, 1
    while name in names:
        number += 1
        name = f"{wanted} ({number})"
    return name
