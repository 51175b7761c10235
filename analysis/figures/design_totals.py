"""Market designs over many hours: what consumers and the system pay, and what one firm can gain alone."""

from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ...iso import InputError
from ..text.design_totals import by_play
from ..text.phrases import CENT, hours_text
from .canvas import Picture, named, pick, plain
from .style import BLUE, CLOSEST, EQUILIBRIUM, ORANGE, POINTS

TRUTHFUL_LOOK: dict[str, Any] = {
    "marker": "o",
    "color": BLUE,
    "markersize": 11,
    "markerfacecolor": "white",
    "markeredgewidth": 1.5,
}
ALONE_LOOK: dict[str, Any] = {"marker": "^", "color": ORANGE, "markersize": 7}


def plot_design_totals(table: pd.DataFrame) -> Picture:
    plays = by_play(table)
    if plays[0].empty:
        raise InputError("no design has a result to draw")
    designs, left_out = pick(plays[0].index.tolist(), None, "designs")
    truthful, alone, played = (rows.loc[designs].reset_index(drop=True) for rows in plays)
    scale, unit = (1e6, r"\$ million") if truthful["consumer_cost"].abs().max() >= 1e6 else (1.0, r"\$")
    titles = [f"{title} ({unit})" for title in ("Consumer cost", "System cost", "Largest gain alone")]
    figure = Picture()
    consumers, system, power = panels = figure.panels(titles, "", "", columns=3)
    figure.set_figheight(1.3 + 0.4 * len(designs))
    for axes, column in ((consumers, "consumer_cost"), (system, "system_cost")):
        axes.hlines(played.index, truthful[column] / scale, played[column] / scale, color="0.6", linewidth=1.2)
        named(axes.plot(truthful[column] / scale, played.index, linestyle="none", **TRUTHFUL_LOOK), "truthful play")
        for kind, label, own in (
            (EQUILIBRIUM, "certified equilibria", played[played["certified"]]),
            (CLOSEST, "equilibria, some hours not certified", played[~played["certified"]]),
        ):
            if len(own):
                named(axes.plot(own[column] / scale, own.index, linestyle="none", zorder=4, **POINTS[kind]), label)
        axes.margins(x=0.1)
    named(consumers.plot(alone["consumer_cost"] / scale, alone.index, linestyle="none", **ALONE_LOOK), "one firm alone")
    if len(several := played[played["most_consumer_cost"] - played["least_consumer_cost"] > CENT]):
        ends = (several[f"{end}_consumer_cost"] / scale for end in ("least", "most"))
        named(consumers.hlines(several.index, *ends, color="0.75", linewidth=8, zorder=1), "other equilibria")
    bars = power.barh(alone.index, alone["gain"].fillna(0.0) / scale, 0.5, color=ORANGE)
    winners = alone[["player", "gain"]].to_numpy()
    power.bar_label(bars, [plain(name, 12, 1) * (gain >= CENT) for name, gain in winners], fontsize=8.5, padding=3)
    power.set_xlim(0, 1.4 * max(alone["gain"].fillna(0.0).max(), 1.0) / scale)
    labels = [
        plain(name, 20) + "\n(sheds)" * x for name, x in zip(designs, truthful["sheds"] | played["sheds"], strict=True)
    ]
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=2))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.set_yticks(range(len(designs)), labels if axes is consumers else [""] * len(designs))
        axes.set_ylim(len(designs) - 0.5, -0.5)
    return figure.finish(
        f"Totals over {hours_text(played['hours'].iloc[0])}. Each line joins a design's figure under truthful play to "
        "that at equilibrium. The firm alone is the one that gains most while the others are truthful.",
        "The axes of the costs need not start at zero.",
        left_out,
    )
