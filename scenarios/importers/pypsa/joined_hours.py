"""What ties the snapshots of a PyPSA generator together: its ramps, and whether it is on."""

import math
from typing import Any

from ..networks.network import Plant
from ..networks.record import Record
from .components import Components

_TABLE = "generators"
_COSTS = {"startup_cost": "start_up", "shutdown_cost": "shut_down"}


def can_join(parts: Components, row: Record, capacity: float) -> bool:
    is_modular = row.flag("committable", False) and row.number("p_nom_mod", 0.0) > 0
    return parts.network.is_hourly and 0 < capacity < math.inf and not is_modular and row.flag("active", True)


def join_hours(parts: Components, row: Record, plant: Plant) -> None:
    """PyPSA's limits are shares of the capacity, and count in snapshots."""
    up, down = (parts.mean(_TABLE, row, f"ramp_limit_{way}", math.nan) for way in ("up", "down"))
    start, stop = (row.bound(f"ramp_limit_{key}", math.nan) for key in ("start_up", "shut_down"))
    if any(share < 0 for share in (up, down, start, stop)):
        raise row.error("", "its ramp limits must not be negative")
    rises, falls = not (math.isnan(up) and math.isnan(start)), not (math.isnan(down) and math.isnan(stop))
    up, down, start, stop = (1.0 if math.isnan(share) else share for share in (up, down, start, stop))
    step, size = parts.snapshot_hours, abs(plant.capacity)
    span = float(plant.high.max() - plant.low.min())
    ramps = [min(size * share, span) if given else span for share, given in ((up, rises), (down, falls))]
    if min(ramps) < span:
        ramp, back = (each / step if each < span else span for each in (ramps if plant.capacity > 0 else ramps[::-1]))
        plant.joined = {"hourly_ramp": ramp, "hourly_ramp_down": None if back == ramp else back}
    if row.flag("committable", False):
        plant.constant = parts.mean(_TABLE, row, "stand_by_cost", 0.0)
        plant.joined |= _switching(parts, row)
        # PyPSA's two ramp constraints each hold at a start and at a stop too, and there bound the output from below.
        for key, least, most in (
            ("start_range", stop - down if falls else -math.inf, start if rises else math.inf),
            ("stop_range", start - up if rises else -math.inf, stop if falls else math.inf),
        ):
            if least > most:
                raise row.error("", "its ramp limits leave no output at which it could start, or stop, in PyPSA")
            low, high = sorted(plant.capacity * min(max(share, -1e3), 1e3) for share in (least, most))
            if low > plant.low.min() or high < plant.high.max():
                plant.joined[key] = max(low, min(plant.low.min(), high)), min(high, max(plant.high.max(), low))
            if low > plant.low.min() and plant.capacity > 0:
                text = f"As in PyPSA, ramp limits keep committable generators from a {key[:-6]} at a low output"
                parts.network.remark(text, f"{row.name} (below {low:g} MW)")
    if plant.joined and step != 1:
        text = (
            f"Ramps and minimum times count a snapshot as {step:g} hours, and units may also move or switch within one"
        )
        parts.network.remark(text, row.name, size)
    if plant.joined and parts.network.days > 1:
        text = "Ramps and on/off decisions are planned a day at a time, where PyPSA sees every snapshot"
        parts.network.remark(text, row.name, size)
    if (rises or falls) and row.has("p_init"):
        parts.network.remark("The first hour has no ramp limit", f"{row.name} (p_init {row.number('p_init'):g} MW)")


def _switching(parts: Components, row: Record) -> dict[str, Any]:
    def hours(key: str, default: int) -> int:
        return round(row.number(key, default) * parts.snapshot_hours)

    costs = {key: parts.mean(_TABLE, row, f"{field}_cost", 0.0) for key, field in _COSTS.items()}
    if min(costs.values()) < 0:
        raise row.error("start_up_cost", "the costs of starting and stopping must not be negative")
    times = {key: max(hours(f"{key}_time", 0), 1) for key in ("min_up", "min_down")}
    off_for, on_for = hours("down_time_before", 0), hours("up_time_before", 1)
    is_on = off_for <= 0 < on_for
    held_for = on_for if is_on else off_for
    is_held = 0 < held_for < times["min_up" if is_on else "min_down"]
    return {
        "committable": True,
        **costs,
        **times,
        "initially_on": is_on,
        "initial_hours": held_for if is_held else None,
    }
