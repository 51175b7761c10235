"""The columns of the `lines`, `borders` and `outages` tables. The markets may clear on different branches."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...iso import Clearing, Outcome
from ...iso.arrays import Floats, Ints

Columns = tuple[tuple[str, ...], dict[str, Any]]  # the rows' names, and periods × rows for each column
_OUTAGES = {"day": pa.int64(), "hour": pa.int64(), "market": pa.string(), "line": pa.string(), "outage": pa.string()}
_OUTAGES |= {"flow": pa.float64(), "shadow_price": pa.float64()}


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


def outage_table(outcome: Outcome, day: Ints, hour: Ints) -> pa.Table:
    """A row for each limit after an outage that binds. `flow` is what the line would then carry."""
    lines, both = outcome.physical.grid.lines, (outcome.day_ahead.outage_limits(), outcome.physical.outage_limits())
    rows = [
        dict(
            zip(_OUTAGES, (*when, market, lines[one.line], lines[one.outage], one.flow, one.shadow_price), strict=True)
        )
        for *when, ahead, later in zip(day.tolist(), hour.tolist(), *both, strict=True)
        for market, limits in (("da", ahead), ("rt", later))
        for one in limits
    ]
    return pa.Table.from_pylist(rows, pa.schema(_OUTAGES))
