"""A nearby profile where every marginal payoff of the exact game is zero: Algorithm 1's system, on measured slopes."""

import numpy as np

from ...agents.game.payoffs import Game
from ...iso import MarketError
from ...iso.arrays import Floats
from .threads import across_cores


def _newton_step(game: Game, profile: Floats) -> Floats:
    period = game.period
    free = [k for k in game.roster.levers if period.low[k] < period.high[k]]
    # A large grid has so many limits that only a wide difference sees the slope through their kinks.
    difference = 0.01 if game.effort.fine else 0.15
    steps = difference * game.scale[free, None] * np.eye(len(profile))[free]
    prices = np.array(across_cores(game, game.prices, [profile, *(profile + steps), *(profile - steps)]))[:, :, free]
    # slopes[j, :, k]: how producer j's commitment moves the three prices of producer k
    slopes = (prices[1 : 1 + len(free)] - prices[1 + len(free) :]) / (2 * difference * game.scale[free, None, None])
    gap_slopes = (slopes[:, 0] - slopes[:, 1]).T
    bend, at = np.diagonal(gap_slopes), profile[free]
    marginal = prices[0, 0] - prices[0, 1] + (bend * at + np.diagonal(slopes[:, 2])) / game.split
    # Where a payoff is straight or bends upward, this sends its producer uphill by about its scale.
    uphill = np.where(bend > -1e-9, 2 * bend + np.abs(marginal) / game.scale[free] + 1e-9, 0.0)
    jacobian = gap_slopes + np.diag(bend / game.split - uphill)
    moving = ~((at <= period.low[free]) & (marginal < 0) | (at >= period.high[free]) & (marginal > 0))
    step = np.zeros(len(profile))
    step[np.array(free, dtype=int)[moving]] = np.linalg.lstsq(jacobian[np.ix_(moving, moving)], -marginal[moving])[0]
    return (game.clip(profile + step) - profile) / game.scale


def stationary_point(
    game: Game, start: Floats, most_steps: int, known: list[Floats] | None = None
) -> tuple[Floats, bool]:
    """The profile reached, and whether it is stationary. It stops early on coming near a `known` one.

    The step ignores how the slopes themselves change, so Broyden's update corrects it. At a kink it overshoots
    back and forth, and the shrinking radius then leaves the profile near the kink.
    """
    profile, inverse, radius = game.clip(start), np.eye(len(start)), 8.0
    precision = 1e-3 if game.effort.fine else 1e-2
    best, least = profile, np.inf
    move = previous = np.zeros(len(start))
    for _ in range(most_steps):
        for point in known or ():
            if np.abs((profile - point) / game.scale).max() < 50 * precision:
                return point, True
        try:
            step = _newton_step(game, profile)
        except MarketError:
            break
        size = float(np.abs(step).max(initial=0.0))
        if size < least:
            best, least = game.clip(profile + step * game.scale) if size < 10 * precision else profile, size
        if size < precision:
            break
        change = previous - step
        if move.any() and size < 0.9 * np.abs(previous).max() and size < 1 and move @ inverse @ change > 0:
            inverse += np.outer(move - inverse @ change, move @ inverse) / (move @ inverse @ change)
        else:
            inverse = np.eye(len(start))
            if step @ previous < 0 and size > 0.7 * np.abs(previous).max():
                radius = np.abs(move).max() / 2
        move = inverse @ step
        move *= min(1.0, radius / np.abs(move).max())
        if radius < precision:
            break
        profile, previous = game.clip(profile + move * game.scale), step
    return best, least < 20 * precision
