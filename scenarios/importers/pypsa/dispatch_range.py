"""What a PyPSA generator or link may give in each snapshot."""

import math
from typing import NamedTuple

import numpy as np

from ....iso.arrays import Flags, Floats
from ..networks.record import Record
from .components import Components


class Range(NamedTuple):
    """For a committable row, the limits hold while it is on, and the flags are the snapshots that leave no choice."""

    low: Floats
    high: Floats
    must_run: Flags
    outage: Flags


def dispatch_range(
    parts: Components,
    table: str,
    row: Record,
    capacity: float,
    joins: bool = False,
    ends: tuple[float, float] = (-math.inf, math.inf),
) -> Range:
    """`ends` are those of its piecewise cost. Unless it `joins` its hours, what would do so is left out."""
    low, high = (
        _times(capacity, parts.hourly(table, row, field, default))
        for field, default in (("p_min_pu", 0.0), ("p_max_pu", 1.0))
    )
    active, committable = row.flag("active", True), row.flag("committable", False)
    switches = committable and joins
    outage = switches & (np.maximum(low, ends[0]) > np.minimum(high, ends[1]) + 1e-9)
    if active:
        _note_omissions(parts, table, row, capacity, joins)
    if committable and not joins:
        low, high = np.minimum(low, 0), np.maximum(high, 0)
    wanted = _set_points(parts, table, row)
    is_set = ~np.isnan(wanted)
    must_run = switches & is_set & (wanted != 0)
    outage = (outage | (switches & (wanted == 0) & ((np.maximum(low, ends[0]) > 0) | (high < 0)))) & ~must_run
    low, high = (np.where(is_set, wanted, limit) for limit in (low, high))
    for snapshot in np.flatnonzero(low > high)[:1] if active and not switches else ():
        raise row.error("p_min_pu", f"gives more than p_max_pu in snapshot {snapshot + 1}")
    low, high = np.minimum(low, high).clip(*ends), high.clip(*ends)
    if outage.any() and not outage.all():  # it is off then, so those limits need no series of their own
        low, high = np.where(outage, low[~outage].min(), low), np.where(outage, high[~outage].max(), high)
    return Range(low, high, must_run, outage)


def _set_points(parts: Components, table: str, row: Record) -> Floats:
    """NaN where there is none."""
    if row.name in parts.series(table, "p_set") or parts.version.holds_static_set_points:
        return parts.hourly(table, row, "p_set", math.nan)
    if row.bound("p_set", 0.0):
        parts.network.remark(parts.version.explain(f"a p_set of {table} holds only if it is a series"), row.name)
    return parts.network.steady(math.nan)


def _note_omissions(parts: Components, table: str, row: Record, capacity: float, joins: bool) -> None:
    network = parts.network
    if not joins and row.flag("committable", False):
        text = f"No unit commitment: these committable {table} run from 0 MW, with no start-up or stand-by cost"
        network.depart(text, row.name, capacity)
    limits = (parts.hourly(table, row, f"ramp_limit_{way}", math.inf) for way in ("up", "down"))
    if not joins and capacity and any(np.isfinite(limit).any() for limit in limits):
        network.depart(f"The ramp limits of these {table} are left out", row.name, capacity)
    if row.flag("maintainable", False):
        network.depart(f"No maintenance: maintainable {table} are always available", row.name, capacity)


def _times(capacity: float, share: Floats) -> Floats:
    """No share of an unlimited capacity is nothing."""
    return np.multiply(capacity, share, out=np.zeros(len(share)), where=(share != 0) & (capacity != 0))
