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
        rows = min(rows, game.requested_samples) if game.samples_were_given else rows
        rows = max(min(rows // outcome_count(mixes), most), FEWEST_ROWS)  # every outcome is cleared on every row
        rows = 1 << int(rows - 1).bit_length()
        return cls(seed, rows, max(rows, min(FIRST_POOL, most)))

    def game(self, game: Game, anchor: Floats) -> Game:
        def on(count: int) -> Game:
            return game.on(widened_sample(game.period, count, self.seed, self.tails, self.aims))

        def measures(drawn: Game) -> Floats:
            paid = [drawn.payments(player, anchor) for player in drawn.players]
            has_producers = any(player.producers for player in drawn.players)
            return np.vstack([drawn.sampled_prices(anchor)[1], *paid] if has_producers else paid)

        if game.period.sample_is_exact(self.pool) or self.pool <= self.rows:
            return on(self.pool)
        few, many = on(self.rows), on(self.pool)
        return few.on(matched(few.sample, measures(few), many.sample.block_means(measures(many))))

    def aimed(self, game: Game, player: Player, mixes: Mixes, found: Deviation) -> "Draw | None":
        """With extra draws around any rare outputs that make these gains uncertain. `game` is on this draw."""
        sample, doubts = game.sample, found.doubts
        if sample.normals is None or len(self.aims) == MOST_AIMS:
            return None
        actions = np.vstack([found.tried[0], found.tried[doubts >= doubts.max() / 4]])
        first = actions[np.abs(actions - actions[0]).sum(axis=1).argmax()]  # the two farthest apart span every band
        second = actions[np.abs(actions - first).sum(axis=1).argmax()]
        gains = payments(game, player, mixes, first) - payments(game, player, mixes, second)
        aim = aim_at(sample.normals, sample.weights, gains, found.tolerance / SURE)
        return aim and replace(self, aims=(*self.aims, aim))

    def grown(self, most: int, *, pool_helps: bool) -> "Draw | None":
        """A larger pool, for as long as that helps. It never does for a gain that hangs on rare outputs."""
        if pool_helps and not self.aims and self.pool < most:
            return replace(self, pool=min(GROWTH * self.pool, most))
        rows = min(GROWTH * self.rows, most)
        return replace(self, rows=rows, pool=max(rows, self.pool)) if rows > self.rows else None
