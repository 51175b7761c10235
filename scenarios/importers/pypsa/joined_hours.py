"""What ties the snapshots of a PyPSA generator together: its ramps, and whether it is on."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....iso.arrays import Flags
from ..networks.network import Plant
from ..networks.record import Record
from .components import Components

_TABLE = "generators"
_COSTS = {"startup_cost": "start_up", "shutdown_cost": "shut_down"}


class _Ramps(NamedTuple):
    """Shares of the capacity, for each snapshot. PyPSA states a limit on rising only if `rises`, and so for `falls`."""

    up: float
    down: float
    start: float
    stop: float
    rises: bool
    falls: bool


def can_join(parts: Components, row: Record, capacity: float) -> bool:
    is_modular = row.flag("committable", False) and row.number("p_nom_mod", 0.0) > 0
    return parts.network.is_hourly and 0 < capacity < math.inf and not is_modular and row.flag("active", True)


def join_hours(parts: Components, row: Record, plant: Plant, must_run: Flags, outage: Flags) -> None:
    ramps = _ramps(parts, row)
    plant.joined = _hourly_ramps(parts, plant, ramps)
    if row.flag("committable", False):
        _add_stand_by_cost(plant, parts.mean(_TABLE, row, "stand_by_cost", 0.0))
        plant.joined |= _switching(parts, row) | _first_and_last_hours(parts, plant, ramps)
        outage = outage | _stop_at_first(parts, row)
        plant.must_run, plant.outage = (flags if flags.any() else None for flags in (must_run & ~outage, outage))
    _note_departures(parts, row, plant, ramps)


def _ramps(parts: Components, row: Record) -> _Ramps:
    up, down = (parts.mean(_TABLE, row, f"ramp_limit_{way}", math.nan) for way in ("up", "down"))
    start, stop = (row.bound(f"ramp_limit_{key}", math.nan) for key in ("start_up", "shut_down"))
    if any(share < 0 for share in (up, down, start, stop)):
        raise row.error("", "its ramp limits must not be negative")
    rises, falls = not math.isnan(up), not math.isnan(down)
    if parts.version.ramps_from_before:
        rises, falls = rises or not math.isnan(start), falls or not math.isnan(stop)
    elif row.flag("committable", False) and ((start < 1 and not rises) or (stop < 1 and not falls)):
        text = "the ramp limit of a start or a stop holds only beside ramp_limit_up or ramp_limit_down"
        parts.network.remark(parts.version.explain(text), row.name)
    up, down, start, stop = (1.0 if math.isnan(share) else share for share in (up, down, start, stop))
    return _Ramps(up, down, start, stop, rises, falls)


def _hourly_ramps(parts: Components, plant: Plant, ramps: _Ramps) -> dict[str, Any]:
    size, span = abs(plant.capacity), float(plant.high.max() - plant.low.min())
    moves = [size * ramps.up if ramps.rises else span, size * ramps.down if ramps.falls else span]
    if min(moves) >= span:
        return {}
    hourly = [move / parts.snapshot_hours if move < span else span for move in moves]
    rise, fall = hourly if plant.capacity > 0 else hourly[::-1]
    return {"hourly_ramp": rise, "hourly_ramp_down": None if fall == rise else fall}


def _add_stand_by_cost(plant: Plant, cost: float) -> None:
    if plant.curve:  # which is the whole cost of being on
        plant.curve = [(power, total + cost) for power, total in plant.curve]
    else:
        plant.constant = cost


def _first_and_last_hours(parts: Components, plant: Plant, ramps: _Ramps) -> dict[str, Any]:
    """PyPSA's two ramp constraints each hold at a start and at a stop too, and there bound the output from below."""
    up, down, start, stop, rises, falls = ramps
    bottom, top, ranges = float(plant.low.min()), float(plant.high.max()), {}
    for event, least, most in (
        ("start", stop - down if falls else -math.inf, start if rises else math.inf),
        ("stop", start - up if rises else -math.inf, stop if falls else math.inf),
    ):
        low, high = sorted(plant.capacity * min(max(share, -1e3), 1e3) for share in (least, most))
        if least > most + 1e-9 or high < bottom - 1e-9 or low > top + 1e-9:
            text = f"As in PyPSA, these generators can never {event}: their ramp limits allow no output that they have"
            parts.network.remark(text, f"{plant.name} ({bottom:g} to {top:g} MW)")
            ranges[f"{event}_range"] = bottom - 1, bottom - 1
        elif low > bottom or high < top:
            ranges[f"{event}_range"] = min(max(low, bottom), top), max(min(high, top), bottom)
            if low > bottom and plant.capacity > 0:
                text = f"As in PyPSA, ramp limits keep committable generators from a {event} at a low output"
                parts.network.remark(text, f"{plant.name} (below {low:g} MW)")
    return ranges


def _switching(parts: Components, row: Record) -> dict[str, Any]:
    def hours(key: str, default: int) -> int:
        return round(row.number(key, default) * parts.snapshot_hours)

    costs = {key: parts.mean(_TABLE, row, f"{field}_cost", 0.0) for key, field in _COSTS.items()}
    if min(costs.values()) < 0:
        raise row.error("start_up_cost", "the costs of starting and stopping must not be negative")
    times = {key: max(hours(f"{key}_time", 0), 1) for key in ("min_up", "min_down")}
    off_for, on_for = hours("down_time_before", 0), hours("up_time_before", 1)
    is_on = on_for > 0 and (off_for <= 0 or not parts.version.starts_off_if_down_before)
    held_for = on_for if is_on else off_for
    is_held = 0 < held_for < times["min_up" if is_on else "min_down"]
    return {
        "committable": True,
        **{key: cost * parts.weights.switching for key, cost in costs.items()},
        **times,
        "initially_on": is_on,
        "initial_hours": held_for if is_held else None,
    }


def _stop_at_first(parts: Components, row: Record) -> Flags:
    """The snapshots in which an older PyPSA holds a unit off that it also takes to have been on before them."""
    down_before, count = row.number("down_time_before", 0), 0.0
    if not parts.version.starts_off_if_down_before and min(down_before, row.number("up_time_before", 1)) > 0:
        text = "a generator with a down_time_before is on before the first snapshot, unless its up_time_before is 0"
        parts.network.remark(parts.version.explain(text), row.name)
        count = row.number("min_down_time", 0) - down_before
    return np.arange(parts.network.snapshots) < count


def _note_departures(parts: Components, row: Record, plant: Plant, ramps: _Ramps) -> None:
    network, step, size = parts.network, parts.snapshot_hours, abs(plant.capacity)
    if plant.joined and step != 1:
        text = (
            f"Ramps and minimum times count a snapshot as {step:g} hours, and units may also move or switch within one"
        )
        network.depart(text, row.name, size)
    if plant.joined and network.days > 1:
        text = "Ramps and on/off decisions are planned a day at a time, where PyPSA sees every snapshot"
        network.depart(text, row.name, size)
    if (ramps.rises or ramps.falls) and row.has("p_init"):
        network.depart("The first hour has no ramp limit", f"{row.name} (p_init {row.number('p_init'):g} MW)")
    starts_cold = "start_range" in plant.joined and not plant.joined["initially_on"]
    if starts_cold and not parts.version.ramps_from_before:
        text = f"A start in the first hour keeps to its ramp limit, from which PyPSA {parts.version.text} exempts it"
        network.depart(text, row.name, size)
