"""A scenario's series files, joined and cut to the whole days that they share."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats
from ..faults import Log, Origin
from ..schema.models import SeriesSettings
from ..schema.spec import HOURS, Columns, Series
from .series_file import HourlyFile
from .timeline import zone_of
from .zones import at_offset

_HOUR = timedelta(hours=1)


class _Track(NamedTuple):
    """One name's hours."""

    file: str
    start: datetime
    values: Floats


def align(read: dict[str, list[HourlyFile]], settings: SeriesSettings, log: Log) -> Series:
    read = _on_one_clock(read, log)
    tracks = {kind: _tracks(parts) for kind, parts in read.items()}
    every = [track for named in tracks.values() for track in named.values()]
    zone = zone_of(settings)
    start = max(track.start for track in every)
    start = at_offset(start.astimezone(zone)) if zone else start
    shared, shortest = min((len(track.values) - (start - track.start) // _HOUR, track.file) for track in every)
    hours = shared // HOURS * HOURS
    if hours <= 0:
        message = f"has {max(shared, 0)} hours from {start.isoformat()} that every series covers, and a day needs 24"
        raise Origin(shortest).error(message, "time")
    for file, length in dict.fromkeys((track.file, len(track.values)) for track in every):
        if length > hours:
            span = f"the {hours // HOURS} whole days from {start.isoformat()} that every series covers"
            log.note(f"{file}: {length - hours:,} hours are left out, being outside {span}.")
    if start.hour:
        hint = " If the stamps end their hours, set `series.stamps: end`." if start.hour == 1 else ""
        log.note(f"The series starts at {start:%H:%M}, so that is hour 0 of day 1.{hint}")

    def cut(track: _Track) -> Floats:
        return track.values[(start - track.start) // _HOUR :][:hours]

    tables = {
        kind: Columns(tuple(named), np.column_stack([*map(cut, named.values())])) for kind, named in tracks.items()
    }
    return Series(start, tables, settings)


def _on_one_clock(read: dict[str, list[HourlyFile]], log: Log) -> dict[str, list[HourlyFile]]:
    """Files with no zone are taken to be in the one zone that the others name in words, such as a heading's UTC."""
    every = [part for parts in read.values() for part in parts]
    zoned = [part for part in every if part.start.tzinfo]
    zone = zoned[0].start.tzinfo if zoned else None
    for part in every:
        if zoned and not part.start.tzinfo:
            if not all(other.lends_zone and other.start.tzinfo == zone for other in zoned):
                message = (
                    f"only one of this file and {zoned[0].file} has time zones; set `series.timezone` for the other"
                )
                raise Origin(part.file).error(message, "time")
            log.note(
                f"{part.file} names no zone, and is read in {zone} like {zoned[0].file}. If not, set `series.timezone`."
            )
        start, first = (item.start.replace(tzinfo=item.start.tzinfo or zone) for item in (part, every[0]))
        if (start - first) % _HOUR:
            raise Origin(part.file).error(f"its hours start at other minutes than those of {every[0].file}", "time")
    return {
        kind: [part._replace(start=part.start.replace(tzinfo=part.start.tzinfo or zone)) for part in parts]
        for kind, parts in read.items()
    }


def _tracks(parts: list[HourlyFile]) -> dict[str, _Track]:
    """Files that have the same name follow one another. They may overlap where they agree."""
    tracks: dict[str, _Track] = {}
    for part in sorted(parts, key=lambda part: part.start):
        for name, values in zip(part.columns.names, part.columns.values.T, strict=True):
            if (track := tracks.get(name)) is None:
                tracks[name] = _Track(part.file, part.start, values)
                continue
            at = (part.start - track.start) // _HOUR
            if at > len(track.values):
                missing = (track.start + len(track.values) * _HOUR).isoformat(" ", "minutes")
                raise Origin(part.file).error(f"gap: no file has the hours from {missing} until this one starts", name)
            both = track.values[at:][: len(values)]
            if (differs := both != values[: len(both)]).any():
                time = (part.start + int(differs.argmax()) * _HOUR).isoformat(" ", "minutes")
                raise Origin(part.file).error(f"duplicate: another file has a different value for {time}", name)
            tracks[name] = _Track(part.file, track.start, np.r_[track.values, values[len(both) :]])
    return dict(sorted(tracks.items()))
