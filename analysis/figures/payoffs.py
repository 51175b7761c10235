"""Each producer's expected payoff against its own commitment."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...iso import InputError, MarketError
from ...iso.arrays import Floats
from ...iso.price_path import Stretch, trace_price
from ...iso.settlement import LinearPayoff
from ..experiments.study import Study
from ..oracle.regret import game_of
from ..text.phrases import pattern_text
from .canvas import Picture, named, pick, plain
from .lever_payoffs import plot_lever_payoffs
from .oracle_marks import findings, regime_on
from .style import BLUE, CANDIDATE, CUT_OFF, GREEN, LINES, frame_the_peak, mark

REACH = 4  # scales on either side of the marked commitments


class Curve(NamedTuple):
    """Of one part's commitment. The stretches are of the producer's total, which is `rest` more."""

    commitment: Floats
    payoff: Floats
    stretches: list[Stretch]
    rest: float


def _node_count(game: Game) -> int:
    return 41 if is_small(game.period) and len(game.players) <= 4 else 13


def payoff_curve(game: Game, k: int, profile: Floats, low: float, high: float, marked: Sequence[float]) -> Curve:
    """The day-ahead price is traced exactly. Real time is cleared at nodes, `marked` among them, and interpolated."""
    others = game.roster.holder(k).without(profile)
    rest = float(others[k])
    stretches = trace_price(game.market, profile, k, rest + low, rest + high)
    knots = np.ravel([s[:2] for s in stretches]) - rest
    count = _node_count(game)
    borders = knots[2::2][:: len(stretches) // (count // 2) + 1]
    cleared = {}
    for node in np.unique(np.r_[np.linspace(low, high, count), borders, marked]):
        with suppress(MarketError):  # without a last resort, the curve ends where the market cannot clear
            prices = game.prices(others + node * np.eye(len(others))[k])
            cleared[node] = prices.real_time[k], prices.revenue[k] / game.split
    nodes = np.array(list(cleared))
    x = np.unique(np.r_[np.linspace(low, high, 200), knots, nodes].clip(nodes[0], nodes[-1]))
    real_time, revenue = (np.interp(x, nodes, values) for values in np.array(list(cleared.values())).T)
    day_ahead = np.interp(x, knots, np.ravel([s[2:4] for s in stretches]))
    return Curve(x, LinearPayoff(day_ahead, real_time, revenue).at(x), stretches, rest)


def plot_payoffs(
    study: Study,
    producers: Sequence[str] | None = None,
    *,
    day: int | None = None,
    equilibrium: int = 1,
    whole_range: bool = False,
) -> Picture:
    """Each producer's payoff as it alone deviates from an equilibrium of `day`, or from the closest profile."""
    regime = regime_on(study.regimes, day)
    centres = [(kind, profile) for kind, profile in findings(regime) if kind != CANDIDATE]
    if not 1 <= equilibrium <= len(centres):
        raise InputError(f"equilibrium must be from 1 to {len(centres)}, not {equilibrium}")
    kind, centre = centres[equilibrium - 1]
    game = game_of(study.scenario, regime.last_day, regime.hour)
    if centre.actions and (game.roster.has_firms or not game.is_papers_game):
        return plot_lever_payoffs(game, centre, kind, producers)
    if not centre.commitments:
        raise InputError(f"no producer is active on day {regime.last_day}")
    names, left_out = pick(list(centre.commitments), producers, "producers")
    profile, figure, cut = game.period.by_producer(centre.commitments), Picture(), False
    is_cut_off = False
    panels = figure.panels([plain(name) for name in names], "Own commitment (MW)", "Expected payoff ($/h)", height=3.3)
    for axes, name in zip(panels, names, strict=True):
        k, best = game.period.producers.index(name), centre.best_response[name]
        own, (least, most) = profile[k] / game.split, centre.range_searched[name]
        candidates = [candidate.commitments[name] / game.split for candidate in regime.pattern or ()]
        reach = np.inf if whole_range else REACH * game.scale[k] / game.split
        low, high = max(min(own, best, *candidates) - reach, least), min(max(own, best, *candidates) + reach, most)
        if most - least <= 2 * (high - low):
            low, high = least, most
        cut |= (low, high) != (least, most)
        curve = payoff_curve(game, k, profile, low, high, [own, best])
        named(axes.plot(curve.commitment, curve.payoff, color=BLUE, linewidth=1.6), "payoff in the exact game")
        _draw_patterns(axes, game, k, profile, curve, labelled=len(names) <= 4)
        for candidate in candidates:
            named(axes.axvline(candidate, **LINES[CANDIDATE]), CANDIDATE)
        mark(axes, own, np.interp(own, curve.commitment, curve.payoff), kind)
        if centre.regret[name] > centre.tolerance[name]:
            top = np.interp(best, curve.commitment, curve.payoff)
            named(axes.plot(best, top, "^", color=GREEN, markersize=8, zorder=5), "best deviation")
        axes.margins(x=0.02, y=0.16)
        is_cut_off |= frame_the_peak(axes, curve.payoff, np.interp(own, curve.commitment, curve.payoff))
    number = f" numbered {equilibrium}" * (len(centres) > 1)
    return figure.finish(
        f"The others stay at {f'the equilibrium{number}' if centre.certified else 'the closest profile'}.",
        "At an equilibrium no point of a curve is above the mark by more than the tolerance.",
        "Shading, and any name at the top, follows the lines that are congested day-ahead.",
        "A candidate's line gives only this producer's commitment in it." * bool(regime.pattern),
        f"The curve is that of one of a producer's {game.split:,} parts." * (game.split > 1),
        f"Payoffs are means over the oracle's {len(game.outputs):,} samples; expected real-time prices are "
        f"interpolated between at least {_node_count(game)} commitments.",
        "The oracle searched a wider range than is drawn." if cut else "The whole range searched is drawn.",
        CUT_OFF * is_cut_off,
        left_out,
    )


def _draw_patterns(axes: Axes, game: Game, k: int, profile: Floats, curve: Curve, *, labelled: bool) -> None:
    span = max(float(np.ptp(curve.commitment)), 1e-9)
    top = axes.get_xaxis_transform()
    for i, ((_, resort), group) in enumerate(groupby(curve.stretches, lambda s: (s.lines, s.drives_last_resort))):
        stretches = list(group)
        start, end = stretches[0].start - curve.rest, stretches[-1].end - curve.rest
        if resort:
            hatched = axes.axvspan(start, end, facecolor="none", edgecolor="0.75", hatch="//", linewidth=0, zorder=0)
            named(hatched, "drives the day-ahead last resort")
        elif i % 2:
            axes.axvspan(start, end, color="0.94", linewidth=0, zorder=0)
        if i:
            named(axes.axvline(start, color="0.55", linewidth=0.7, zorder=1), "day-ahead pattern border")
        if inner := [s.start - curve.rest for s in stretches[1:]]:
            ticks = axes.plot(inner, [0.02] * len(inner), "|", color="0.4", transform=top)
            named(ticks, "border at a generator's limit or kink")
        if labelled and (room := int(55 * (end - start) / span)) >= 4:
            inside = profile.copy()
            inside[k] = (stretches[0].start + stretches[0].end) / 2
            text = pattern_text(game.market.clear_day_ahead(inside).congested)
            if len(text) <= 2 * room and max(map(len, text.split())) <= room:
                label = axes.text((start + end) / 2, 0.985, plain(text, room), fontsize=7.5, color="0.3", transform=top)
                label.set(ha="center", va="top", bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.0})
