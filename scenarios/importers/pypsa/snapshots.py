"""PyPSA's weighted snapshots as the hours of whole days."""

from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from ....iso.arrays import Ints
from ...schema.spec import HOURS
from ...series.stamps import parse_stamp
from ...series.zones import moment
from ...tables.table import cell_text
from ..networks.network import Network
from ..networks.record import Record


def set_hours(network: Network, snapshots: list[Record]) -> tuple[float, float]:
    """Returns the hours that a snapshot usually lasts, and for how long storage runs in each of those hours."""
    weights = np.array([row.number("objective", row.number("weightings", 1.0)) for row in snapshots] or [1.0])
    network.snapshots = count = len(weights)
    repeats = np.ones(count, dtype=np.int64)
    span = f"{weights.min():g}" + f" to {weights.max():g}" * bool(np.ptp(weights))
    if count > 1 and np.isin(weights, np.arange(1, HOURS + 1)).all():
        repeats = weights.astype(np.int64)
        if repeats.max() > 1:
            network.notes.append(f"Each snapshot lasts as many hours as its objective weight, {span}.")
    elif (weights != 1).any():
        network.notes.append(
            f"Each snapshot is one hour, although its objective weight is {span}. Prices are unchanged, but totals are "
            f"over {count:,} hours where PyPSA's are over {weights.sum():,g}."
        )
    stored = np.array([row.number("stores", row.number("weightings", 1.0)) for row in snapshots] or [1.0]) / repeats
    if not (stored > 0).all():
        raise network.origin.error("the snapshots' weights for stores must be above 0")
    if (stored != 1).any():
        spread = f"{stored.min():g}" + f" to {stored.max():g}" * bool(np.ptp(stored))
        network.notes.append(
            f"By the weights for stores, an hour lasts {spread} for storage; its MWh are over the mean."
        )
    if count > 1:
        _set_days(network, snapshots, repeats)
    return float(repeats.mean()), network.mean(stored)


def _set_days(network: Network, snapshots: list[Record], repeats: Ints) -> None:
    count = len(repeats)
    hours = np.repeat(np.arange(count), repeats)
    network.hours = np.resize(hours, len(hours) + -len(hours) % HOURS)
    if extra := len(network.hours) - len(hours):
        network.notes.append(
            f"The snapshots fill {len(hours):,} hours. To make whole days, {extra} more repeat them from the first; "
            "leave those out when you compare totals. Any storage, ramps and on/off decisions plan for them too."
        )
    times = _times(network, snapshots)
    if times:
        network.start = times[0].replace(minute=0, second=0)
    starts = [network.start + timedelta(hours=hour) for hour in (np.cumsum(repeats) - repeats).tolist()]
    if times != starts:
        network.notes.append(
            f"Hours are stamped one after another from {network.start}, not with the snapshots' labels."
        )


def _times(network: Network, snapshots: list[Record]) -> list[datetime]:
    """A spreadsheet saves dates in its own way. Of the two readings of 01/02/2024, the one that spans less is meant."""
    readings = set()
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            readings.add(tuple(parse_stamp(cell_text(row.cells["snapshot"]), day_first).wall for row in snapshots))
    shortest = [walls for walls in readings if np.ptp(walls) == min(map(np.ptp, readings))]
    if len(shortest) > 1:
        network.notes.append("The snapshots' dates could be day-first or month-first; write them like 2024-03-31.")
    return [moment(wall, None) for wall in shortest[0]] if len(shortest) == 1 else []
