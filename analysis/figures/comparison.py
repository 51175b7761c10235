"""Strategies side by side, with bands over the seeds."""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from ...iso import InputError
from ..experiments.comparison import Comparison
from ..text.phrases import listed, units_of
from .canvas import MOST_PANELS, Picture, pick, plain, with_unit
from .measures import measure_named
from .oracle_marks import draw_events, draw_oracle, oracle_caption
from .style import band, day_axis, series, wants_log_days

LAST_DAYS = 20  # a comparison keeps every one of these


def plot_comparison(
    comparison: Comparison, measure: str = "distance", producers: Sequence[str] | None = None, *, ending: bool = False
) -> Picture:
    """One measure over the days, for each strategy and start. With `ending`, only the last days, with none left out."""
    scenario, traces = comparison.scenario, comparison.traces
    kind, units = measure_named(measure, firms="player" in traces), units_of(scenario)
    if measure not in traces or traces[measure].isna().all():
        raise InputError(f"this comparison has no {measure} to draw")
    first = max(comparison.days - LAST_DAYS, 1) if ending else 1
    traces = traces[traces["day"] >= first]
    if measure not in ("commitment", "distance"):
        traces = traces[traces["expected_cost"].notna()]  # the scored days; any other gap must stay a gap
    starts, more_starts = pick(list(comparison.starts), None, "starts")
    names, left_out = [""], ""
    if kind.by_producer:
        known = scenario.period().producers if measure == "da_minus_rt_price" or not units else list(units)
        names, left_out = pick(known, producers, "levers" if units else "producers", MOST_PANELS // len(starts))
    cells, several = list(product(names, starts)), list(comparison.starts) != ["forecasts"]
    units = units if measure == "commitment" else {}
    titles = [
        "\n".join(plain(t) for t in (with_unit(name, units), f"from {start}" * several) if t) for name, start in cells
    ]
    log = not ending and wants_log_days(scenario, comparison.days)
    figure = Picture()
    columns = len(starts) if 1 < len(starts) <= 4 else 0
    panels = figure.panels(titles, "Day (log scale)" if log else "Day", kind.label, columns=columns)
    days, outcomes = sorted(set(traces["day"])), comparison.outcomes
    cyclers = outcomes[(outcomes["verdict"] == "cycling") & (len(days) < comparison.days - first + 1)]
    cycling = set(zip(cyclers["strategy"], cyclers["start"], strict=True))
    for axes, (name, start) in zip(panels, cells, strict=True):
        rows = traces[(traces["start"] == start) & ((traces["producer"] == name) | (not kind.by_producer))]
        for i, strategy in enumerate(outcomes["strategy"].unique()):
            trials = rows[rows["strategy"] == strategy].groupby(["day", "seed"])[measure].max()
            spread = trials.groupby("day").agg(["median", "min", "max"]).reindex(days)
            band(axes, days, spread["median"], spread["min"], spread["max"], strategy, i)
            if (strategy, start) in cycling:  # a line through a sample of a cycle's days would make up a shape
                axes.lines[-1].set(linestyle="none", markevery=None, markersize=3)
        if measure == "commitment":
            draw_oracle(axes, scenario, comparison.regimes, name, hours=False)
        draw_events(axes, scenario, comparison.days)
        day_axis(axes, first, comparison.days, log=log)
    kind.scale(panels, [name for name, _ in cells])
    seeds, all_days = comparison.outcomes["seed"].nunique(), comparison.days - first + 1
    return figure.finish(
        kind.caption,
        f"Lines are medians over {seeds} seeds, and bands run from the least to the most."
        if seeds > 1
        else "One seed.",
        f"Lines join {len(days)} of the {all_days:,} days, so swings between those do not show."
        * (len(days) < all_days),
        "A strategy that cycles is drawn as dots." * bool(cycling),
        "Each day gives its last hour." * bool(scenario.days),
        oracle_caption(scenario, comparison.regimes) * (measure == "commitment"),
        more_starts,
        left_out,
    )


def plot_endings(comparison: Comparison) -> Picture:
    """Which equilibrium each strategy reaches from each start."""
    trials = comparison.outcomes.drop_duplicates(["strategy", "start", "seed"])
    strategies = list(trials["strategy"].unique())
    starts, left_out = pick(list(comparison.starts), None, "starts")
    endings = {key: _endings(group) for key, group in trials.groupby(["strategy", "start"])}
    across, down = (starts, strategies) if len(starts) <= len(strategies) or len(starts) <= 3 else (strategies, starts)
    words = ("Start" if units_of(comparison.scenario) else "Start (MW)", "Strategy")[:: 1 if across is starts else -1]
    figure = Picture()
    row_height = 0.3 + 0.16 * max(map(len, endings.values()))
    (axes,) = figure.panels([""], *words, height=0.2 + row_height * len(down))
    for (x, column), (y, row) in product(enumerate(across), enumerate(down)):
        counts = endings[(row, column) if across is starts else (column, row)]
        number = counts[0][0]
        colour = to_rgba(series(number - 1)["color"], 0.35) if number else "0.93"
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white", linewidth=2))
        text = "\n".join(line for _, line in counts)
        axes.text(x, y, text, ha="center", va="center", fontsize=min(9.0, 36 / len(across)))
    axes.set_xticks(range(len(across)), [plain(name, max(80 // len(across), 8)) for name in across])
    axes.set_yticks(range(len(down)), [plain(name) for name in down])
    axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(len(down) - 0.5, -0.5))
    axes.grid(visible=False)
    return figure.finish(
        "Where the seeds ended. Those at no equilibrium are counted by their verdict.",
        *(
            f"Equilibrium {n} is {listed(p.actions, units=p.units)}."
            for n, p in enumerate(comparison.regimes[-1].exact, 1)
        ),
        left_out,
    )


def _endings(trials: pd.DataFrame) -> list[tuple[int, str]]:
    """Commonest first: the equilibrium's number or 0, and a line of text."""
    numbers = trials["equilibrium"].fillna(0).astype(int)
    words = (
        trials["verdict"]
        .replace("converged", "settled elsewhere")
        .mask(numbers > 0, "equilibrium " + numbers.astype(str))
    )
    counts = pd.DataFrame({"number": numbers, "words": words}).value_counts()
    return [(number, f"{text}: {count} of {len(trials)}") for (number, text), count in counts.items()]
