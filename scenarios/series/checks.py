"""A series' values, checked against the scenario's tables."""

import numpy as np

from ...iso.arrays import Flags
from ..faults import Log, Origin, some
from ..loading.checks import generator_range
from ..schema.models import Bus, Generator, Producer
from ..schema.spec import Series
from .timeline import stamp, zone_of

_OVERSHOOT = 0.1  # of capacity: meters stray a little outside [0, capacity], and wrong units stray a lot


def area_members(buses: list[Bus] | tuple[Bus, ...]) -> dict[str, list[int]]:
    """The buses of each area. `all` is the whole grid, unless an area has that name."""
    members: dict[str, list[int]] = {}
    for index, bus in enumerate(buses):
        if bus.area is not None:
            members.setdefault(bus.area, []).append(index)
    return {"all": list(range(len(buses)))} | members


class Checker:
    """`files` has the file of each kind and name."""

    def __init__(self, series: Series, files: dict[tuple[str, str], str], log: Log) -> None:
        self.series, self.files, self.log = series, files, log

    def _refuse(self, kind: str, name: str, wrong: Flags, problem: str) -> None:
        if wrong.any():
            hour = int(wrong.argmax())
            origin = Origin(self.files[kind, name], stamp(self.series.start, hour, zone_of(self.series.settings)))
            more = f" (and in {wrong.sum() - 1:,} more hours)" if wrong.sum() > 1 else ""
            self.log.fault(origin, name, f"{self.series.tables[kind].column(name)[hour]:g} {problem}{more}")

    def loads(self, buses: list[Bus]) -> None:
        members = area_members(buses)
        covered = set(self.series.table("load").names)
        for area in self.series.table("area_load").names:
            inside = [buses[index] for index in members[area]]
            if twice := [bus.id for bus in inside if bus.id in covered]:
                self.log.fault(
                    Origin(self.files["area_load", area]), area, f"bus {some(twice)} already has a load series"
                )
            if sum(bus.load for bus in inside) <= 1e-9:
                message = "is shared out in proportion to its buses' `load`, which must add up to more than 0"
                self.log.fault(Origin(self.files["area_load", area]), area, message)
            covered.update(bus.id for bus in inside)
        if covered and (steady := [bus.id for bus in buses if bus.load and bus.id not in covered]):
            self.log.note(f"Bus {some(steady)} has no load series, so its load is the same in every hour.")

    def generators(self, generators: list[Generator]) -> None:
        available, must_take = self.series.table("available"), self.series.table("must_take")
        raised, lowered = [], []
        for row in generators:
            low, high = generator_range(row)
            most = available.column(row.name) if row.name in available.names else np.array(high)
            if row.name in must_take.names:
                self._refuse("must_take", row.name, must_take.column(row.name) > most, "is more than is available")
            elif row.name in available.names:
                self._refuse("available", row.name, most < min(low if np.isfinite(low) else 0, 0), "is negative")
                lowered += [row.name] * bool((most < low).any())
            raised += [row.name] * bool((most > high).any())
        if raised:
            self.log.note(f"series.available replaces the max of {some(raised)}, and is above it in some hours.")
        if lowered:
            self.log.note(f"In hours when less is available than the min of {some(lowered)}, the min falls to match.")

    def states(self, generators: list[Generator]) -> None:
        must_run, outage = self.series.table("must_run"), self.series.table("outage")
        committable = {row.name for row in generators if row.committable}
        for kind, table, instead in (("must_run", must_run, "must_take"), ("outage", outage, "available")):
            for name in table.names:
                if name not in committable:
                    message = f"is not committable, so it is always on; use `series.{instead}`"
                    self.log.fault(Origin(self.files[kind, name]), name, message)
                self._refuse(kind, name, ~np.isin(table.column(name), (0, 1)), "must be 0 or 1 for the whole hour")
        for name in (name for name in must_run.names if name in outage.names):
            self._refuse("must_run", name, must_run.column(name) * outage.column(name) > 0, "falls in an outage")

    def reserves(self) -> None:
        table = self.series.table("reserves")
        for name in table.names:
            self._refuse("reserves", name, table.column(name) < 0, "is negative")

    def producers(self, producers: list[Producer]) -> None:
        forecast, actual = self.series.table("forecast"), self.series.table("actual")
        for row in producers:
            if row.name in forecast.names:
                self._refuse("forecast", row.name, forecast.column(row.name) < 0, "is negative")
            if actual.names and row.name not in actual.names and (row.std or row.name in forecast.names):
                message = "has no column; with actual outputs, every uncertain producer needs one"
                self.log.fault(Origin(self.files["actual", actual.names[0]]), row.name, message)
            for kind, table in (("forecast", forecast), ("actual", actual)):
                if row.capacity is not None and row.name in table.names:
                    self._within_capacity(kind, row.name, row.capacity)
        if unused := [row.name for row in producers if row.name in forecast.names and row.mean]:
            self.log.note(
                f"{some(unused)}: the forecast is the series; mean and std only give the prior error, std/mean."
            )
        if unused := [row.name for row in producers if row.name in forecast.names and row.std and not row.mean]:
            self.log.note(f"The std of {some(unused)} is ignored without a mean; series.prior_error applies.")

    def _within_capacity(self, kind: str, name: str, capacity: float) -> None:
        values = self.series.tables[kind].column(name)
        excess = np.abs(values - np.clip(values, 0, capacity))
        self._refuse(kind, name, excess > _OVERSHOOT * capacity, f"is far outside [0, capacity = {capacity:g}]")
        if (outside := int((excess > 1e-9).sum())) > 0:
            amount = f"{outside:,} hours, by {excess.sum():,.6g} MWh in all"
            self.log.note(f"The {kind} series of {name} is clipped to [0, {capacity:g}] in {amount}.")
