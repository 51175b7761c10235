"""A screen's hours as calendars: the days across, and the hours of each day down."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.colors import SymLogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ...iso import InputError
from ..experiments.screen_tables import Screen
from .canvas import MOST_PANELS, WIDTH, Picture, pick, plain

BLANK = "0.72"
MARKS = {"uncertified": ("X", "not certified"), "failed": ("s", "failed")}


def plot_power_calendar(result: Screen, players: Sequence[str] | None = None) -> Picture:
    """A calendar for each player, the most powerful first, of what it gains alone."""
    table = result.unilateral
    power = result.market_power()
    gaining = list(power.index[power["hours_with_gain"] > 0])
    names, rest = pick(list(power.index) if players or not gaining else gaining, players, "players")
    rest += " Those who never gain are left out." * (not players and 0 < len(gaining) < len(power))
    panels = [(name, table[table["player"] == name], "gain") for name in names]
    caption = "What each player gains in each hour by its best action, while all the others are truthful."
    return _calendars(result, panels, "Gain alone (\\$/h)", f"{caption} {rest.strip()}".strip(), is_of_equilibria=False)


def plot_gain_calendar(result: Screen, players: Sequence[str] | None = None) -> Picture:
    """A calendar for each player, of its gain over everyone playing truthfully."""
    table = result.players
    known = list(table["player"].unique())
    if len(known) > MOST_PANELS:  # those with most at stake are the ones to draw
        known = list(table["gain"].abs().groupby(table["player"]).sum().sort_values(ascending=False).index)
    names, rest = pick(known, players, "players")
    panels = [(name, table[table["player"] == name], "gain") for name in names]
    caption = "What each player earns in each hour's equilibrium, less what it would if all played truthfully."
    return _calendars(result, panels, "Gain (\\$/h)", f"{caption} {rest}".strip())


def plot_cost_calendar(result: Screen) -> Picture:
    """Calendars of the extra cost to consumers and to the system."""
    panels = [("Consumers", result.hours, "extra_consumer_cost"), ("System", result.hours, "extra_system_cost")]
    caption = "The cost of each hour's equilibrium, less the cost if all played truthfully."
    return _calendars(result, panels, "Extra cost (\\$/h)", caption)


def _calendars(
    result: Screen, panels: list[tuple[str, pd.DataFrame, str]], label: str, caption: str, is_of_equilibria: bool = True
) -> Picture:
    if not any(rows[column].notna().any() for _, rows, column in panels):
        raise InputError("the screen has no solved hour to draw")
    (first, last), height = result.days, result.hours_per_day
    width = last - first + 1
    columns = min(len(panels), 1 if width > 45 or height == 1 else 2 if width > 14 else 4)
    figure, count = Picture(layout="constrained"), ceil(len(panels) / columns)
    figure.set_size_inches(WIDTH, 1.5 + count * (0.7 if height == 1 else 1.5 if columns == 1 else 2.5))
    largest = max(float(np.nanmax(np.r_[rows[column].abs(), 1.0])) for _, rows, column in panels)
    edge = 10.0 ** (np.ceil(np.log10(largest)) - 3)  # a few hours dwarf the rest, so the scale is logarithmic
    norm = SymLogNorm(edge, 0.5, vmin=-largest * is_of_equilibria, vmax=largest)
    dates = result.hours.dropna(subset="time").groupby("day")["time"].first().str[5:10].to_dict()
    size = float(np.clip(400 / columns / width, 3.0, 7.0))
    keys: dict[str, Artist] = {}
    for place, (title, rows, column) in enumerate(panels):
        axes, values = figure.add_subplot(count, columns, place + 1), np.full((height, width), np.nan)
        values[rows["hour"], rows["day"] - first] = rows[column]
        image = axes.imshow(
            values,
            colormaps["RdBu_r" if is_of_equilibria else "Reds"].with_extremes(bad=BLANK),
            norm,
            aspect="auto",
            interpolation="none",
            extent=(first - 0.5, last + 0.5, height - 0.5, -0.5),
        )
        if np.isnan(values).any():
            keys["no result"] = Patch(color=BLANK)
        for status, (marker, name) in MARKS.items():
            if is_of_equilibria and len(marked := result.hours[result.hours["status"] == status]):
                look: dict[str, Any] = {"marker": marker, "linestyle": "none", "color": "black", "mec": "white"}
                axes.plot(marked["day"], marked["hour"], markersize=size, mew=size / 10, **look)
                keys[name] = Line2D([], [], markersize=8, **look)
        axes.set_title(plain(title, 80 // columns), fontsize=10)
        axes.set_yticks(range(0, height, 6) if height > 1 else [])
        axes.xaxis.set_major_locator(MaxNLocator(12 // columns, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda day, _: f"{day:,.0f}\n{dates.get(round(day), '')}".strip()))
        axes.tick_params(labelsize=8.5)
        axes.set_ylabel("Hour" * (height > 1 and place % columns == 0), fontsize=9.5)
        axes.set_xlabel("Day" * (place >= len(panels) - columns), fontsize=9.5)
    bar = figure.colorbar(image, ax=figure.axes, aspect=12 * figure.get_figheight() / 2, pad=0.02)
    ticks = [step for step in edge * 10.0 ** np.arange(4) if step <= largest]
    ticks = [*(-step for step in reversed(ticks) if is_of_equilibria), 0.0, *ticks]
    bar.set_ticks(ticks, labels=[f"{tick:,.12g}".replace("-", "−") for tick in ticks], fontsize=8.5)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.set_label(label, fontsize=9.5)
    scale = "Red is more and blue is less" if is_of_equilibria else "Darker is more"
    return figure.finish(caption, f"{scale}, on one logarithmic scale.", keys=keys)
