"""A surrogate for a game whose real-time prices hardly answer to the commitments. Proposers may be handed it.

That is so where the same plants serve both markets at the same offers, as on most real grids. With those prices fixed,
a payoff needs the day-ahead market alone, and a best response only its traced price.
"""

import numpy as np

from ....agents.game.payoffs import Game
from ....agents.game.sample import Sample
from ....iso import MarketError
from ....iso.arrays import Floats
from ....iso.settlement import LinearPayoff
from .starts import search_box

STEADY = 0.2  # the real-time price may move by this share of what the day-ahead price does
TEST_SAMPLES = 256


class FixedPrices(Game):
    """The real-time prices are the means that `game` has at the `anchor`."""

    def __init__(self, game: Game, anchor: Floats) -> None:
        prices = game.prices(anchor)
        # One output for each producer that earns the same revenue, so that the tolerances stay as they are.
        output = np.divide(prices.revenue, prices.real_time, out=game.period.mean.copy(), where=prices.real_time != 0)
        sample = Sample(output[None], np.ones(1), (0,), is_exact=True)
        super().__init__(game.period, sample, market=game.markets, tolerance=game.relative_tolerance)
        self._fixed: Floats = prices.real_time

    def _day_ahead(self, profiles: Floats) -> Floats:
        market = self.market
        samples = np.ascontiguousarray(profiles)
        return market.solve_samples(market.day_ahead_problem, samples, market.producer_bus, "day-ahead").prices

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        return self.markets.day_ahead(profile)[1].lmp[self.market.producer_bus], self._fixed[:, None]

    def own_prices(self, producer: int, profiles: Floats) -> tuple[Floats, Floats]:
        return self._day_ahead(profiles)[:, producer], np.full((len(profiles), 1), self._fixed[producer])

    def real_time_nodes(self, producer: int) -> Floats:
        return np.zeros(0)

    def payoffs(self, profiles: Floats) -> Floats:
        paid = LinearPayoff(self._day_ahead(profiles), self._fixed, self._fixed * self.outputs[0]).at(profiles)
        return np.asarray(paid[:, self.roster.levers])


def has_steady_prices(game: Game) -> bool:
    if not game.is_papers_game or game.split > 1 or game.is_exact:
        return False
    try:
        low, high = (game.coarse(TEST_SAMPLES).prices(end) for end in search_box(game))
    except MarketError:
        return False
    moved, ahead = np.abs(high.real_time - low.real_time).max(), np.abs(high.day_ahead - low.day_ahead).max()
    return bool(moved <= STEADY * ahead + 1e-9)
