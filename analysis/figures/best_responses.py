"""The plane of two producers' commitments: patterns, best responses and the learners' paths."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...agents.game.best_response import best_response
from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...iso import InputError, MarketError
from ...iso.arrays import Flags, Floats, Ints
from ...iso.price_path import trace_price
from ..experiments.study import Study
from ..oracle.regret import game_of
from ..text.phrases import pattern_text
from .canvas import Picture, named, plain
from .oracle_marks import findings, regime_on
from .style import EQUILIBRIUM, mark, series

SAMPLES, REACH = 1024, 2.0  # the reach is in scales, around all that is marked
PALE = ("#E3EEF8", "#F7F1C9", "#D3EBDD", "#F6DAD8", "#DDD6EC", "#C2DEE8", "#EBD3B5")  # for the largest patterns
OTHER = "#E4E4E4"
Point = tuple[float, float]


def pattern_map(game: Game, pair: list[int], xs: Floats, ys: Floats) -> tuple[Ints, list[str]]:
    """For each y and x, an index into the patterns' names, or −1 where the day-ahead market cannot clear."""
    names: dict[str, int] = {}
    cells, profile = np.full((len(ys), len(xs)), -1), np.zeros(len(game.scale))
    for row, y in zip(cells, ys, strict=True):
        profile[pair] = np.clip(game.period.mean[pair[0]], xs[0], xs[-1]), y
        for stretch in trace_price(game.market, profile, pair[0], xs[0], xs[-1]):
            if (inside := (xs >= stretch.start - 1e-3) & (xs <= stretch.end + 1e-3)).any():
                profile[pair[0]] = (stretch.start + stretch.end) / 2
                cleared = game.market.clear_day_ahead(profile)
                resort = (cleared.shed + cleared.spill).sum() > 1e-6
                row[inside] = names.setdefault("last resort" if resort else pattern_text(cleared.congested), len(names))
    return cells, list(names)


def response_curve(game: Game, k: int, other: int, values: Floats, widest: float) -> Floats:
    """Rows of k's best responses and the other's commitments, with NaN where the response jumps.

    Joining across a jump could show a crossing where there is no equilibrium. So a step wider than `widest` is halved
    a few times, and is a jump if it stays that wide.
    """
    own = game.truthful[[k]]

    def point(value: float) -> Point:
        with suppress(MarketError):
            others = value * np.eye(len(game.scale))[other]
            return float(best_response(game, game.roster.holder(k), others, own).action[0]), value
        return np.nan, value

    def onward(start: Point, end: Point, halvings: int) -> list[Point]:
        if not abs(end[0] - start[0]) > widest:
            return [end]
        if not halvings:
            return [(np.nan, np.nan), end]
        middle = point((start[1] + end[1]) / 2)
        return onward(start, middle, halvings - 1) + onward(middle, end, halvings - 1)

    points = [point(value) for value in values.tolist()]
    halvings = 4 if is_small(game.period) else 2
    return np.array([points[0], *(p for pair in pairwise(points) for p in onward(*pair, halvings))]).T


