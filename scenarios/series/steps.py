"""From instants at any step to one unbroken run of whole hours."""

from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Ints
from ..faults import Log, Origin
from ..tables.table import Table
from .instants import Instants
from .zones import HOUR, SECOND, at_offset, moment

_SHOWN = 10  # gaps and duplicates that are named one by one
_SETTLED = 3 * HOUR  # a new step that lasts less than this is a gap or a stray row


class Hours(NamedTuple):
    """Each block is hours × steps: the table's rows for each whole hour, from `start` on."""

    start: datetime
    blocks: list[Ints]


def whole_hours(table: Table, instants: Instants, lengths: Ints | None, ends: bool, local: tzinfo | None) -> Hours:
    """`lengths` are those that the table's rows give, if they do. Hours are whole in the `local` zone."""
    order = np.argsort(instants.seconds, kind="stable")
    rows, seconds = instants.rows[order], instants.seconds[order]
    if not len(rows):
        raise Origin(table.file).error("holds no whole hour")
    if lengths is None:
        steps = _steps(table, seconds)
        lengths = np.r_[steps[:1], steps[:-1]] if ends else steps
    else:
        steps = lengths = lengths[rows]
    ordered = Instants(rows, seconds - ends * lengths, None if instants.offsets is None else instants.offsets[order])
    _check_gaps(table, ordered, np.diff(seconds), steps[:-1])
    first = _time(ordered, 0)
    first = at_offset(first.astimezone(local)) if local and first.tzinfo else first
    step = int(lengths[0])
    skipped = -((first.minute * 60 + first.second) // step) % (HOUR // step)
    changes = np.flatnonzero(np.diff(lengths)) + 1
    blocks = []
    for low, high in zip([skipped, *changes], [*changes, len(rows)], strict=True):
        per_hour = HOUR // int(lengths[high - 1])
        if high < len(rows) and (high < low or (high - low) % per_hour):
            raise table.origin(rows[high]).error("the step changes here, in the middle of an hour", "time")
        blocks.append(rows[low:high][: max(high - low, 0) // per_hour * per_hour].reshape(-1, per_hour))
    if not any(map(len, blocks)):
        raise Origin(table.file).error("holds no whole hour")
    return Hours(first + skipped * step * SECOND, [block for block in blocks if len(block)])


def _time(instants: Instants, at: int, later: int = 0) -> datetime:
    return moment(instants.seconds[at] + later, None if instants.offsets is None else instants.offsets[at])


def _steps(table: Table, seconds: Ints) -> Ints:
    """The step that should follow each time: that of the last long run of equal steps."""
    gaps = np.diff(seconds)
    sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
    usual = int(sizes[counts.argmax()]) if len(sizes) else HOUR
    if HOUR % usual:
        message = f"the stamps are {usual * SECOND} apart; a series needs one hour, or an even part of one"
        raise Origin(table.file).error(message, "time")
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    size, run = gaps[starts], np.diff(starts, append=len(gaps))
    settled = (size * run >= _SETTLED) & (HOUR % np.maximum(size, 1) == 0)
    if not settled.any():
        return np.full(len(seconds), usual)
    latest = np.searchsorted(starts[settled], np.arange(len(seconds)), "right") - 1
    steps: Ints = size[settled][np.maximum(latest, 0)]
    return steps


def _check_gaps(table: Table, starts: Instants, gaps: Ints, steps: Ints) -> None:
    log = Log()
    broken = np.flatnonzero(gaps != steps)
    for at in broken[:_SHOWN]:
        time, gap, step = _time(starts, at + 1), int(gaps[at]), int(steps[at])
        if gap == 0:
            message = f"duplicate: {time.isoformat(' ', 'minutes')} is also on {table.origin(starts.rows[at]).place}"
        elif gap % step:
            message = f"{time.isoformat(' ')} is off the series' step of {step * SECOND}"
        else:
            missing = _time(starts, at, step).isoformat(" ", "minutes")
            message = f"gap: {missing} is missing" + (f", and {gap // step - 2:,} more" if gap > 2 * step else "")
        if gap == 0 and 2 * (gaps == 0).sum() >= len(gaps) - 1 > 0:
            message += "; if the file has several rows for each time, choose among them with `where`"
        elif time.tzinfo is None and time.hour <= 4 and gap in (0, step + HOUR):
            message += "; if the clocks changed then, set `series.timezone`"
        log.fault(table.origin(starts.rows[at + 1]), "time", message)
    if len(broken) > _SHOWN:
        log.fault(Origin(table.file), "time", f"has {len(broken) - _SHOWN:,} more gaps or duplicates")
    log.raise_faults()
