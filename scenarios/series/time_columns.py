"""Which columns of a series file tell the time, judged by their headings and by what they hold."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from ..schema.fields import NUMBER
from ..tables.table import Table, cell_text
from .stamps import Stamp, parse_stamp, split_range
from .time_headings import time_heading
from .zones import DAY, zones_named

COUNT = re.compile(r"(?i)(?:he?\s*)?([0-9]{1,4})(?:[.,]0+)?\s*(a|[bx*]|dst)?")  # 02X and 2B are the repeated hour
_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:\d\d|\s*[ap]\.?m|\s*[-–]\s*\d\d?$)")
_OF_ISSUE = re.compile(r"(?i)publi|creat|issue|updat|modif|revis|version|posted|(?<![a-z])run")


class TimeColumns(NamedTuple):
    """`parts` has the column of each part that is used.

    A time is a `stamp`, or a day (`date`, or `year`, `month` and `day`) with a `clock` or with numbers (`hour`,
    `period`, `minute`). `until` ends the interval, `zone` names its zone, and `repeat` marks a repeated hour.
    """

    parts: dict[str, int]
    spare: frozenset[int]  # other columns about time
    side: str
    labels: tuple[str, ...]
    two_clocks: bool  # whether the file also tells the time in another way, so perhaps in another zone


def sample(table: Table, column: int) -> list[str]:
    """Some of a column's different values, from its top and from all over."""
    rows = table.rows[:30] + table.rows[:: len(table.rows) // 67 | 1]
    return list(dict.fromkeys(cell_text(row[column]) for row in rows if row[column] != ""))


def find_time_columns(table: Table, candidates: Collection[int], chosen: bool) -> TimeColumns:
    """`chosen` says that the user has named the candidates as columns of time."""
    kinds = {column: kind for column in candidates if (kind := _kind(table, column, chosen))}
    found: dict[str, list[int]] = {}
    for column in sorted(kinds, key=lambda column: _rank(table, column)):
        found.setdefault(kinds[column], []).append(column)
    parts = _day_and_time({kind: columns[0] for kind, columns in found.items()})
    if "stamp" in found and (not parts or _rank(table, found["stamp"][0])[:2] == (False, False)):
        parts = {"stamp": found["stamp"][0]}
    parts = parts or {"stamp": _last_resort(table, candidates, kinds)}
    headings = [time_heading(table.header[column]) for column in parts.values()]
    side = next((heading.side for heading in reversed(headings) if heading.side), "")
    main = "stamp" if "stamp" in parts else "clock"
    others = [column for column in found.get(main, []) if column != parts.get(main) and not _rank(table, column)[0]]
    ends = [column for column in others if time_heading(table.header[column]).side == "end"]
    if ends and side != "end":
        parts["until"], side = ends[0], "start"
    parts |= {kind: found[kind][0] for kind in ("zone", "repeat") if kind in found}
    labels = tuple(label for heading in reversed(headings) for label in heading.labels)
    two_clocks = len(others) > ("until" in parts) or (main == "stamp" and bool({"hour", "period"} & found.keys()))
    return TimeColumns(parts, frozenset(kinds) - set(parts.values()), side, labels, two_clocks)


def _day_and_time(first: dict[str, int]) -> dict[str, int]:
    days = ["date"] if "date" in first else ["year", "month", "day"]
    times = ["clock"] if "clock" in first else [kind for kind in ("hour", "period", "minute") if kind in first]
    if not set(days) <= first.keys() or times in ([], ["minute"]):
        return {}
    return {kind: first[kind] for kind in days + times}


def _last_resort(table: Table, candidates: Collection[int], kinds: dict[int, str]) -> int:
    """A column in which to look for stamps, so that the fault names the first row that has none."""
    for column in candidates:
        if kinds.get(column) == "date" or time_heading(table.header[column])[:2] in (("time", True), ("date", True)):
            return column
    if 0 in candidates and 0 not in kinds:
        return 0
    raise table.origin().error("needs a `time` column, or `date` and `hour`, or `year`, `month`, `day` and `hour`")


def _rank(table: Table, column: int) -> tuple[bool, ...]:
    """Of several columns of one kind, the best comes first: a time that has its zone cannot be misplaced."""
    text = table.header[column]
    heading = time_heading(text)
    stamps = _stamps(sample(table, column)[:1])
    zoned = bool({"UTC", "GMT"} & set(heading.labels)) or any(stamp.offset is not None for stamp in stamps)
    return bool(_OF_ISSUE.search(text)), not heading.known, not zoned, heading.side == "end"


def _stamps(texts: list[str]) -> list[Stamp]:
    stamps = []
    for text in texts:
        for day_first in (True, False):
            with suppress(ValueError, OverflowError):
                stamps.append(parse_stamp(text, day_first))
                break
    return stamps


def _kind(table: Table, column: int, chosen: bool) -> str | None:
    heading, texts = time_heading(table.header[column]), sample(table, column)
    trusted = chosen or heading.known
    if heading.known and heading.part == "repeat":
        return "repeat"
    if heading.part == "zone":
        # A mere "Zone" is more often a price zone, and WEST or CT may be one too.
        worded = heading.known and re.search("(?i)time|zeit|tz|offset", table.header[column])
        named = all(len(text) > 2 and text.upper() != "WEST" and zones_named(text, None, 2000) for text in texts)
        return "zone" if chosen or worded or (texts and named) else None

    def most(fitting: Collection[object]) -> bool:
        return 2 * len(fitting) > len(texts)

    if trusted and most([text for text in texts if COUNT.fullmatch(text)]):
        return heading.part if heading.part in ("year", "month", "day", "minute", "period") else "hour"
    if most([text for text in texts if _TIME_OF_DAY.match(text) and not _stamps([split_range(text)[0]])]):
        return "clock"
    # A number is a time only where a time is expected: 45000 may well be a load.
    expected = trusted or (column == 0 and not any(time_heading(text).known for text in table.header))
    if most(stamps := _stamps([text for text in texts if expected or not NUMBER.fullmatch(text)])):
        return "stamp" if len({stamp.wall % DAY for stamp in stamps}) > 1 else "date"
    return None
