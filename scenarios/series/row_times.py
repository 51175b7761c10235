"""The time that each row of a series file gives, before it is placed in a zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...iso.arrays import Flags, Floats, Ints
from ..faults import shown
from ..tables.table import Table, cell_text
from .stamps import Stamp, length_until, parse_stamp
from .time_columns import TimeColumns

Parse = Callable[[str, bool], Stamp]

_REPEATS = ("dst", "*")
_YES = ("y", "yes", "true", "1", "x", "*", "dst")
_MIDNIGHT = re.compile(r"(?i)[T\s]+(0?0:00(:00(\.0+)?)?|12:00(:00)?\s*am)$")
_TIGHT_RANGE = re.compile(r"(?<![\d:])(\d\d?:\d\d)-(\d\d?:\d\d)$")


@dataclass
class RowTimes:
    """Times are in seconds, and `wall` counts from 1970 on the file's own clock."""

    wall: Ints
    offset: Floats  # NaN where the row gives none
    labels: list[str]  # the zone that each row names, if any
    marked: Flags  # with DST or the like
    length: Ints | None  # if every row says how long it lasts
    side: str  # start or end, if the rows themselves show which they are


def read_row_times(
    table: Table, columns: TimeColumns, day_first: bool, ends: bool, parse: Parse = parse_stamp
) -> RowTimes:
    """Where hours or periods are numbered, these are the times of their days."""
    cells = {part: [cell_text(cell) for cell in table.column(column)] for part, column in columns.parts.items()}
    stamps = []
    for row, text in enumerate(_texts(cells)):
        try:
            stamps.append(stamp := parse(text, day_first))
            if stamp.is_24 and (stamp.end or not ends):
                raise ValueError("24:00 ends an hour; if every stamp does, set `series.stamps: end`")
        except (ValueError, OverflowError) as error:
            raise table.origin(row).error(f"{shown(text)} is not a usable time: {error}", "time") from error
    marked = np.array([stamp.label.lower() in _REPEATS for stamp in stamps])
    labels = ["" if mark else stamp.label for stamp, mark in zip(stamps, marked, strict=True)]
    if "zone" in cells:
        labels = [label or cell for label, cell in zip(labels, cells["zone"], strict=True)]
    if "repeat" in cells:
        marked |= np.array([cell.lower() in _YES for cell in cells["repeat"]])
    until = cells.get("until") or [stamp.end for stamp in stamps]
    length = np.array([length_until(stamp.wall, end) if end else 0 for stamp, end in zip(stamps, until, strict=True)])
    return RowTimes(
        np.array([stamp.wall for stamp in stamps], dtype=np.int64),
        np.array([stamp.offset for stamp in stamps], dtype=float),
        labels,
        marked,
        length if length.all() else None,
        "start" if any(until) else "",
    )


def _texts(cells: dict[str, list[str]]) -> list[str]:
    if "year" in cells:
        texts = ["-".join(parts) for parts in zip(cells["year"], cells["month"], cells["day"], strict=True)]
    else:
        texts = cells.get("stamp") or cells["date"]
    if "clock" in cells:
        clocks = (re.sub(r"^(\d\d?)\s*[-–]\s*(\d\d?)$", r"\1:00 - \2:00", clock) for clock in cells["clock"])
        texts = [f"{_MIDNIGHT.sub('', date)} {clock}".strip() for date, clock in zip(texts, clocks, strict=True)]
    # 00:00-01:00 is a range and not an offset, if its second half moves on from row to row.
    if len({found[2] for text in texts[:50] if (found := _TIGHT_RANGE.search(text[-40:]))}) > 2:
        texts = [_TIGHT_RANGE.sub(r"\1 - \2", text) for text in texts]
    return texts
