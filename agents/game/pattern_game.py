"""The paper's game: with one day-ahead and one real-time pattern assumed, every payoff is a parabola."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats
from ...iso.patterns import Maps, affine_maps, day_ahead_pattern, real_time_patterns
from .payoffs import Game

FLAT = 1e-10  # $/MWh²: a payoff that bends less than this has no maximum


class LinearPrices(NamedTuple):
    """At the producers' buses, as matrices on [1, c]. The real-time one may be a stack, one for each RT pattern."""

    day_ahead: Floats
    real_time: Floats

    def own_slopes(self) -> tuple[Floats, Floats]:
        """Each producer's ∂λᴰ/∂c and ∂λᴿ/∂c, in its own commitment."""
        return np.diagonal(self.day_ahead[:, 1:]), np.diagonal(self.real_time[..., 1:], axis1=-2, axis2=-1)


def linear_prices(game: Game, day_ahead: Maps, real_time_price: Floats) -> LinearPrices:
    """Put the day-ahead dispatch and the mean output into Theorem 2's price map."""
    producers = len(game.period.mean)
    real_time = real_time_price[..., 1 + producers :] @ day_ahead.dispatch
    real_time[..., 0] += real_time_price[..., 0] + real_time_price[..., 1 : 1 + producers] @ game.period.expected_output
    return LinearPrices(day_ahead.price, real_time)


def _assumed_prices(game: Game, profile: Floats) -> LinearPrices | None:
    market, profile = game.market_at(profile)
    likeliest = real_time_patterns(market, market.clear_day_ahead(profile).dispatch, game.outputs)[0][0]
    first = affine_maps(market, day_ahead_pattern(market, profile), real_time=False)
    second = affine_maps(market, likeliest, real_time=True)
    return None if first is None or second is None else linear_prices(game, first, second.price)


def pattern_response(game: Game, producer: int, others: Floats, own: float) -> float:
    """The best reply under the current DA pattern and the likeliest RT pattern; `own` if that has no maximum."""
    profile = others.copy()
    profile[producer] += own
    prices = game.remembered(("patterns", profile.tobytes()), lambda: _assumed_prices(game, profile))
    if prices is None:
        return own
    da_slope, rt_slope = (slopes[producer] for slopes in prices.own_slopes())
    if da_slope - rt_slope > -FLAT:
        return own
    gap = (prices.day_ahead - prices.real_time)[producer] @ np.r_[1.0, profile]
    marginal = gap + da_slope * own + rt_slope * (game.period.expected_output[producer] / game.split - own)
    return float(own - marginal / (2 * (da_slope - rt_slope)))
