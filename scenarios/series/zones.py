"""Time zones as files name them, and the offsets of a zone's wall clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ...iso.arrays import Ints

EPOCH = datetime(1970, 1, 1)
SECOND = timedelta(seconds=1)
HOUR, DAY = 3600, 86400

# A region, its standard offset in hours, and its words for standard time, summer time and whichever prevails.
_REGIONS = (
    ("Europe/London", 0, "", "BST", ""),
    ("Europe/Lisbon", 0, "WET", "WEST", ""),
    ("Europe/Brussels", 1, "CET MEZ", "CEST MESZ", ""),
    ("Europe/Athens", 2, "EET", "EEST", ""),
    ("America/Halifax", -4, "AST", "ADT", ""),
    ("America/New_York", -5, "EST", "EDT", "EPT ET"),
    ("America/Chicago", -6, "CST", "CDT", "CPT CT"),
    ("America/Denver", -7, "MST", "MDT", "MPT MT"),
    ("America/Los_Angeles", -8, "PST", "PDT", "PPT PT"),
    ("Australia/Perth", 8, "AWST", "", ""),
    ("Asia/Tokyo", 9, "JST KST", "", ""),
    ("Australia/Adelaide", 9.5, "ACST", "ACDT", ""),
    ("Australia/Sydney", 10, "AEST", "AEDT", ""),
    ("Pacific/Auckland", 12, "NZST", "NZDT", "NZT"),
)
_STANDARD = {word: (region, hours) for region, hours, words, _, _ in _REGIONS for word in words.split()}
_SUMMER = {word: (region, hours + 1) for region, hours, _, words, _ in _REGIONS for word in words.split()}
_PREVAILING = {word: region for region, *_, words in _REGIONS for word in words.split()}
ZONE_WORDS = frozenset({"UTC", "GMT", *_STANDARD, *_SUMMER, *_PREVAILING})
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([-+])\s*(1[0-4]|0\d|\d(?!\d))(?::?([0-5]\d))?)?")


def zones_named(label: str, local: tzinfo | None, year: int) -> list[tzinfo]:
    """What a label can mean, its literal meaning first: `CET` is +01:00, but is often written for CET/CEST.

    `local` is the scenario's zone, whose own words win: in Asia/Shanghai, CST is not Chicago's.
    """
    label = label.strip("()[] ").replace("−", "-").upper()
    if label and (found := _OFFSET.fullmatch(label)):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return [timezone(-offset if found[1] == "-" else offset)]
    if local and label in (words := words_of(local, year)):
        return [timezone(words[label]), local]
    if label in _STANDARD or label in _SUMMER:
        region, hours = (_STANDARD | _SUMMER)[label]
        return [timezone(timedelta(hours=hours)), ZoneInfo(region)]
    if (summer := label.rpartition("/")[2].strip()) in _SUMMER:
        return [ZoneInfo(_SUMMER[summer][0])]
    key = _PREVAILING.get(label) or ("/" in label and _regions().get(label))
    return [ZoneInfo(key)] if key else []


@cache
def _regions() -> dict[str, str]:
    return {key.upper(): key for key in available_timezones()}


def words_of(zone: tzinfo, year: int) -> dict[str, timedelta]:
    times = (datetime(year, month, 1, tzinfo=zone) for month in (1, 7))
    return {str(time.tzname()): time.utcoffset() or timedelta() for time in times}


def wall_offsets(wall: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The offset in seconds before and after any change of the clocks at each wall time.

    The first is the larger at a time that the clocks repeat, and the smaller at one that they skip.
    """

    def offsets(seconds: Ints, fold: int) -> Ints:
        times = ((EPOCH + second * SECOND).replace(fold=fold) for second in seconds.tolist())
        return np.array([(zone.utcoffset(time) or timedelta()) // SECOND for time in times], dtype=np.int64)

    days, day_of = np.unique(wall // DAY * DAY, return_inverse=True)
    before, after = offsets(days - DAY, 0)[day_of], offsets(days + 2 * DAY, 0)[day_of]
    near = before != after
    before[near], after[near] = offsets(wall[near], 0), offsets(wall[near], 1)
    return before, after


def moment(seconds: int, offset: int | None) -> datetime:
    """The time at an offset, where adding an hour always adds 60 minutes, or with no offset a naive one."""
    time = EPOCH + int(seconds) * SECOND
    return time if offset is None else time.replace(tzinfo=UTC).astimezone(timezone(int(offset) * SECOND))


def at_offset(time: datetime) -> datetime:
    offset = time.utcoffset()
    return time if offset is None else time.replace(tzinfo=timezone(offset), fold=0)
