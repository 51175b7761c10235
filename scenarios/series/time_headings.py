"""What a heading says about time, in any letter case and spacing: `SETTLEMENTDATE`, `HourUTC`, `Datum bis`."""

import re
from functools import lru_cache
from typing import NamedTuple

from .zones import ZONE_WORDS

_MEANINGS = {
    "time": "time times stamp zeit zeitpunkt zeitstempel uhrzeit tid tidspunkt tijd mtu horodate",
    "date": "date datum dato fecha dt",
    "year": "year jahr",
    "month": "month monat",
    "day": "day tag",
    "hour": "hour hours hr he hb stunde heure hora",
    "minute": "minute minutes",
    "period": "period periode periodo interval sp",
    "start": "start starting begin beginning beginn from von anfang debut",
    "end": "end ending ended ende to until bis fin",
    "zone": "zone tz offset zeitzone",
    "repeat": "dst repeated",
    "": "settlement delivery trading trade market operating oper opr local prevailing data valid target at of the in "
    "number no num index flag unix epoch iso half",
}
_WORDS = {word.lower(): "" for word in ZONE_WORDS}
_WORDS |= {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_WORD = re.compile("|".join(sorted(_WORDS, key=len, reverse=True)))
_PARTS = ("repeat", "zone", "period", "hour", "time", "date", "minute", "day", "month", "year")  # the first one decides
_ALSO_WORDS = {"to", "from", "until", "von", "bis", "fin", "he", "hb", "west", "wet", "est", "et", "ct", "mt", "pt"}
_LABEL = re.compile(r"(?i)(?:utc|gmt)\s*[-+−]\s*\d\d?(?::?\d\d)?|[a-z]+/[a-z_]+(?:/[a-z_]+)?")


class TimeHeading(NamedTuple):
    part: str  # one of _PARTS, or nothing
    known: bool  # whether all its words are about time
    side: str  # start, end or nothing
    labels: tuple[str, ...]  # what may name a zone


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold())


@lru_cache(maxsize=2**12)
def time_heading(text: str) -> TimeHeading:
    text = text[:200]
    outside, inside = _split(re.sub(r"[(\[].*", "", text)), _split("".join(re.findall(r"[(\[].*", text)))
    meanings = {_WORDS.get(word) for word in outside}
    part = next((part for part in _PARTS if part in meanings), "")
    # Among words that are not about time, `to`, `west` and `est.` are just words.
    clear = None not in meanings
    words = [word for word in outside if clear or word not in _ALSO_WORDS or (word == "est" and "EST" in text)] + inside
    sides = {_WORDS.get(word) for word in words} | {{"he": "end", "hb": "start"}.get(word) for word in words}
    side = next((side for side in ("start", "end") if side in sides), "")
    known = clear and bool(part or side)
    zones = [word.upper() for word in words if word.upper() in ZONE_WORDS and not re.match(r"(?i)est\.", text)]
    return TimeHeading(part, known, side, (*_LABEL.findall(text), *(["/".join(zones)] if zones else [])))


def _split(text: str) -> list[str]:
    """The words, with those that were run together taken apart."""
    words = []
    for word in words_in(text):
        parts = _WORD.findall(word)
        # Short words would be found in anything: "into" is not "in to".
        if "".join(parts) == word and (len(parts) == 1 or any(_WORDS[part] in _PARTS for part in parts)):
            words += parts
        elif found := re.fullmatch("(utc|gmt)(.+)|(.+)(utc|gmt)", word):
            words += filter(None, found.groups())
        else:
            words.append(word)
    return words
