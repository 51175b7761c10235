"""A verdict about the distribution of outputs: regret on samples that no search has seen, grown until it is sure.

Every deviation that the best response tried has a gain and a standard error. A verdict is sure when each gain is
either three errors below the tolerance, or has an error of at most a third of it. So a certified profile's true regret
is within twice the tolerance, at three standard errors.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...agents.game.aim import Aim, aim_at
from ...agents.game.payoffs import Game
from ...agents.game.players import Player
from ...agents.game.sample import matched, widened_sample
from ...iso import MarketError
from ...iso.arrays import Floats
from ..progress import Progress, quiet
from .standing import Mixes, Standing, likeliest, outcome_count, payments, remeasured, standings, worst

SURE = 3.0  # standard errors
FIRST_POOL = 2**14
LAST_LOOKS, MOST_AIMINGS = 24, 3
LEAST_ROWS, MOST_ROWS = 2**9, 2**20  # of the sample that whole searches run on


@dataclass(frozen=True)
class Certificate:
    mixes: Mixes
    standings: dict[Player, Standing]
    game: Game  # on the last sample that was used
    samples: int  # that stand behind it
    is_sure: bool  # or else the budget ended first
    is_searchable: bool = True  # whether whole searches on `game` are within the budget
    aims: tuple[Aim, ...] = ()  # of that sample

    @property
    def ratio(self) -> float:
        return worst(self.standings)

    @property
    def holds(self) -> bool:
        return self.is_sure and self.ratio <= 1

    @property
    def is_refuted(self) -> bool:
        return any(map(_is_refuted, self.standings.values()))

    @property
    def is_undecided(self) -> bool:
        """The samples ran out before it was shown to hold or to fail."""
        return not (self.is_sure or self.is_refuted)


def _doubts(standing: Standing) -> Floats:
    """Each deviation's error, as a multiple of what it may be. A large regret needs only be known to 1%."""
    allowed = max(standing.tolerance / SURE, 0.01 * standing.regret)
    matters = standing.gains + SURE * standing.errors > max(standing.tolerance, standing.regret * (1 - 1e-9))
    return np.where(matters, standing.errors / allowed, 0.0)


def _is_refuted(standing: Standing) -> bool:
    return bool((standing.gains - SURE * standing.errors > standing.tolerance).any())


def sharpened(
    game: Game, anchors: list[Floats], rows: int, pool: int, seed: int, tails: bool = True, aims: tuple[Aim, ...] = ()
) -> Game:
    """The game on `rows` fresh samples, weighted so that at the `anchors` they give the means of a larger pool.

    Only the anchors are cleared on the pool. What a deviation changes from there is small, so few rows measure it.
    """
    period = game.period
    if period.sample_is_exact(pool) or pool <= rows:
        return game.on(widened_sample(period, max(rows, pool), seed, tails, aims))
    few, many = (game.on(widened_sample(period, count, seed, tails, aims)) for count in (rows, pool))

    def measures(on: Game) -> Floats:
        prices = [on.sampled_prices(anchor)[1] for anchor in anchors]
        return np.vstack([*prices, *(on.payments(player, anchor) for anchor in anchors for player in on.players)])

    return few.on(matched(few.sample, measures(few), many.sample.block_means(measures(many))))


def certify(
    game: Game,
    mixes: Mixes,
    seed: int,
    *,
    after: Certificate | None = None,
    hasty: bool = False,
    progress: Progress = quiet,
) -> Certificate:
    """Judge a profile on the samples of `seed`. `hasty` stops once it is surely no equilibrium.

    `after` is the failed certificate of a profile nearby, which tells how many samples to begin with, and where.
    """
    if game.is_exact:
        return Certificate(mixes, standings(game, mixes), game, len(game.outputs), True)
    for tails in (True, False):
        with suppress(MarketError):  # with no last resort, the far tails have no price
            return _Growth(game, mixes, seed, tails, after).run(hasty, progress)
    return Certificate(mixes, standings(game, mixes), game, len(game.outputs), False)


