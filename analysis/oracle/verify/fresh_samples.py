"""The samples behind a certificate: new ones, with widened tails, that grow where a verdict is in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from ....agents.game.importance import Aim, aim_at
from ....agents.game.payoffs import Game
from ....agents.game.players import Player
from ....agents.game.response import SURE
from ....agents.game.sample import matched, widened_sample
from ....iso.arrays import Floats
from ..mixes import Mixes, outcome_count
from .deviation import Deviation, payments

FIRST_POOL = 2**14
ROWS_PER_OUTPUT, FIRST_ROWS, FEWEST_ROWS = 2**9, 2**11, 2**9
GROWTH = 4
MOST_AIMS = 3
ROWS_SHARE = 0.7  # of a gain's error; with less than this from the rows, most of its variance is the pool's


@dataclass(frozen=True)
class Draw:
    """Searches run on `rows` samples, weighted so that at the profile they give the means of a larger `pool`.

    Only the profile is cleared on the pool. What a deviation changes from there is small, so few rows measure it.
    """

    seed: int
    rows: int
    pool: int
    tails: bool = True
    aims: tuple[Aim, ...] = ()

    @classmethod
    def first(cls, game: Game, mixes: Mixes, seed: int, most: int) -> "Draw":
        rows = max(FIRST_ROWS, ROWS_PER_OUTPUT * int(np.count_nonzero(game.period.std)))
        rows = FEWEST_ROWS if game.is_day else rows  # each is cleared in every hour
        rows = min(rows, game.requested_samples) if game.samples_were_given else rows
        # Every outcome is cleared on every row. A step is no small change, so a finite game has no use for a pool.
        rows = max(min(rows if game.roster.is_finite else rows // outcome_count(mixes), most), FEWEST_ROWS)
        rows = 1 << int(rows - 1).bit_length()
        return cls(seed, rows, rows if game.roster.is_finite else max(rows, min(FIRST_POOL, most)))

    def game(self, game: Game, anchor: Floats) -> Game:
        return FreshSample(game, self, anchor).game


class FreshSample:
    """`game` is on the draw's rows, with the `anchor` as the profile at which they match the pool."""

    def __init__(self, game: Game, draw: Draw, anchor: Floats) -> None:
        def on(count: int) -> Game:
            return game.on(widened_sample(game.period, count, draw.seed, draw.tails, draw.aims))

        def measures(drawn: Game) -> Floats:
            paid = [drawn.payments(player, anchor) for player in drawn.players]
            has_producers = any(player.producers for player in drawn.players)
            return np.vstack([drawn.sampled_prices(anchor)[1], *paid] if has_producers else paid)

        self.draw = draw
        if game.period.sample_is_exact(draw.pool) or draw.pool <= draw.rows:
            self.game = on(draw.pool)
            self._pool_apart = self.game.sample
            return
        few, many = on(draw.rows), on(draw.pool)
        on_rows, means = measures(few), many.sample.block_means(measures(many))
        self.game = few.on(matched(few.sample, on_rows, means))
        # With the same means in every block, only the rows' own error is left in the blocks' spread.
        self._pool_apart = matched(few.sample, on_rows, np.broadcast_to(means.mean(axis=1)[:, None], means.shape))

    def following(self, player: Player, mixes: Mixes, found: Deviation, most: int) -> Draw | None:
        """The draw that should settle this player's most doubtful gains, unless that takes more than `most` samples."""
        draw, sample, doubts = self.draw, self.game.sample, found.doubts
        actions = np.vstack([found.tried[0], found.tried[doubts >= doubts.max() / GROWTH]])
        first = actions[np.abs(actions - actions[0]).sum(axis=1).argmax()]  # the two farthest apart span every band
        second = actions[np.abs(actions - first).sum(axis=1).argmax()]
        gains = payments(self.game, player, mixes, first) - payments(self.game, player, mixes, second)
        normals = sample.normals if len(draw.aims) < MOST_AIMS else None
        if normals is not None and (aim := aim_at(normals, sample.weights, gains, found.tolerance / SURE)):
            return replace(draw, aims=(*draw.aims, aim))
        if self._pool_apart.error_of_mean(gains) < ROWS_SHARE * sample.error_of_mean(gains):
            pool = GROWTH * draw.pool
            return replace(draw, pool=pool) if _may_suffice(pool, most, doubts.max()) else None
        rows = GROWTH * draw.rows
        # Each row is cleared for every action and, where offers move, for every outcome of a mix too.
        clearings = max(GROWTH, 2 * outcome_count(mixes) * bool(self.game.period.levers))
        is_affordable = _may_suffice(rows, most // clearings, doubts.max())
        return replace(draw, rows=rows, pool=max(rows, draw.pool)) if is_affordable else None


def _may_suffice(samples: int, most: int, doubt: float) -> bool:
    """At best, an error falls as 1 / samples."""
    return samples <= most and doubt <= GROWTH**2 * most / samples
