"""The public side of the market: what a strategy that knows the market may look at."""

from collections.abc import Sequence

import numpy as np

from ..iso import Market
from ..iso.arrays import Floats
from ..scenarios import Period
from .game.payoffs import Game


class Board:
    """Every agent's standing commitment. It carries over as a departure from the forecast, so it follows the hours."""

    period: Period
    market: Market

    def __init__(self, sites: Sequence[int], samples: int | None) -> None:
        self.sites, self.samples = list(sites), samples
        self.today = [0.0] * len(sites)
        self.before = list(self.today)
        self.means = list(self.today)
        self.changed = True
        self._games: dict[int | None, Game] = {}

    def open(self, period: Period, market: Market) -> None:
        self.changed = getattr(self, "market", None) is not market or self.period is not period
        if self.changed:
            self.period, self.market, self._games = period, market, {}
            means, low, high = (
                (values / period.split)[self.sites].tolist() for values in (period.mean, period.low, period.high)
            )
            self.today = [
                min(max(commitment if old == new else commitment - old + new, least), most)
                for commitment, old, new, least, most in zip(self.today, self.means, means, low, high, strict=True)
            ]
            self.means = means
        self.before = list(self.today)

    def totals(self, commitments: Sequence[float]) -> Floats:
        if self.period.split == 1:
            return np.array(commitments, dtype=float)
        return np.bincount(self.sites, commitments, len(self.period.mean)).astype(float)

    def game(self, samples: int | None) -> Game:
        if samples not in self._games:
            self._games[samples] = Game(self.period, samples or self.samples, market=self.market)
        return self._games[samples]


class MarketView:
    """One producer's window on the board. `producer` is its place in the scenario's order."""

    def __init__(self, board: Board, agent: int) -> None:
        self._board, self._agent, self.producer = board, agent, board.sites[agent]

    @property
    def own(self) -> float:
        """Its standing commitment."""
        return self._board.before[self._agent]

    @property
    def changed(self) -> bool:
        """Whether the grid, loads, offers or forecasts differ from the period before."""
        return self._board.changed

    def others(self, *, today: bool = False) -> Floats:
        """Everyone else's commitments, by producer: the last period's or, with `today`, the newest so far."""
        commitments = list(self._board.today if today else self._board.before)
        commitments[self._agent] = 0.0
        return self._board.totals(commitments)

    def payoff(self, commitment: float, *, today: bool = False) -> float:
        """The expected payment for a commitment, if the others keep theirs."""
        game, profile = self.game(), self.others(today=today)
        profile[self.producer] += commitment
        day_ahead, real_time, revenue = (float(price[self.producer]) for price in game.prices(profile))
        return (day_ahead - real_time) * commitment + revenue / game.split

    def game(self, samples: int | None = None) -> Game:
        """The period's game, on the offers that were submitted. It serves the built-in strategies, and may change."""
        return self._board.game(samples)
