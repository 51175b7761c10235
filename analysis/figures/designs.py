"""Market designs side by side, under truthful play and at equilibrium."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ...iso import InputError
from ..experiments.design_rows import MIXED, TRUTHFUL
from ..experiments.designs import MEASURES
from ..experiments.lost_load import SHED
from ..text.designs import measures_in, solved
from .canvas import Picture, named, pick, plain
from .design_totals import TRUTHFUL_LOOK, plot_design_totals
from .style import CLOSEST, EQUILIBRIUM, GREEN, MIXED_EQUILIBRIUM, POINTS

DRAWN = ("system_cost", "consumer_cost", "producer_profit", "generator_profit", "congestion_rent", "redispatch_up")
TRUTHFUL_PLAY = "truthful play"
MARKS: dict[str, dict[str, Any]] = {
    TRUTHFUL_PLAY: TRUTHFUL_LOOK,
    **{kind: POINTS[kind] for kind in (EQUILIBRIUM, MIXED_EQUILIBRIUM, CLOSEST)},
}


def _kind(play: str, certified: bool) -> str:
    if play == TRUTHFUL:
        return TRUTHFUL_PLAY
    return CLOSEST if not certified else MIXED_EQUILIBRIUM if play == MIXED else EQUILIBRIUM


def plot_designs(table: pd.DataFrame, measures: Sequence[str] | None = None) -> Picture:
    """A panel for each of some columns of `compare_designs`, with a line from truthful play to each equilibrium."""
    if "hours" in table:  # totals over days
        if measures is not None:
            raise InputError("the figure of designs over days has its own measures")
        return plot_design_totals(table)
    rows = solved(table)
    if rows.empty:
        raise InputError("no design has a result to draw")
    usual = [name for name in measures_in(rows) if name in DRAWN]
    measures = usual if measures is None else pick(list(rows.select_dtypes("number")), measures, "measures")[0]
    designs, left_out = pick(list(rows["design"].unique()), None, "designs")
    rows = rows[rows["design"].isin(designs)]
    rows = rows.assign(y=rows["design"].map(designs.index), kind=list(map(_kind, rows["play"], rows["certified"])))
    figure, columns = Picture(), 2 if len(measures) in (2, 4) else min(len(measures), 3)
    titles = [plain(MEASURES[name].capitalize().replace("mw", "MW") if name in MEASURES else name) for name in measures]
    panels = figure.panels(titles, "", "", columns=columns)
    figure.set_figheight(0.5 + (0.9 + 0.33 * len(designs)) * ceil(len(measures) / columns))
    shedding = set(rows.loc[rows["shed"] > SHED, "design"])
    labels = [plain(design, 20) + "\n(sheds)" * (design in shedding) for design in designs]
    for place, (axes, name) in enumerate(zip(panels, measures, strict=True)):
        spans = rows.groupby("y")[name].agg(["min", "max"])
        axes.hlines(spans.index, spans["min"], spans["max"], color="0.6", linewidth=1.5)
        for kind, look in MARKS.items():
            if len(own := rows[rows["kind"] == kind]):
                named(axes.plot(own[name], own["y"], linestyle="none", **look), kind)
        if name == "system_cost" and len(own := rows.dropna(subset="optimum")):
            look = {"marker": "|", "markersize": 18, "markeredgewidth": 2, "color": GREEN, "zorder": 1.5}
            named(axes.plot(own["optimum"], own["y"], linestyle="none", **look), "social optimum")
        axes.margins(x=0.1)
        low, high = axes.get_xlim()
        room = max(0.01 * max(abs(low), abs(high)), 1.0) - (high - low)  # so that rounding does not look like a gap
        axes.set_xlim(low - max(room, 0) / 2, high + max(room, 0) / 2)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=2))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.set_yticks(range(len(designs)), [label * (place % columns == 0) for label in labels])
        axes.set_ylim(len(designs) - 0.5, -0.5)
    return figure.finish(
        "Means for one period. Each line joins a design's figure under truthful play to that at equilibrium.",
        "The axes need not start at zero.",
        "A cross is the least-regret profile that was found, pure or mixed; it is not certified."
        * bool((rows["kind"] == CLOSEST).any()),
        left_out,
    )
