"""Each player's expected payoff against each of its levers."""

from collections.abc import Sequence

import numpy as np

from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...agents.game.steps import nearest_open
from ...iso import MarketError
from ...iso.arrays import Floats
from ..oracle.results import Profile
from .canvas import Picture, named, pick, plain, with_unit
from .style import BLUE, CUT_OFF, GREEN, frame_the_peak, mark

SAMPLES = 2048


def _slice(game: Game, profile: Floats, k: int, values: Floats) -> list[float]:
    player = game.roster.holder(k)
    action, payoffs = player.own(profile), []
    for action[player.levers.index(k)] in values:
        try:
            payoffs.append(game.payoff(player, player.joining(player.without(profile), action), action))
        except MarketError:  # without a last resort, the curve ends where the market cannot clear
            payoffs.append(np.nan)
    return payoffs


def plot_lever_payoffs(full: Game, centre: Profile, kind: str, levers: Sequence[str] | None) -> Picture:
    game = full.on(min(SAMPLES, full.requested_samples))
    roster, points = game.roster, (81 if is_small(game.period) else 21) // (1 + game.is_day) | 1
    names, left_out = pick(list(centre.actions), levers, "levers")
    places = [roster.names.index(name) for name in names]
    profile, figure = roster.profile(actions=centre.actions), Picture()
    owners = [roster.holder(k).name for k in places]
    titles = [
        plain(f"{owner}: " * (not name.startswith(owner)) + with_unit(name, centre.units), 32)
        for owner, name in zip(owners, names, strict=True)
    ]
    panels = figure.panels(
        titles, "Value of the lever", f"Player's expected payoff ($/{'day' if game.is_day else 'h'})", height=3.3
    )
    is_cut_off = False
    for axes, name, owner, k in zip(panels, names, owners, places, strict=True):
        own, best = profile[k] / roster.parts[k], centre.best_response[name]
        values = np.unique(np.r_[np.linspace(*centre.range_searched[name], points), own, best])
        if roster.steps[k]:
            values = np.unique(nearest_open(values[:, None], roster.low[[k]], roster.high[[k]], roster.steps[[k]]))
        payoffs = _slice(game, profile, k, values)
        line = "o:" if roster.steps[k] else "-"  # nothing between two steps is open
        named(axes.plot(values, payoffs, line, color=BLUE, linewidth=1.6, markersize=4), "payoff in the exact game")
        mark(axes, own, np.interp(own, values, payoffs), kind)
        if centre.regret[owner] > centre.tolerance[owner]:
            top = np.interp(own, values, payoffs) + centre.regret[owner]
            named(axes.plot(best, top, "^", color=GREEN, markersize=8, zorder=5), "best deviation, of all its levers")
        axes.margins(x=0.03, y=0.1)
        is_cut_off |= frame_the_peak(axes, payoffs, np.interp(own, values, payoffs))
    return figure.finish(
        f"One lever moves over the whole range searched, and all others stay at the {kind}.",
        "The oracle also searched each firm's levers jointly, which these slices do not show."
        * any(len(own) > 1 for own in centre.levers.values()),
        ("Dots are a lever's steps" if roster.steps[places].all() else f"Lines join {points} points")
        + f", each a mean over {len(game.outputs):,} samples" * (not game.is_exact)
        + ".",
        f"A split producer's curve is that of one of its {game.split:,} parts." * (game.split > 1),
        CUT_OFF * is_cut_off,
        left_out,
    )
