"""The exact game of one period: expected payoffs over a fixed set of quasi-random outputs."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...iso import Market
from ...iso.arrays import Floats
from ...scenarios import Period

Result = TypeVar("Result")
RELATIVE_TOLERANCE, LEAST_TOLERANCE = 1e-4, 0.01
ERROR_BLOCKS = 8
SMALL_GRID = 50  # buses. Markets on such a grid are cheap, so every search there is longer and finer.


class Prices(NamedTuple):
    """All that a payoff depends on, at each producer's bus."""

    day_ahead: Floats
    real_time: Floats  # E[λᴿ]
    revenue: Floats  # E[λᴿ·x], which holds the covariance of the price with the output


def default_samples(period: Period) -> int:
    """Many, so that the step that one sample's price jump cuts into a payoff stays below the tolerance."""
    buses, hourly = len(period.load), period.time is not None  # then every hour is a new game
    return 16_384 if buses <= (SMALL_GRID if hourly else 1_000) else 4_096


def natural_scale(period: Period) -> Floats:
    """The MW by which a producer's commitment might sensibly move, from its own data alone."""
    scale = np.maximum(period.std, 0.1 * np.abs(period.mean))
    width = period.high - period.low
    fallback = np.where(np.isfinite(width) & (width > 0), np.minimum(0.05 * width, 10.0), 2.0)  # a virtual bidder
    return np.where(scale > 1e-9, scale, fallback)


class Game:
    """A profile is each producer's total commitment. Under a split, its `split` equal parts share that total.

    Every profile is scored on the same samples, so a difference of payoffs is far more exact than either of them.
    """

    def __init__(
        self,
        period: Period,
        samples: int | None = None,
        *,
        market: Market | None = None,
        split: int | None = None,
        tolerance: float = RELATIVE_TOLERANCE,
    ) -> None:
        self.period, self.market = period, market or period.build_market()
        self.split = period.split if split is None else split
        self.relative_tolerance = tolerance
        self.requested_samples = default_samples(period) if samples is None else samples
        self.outputs = np.array(period.sample(self.requested_samples), order="C")
        self.is_exact = period.sample_is_exact(self.requested_samples)
        self.is_small = len(self.market.load) <= SMALL_GRID
        self.scale = natural_scale(period)
        self.players: list[int] = sorted(np.flatnonzero(period.active).tolist(), key=period.producers.__getitem__)
        self._memo: dict[Hashable, Any] = {}
        self._prices = lru_cache(maxsize=512)(self._compute_prices)

    def variant(self, samples: int, split: int | None = None) -> "Game":
        return Game(
            self.period, samples, market=self.market, split=split or self.split, tolerance=self.relative_tolerance
        )

    def remembered(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """The result of `work`, kept for the other agents and searches that would each work it out."""
        if len(self._memo) > 4096:
            self._memo = {}  # a new one, since another thread may be using the old
        memo = self._memo
        if key not in memo:
            memo[key] = work()
        result: Result = memo[key]
        return result

    def require_clearing(self) -> None:
        """Raise if the market cannot clear at the forecasts. A search would report that as "none found"."""
        self.prices(self.clip(self.period.mean))

    def clip(self, profile: Floats) -> Floats:
        return np.clip(profile, self.period.low, self.period.high)

    def tolerance(self, payoff: float) -> float:
        """The most regret that a certified equilibrium may leave to one with this payoff."""
        return max(self.relative_tolerance * abs(payoff), LEAST_TOLERANCE)

    def regret_ratio(self, best_payoff: float, gain: float) -> float:
        """A deviation's gain, in tolerances. An equilibrium leaves at most 1."""
        return gain / self.tolerance(best_payoff - gain)

    def prices(self, profile: Floats) -> Prices:
        return self._prices(tuple(profile.tolist()))

    def payoffs(self, profile: Floats) -> Floats:
        day_ahead, real_time, revenue = self.prices(profile)
        return (day_ahead - real_time) * profile + revenue

    def payments(self, profile: Floats, own: Floats) -> Floats:
        """Samples × producers: what one part that commits `own` of the profile's totals is paid."""
        day_ahead, real_time = self.sampled_prices(profile)
        return day_ahead * own + real_time * (self.outputs / self.split - own)

    def system_costs(self, profile: Floats) -> Floats:
        day_ahead = self.market.clear_day_ahead(profile)
        return np.asarray(day_ahead.cost + self.market.real_time_costs(day_ahead.dispatch, self.outputs))

    def sampling_error(self, values: Floats) -> float:
        """The standard error of a mean over the samples, from its spread over balanced blocks. It errs high."""
        if self.is_exact:
            return 0.0
        if len(values) < 2:
            return float("nan")
        means = [block.mean() for block in np.array_split(values, min(ERROR_BLOCKS, len(values)))]
        return float(np.std(means, ddof=1) / np.sqrt(len(means)))

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        """At the producers' buses: the day-ahead prices, and samples × real-time prices."""
        market = self.market
        day_ahead = market.clear_day_ahead(profile)
        problem = market.real_time_problem(day_ahead.dispatch)
        return day_ahead.lmp[market.producer_bus], market.real_time_prices(problem, self.outputs, market.producer_bus)

    def _compute_prices(self, profile: tuple[float, ...]) -> Prices:
        day_ahead, real_time = self.sampled_prices(np.array(profile))
        count = len(real_time)
        by_producer = real_time.T.copy()  # sums along rows are many times faster
        return Prices(day_ahead, by_producer.sum(axis=1) / count, (by_producer * self.outputs.T).sum(axis=1) / count)
