"""The spellings of dates and times in a series file.

dateutil would fill in missing parts, and swap day and month from row to row, without a word. Here both are faults.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

from ..faults import shown
from ..schema.fields import NUMBER
from ..tables.table import Table, cell_text

STAMP_WORDS = ("time", "timestamp", "time_stamp", "datetime", "date_time", "date/time", "date")
COUNT_WORDS = ("hour", "hour_ending", "he", "period")
TIME_WORDS = (*STAMP_WORDS, *COUNT_WORDS, "year", "month", "day", "minute")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|[\s,T]+)(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$",
    re.I,
)
_EXCEL_EPOCH = datetime(1899, 12, 30)


def read_stamps(table: Table, columns: dict[str, int], day_first: bool, ends: bool) -> tuple[list[datetime], bool]:
    """Each row's time, and whether it marks the end of its interval. `columns` maps time words to columns."""
    cells = {word: [cell_text(cell) for cell in table.column(column)] for word, column in columns.items()}
    words = [word for word in STAMP_WORDS[::-1] if word in cells]
    count = next((word for word in COUNT_WORDS if word in cells), None)
    if {"year", "month", "day"} <= cells.keys() and words in ([], ["time"]):
        dates = ["-".join(parts) for parts in zip(cells["year"], cells["month"], cells["day"], strict=True)]
    elif words:
        dates = cells[words.pop(0)]
    else:
        raise table.origin().error("needs a `time` column, or `date` and `hour`, or `year`, `month`, `day` and `hour`")
    clock = words[0] if words else count
    if clock is None or len({found[0] for date in dates[:50] if (found := _CLOCK.search(date[:80]))}) > 1:
        clocks = [""] * len(dates)
    elif all(map(str.isdecimal, cells[clock])):
        days = _each(table, dates, lambda text: _parse(text, day_first, ends))
        offsets, ends = _counted(table, clock, cells, ends)
        return [day + offset for day, offset in zip(days, offsets, strict=True)], ends
    else:
        dates, clocks = [date.removesuffix("T00:00:00") for date in dates], cells[clock]
    # A column that holds whole stamps needs no date before it.
    texts = [
        time if re.search(r"\d[-/.]\d+[-/.]\d", time) else f"{date} {time}"
        for date, time in zip(dates, clocks, strict=True)
    ]
    return _each(table, texts, lambda text: _parse(text.strip(), day_first, ends)), ends


def year_comes_first(table: Table, columns: dict[str, int]) -> bool:
    """If it does in every row, the order of day and month is not in doubt."""
    words = [word for word in STAMP_WORDS[::-1] if word in columns]
    column = columns[words[0]] if words else columns["year"]
    return all(re.match(r"\d{4}", str(cell)) for cell in table.column(column))


def _each(table: Table, texts: list[str], parse: Callable[[str], datetime]) -> list[datetime]:
    parse = lru_cache(maxsize=1)(parse)
    times = []
    for row, text in enumerate(texts):
        try:
            times.append(parse(text))
        except (ValueError, OverflowError) as error:
            raise table.origin(row).error(f"{shown(text.strip())} is not a usable time: {error}", "time") from error
    return times


def _counted(table: Table, word: str, cells: dict[str, list[str]], ends: bool) -> tuple[list[timedelta], bool]:
    """Hours run from 0 to 23 or from 1 to 24, and periods from 1 to however many a day has."""
    minutes = cells.get("minute", ["0"] * len(table.rows))
    for row, pair in enumerate(zip(cells[word], minutes, strict=True)):
        if not all(text.isdecimal() and len(text) <= 4 for text in pair):
            raise table.origin(row).error("hours, periods and minutes must be small whole numbers", word)
    counts = [int(text) for text in cells[word]]
    from_one = min(counts) >= 1
    last = max(counts) - from_one
    if last < 23 or (last > 23 and word != "period") or 1440 % (last + 1):
        raise table.origin().error(f"runs from {min(counts)} to {max(counts)}, which is not one day", word)
    step = 1440 // (last + 1)
    offsets = [(count - from_one) * step + int(minute) for count, minute in zip(counts, minutes, strict=True)]
    return [timedelta(minutes=offset) for offset in offsets], ends and not from_one


def _parse(text: str, day_first: bool, ends: bool) -> datetime:
    if len(text) > 80:
        raise ValueError("it is too long")
    time = _from_number(text) if NUMBER.fullmatch(text) else _from_words(text, day_first, ends)
    if not 1900 <= time.year <= 2200:
        raise ValueError("its year is not between 1900 and 2200")
    # Spreadsheets keep times as fractions of a day, so 01:00 may come back as 00:59:59.997.
    return (time + timedelta(seconds=0.5)).replace(microsecond=0) if time.microsecond else time


def _from_number(text: str) -> datetime:
    number = float(text)
    if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", text):
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    if 20_000 < number < 80_000:
        return _EXCEL_EPOCH + timedelta(minutes=round(number * 1440))
    if 1e8 < number < 4e9 or 1e11 < number < 4e12:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=number if number < 4e9 else number / 1000)
    raise ValueError("write it like 2024-03-31 14:00")


def _from_words(text: str, day_first: bool, ends: bool) -> datetime:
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
    if hour == 24 and not ends:
        raise ValueError("24:00 ends an hour; if every stamp does, set `series.stamps: end`")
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