class _Growth:
    """Searches run on `rows` samples, which are weighted to match a `pool`. Both grow until the verdict is sure."""

    def __init__(self, game: Game, mixes: Mixes, seed: int, tails: bool, after: Certificate | None) -> None:
        self.game, self.effort, self.mixes, self.seed, self.tails = game, game.effort, mixes, seed, tails
        effort, least = game.effort, after.samples if after else 0
        self.anchors, self.aims, self.aimings = [likeliest(game, mixes)], after.aims if after and tails else (), 0
        spread = outcome_count(mixes)  # every outcome is cleared at every node
        rows = max(min(effort.samples, game.requested_samples) // (1 if effort.fine else 2 * spread), LEAST_ROWS)
        rows = 1 << (rows - 1).bit_length()
        self.pool = max(rows, min(max(FIRST_POOL, least), effort.most_samples))
        self.rows = max(rows, min(least, self.pool, MOST_ROWS)) if effort.fine else rows
        self.most_rows = max(self.rows, min(MOST_ROWS if effort.fine else 16 * self.rows, effort.most_samples))
        self.fresh, self.doubt = game, np.inf
        self.found: dict[Player, Standing] = {}

    @property
    def _many_rows(self) -> int:
        return max(self.game.requested_samples, FIRST_POOL)

    def run(self, hasty: bool, progress: Progress) -> Certificate:
        effort, doubted = self.effort, self.game.roster.listed
        while True:
            progress("Certifying on fresh samples", self.pool, max(self.pool, effort.most_samples))
            self._draw()
            self.found |= standings(self.fresh, self.mixes, doubted)
            doubts = {player: _doubts(self.found[player]) for player in doubted}
            doubted = [player for player in doubted if doubts[player].max() > 1]
            if not doubted or (self.pool >= effort.most_samples and self.rows >= self.most_rows):
                break
            player = max(doubted, key=lambda player: doubts[player].max())
            doubt, action = float(doubts[player].max()), self.found[player].tried[doubts[player].argmax()]
            aimed = self._aim(player, self.found[player].tried[doubts[player] > max(1, doubt / 4)])
            if hasty and any(map(_is_refuted, self.found.values())):
                self._draw()  # with that aim, for whoever mends the profile
                break
            if not effort.fine and doubt > 4 * effort.most_samples / self.rows:  # were errors to fall as 1 / samples
                self._look_last(doubted)
                break
            if not aimed:
                self._grow(player, action, doubt)
        progress("Certifying on fresh samples", self.pool, self.pool)
        samples = len(self.fresh.outputs) if self.fresh.is_exact else self.pool
        is_searchable = effort.fine or self.rows * outcome_count(self.mixes) <= self._many_rows
        return Certificate(self.mixes, self.found, self.fresh, samples, not doubted, is_searchable, self.aims)

    def _draw(self) -> None:
        game, effort = self.fresh, self.effort
        if self.rows > self._many_rows:  # they cut no teeth worth chasing
            game = game.trying(replace(effort, nodes=min(effort.nodes, 20), precision=max(effort.precision, 0.1)))
        self.fresh = sharpened(game, self.anchors, self.rows, self.pool, self.seed, self.tails, self.aims)

    def _aim(self, player: Player, doubted: Floats) -> bool:
        """Aim the next draws at any rare outputs that make these deviations' gains uncertain. Says if there are."""
        sample = self.fresh.sample
        if sample.normals is None or self.aimings == MOST_AIMINGS:
            return False
        actions = np.vstack([self.found[player].tried[0], doubted])
        ends = [actions[np.abs(actions - actions[0]).sum(axis=1).argmax()]]  # the two farthest apart span every band
        ends.append(actions[np.abs(actions - ends[0]).sum(axis=1).argmax()])
        there, here = (payments(self.fresh, player, self.mixes, end) for end in ends)
        if aim := aim_at(sample.normals, sample.weights, there - here, self.found[player].tolerance / SURE):
            self.aims, self.aimings = (*self.aims[-3:], aim), self.aimings + 1
        return aim is not None

    def _grow(self, player: Player, action: Floats, doubt: float) -> None:
        most = self.effort.most_samples
        pool_helps = doubt < 0.7 * self.doubt and self.pool < most
        if self.effort.fine or not pool_helps:
            self.rows = min(4 * self.rows, self.most_rows)
        if not pool_helps:
            own = self.anchors[0]
            self.anchors = [own, *self.anchors[1:][-1:], player.joining(player.without(own), action)]
        self.pool, self.doubt = max(min(4 * self.pool, most), self.rows), doubt

    def _look_last(self, doubted: list[Player]) -> None:
        """No certificate is to be had, so the whole budget goes to measuring a few of the deviations that may gain."""
        self.rows = self.pool = max(self.effort.most_samples, self.rows)
        self._draw()
        for player in doubted:
            one = self.found[player]
            hopes = one.tried[np.union1d(np.flatnonzero(one.gains + SURE * one.errors > one.tolerance), [one.best])]
            even = np.linspace(hopes.min(axis=0), hopes.max(axis=0), max(LAST_LOOKS // len(doubted), 4))
            nearest = np.unique(np.abs(hopes - even[:, None]).sum(axis=2).argmin(axis=1))
            deviations = np.vstack([one.tried[one.best], hopes[nearest]])
            self.found[player] = remeasured(self.fresh, player, self.mixes, one.reply, deviations)