def plot_best_responses(study: Study, *, day: int | None = None) -> Picture:
    """For a day with two active producers: best responses over the day-ahead patterns, and the learners' paths."""
    regime = regime_on(study.regimes, day)
    full = game_of(study.scenario, regime.last_day, regime.hour)
    game = full.on(min(SAMPLES, full.requested_samples))
    pair = sorted(game.roster.levers)
    if not game.is_papers_game or game.period.levers:
        raise InputError("best-response curves are drawn for producers that play alone, under the standard rules")
    if len(pair) != 2:
        raise InputError(f"best-response curves need two active producers, and day {regime.last_day} has {len(pair)}")
    names = [game.period.producers[k] for k in pair]
    found = [(kind, [profile.commitments[name] for name in names]) for kind, profile in findings(regime)]
    cycle = [[step[name] for name in names] for step in regime.exact.cycle]
    paths = [_path(play.trace, names, regime.first_day, regime.last_day) for play in study.plays]
    shown = np.array([game.period.mean[pair], *(at for _, at in found), *cycle])
    margin = REACH * game.scale[pair]
    shown = np.vstack([shown, np.vstack(paths).clip(shown.min(axis=0) - 3 * margin, shown.max(axis=0) + 3 * margin)])
    low = np.maximum(shown.min(axis=0) - margin, game.period.low[pair])
    high = np.minimum(shown.max(axis=0) + margin, game.period.high[pair])

    figure = Picture()
    (axes,) = figure.panels([""], *(f"{plain(name, 50, 1)} commits (MW)" for name in names), height=5.4)
    keys = _draw_patterns(axes, game, pair, low, high)
    for side in range(2 * (game.split == 1)):
        values = np.linspace(low[1 - side], high[1 - side], 13 if is_small(game.period) else 7)
        points = response_curve(game, pair[side], pair[1 - side], values, 0.05 * (high - low)[side])[:: 1 - 2 * side]
        look = {"color": ("black", "0.4")[side], "linestyle": ("-", "--")[side], "marker": ".", "markersize": 4}
        named(axes.plot(*points, linewidth=1.3, **look), f"best response of {names[side]}")  # type: ignore[arg-type]
    for i, (play, path) in enumerate(zip(study.plays, paths, strict=True)):
        named(axes.plot(*path.T, alpha=0.85, zorder=4, **series(i)), f"path of {play.strategy}")
    named(axes.plot(*game.period.mean[pair], "P", color="0.45", markersize=8, zorder=3), "forecasts")
    for number, (kind, (x, y)) in enumerate(found, 1):
        mark(axes, x, y, kind)
        if kind == EQUILIBRIUM and len(regime.exact) > 1:
            axes.annotate(str(number), (x, y), xytext=(8, 8), textcoords="offset points", weight="bold")
    pad = np.maximum(0.01 * (high - low), 1e-3)
    axes.set(xlim=(low[0] - pad[0], high[0] + pad[0]), ylim=(low[1] - pad[1], high[1] + pad[1]))
    axes.grid(visible=False)
    return figure.finish(
        "The background shows which lines are congested day-ahead.",
        f"Each curve is one producer's best reply to the other, worked out at the dots on {len(game.outputs):,} "
        f"samples (the oracle used {len(full.outputs):,}). A curve breaks where the reply jumps, and may leave the "
        "frame. Equilibria lie where the curves meet."
        if game.split == 1
        else f"The axes are totals over {game.split:,} parts. Each part replies for itself, so there is no curve.",
        "With hourly series a path is only the policy in this hour."
        if study.scenario.days
        else "Paths join the policies of successive days; a long run gives a sample of its days.",
        keys=keys,
    )


def _path(trace: list[dict[str, object]], names: list[str], first: int, last: int) -> Floats:
    rows = pd.DataFrame(trace).pivot(index="day", columns="producer", values="commitment")
    return np.asarray(rows.loc[first:last, names], dtype=float)


def _draw_patterns(axes: Axes, game: Game, pair: list[int], low: Floats, high: Floats) -> dict[str, Artist]:
    xs, ys = np.linspace(low[0], high[0], 500), np.linspace(low[1], high[1], 200 if is_small(game.period) else 60)
    cells, names = pattern_map(game, pair, xs, ys)
    largest = np.argsort(-np.bincount(cells[cells >= 0], minlength=len(names)), kind="stable")
    shade = np.minimum(np.argsort(largest), len(PALE))
    pad = np.maximum([xs[1] - xs[0], ys[1] - ys[0]], 1e-3) / 2
    axes.imshow(
        np.ma.masked_array(np.r_[shade, 0][cells], cells < 0),
        cmap=ListedColormap([*PALE, OTHER]),
        vmin=-0.5,
        vmax=len(PALE) + 0.5,
        extent=(low[0] - pad[0], high[0] + pad[0], low[1] - pad[1], high[1] + pad[1]),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    keys: dict[str, Artist] = {}
    for i, colour in zip(largest, PALE, strict=False):
        keys[plain(f"DA: {names[i]}", 34)] = Patch(facecolor=colour, edgecolor="0.6", linewidth=0.5)
        _name_region(axes, cells == i, xs, ys, names[i])
    if len(names) > len(PALE):
        keys["DA: other patterns"] = Patch(facecolor=OTHER, edgecolor="0.6", linewidth=0.5)
    return keys


def _name_region(axes: Axes, region: Flags, xs: Floats, ys: Floats, name: str) -> None:
    """Pale colours are hard to tell apart, so a region gets its outline and, where there is room, its name."""
    from scipy.ndimage import distance_transform_edt

    if not region.all() and xs[0] < xs[-1] and ys[0] < ys[-1]:
        axes.contour(xs, ys, region.astype(float), [0.5], colors="0.65", linewidths=0.6)
    depth = distance_transform_edt(np.pad(region, 1), sampling=(1 / len(ys), 1 / len(xs)))[1:-1, 1:-1]
    room = 0.02 + 0.004 * min(len(name), 20)
    rows, columns = np.nonzero(depth >= room)
    if len(rows):  # far from the middle, where the paths are
        i = np.hypot(rows / len(ys) - 0.5, columns / len(xs) - 0.5).argmax()
        axes.text(xs[columns[i]], ys[rows[i]], plain(name, 20), fontsize=8, color="0.35", ha="center", va="center")
