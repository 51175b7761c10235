"""The `series` section of a scenario: each file with its settings, read and checked."""

import math
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfoNotFoundError, available_timezones

from .. import limits
from ..faults import shown, suggest
from ..loading.checks import check_reference, generator_range
from ..loading.files import Files
from ..loading.rows import Checked, check
from ..loading.tree import Node
from ..schema.models import SERIES_FILES, SeriesSettings
from ..schema.series_file import SeriesFile
from ..schema.spec import Series
from ..tables.frames import Frame
from ..tables.power_columns import from_shares
from .aligning import align
from .bare_shares import large_loads, question_shares
from .checks import Checker, area_members
from .layout import Subject
from .series_file import HourlyFile, read_hourly
from .timeline import dates, zone_of
from .unused import Usage, note_unused


def load_series(item: Checked[SeriesSettings], rows: dict[str, list[Any]], files: Files) -> Series | None:
    settings, log = item.row, item.log
    if not _has_known_zone(item):
        return None
    read: dict[str, list[HourlyFile]] = {}
    usages: dict[Path | Frame, list[Usage]] = {}
    complete, shared = True, (settings.timezone, settings.dates, settings.stamps)
    for kind in (kind for kind in SERIES_FILES if getattr(settings, kind)):
        subject, base, bases = _subject(kind, rows)
        for entry in _entries(item, subject):
            parts: list[HourlyFile] = []
            if not entry.bad:
                path = entry.node.table("file")
                key = (kind, path, frozenset(subject.names), repr(entry.row), shared)
                with log.collecting():
                    given, usage = files.read(key, partial(read_hourly, path, subject, entry.row, settings, log), log)
                    usages.setdefault(path, []).append(usage)
                    parts = [
                        part._replace(columns=from_shares(part.columns, part.shares, bases, base, part.file, log))
                        for part in given
                    ]
            read.setdefault(kind, []).extend(parts)
            complete = complete and bool(parts)
    if not complete or item.bad:
        return None
    for of_one_file in usages.values():
        note_unused(of_one_file, log)
    for kind, parts in read.items():
        _, base, bases = _subject(kind, rows)
        question_shares(parts, kind, large_loads(kind, rows["buses"]) if "load" in kind else bases, base, log)
    sources = {(kind, name): part.file for kind in read for part in read[kind] for name in part.columns.names}
    checker = Checker(align(read, settings, log), sources, log)
    checker.loads(rows["buses"])
    checker.generators(rows["generators"])
    checker.states(rows["generators"])
    checker.reserves()
    checker.producers(rows["producers"])
    return _from_start(checker.series, item)


def _from_start(series: Series, item: Checked[SeriesSettings]) -> Series:
    if item.row.start is None:
        return series
    if item.row.start not in (days := dates(series)):
        item.fault("start", f"{item.row.start} is not among the series' days, {days[0]} to {days[-1]}")
        return series
    return series._replace(skipped=days.index(item.row.start))


def _subject(kind: str, rows: dict[str, list[Any]]) -> tuple[Subject, str, dict[str, float | None]]:
    """Whom a kind of series is about, the field that a share refers to, and its value for each of them."""
    if kind in ("forecast", "actual"):
        capacities = {row.name: row.capacity for row in rows["producers"]}
        return Subject(kind, tuple(capacities), "producer"), "capacity", capacities
    if kind in ("available", "must_take"):
        highs = {
            row.name: high if math.isfinite(high := generator_range(row)[1]) else None for row in rows["generators"]
        }
        return Subject(kind, tuple(highs), "generator"), "max", highs
    if kind in ("must_run", "outage"):
        return Subject(kind, tuple(row.name for row in rows["generators"]), "generator"), "", {}
    if kind == "contracts":
        return Subject(kind, tuple(row.name for row in rows["contracts"]), "contract"), "", {}
    if kind == "reserves":
        return Subject(kind, tuple(row.name for row in rows["reserves"]), "reserve"), "", {}
    # A load in per unit may be a share of its peak, of its mean or of base_mva.
    if kind == "load":
        return Subject(kind, tuple(bus.id for bus in rows["buses"]), "bus"), "", {}
    return Subject(kind, tuple(area_members(rows["buses"])), "area"), "", {}


def _entries(item: Checked[SeriesSettings], subject: Subject) -> list[Checked[SeriesFile]]:
    kind, given = subject.kind, item.node[subject.kind]
    listed = given if isinstance(given, list) else [given]
    if len(listed) > limits.SERIES_FILES:
        item.fault(kind, f"has more than the limit of {limits.SERIES_FILES:,} files")
        return []
    entries = []
    for number, value in enumerate(listed, 1):
        if isinstance(value, str):
            value = Node(item.node.origin_of(kind), [("file", value)], item.node.folder_of(kind))
        if not isinstance(value, Node):
            item.fault(kind, f"must list paths, or maps with `file` and its settings, not {shown(value)}")
            continue
        entry = check(SeriesFile, value, f"series.{kind}" + f".{number}" * (listed is given), item.log)
        for name, text in (entry.row.columns or {}).items():
            if name not in subject.names and text in subject.names:
                entry.fault("columns", f"the {subject.what} comes first; write {{{text}: {name}}}")
            check_reference(entry, "columns", name, subject.what, subject.names)
        _has_known_zone(entry)
        entries.append(entry)
    return entries


def _has_known_zone(item: Checked[SeriesSettings] | Checked[SeriesFile]) -> bool:
    try:
        zone_of(item.row)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(str(item.row.timezone), sorted(available_timezones())) or "; write it like Europe/Oslo"
        item.fault("timezone", f"unknown time zone{hint}")
        return False
    return True
