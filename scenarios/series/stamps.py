"""The spellings of dates and times in a series file.

dateutil would fill in missing parts, and swap day and month from row to row, without a word. Here both are faults.
"""

import re
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from ..schema.fields import NUMBER
from .zones import EPOCH, HOUR, SECOND

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|[\s,T]+)(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$",
    re.I,
)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_LONGEST = 120
_LABEL = re.compile(
    r"(?<=[\dmM])(?:\s*[(\[]([^()\[\]]+)[)\]]|\s+(?![ap]\.?m\b|(?:UTC|GMT|Z)$)([a-z][a-z/_]+)|\s*(\*))$", re.I
)
_RANGE = re.compile(r"\s+(?:-|to|bis)\s+|\s*[–—]\s*|/(?=\d{4}-\d\d-\d\dT)", re.I)
_MINUTES = re.compile(r"\d:(\d\d)(?::(\d\d))?")


class Stamp(NamedTuple):
    """Times are in seconds. `wall` is what the clock shows, counted from 1970."""

    wall: int
    offset: int | None
    label: str  # a word after the time, such as CEST or DST
    end: str  # the second half of a range
    is_24: bool


def parse_stamp(text: str, day_first: bool) -> Stamp:
    if len(text) > _LONGEST:
        raise ValueError("it is too long")
    text, end = split_range(text)
    text, label = _split_label(text) if ":" in text else (text, "")
    if end and not label:
        label = "UTC" if end.upper().endswith((" UTC", " GMT")) else _split_label(end)[1]
    time = _from_number(text) if NUMBER.fullmatch(text) else _from_words(text, day_first)
    if not 1900 <= time.year <= 2200:
        raise ValueError("its year is not between 1900 and 2200")
    # Spreadsheets keep times as fractions of a day, so 01:00 may come back as 00:59:59.997.
    wall = (time.replace(tzinfo=None) - EPOCH + SECOND / 2) // SECOND
    offset = time.utcoffset()
    is_24 = bool(re.search(r"[\sT,]24:00", text))
    return Stamp(wall, None if offset is None else offset // SECOND, label, end, is_24)


def split_range(text: str) -> tuple[str, str]:
    for found in _RANGE.finditer(text):
        if ":" in text[: found.start()] and ":" in text[found.end() :]:
            return text[: found.start()], text[found.end() :]
    return text, ""


def _split_label(text: str) -> tuple[str, str]:
    found = _LABEL.search(text)
    return (text[: found.start()], found[1] or found[2] or found[3]) if found else (text, "")


def length_until(wall: int, end: str) -> int:
    """The seconds from a time to the end of its interval, or 0 if they are no even part of an hour.

    Only the minutes count, since the hours of a range jump when the clocks change.
    """
    found = _MINUTES.search(end)
    length = (int(found[1]) * 60 + int(found[2] or 0) - wall - 1) % HOUR + 1 if found else 0
    return length if length >= 60 and HOUR % length == 0 else 0


def _from_number(text: str) -> datetime:
    number = float(text)
    if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", text):
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    if 20_000 < number < 80_000:
        return _EXCEL_EPOCH + timedelta(minutes=round(number * 1440))
    if 1e8 < number < 4e9 or 1e11 < number < 4e12:
        return EPOCH.replace(tzinfo=UTC) + timedelta(seconds=number if number < 4e9 else number / 1000)
    raise ValueError("write it like 2024-03-31 14:00")


def _from_words(text: str, day_first: bool) -> datetime:
    if re.fullmatch(r"\d{4}-?\d\d-?\d\d[T ]([01]\d|2[0-3])(:?\d\d){0,2}(Z|[-+]\d\d:?\d\d)?", text):
        return datetime.fromisoformat(text)
    clock = _CLOCK.search(text)
    if clock is None:
        if ":" in text:
            raise ValueError("write it like 2024-03-31 14:00, with any zone as an offset such as -05:00")
        return _date(text, day_first)
    hour, minute, second = (float((clock[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second"))
    if hour > (12 if clock["half"] else 24) or minute > 59 or second >= 60 or (hour == 24 and minute + second):
        raise ValueError("there is no such time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    time = _date(text[: clock.start()], day_first) + timedelta(hours=hour, minutes=minute, seconds=second)
    if not (clock["utc"] or clock["sign"]):
        return time
    offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    return time.replace(tzinfo=timezone(-offset if clock["sign"] == "-" else offset))


def _date(text: str, day_first: bool) -> datetime:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    parts = re.findall(r"\d+|[^\W\d]+", text)
    named = [part for part in parts if part[:3] in _MONTHS]
    digits = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(named) > 1 or len(named) + len(digits) != 3:
        raise ValueError("write it like 2024-03-31 14:00")
    if named:
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
        month = str(_MONTHS.index(named[0][:3]) + 1)
    elif len(digits[0]) == 4:
        year, month, day = digits
    else:
        day, month, year = digits if day_first else (digits[1], digits[0], digits[2])
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), int(month), int(day))
