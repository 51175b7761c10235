"""A verdict about the distribution of outputs: regret on samples that no search has seen, grown until it is sure.

Every deviation that the best response tried has a gain and a standard error. A verdict is sure when each gain is
either three errors below the tolerance, or has an error of at most a third of it. So a certified profile's true regret
is within twice the tolerance, at three standard errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Player, outcomes
from ...agents.game.sample import matched, widened_sample
from ...iso import MarketError
from ...iso.arrays import Floats
from ..progress import Progress, quiet
from .standing import Mixes, Standing, likeliest, standings, worst

SURE = 3.0  # standard errors
FIRST_POOL = 2**14
LEAST_ROWS, MOST_ROWS = 2**9, 2**20  # of the sample that whole searches run on


@dataclass(frozen=True)
class Certificate:
    mixes: Mixes
    standings: dict[Player, Standing]
    game: Game  # on the last sample that was used
    samples: int  # that stand behind it
    is_sure: bool  # or else the budget ended first

    @property
    def ratio(self) -> float:
        return worst(self.standings)

    @property
    def holds(self) -> bool:
        return self.is_sure and self.ratio <= 1

    @property
    def is_refuted(self) -> bool:
        return any(map(_is_refuted, self.standings.values()))


def _doubts(standing: Standing) -> Floats:
    """Each deviation's error, as a multiple of what it may be. A large regret needs only be known to 1%."""
    allowed = max(standing.tolerance / SURE, 0.01 * standing.regret)
    matters = standing.gains + SURE * standing.errors > max(standing.tolerance, standing.regret * (1 - 1e-9))
    return np.where(matters, standing.errors / allowed, 0.0)


def _is_refuted(standing: Standing) -> bool:
    return bool((standing.gains - SURE * standing.errors > standing.tolerance).any())


def sharpened(game: Game, anchors: list[Floats], rows: int, pool: int, seed: int, tails: bool = True) -> Game:
    """The game on `rows` fresh samples, weighted so that at the `anchors` they give the means of a larger pool.

    Only the anchors are cleared on the pool. What a deviation changes from there is small, so few rows measure it.
    """
    period = game.period
    if period.sample_is_exact(pool) or pool <= rows:
        return game.on(widened_sample(period, max(rows, pool), seed, tails))
    few, many = (game.on(widened_sample(period, count, seed, tails)) for count in (rows, pool))

    def measures(on: Game) -> Floats:
        prices = [on.sampled_prices(anchor)[1] for anchor in anchors]
        return np.vstack([*prices, *(on.payments(player, anchor) for anchor in anchors for player in on.players)])

    return few.on(matched(few.sample, measures(few), many.sample.block_means(measures(many))))


def certify(
    game: Game, mixes: Mixes, seed: int, *, least: int = 0, hasty: bool = False, progress: Progress = quiet
) -> Certificate:
    """Judge a profile on the samples of `seed`, from `least` up. `hasty` stops once it is surely no equilibrium."""
    if game.is_exact:
        return Certificate(mixes, standings(game, mixes), game, len(game.outputs), True)
    try:
        return _grow(game, mixes, seed, least, hasty, True, progress)
    except MarketError:  # with no last resort, the far tails have no price
        pass
    try:
        return _grow(game, mixes, seed, least, hasty, False, progress)
    except MarketError:
        return Certificate(mixes, standings(game, mixes), game, len(game.outputs), False)


def _grow(game: Game, mixes: Mixes, seed: int, least: int, hasty: bool, tails: bool, progress: Progress) -> Certificate:
    effort, anchors = game.effort, [likeliest(game, mixes)]
    spread = len(outcomes(game.truthful, mixes)[1])  # every outcome is cleared at every node
    rows = max(min(effort.samples, game.requested_samples) // (1 if effort.fine else 2 * spread), LEAST_ROWS)
    rows = 1 << (rows - 1).bit_length()
    pool = max(rows, min(max(FIRST_POOL, least), effort.most_samples))
    rows = max(rows, min(least, pool, MOST_ROWS)) if effort.fine else rows
    brief = replace(effort, nodes=min(effort.nodes, 20), precision=max(effort.precision, 0.1))
    most_rows = max(rows, min(MOST_ROWS if effort.fine else 16 * rows, effort.most_samples))
    found: dict[Player, Standing] = {}
    doubted, before, fresh = game.roster.listed, np.inf, game
    while True:
        progress("Certifying on fresh samples", pool, max(pool, effort.most_samples))
        if rows > max(game.requested_samples, FIRST_POOL):  # so many samples cut no teeth worth chasing
            fresh = fresh.trying(brief)
        fresh = sharpened(fresh, anchors, rows, pool, seed, tails)
        found |= standings(fresh, mixes, doubted)
        doubts = {player: _doubts(found[player]) for player in doubted}
        doubted = [player for player in doubted if doubts[player].max() > 1]
        spent = pool >= effort.most_samples and rows >= most_rows
        if not doubted or spent or (hasty and any(map(_is_refuted, found.values()))):
            progress("Certifying on fresh samples", pool, pool)
            samples = len(fresh.outputs) if fresh.is_exact else pool
            return Certificate(mixes, found, fresh, samples, not doubted)
        player = max(doubted, key=lambda player: doubts[player].max())
        doubt = float(doubts[player].max())
        pool_helps = doubt < 0.7 * before and pool < effort.most_samples
        if effort.fine or not pool_helps:
            rows = min(4 * rows, most_rows)
        if not pool_helps:
            action = found[player].tried[doubts[player].argmax()]
            anchors = [anchors[0], *anchors[1:][-1:], player.joining(player.without(anchors[0]), action)]
        pool, before = max(min(4 * pool, effort.most_samples), rows), doubt
