"""The traced day-ahead price against clearing."""

import numpy as np
import pytest
from random_markets import random_market

from gridnash.iso.price_path import trace_price


@pytest.mark.parametrize("style", ["open", "limits", "flat", "ties"])
@pytest.mark.parametrize("seed", range(12))
def test_the_price_path_equals_clearing(style, seed):
    market, commitments, _ = random_market(seed, style)
    path, bus = trace_price(market, commitments, 0, -100, 300), market.producer_bus[0]
    assert (path[0].start, path[-1].end) == (-100, 300)
    for value in np.linspace(-99.9, 299.8, 23):
        traced = np.interp(value, np.ravel([s[:2] for s in path]), np.ravel([s[2:4] for s in path]))
        assert traced == pytest.approx(market.clear_day_ahead([value, *commitments[1:]]).lmp[bus], abs=1e-5)
