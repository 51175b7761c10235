"""How a run's agents fare against the oracle, day by day."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..experiments.study import Study
from ..text.phrases import units_of
from .binning import bin_run, day_label
from .canvas import Picture, named, pick, plain, with_unit
from .oracle_marks import draw_events, draw_oracle, oracle_caption
from .style import at_least, band, day_axis, log_y, series, wants_log_days


def plot_commitments(study: Study, producers: Sequence[str] | None = None) -> Picture:
    """Each commitment, or other lever, over time, against the oracle's for each regime."""
    scenario, days = study.scenario, study.plays[0].run.days
    period, units = scenario.period(), units_of(scenario)
    names, left_out = pick(list(units or period.producers), producers, "levers" if units else "producers")
    figure = Picture()
    titles = [plain(with_unit(name, units)) for name in names]
    panels = figure.panels(titles, day_label(scenario), "Action" if units else "Commitment (MW)")
    table, sent_as = ("levers", "value") if units else ("producers", "commitment")
    plays = [bin_run(play.run, table, ["policy", sent_as, *["forecast"] * (not units)]) for play in study.plays]
    forecasts = bin_run(study.plays[0].run, "producers", ["forecast"]) if units and period.producers else plays[0]
    for axes, name in zip(panels, names, strict=True):
        if name in period.producers:
            named(axes.plot(*forecasts.of("forecast", name)[:2], color="0.6", linewidth=1), "forecast")
        for i, (play, binned) in enumerate(zip(study.plays, plays, strict=True)):
            x, policy, lowest, highest = binned.of("policy", name)
            _, sent, least, most = binned.of(sent_as, name)
            if binned.width == 1:  # a band would have no height, so exploration needs dots
                least = most = policy
                if (off := abs(sent - policy) > 1e-9).any():
                    dots = axes.plot(x[off], sent[off], ".", color=series(i)["color"], markersize=2.5, alpha=0.4)
                    named(dots, "submitted, with exploration")
            if binned.width > 1 and not scenario.days:  # a mean would draw a cycle as a value that is never played
                axes.plot(x, lowest, **series(i, marker=""))
                policy = highest
            band(axes, x, policy, least, most, play.strategy, i)
            if binned.width > 1 and scenario.days:
                last = [row["commitment"] for row in play.summary["producers"] if row["producer"] == name]
                look = series(i, linestyle="none", markersize=8, markeredgecolor="black", zorder=5)
                named(axes.plot([binned.end] * len(last), last, **look), "policy in the last hour")
        draw_oracle(axes, scenario, study.regimes, name, hours=True)
        draw_events(axes, scenario, days)
        day_axis(axes, 1, plays[0].end)
        at_least(axes, 1.0)
    return figure.finish(
        "A coloured line is the policy: what a player would submit without exploring.",
        (
            f"Each point is its mean over {plays[0].width:,} periods,"
            if scenario.days
            else f"Its least and most over each {plays[0].width:,} periods are drawn, so a cycle is two lines,"
        )
        * (plays[0].width > 1),
        "and the band runs from the least to the most that was submitted in them." * (plays[0].width > 1),
        oracle_caption(scenario, study.regimes),
        left_out,
    )


def _by_player(trace: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [{"player": row["producer"]} | row for row in trace]
    return pd.DataFrame(rows, columns=["day", "player", "regret", "tolerance"]).dropna().drop_duplicates()


def plot_regret(study: Study, producers: Sequence[str] | None = None) -> Picture:
    """What each player would gain by its best deviation, on the days that were scored."""
    scenario, days = study.scenario, study.plays[0].run.days
    traces = [_by_player(play.trace) for play in study.plays]
    firms = any("player" in row for row in study.plays[0].trace)
    known = list(traces[0]["player"].unique()) if firms else scenario.period().producers
    names, left_out = pick(known, producers, "players" if firms else "producers")
    figure = Picture()
    log = wants_log_days(scenario, days)
    panels = figure.panels([plain(name) for name in names], "Day" + " (log scale)" * log, "Regret ($/h, log scale)")
    for axes, name in zip(panels, names, strict=True):
        for i, (play, trace) in enumerate(zip(study.plays, traces, strict=True)):
            own = trace[trace["player"] == name]
            look = series(i, linestyle=":", linewidth=1, markersize=4.5 if i else 7.5)
            named(axes.plot(own["day"], own["regret"], **look), play.strategy)
            named(axes.plot(own["day"], own["tolerance"], "_", color="black", markersize=9), "tolerance")
        draw_events(axes, scenario, days)
        day_axis(axes, 1, days, log=log)
        log_y(axes, 0.01)
    return figure.finish(
        "Regret is what a player would gain, in the exact game, by its best deviation from the policies of that day.",
        "A policy that is a draw counts as its mixed strategy.",
        "At an equilibrium every mark is at or below its tolerance. Only the marked days were scored,",
        "each a whole day's."
        if scenario.joins_hours
        else "each in its last hour."
        if scenario.days
        else "and the dots between them only guide the eye.",
        "The scale is linear below $0.01.",
        "Regret is that of one part, with a producer's total shared equally among its parts." * (scenario.split > 1),
        left_out,
    )
