"""The columns of the `lines` and `borders` tables, where the markets may clear on different branches."""

from typing import Any

import numpy as np

from ...iso import Clearing, Outcome
from ...iso.arrays import Floats

Columns = tuple[tuple[str, ...], dict[str, Any]]  # the rows' names, and periods × rows for each column


def _columns(limit: Floats, periods: int, markets: dict[str, tuple[Clearing, slice, slice]]) -> dict[str, Any]:
    """A market fills some rows from some of its branches. It has no flow on the others, which are NaN."""
    columns = {"limit": np.broadcast_to(limit, (periods, len(limit)))}
    for market, (clearing, rows, branches) in markets.items():
        for name in ("flow", "shadow_price"):
            columns[f"{market}_{name}"] = values = np.full((periods, len(limit)), np.nan)
            values[:, rows] = getattr(clearing, name)[:, branches]
    return columns


def branch_tables(outcome: Outcome) -> dict[str, Columns]:
    """`lines` holds the links too, and in real time the flows after any redispatch."""
    da, rt, physical = outcome.day_ahead, outcome.real_time, outcome.physical
    grid, periods, every = physical.grid, len(da.lmp), slice(None)
    is_zonal, count = da.grid is not grid, len(da.grid.branches.names) - len(grid.links)
    ahead = (da, slice(len(grid.lines), None), slice(count, None)) if is_zonal else (da, every, every)
    lines = _columns(grid.branches.limit, periods, {"da": ahead, "rt": (physical, every, every)})
    tables = {"line": (grid.branches.names, lines)}
    if is_zonal and count:
        borders, priced = slice(count), slice(count if rt.grid is da.grid else 0)
        markets = {"da": (da, every, borders), "rt": (rt, priced, priced)}
        tables["border"] = da.grid.branches.names[borders], _columns(da.grid.branches.limit[borders], periods, markets)
    return tables
