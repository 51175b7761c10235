"""Colours, marks and scales that mean the same in every figure. The colours are Okabe and Ito's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ...scenarios import Scenario
from .canvas import named

BLUE, ORANGE, GREEN, PURPLE, SKY, RED = COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = "os^Dv<>Phpd"
DASHES = ("-", (0, (5, 1.5)), (0, (4, 1, 1, 1)))
SPIKE = 20  # times the usual price, beyond which a panel is logarithmic
DEEP = 3  # times the size of a peak, below which its curve leaves the frame
CUT_OFF = "Where a payoff falls far below its peak, its curve leaves the frame."

EQUILIBRIUM, CANDIDATE, CLOSEST = "certified equilibrium", "Algorithm 1's candidate", "closest profile (not certified)"
MIXED_EQUILIBRIUM = "certified mixed equilibrium"
CLOSEST_MIX = "closest mix (not certified)"
LINES: dict[str, dict[str, Any]] = {
    EQUILIBRIUM: {"color": "black", "linestyle": "--", "linewidth": 1.2},
    CANDIDATE: {"color": RED, "linestyle": ":", "linewidth": 1.5},
    MIXED_EQUILIBRIUM: {"color": "black", "linestyle": (0, (1, 1)), "linewidth": 1.2},
    CLOSEST: {"color": "0.45", "linestyle": "-.", "linewidth": 1.2},
    CLOSEST_MIX: {"color": "0.3", "linestyle": (0, (1, 1)), "linewidth": 1.2},
}
POINTS: dict[str, dict[str, Any]] = {
    EQUILIBRIUM: {
        "marker": "*",
        "color": "black",
        "markersize": 13,
        "markeredgecolor": "white",
        "markeredgewidth": 0.5,
    },
    CANDIDATE: {"marker": "D", "color": RED, "markersize": 8, "markerfacecolor": "none", "markeredgewidth": 1.5},
    MIXED_EQUILIBRIUM: {"marker": "D", "color": ORANGE, "markersize": 7},
    CLOSEST_MIX: {"marker": "D", "color": "0.45", "markersize": 6},
    CLOSEST: {"marker": "X", "color": "0.3", "markersize": 10, "markeredgecolor": "white", "markeredgewidth": 0.5},
}


def series(i: int, **changes: Any) -> dict[str, Any]:
    """The i-th look. Marks differ too, so nothing rests on colour alone."""
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": MARKERS[i % len(MARKERS)],
        "linestyle": DASHES[i // len(COLOURS) % len(DASHES)],
        "markersize": 4 if i else 6,  # the first lies lowest, and must show where another coincides with it
        "linewidth": 1.2 if i else 2.0,
        **changes,
    }


def mark(axes: Axes, x: ArrayLike, y: ArrayLike, kind: str) -> None:
    named(axes.plot(x, y, linestyle="none", zorder=6, **POINTS[kind]), kind)


def band(axes: Axes, x: ArrayLike, middle: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, i: int) -> None:
    """A line in the i-th look, over the range that it sums up."""
    look, count = series(i), np.size(x)
    step = 1 if count <= 40 else count // 10
    axes.fill_between(x, low, high, color=look["color"], alpha=0.22, linewidth=0.6)
    known = np.isfinite(np.r_[np.nan, np.asarray(middle, dtype=float), np.nan])
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    marked = np.flatnonzero(alone | (np.arange(count) % step == 2 * i % step))
    named(axes.plot(x, middle, markevery=marked.tolist(), **look), name)


def _number(value: float, _: object = None) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}").replace("-", "−")


def wants_log_days(scenario: Scenario, days: int) -> bool:
    """Learning is quick at first, unless events or hourly series keep it going."""
    return days > 100 and not scenario.days and not any(1 < start <= days for start in scenario.regime_starts)


def day_axis(axes: Axes, first: float, last: float, *, log: bool = False) -> None:
    """The same days on every panel, whenever its producer was active."""
    if log:
        log_x(axes)
        axes.set_xlim(first / 1.2, last * 1.2)
    else:
        pad = max(0.03 * (last - first), 0.5)
        axes.set_xlim(first - pad, last + pad)
        ticks = MaxNLocator(4 if last < 10_000 else 3, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(FuncFormatter(_number))


def log_x(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(_number))
    axes.xaxis.set_minor_locator(NullLocator())


def log_y(axes: Axes, linear_within: float) -> None:
    """Logarithmic, but for a linear stretch around zero. Call it after drawing."""
    low, high = axes.dataLim.intervaly
    edge = 10.0 ** np.floor(np.log10(linear_within))
    low, high = (low, high) if np.isfinite([low, high]).all() else (0.0, edge)
    axes.set_yscale("symlog", linthresh=edge, linscale=0.7)
    axes.set_ylim(min(2 * low, -0.15 * edge), max(2 * high, 1.5 * edge))
    axes.yaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
    axes.yaxis.set_major_formatter(FuncFormatter(_number))
    axes.yaxis.set_minor_locator(NullLocator())


def at_least(axes: Axes, span: float) -> None:
    """Keep the vertical axis this wide, so that rounding noise is not blown up into a trend."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def frame_the_peak(axes: Axes, payoffs: ArrayLike, own: float) -> bool:
    """Cut off a fall so deep that it would flatten the top of a payoff curve. Returns whether there was one."""
    known = np.asarray(payoffs, dtype=float)
    known = known[np.isfinite(known)]
    if not len(known):
        return False
    top = known.max()
    near = known[known >= min(top - DEEP * max(abs(top), top - np.quantile(known, 0.75)), own)]
    if len(near) == len(known):
        return False
    depth = max(top - min(near.min(), own), 0.1 * abs(top), 1.0)
    axes.set_ylim(top - 1.15 * depth, max(top, axes.dataLim.y1) + 0.2 * depth)
    return True
