"""A sweep's outcomes against one of the varied fields."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from ...iso import InputError
from .canvas import Picture, named, pick, plain
from .measures import measure_named
from .style import EQUILIBRIUM, POINTS, band, log_x, series


def varied_columns(table: pd.DataFrame) -> list[str]:
    return list(table.columns[: table.columns.get_loc("strategy")])


def value_text(value: object) -> str:
    """A varied value as it was typed."""
    return "null" if pd.isna(value) else f"{value:.10g}" if isinstance(value, float) else str(value)


def plot_sweep(
    table: pd.DataFrame, measure: str = "commitment", x: str | None = None, producers: Sequence[str] | None = None
) -> Picture:
    """A measure against `x`, by default the field with the most values. Other fields get panels."""
    kind, varied = measure_named(measure, firms="player" in table), varied_columns(table)
    column = "final_commitment" if measure == "commitment" else measure
    if table[column].isna().all():
        raise InputError(f"this sweep has no {measure} to draw")
    x = x or max(varied, key=lambda name: table[name].nunique(dropna=False), default="strategy")
    if x not in (*varied, "strategy"):
        raise InputError(f"x must be one of {', '.join([*varied, 'strategy'])}, not {x!r}")
    numeric = table[x].dtype.kind in "iuf" and table[x].notna().all()
    labels = [] if numeric else list(dict.fromkeys(map(value_text, table[x])))
    others = [name for name in varied if name != x]
    settings = [
        tuple(f"{name} = {value_text(v)}" for name, v in zip(others, row, strict=True))
        for row in table[others].to_numpy(object)
    ]
    number = {setting: i for i, setting in enumerate(dict.fromkeys(settings))}
    rows = table[["strategy", "seed", "producer", "equilibrium_commitment"]].assign(
        value=table[column].astype(float),
        x=table[x] if numeric else [labels.index(value_text(value)) for value in table[x]],
        setting=[number[setting] for setting in settings],
    )
    names = list(rows["producer"].dropna().unique())
    names = pick(names, producers, "producers", len(names))[0] if kind.by_producer else [""]
    cells, left_out = pick(list(product(number, names)), None, "panels")
    figure, xs = Picture(), np.sort(rows["x"].unique())
    log = numeric and len(xs) > 2 and xs[0] > 0 and xs[-1] >= 50 * xs[0]
    titles = ["\n".join(plain(text, 32) for text in (name, *setting) if text) for setting, name in cells]
    columns = len(names) if 1 < len(names) <= 4 else 0
    panels = figure.panels(titles, plain(x, 36) + " (log scale)" * int(log), kind.label, columns=columns)
    for axes, (setting, name) in zip(panels, cells, strict=True):
        own = rows[
            (rows["setting"] == number[setting]) & (rows["producer"].fillna("").eq(name) | (not kind.by_producer))
        ]
        strategies = rows["strategy"].unique()
        for i, strategy in enumerate(strategies):
            trials = own[own["strategy"] == strategy].groupby(["x", "seed"])["value"].max()
            middle, low, high = trials.groupby("x").agg(["median", "min", "max"]).reindex(xs).to_numpy().T
            if numeric:
                band(axes, xs, middle, low, high, strategy, i)
            else:  # nothing lies between two categories
                beside = xs + 0.3 * (i - (len(strategies) - 1) / 2) / len(strategies)
                named(axes.plot(beside, middle, **series(i, linestyle="none", markersize=6)), strategy)
                axes.vlines(beside, low, high, color=series(i)["color"])
        if measure == "commitment" and len(targets := own[["x", "equilibrium_commitment"]].dropna().drop_duplicates()):
            stars = axes.plot(*targets.to_numpy().T, linestyle="none", **POINTS[EQUILIBRIUM])
            stars[0].set_markersize(10)
            named(stars, f"nearest {EQUILIBRIUM}")
        if log:
            log_x(axes)
        elif not numeric:
            axes.set_xticks(xs, [plain(label, 14) for label in labels], rotation=90 * (len(labels) > 4))
            axes.set_xlim(-0.5, len(xs) - 0.5)

    kind.scale(panels, [name for _, name in cells])
    seeds = table["seed"].nunique()
    return figure.finish(
        kind.caption,
        "Values are those of each cell's last period.",
        f"Marks are medians over up to {seeds} seeds, with the range from the least to the most." * (seeds > 1),
        "A cell that failed, or has no such value, is left out." * bool(rows["value"].isna().any()),
        "The horizontal axis is in the unit of that scenario field." * bool(numeric),
        left_out,
    )
