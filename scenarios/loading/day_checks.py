"""Checks of the fields that join a day's hours: storage, hourly ramps and on/off decisions."""

import math

from ..faults import some
from ..schema.models import Generator, Storage
from .checks import Known, Tables, check_reference, generator_range
from .rows import Checked

_WHILE_COMMITTABLE = (
    "startup_cost", "shutdown_cost", "min_up", "min_down", "initially_on", "initial_hours", "start_range", "stop_range",
)  # fmt: skip
NO_SERIES = "joins the hours of a day, so it needs hourly series; give one under `series`, such as `area_load`"


def check_joined_hours(tables: Tables, known: Known, has_series: bool) -> None:
    for item in tables["storage"]:
        _check_storage(item, known)
    for item in tables["generators"]:
        if item.row.committable:
            _check_committable(item)
        if item.row.hourly_ramp_down is not None and item.row.hourly_ramp is None and "hourly_ramp" not in item.bad:
            item.fault("hourly_ramp_down", "needs `hourly_ramp` too, which is then the limit on rising")
        _check_initial_output(item)
    if not has_series:  # one fault for each field says it all
        for item in tables["storage"][:1]:
            item.fault("", f"storage {NO_SERIES}")
        for key in ("hourly_ramp", "committable"):
            for item in _setting(tables, key)[:1]:
                item.fault(key, NO_SERIES)
    for key in _WHILE_COMMITTABLE:
        if idle := [item for item in _setting(tables, key) if not item.row.committable]:
            names = some(item.row.name for item in idle)
            idle[0].log.note(f"{key} is ignored for {names}: it applies only with `committable: true`.")


def _setting(tables: Tables, key: str) -> list[Checked[Generator]]:
    default = Generator.model_fields[key].default
    return [item for item in tables["generators"] if getattr(item.row, key) != default]


def _check_storage(item: Checked[Storage], known: Known) -> None:
    row = item.row
    check_reference(item, "bus", row.bus, "bus", known["buses"])
    for key, level in (("initial", row.initial), ("final", row.final)):
        if level is not None and row.cyclic:
            item.fault(key, "cannot be used with `cyclic: true`, where the ISO chooses the level")
        elif level is not None and level > row.energy and "energy" not in item.bad:
            item.fault(key, f"{level:g} MWh is above its energy ({row.energy:g} MWh)")


def _check_initial_output(item: Checked[Generator]) -> None:
    row, (low, high) = item.row, generator_range(item.row)
    if row.initial_output is None:
        return
    if row.committable and not row.initially_on:
        if row.initial_output:
            item.fault("initial_output", "must be 0 with `initially_on: false`")
    elif not low <= row.initial_output <= high:
        item.fault("initial_output", f"must lie within the limits of {row.name}, {low:g} to {high:g} MW")


def _check_committable(item: Checked[Generator]) -> None:
    low, high = generator_range(item.row)
    if math.isinf(high):
        item.fault("max", "is missing: a committable generator needs one")
    if math.isinf(low):
        item.fault("min", "must be finite for a committable generator")
    if item.row.market == "rt":
        item.fault("committable", "cannot be used with `market: rt`, since on and off are chosen a day ahead")
