"""Capacity factors that come with no unit, and would pass for a tiny output in MW."""

from pathlib import Path

import numpy as np

from ..faults import Log, Origin, some
from ..schema.models import Bus
from ..tables.power_columns import like_shares
from .checks import area_members
from .series_file import HourlyFile

_LARGE_PLANT, _LARGE_LOAD = 100.0, 10.0  # MW


def large_loads(kind: str, buses: list[Bus]) -> dict[str, float | None]:
    """The `load` of each bus or area for which a series of 1 MW or less would be odd."""
    members = area_members(buses) if kind == "area_load" else {bus.id: [at] for at, bus in enumerate(buses)}
    loads = {name: sum(buses[at].load for at in inside) for name, inside in members.items()}
    return {name: load for name, load in loads.items() if load >= _LARGE_LOAD}


def question_shares(parts: list[HourlyFile], kind: str, sizes: dict[str, float | None], base: str, log: Log) -> None:
    """`sizes` are the values of the field `base`. A large plant's profile is refused, and other doubts get a note."""
    doubtful: dict[str, list[str]] = {}
    for part in parts:
        for name in like_shares(part.columns, {name: sizes[name] for name in part.bare if name in sizes}):
            size, is_output = sizes[name] or 0.0, kind in ("forecast", "actual", "available")
            if is_output and size >= _LARGE_PLANT and np.ptp(part.columns.column(name)):
                message = f"has no unit and stays near or below 1, although its `{base}` is {size:g} MW"
                log.fault(Origin(part.file), name, f"{message}; set this file's `unit` to p.u. for shares, or to MW")
            else:
                doubtful.setdefault(Path(part.file).name, []).append(name)
    cure = f"for shares of its `{base}`, set this file's `unit` to p.u." if base else "a load cannot be in p.u."
    for file, names in doubtful.items():
        log.note(f"{file}: {some(names)} has no unit and stays near or below 1. It is read as MW; {cure}")
