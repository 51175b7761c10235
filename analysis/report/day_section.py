"""What a run's report says of joined hours."""

from functools import partial

import pandas as pd

from .. import figures
from ..experiments.runs import Run
from ..text.phrases import money, some
from .page import Plot, Section, Table, table

MOST_ROWS = 30


def joined_sections(run: Run) -> list[Section]:
    """Nothing where each hour clears alone."""
    if not run.scenario.joins_hours:
        return []
    said, tables = [_setters(run)], []
    if committable := [row.name for row in run.scenario.generators if row.committable]:
        said.append(_commitment(run))
        columns = {"on": "Hours on", "startup_cost": "Start-ups ($)", "make_whole": "Made whole ($)"}
        tables.append(_totals(run, "generators", "generator", "Committable generators", columns, committable))
    if stores := [row.name for row in run.scenario.storage]:
        columns = {"charge": "Charged (MWh)", "discharge": "Discharged (MWh)", "payment": "Earned ($)"}
        tables.append(_totals(run, "storage", "storage", "Storage", columns, stores))
    if owned := [f"{row.name} by {row.owner}" for row in run.scenario.storage if row.owner]:
        said.append(f"Stores that are owned, and count in their owners' profits: {some(owned)}.")
    plot = Plot("day", f"Day {run.days:,}, hour by hour", partial(figures.plot_day, run))
    return [Section("Joined hours", said, tables, [plot])]


def _setters(run: Run) -> str:
    hours = dict.fromkeys(("storage", "ramp"), 0)
    for chunk in run.chunks("buses", ["day", "hour", "da_price_set_by"]):
        for kind in hours:
            own = chunk[chunk["da_price_set_by"].str.startswith(f"{kind}: ")]
            hours[kind] += len(own.drop_duplicates(["day", "hour"]))
    return (
        f"Each day's day-ahead markets clear as one. Of {run.days * run.scenario.hours_per_day:,} hours, a store sets "
        f"some bus's price in {hours['storage']:,}, and a ramp in {hours['ramp']:,}. The buses table says which."
    )


def _commitment(run: Run) -> str:
    system, joining = (
        run.table("system", ["day", "startup_cost", "make_whole", "mip_gap"]),
        run.scenario.period().joining,
    )
    assert joining is not None
    short = system["day"][system["mip_gap"] > joining.mip_gap + 1e-7].nunique()
    return (
        f"Start-ups cost {money(system['startup_cost'].sum())}, and make-whole payments came to "
        f"{money(system['make_whole'].sum())}. Given where it started, each day's choice of on and off is within "
        f"{system['mip_gap'].max():.3%} of its least offered cost."
        + f" On {short:,} of the days the search stopped at a limit, short of {joining.mip_gap:.3%}."
        * bool(short)
    )


def _totals(run: Run, name: str, key: str, title: str, columns: dict[str, str], rows: list[str]) -> Table:
    sums = pd.concat(chunk.groupby(key).sum() for chunk in run.chunks(name, [key, *columns])).groupby(level=0).sum()
    most = sums.loc[rows].sort_values(list(columns)[::-1], ascending=False, kind="stable").head(MOST_ROWS)
    note = "Totals over the run." + f" These are the {MOST_ROWS} paid most, of {len(rows):,}." * (len(rows) > MOST_ROWS)
    return table(title, [key.capitalize(), *columns.values()], [list(row) for row in most.itertuples()], note)
