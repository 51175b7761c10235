"""Checks of contingencies and reserves."""

from collections.abc import Sequence

import numpy as np

from ...iso.errors import InputError
from ...iso.security import require_room
from ..faults import Log, some
from ..periods.regimes import Regime
from ..schema.models import ALL, GridSettings, Reserve
from ..schema.spec import Series
from ..series.checks import area_members
from .checks import Known, Tables, check_reference
from .rows import Checked


def check_contingencies(grid: Checked[GridSettings], tables: Tables, known: Known) -> None:
    listed, lines = grid.row.contingencies, [item.row for item in tables["lines"]]
    if not listed:
        if grid.row.emergency_share != 1 and not grid.bad:
            grid.log.note("grid.emergency_share is ignored: it applies only with grid.contingencies.")
        return
    for name in () if listed == ALL else listed:
        if name in (known["links"] or ()) and name not in (known["lines"] or ()):
            grid.fault("contingencies", f"{name} is a link; only the loss of a line can be listed")
        check_reference(grid, "contingencies", name, "line", known["lines"])
    try:
        require_room(sum(line.limit is not None for line in lines), len(lines if listed == ALL else listed))
    except InputError as error:
        grid.fault("contingencies", str(error))


def note_skipped_outages(regimes: Sequence[Regime], log: Log) -> None:
    """An event that takes a line out may leave others that cannot be lost."""
    noted: set[int] = set()
    for regime in regimes:
        grid = regime.period.grid
        if new := [line for line in grid.skipped_outages.tolist() if line not in noted]:
            when = f" from day {regime.start}" * (regime.start > 1)
            names = some(grid.lines[line] for line in new)
            log.note(f"The loss of {names} would split the grid{when}, so grid.contingencies skips it.")
            noted.update(new)
    first = regimes[0].period.grid
    if len(first.contingencies) and not np.isfinite(first.limit).any():
        log.note("grid.contingencies changes nothing while no line has a limit.")


def check_reserves(tables: Tables, known: Known, log: Log) -> None:
    holders = [item.row for item in tables["generators"] if item.row.reserve_max]
    if holders and not tables["reserves"] and known["reserves"] is not None:
        log.note(f"reserve_max is ignored for {some(row.name for row in holders)}: the scenario has no `reserves`.")
    if not tables["reserves"] or known["buses"] is None:
        return
    buses = [item.row for item in tables["buses"]]
    members = area_members(buses)
    for item in tables["reserves"]:
        row: Reserve = item.row
        for area in row.areas or ():
            check_reference(item, "areas", area, "area", members)
        if item.bad:
            continue
        inside = {buses[bus].id for area in row.areas for bus in members[area]} if row.areas else known["buses"]
        most = sum(holder.reserve_max for holder in holders if holder.bus in inside)
        if most < row.mw or not most:
            log.note(f"The reserve {row.name} is always short: its generators' reserve_max adds up to {most:g} MW.")


def check_requirements(tables: Tables, series: Series | None) -> None:
    """A reserve needs its MW, unless a series supplies them."""
    hourly = series.table("reserves").names if series else ()
    for item in tables["reserves"]:
        if "mw" not in item.node and item.row.name not in hourly:
            item.fault("mw", "is missing: give it here, or hour by hour in `series.reserves`")
