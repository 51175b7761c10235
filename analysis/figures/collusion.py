"""What Q-learners earn, and how they answer a forced deviation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...iso import InputError
from ..audit.results import LEARNERS, Collusion
from .canvas import Picture, named, pick, plain
from .style import EQUILIBRIUM, LINES, series

MOST_FORCED, MOST_LINES, LAST_DAY = 3, 6, 15


def plot_collusion(result: Collusion) -> Picture:
    """Every trial's index, for the learners and for the controls."""
    outcomes, summary = result.outcomes, result.summary
    if outcomes["index"].isna().all():
        raise InputError("this audit has no index to draw")
    figure = Picture()
    (axes,) = figure.panels([""], "", "Collusion index")
    for place, row in enumerate(summary.to_dict("records")):
        own = outcomes[outcomes["treatment"] == row["treatment"]]
        across = place + np.linspace(-0.28, 0.28, len(own) + 2)[1:-1]
        for i, (punishes, name) in enumerate(((True, "a trial that punishes"), (False, "one that does not"))):
            these, look = (own["punishes"] == punishes).to_numpy(), series(i, linestyle="none", markersize=3.5)
            named(axes.plot(across[these], own["index"][these], alpha=0.7, **look), name)
        error = 2 * np.nan_to_num(float(row["index_error"] or 0.0))
        mean = axes.errorbar(place + 0.37, row["index"], error, color="black", marker="D", markersize=4, capsize=4)
        named(mean.lines[0], "mean ± 2 standard errors")
    for level in (0, 1):
        axes.axhline(level, **LINES[EQUILIBRIUM] | {"linewidth": 0.8})
    axes.set_xticks(range(len(summary)), summary["treatment"])
    return figure.finish(
        "Each mark is the total profit on the cycle that one trial's greedy play ends in.",
        "The dashed lines are the one-shot equilibrium, at 0, and the cartel, at 1.",
    )


def plot_punishment(result: Collusion, treatment: str = LEARNERS) -> Picture:
    """Mean actions and profits around a forced deviation, with a column for each player that was forced."""
    responses, stage = result.responses, result.stage
    responses = responses[(responses["treatment"] == treatment) & (responses["day"] <= LAST_DAY)]
    if responses.empty:
        raise InputError(f"no trial of {treatment!r} had a deviation to force")
    forced, more = pick(
        [name for name in stage.players if name in set(responses["forced"])], None, "players", MOST_FORCED
    )
    trials = responses.groupby("forced")["trial"].nunique()
    titles = [plain(f"{name} cheats on day 0 ({trials[name]:,} trials)", 40) for name in forced]
    figure = Picture()
    panels = figure.panels(titles + [""] * len(forced), "Day", "", columns=len(forced))
    units = set(stage.units.values())
    ranges = {name: (menu[:, i].min(), np.ptp(menu[:, i]) or 1.0) for name, menu, i in _levers(result)}
    shown, left_out = pick(stage.players, None, "players", MOST_LINES)
    for name, above, below in zip(forced, panels, panels[len(forced) :], strict=False):
        means = responses[responses["forced"] == name].groupby(["lever", "day"])[["action", "profit"]].mean()
        for i, (player, levers) in enumerate(zip(shown, stage.levers, strict=False)):
            look = series(i, markersize=3.5, linewidth=1.4)
            for n, lever in enumerate(levers):
                low, width = (0.0, 1.0) if len(units) == 1 else ranges[lever]
                (line,) = above.plot((means.loc[lever, "action"] - low) / width, **look)
                line.set_linestyle(":" if n else "-")
                named(line, lever if len(levers) > 1 else player)
            below.plot(means.loc[levers[0], "profit"], **look)
        _mark_the_day(above, below)
    unit = next(iter(units)) if len(units) == 1 else "share of its range"
    panels[0].set_ylabel(plain(f"Action ({unit})" if unit else "Action"), fontsize=9.5)
    panels[len(forced)].set_ylabel("Profit (\\$)", fontsize=9.5)
    return figure.finish(
        "On day 0 one player is made to play its one-shot best response. Then all follow what they have learnt.",
        "Lines are means over the trials. Punishment shows as rivals who turn aggressive from day 1, and then relent.",
        more,
        left_out,
    )


def _levers(result: Collusion) -> list[tuple[str, np.ndarray, int]]:
    own = zip(result.stage.levers, result.stage.menus, strict=True)
    return [(name, menu, i) for names, menu in own for i, name in enumerate(names)]


def _mark_the_day(*panels: Axes) -> None:
    for axes in panels:
        axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
