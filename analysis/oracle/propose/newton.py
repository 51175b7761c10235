"""Newton's method for a profile where every marginal payoff is zero: Algorithm 1's system, on measured slopes."""

from collections.abc import Iterator

import numpy as np

from ....agents.game.payoffs import Game
from ....agents.game.threads import across_cores
from ....iso import MarketError
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes, distance, likeliest, pure
from .proposal import Proposal

# In scales, for a small grid and then a large one, which has so many limits that only a wide difference sees the slope
# through their kinks.
DIFFERENCE, PRECISION = {True: 0.01, False: 0.15}, {True: 1e-3, False: 1e-2}
LONGEST_STEP, NEARBY = 8.0, 1.0


def newton(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """It knows nothing of the regret at its proposal, which need not be a maximum for anyone."""
    yield Proposal(pure(game, stationary_point(game, likeliest(game, start), budget)[0]), np.inf)


def nearby_newton(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """Only a stationary point that lies near. A start on a kink or a jump has none."""
    profile, is_stationary = stationary_point(game, likeliest(game, start), budget)
    if is_stationary and distance(game, profile, likeliest(game, start)) < NEARBY:
        yield Proposal(pure(game, profile), np.inf)


def _newton_step(game: Game, profile: Floats, difference: float) -> Floats:
    period = game.period
    free = [k for k in game.roster.levers if period.low[k] < period.high[k]]
    steps = difference * game.scale[free, None] * np.eye(len(profile))[free]
    profiles = [profile, *(profile + steps), *(profile - steps)]
    prices = np.array(across_cores(period, len(game.outputs), game.prices, profiles))[:, :, free]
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


def stationary_point(game: Game, start: Floats, budget: Budget) -> tuple[Floats, bool]:
    """The profile reached, and whether it is stationary.

    The step ignores how the slopes themselves change, so Broyden's update corrects it. At a kink it overshoots
    back and forth, and the shrinking radius then leaves the profile near the kink.
    """
    profile, inverse, radius = game.clip(start), np.eye(len(start)), LONGEST_STEP
    precision = PRECISION[budget.effort.fine]
    best, least = profile, np.inf
    move = previous = np.zeros(len(start))
    for _ in range(budget.effort.newton_steps):
        budget.proposers_clock.check()
        try:
            step = _newton_step(game, profile, DIFFERENCE[budget.effort.fine])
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
