"""The paper's three figures, with the exact game beside its own."""

from typing import Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ...iso import InputError
from ..experiments.reproduction import PAPER_PSI, Reproduction
from ..text.phrases import money
from .canvas import Picture, named
from .style import BLUE, ORANGE, log_x, series

GAMES = {"pattern": "the paper's game (Algorithm 1)", "exact": "the exact game"}
RPPS = "Number of RPPs (log scale)"
CROSSES = "A cross marks a point of the exact curve that is not a certified equilibrium."


def plot_reproduction(result: Reproduction, which: Literal["probability", "system_cost", "price_gaps"]) -> Picture:
    """The figure of one of a reproduction's tables."""
    if which not in FIGURES:
        raise InputError(f"there is no figure {which!r}; there are {', '.join(FIGURES)}")
    return FIGURES[which](result)


def _cross_uncertified(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> bool:
    doubted = rows[(rows["game"] == "exact") & ~rows["certified"]]
    if len(doubted):
        named(axes.plot(doubted[x], doubted[y], "x", color="black", markersize=9, zorder=5), "exact, but not certified")
    return len(doubted) > 0


def _both_games(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> bool:
    for i, (game, name) in enumerate(GAMES.items()):
        own = rows[rows["game"] == game]
        named(axes.plot(own[x], own[y], **series(i)), name)
    return _cross_uncertified(axes, rows, x, y)


def _rpp_axis(axes: Axes) -> None:
    log_x(axes)
    axes.xaxis.set_major_locator(LogLocator(subs=(2,)))  # the two producers are split, so the axis starts at 2


def _probability(result: Reproduction) -> Picture:
    figure, table = Picture(), result.probability
    title = "How often the assumed real-time pattern holds"
    (axes,) = figure.panels([title], "Standard deviation of output (% of the mean)", "Probability (%)", height=4)
    rows = table.assign(x=100 * table["std_over_mean"], y=100 * table["probability"])
    crossed = _both_games(axes, rows, "x", "y")
    axes.set_ylim(0, 104)
    return figure.finish(
        "The share of samples in which the real-time pattern is the one that Algorithm 1's candidate assumes, at that "
        "candidate and at the exact game's point.",
        CROSSES * crossed,
    )


def _system_cost(result: Reproduction) -> Picture:
    figure, table = Picture(), result.system_cost
    (axes,) = figure.panels(["System cost as the producers are split"], RPPS, "Expected system cost ($/h)", height=4)
    crossed = _both_games(axes, table, "rpps", "expected_cost")
    optimum, soft = table[["optimum", "optimum_soft_limits"]].iloc[0]
    named(axes.axhline(optimum, color="black", linestyle="--", linewidth=1.2), f"social optimum: {money(optimum)}")
    dotted = axes.axhline(soft, color="0.45", linestyle=":", linewidth=1.5)
    named(dotted, f"with soft limits, ψ = {PAPER_PSI:,.0f}: {money(soft)}")
    _rpp_axis(axes)
    return figure.finish(
        "Each of the two producers is split into equal parts. Every cost is that of the exact game, on the same "
        "samples. The vertical axis does not start at zero.",
        CROSSES * crossed,
    )


def _price_gaps(result: Reproduction) -> Picture:
    figure = Picture()
    table = result.price_gaps.merge(result.system_cost[["split", "game", "certified"]])
    titles = [name[0].upper() + name[1:] for name in GAMES.values()]
    panels = figure.panels(titles, RPPS, "DA − expected RT price ($/MWh)", height=4)
    panels[1].sharey(panels[0])
    homes = {"4": (BLUE, "o"), "11": (ORANGE, "s")}  # the producers' buses
    crossed = False
    for axes, game in zip(panels, GAMES, strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        for bus, rows in table[table["game"] == game].groupby("bus"):
            line = rows["rpps"], rows["da_minus_rt_price"]
            if bus in homes:
                colour, marker = homes[bus]
                named(axes.plot(*line, color=colour, marker=marker, markersize=4, zorder=3), f"bus {bus}, with RPPs")
                crossed |= _cross_uncertified(axes, rows, "rpps", "da_minus_rt_price")
            else:
                named(axes.plot(*line, color="0.7", linewidth=0.7), "other buses")
        _rpp_axis(axes)
    return figure.finish("The gap at each bus as the two producers are split into equal parts.", CROSSES * crossed)


FIGURES = {"probability": _probability, "system_cost": _system_cost, "price_gaps": _price_gaps}
