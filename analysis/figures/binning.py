"""A run of any length as a few hundred points, each with the range that it stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.game.players import Roster
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..experiments.runs import Run, producer_of_agents

BINS = 400


class Binned(NamedTuple):
    """`stats` has a row for each name and bin, and a sum, count, min and max for each column."""

    days: Floats  # each bin's middle; hours are parts of a day
    end: float  # the last period, on the same axis
    width: int  # in periods
    stats: pd.DataFrame

    def of(self, column: str, name: str = "") -> tuple[Floats, Floats, Floats, Floats]:
        """The days, and the mean, least and most. Where the name is absent, they are NaN."""
        rows = self.stats[column].reindex(pd.MultiIndex.from_product([[name], range(len(self.days))]))
        return self.days, (rows["sum"] / rows["count"]).to_numpy(), rows["min"].to_numpy(), rows["max"].to_numpy()

    def total(self, column: str) -> float:
        return float(self.stats[column, "sum"].sum())

    @property
    def caption(self) -> str:
        text = f"Each point is the mean of {self.width:,} periods, and the band runs from their least to their most."
        return text * (self.width > 1)


def day_label(scenario: Scenario) -> str:
    return "Day (a tick is its hour 0)" if scenario.days else "Day"


def bin_run(run: Run, table: str, columns: Sequence[str], parts: str = "sum") -> Binned:
    """Bin a table by its names, a chunk at a time. `parts` says how a split producer's are joined."""
    scenario = run.scenario
    hours, names = scenario.hours_per_day, Roster(scenario.period()).names
    periods = run.days * hours
    width = max(-(-periods // BINS), 1)
    owner = {agent: names[k] for agent, k in producer_of_agents(run).items()}
    pieces = []
    key = [] if table == "system" else [table.removesuffix("s")]
    for chunk in run.chunks(table, ["day", "hour", *columns, *key]):
        chunk["name"] = chunk[key[0]] if key else ""
        if table in ("producers", "levers"):
            chunk["name"] = chunk["name"].map(owner)
        chunk["period"] = (chunk["day"] - 1) * hours + chunk["hour"]
        if scenario.split > 1:
            chunk = chunk.groupby(["name", "period"], as_index=False)[list(columns)].agg(parts)
        groups = chunk.groupby(["name", chunk["period"] // width])[list(columns)]
        pieces.append(pd.concat({how: groups.agg(how) for how in ("sum", "count", "min", "max")}, axis=1))
    joined = pd.concat(pieces)  # a bin may span chunks
    again = {"sum": "sum", "count": "sum", "min": "min", "max": "max"}
    stats = pd.concat({key: joined[key].groupby(level=[0, 1]).agg(how) for key, how in again.items()}, axis=1)
    first = np.arange(0, periods, width)
    middle = (first + np.minimum(first + width, periods) - 1) / 2
    return Binned(1 + middle / hours, 1 + (periods - 1) / hours, width, stats.swaplevel(axis=1))
