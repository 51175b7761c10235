"""A stand-in for a game whose real-time prices hardly answer to the commitments. It only proposes profiles.

That is so where the same plants serve both markets at the same offers, as on most real grids. With those prices held,
a payoff needs the day-ahead market alone, and a best response only its traced price.
"""

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.sample import Sample
from ...iso import MarketError
from ...iso.arrays import Floats
from .starts import search_box

STEADY = 0.2  # the real-time price may move by this share of what the day-ahead price does


class HeldGame(Game):
    holds_real_time = True

    def __init__(self, game: Game, anchor: Floats) -> None:
        vars(self).update(vars(game))
        prices = game.prices(anchor)
        self._held = prices.real_time[:, None]
        # One output for each producer that earns the same revenue, so that the tolerances stay as they are.
        output = np.divide(prices.revenue, prices.real_time, out=game.period.mean.copy(), where=prices.real_time != 0)
        self._use(Sample(output[None], np.ones(1), (0,), is_exact=True))

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        market, commitments = self.market_at(profile)
        return market.day_ahead_prices(commitments)[market.producer_bus], self._held


def can_hold(game: Game) -> bool:
    if not game.is_papers_game or game.split > 1 or game.is_exact:
        return False
    rough = game.variant(256)
    try:
        low, high = (rough.prices(end) for end in search_box(game))
    except MarketError:
        return False
    return bool(
        np.abs(high.real_time - low.real_time).max() <= STEADY * np.abs(high.day_ahead - low.day_ahead).max() + 0.01
    )
