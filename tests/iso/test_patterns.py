"""Theorems 1 and 2 against clearing."""

import numpy as np
import pytest
from random_markets import random_market

from gridnash.iso import Grid, Market, Offer
from gridnash.iso.patterns import affine_maps, day_ahead_pattern, real_time_patterns


def is_regular(market, pattern, clearing):
    """Whether the marginal units and the last resort can move every binding constraint, with no tie among them."""
    grid = market.grid
    buses = [market.offers[g].bus for g, state in enumerate(pattern.generators) if state >= 0]
    buses += np.flatnonzero(clearing.shed + clearing.spill > 1e-6).tolist()
    lines = np.flatnonzero(np.abs(clearing.shadow_price) > 1e-6)
    rows = np.vstack([grid.island == np.arange(grid.island_count)[:, None], grid.shift_factors(lines)])
    return not pattern.tied and len(buses) > 0 and np.linalg.matrix_rank(rows[:, buses], 1e-8) == len(rows)


@pytest.mark.parametrize("style", ["open", "limits", "flat"])
def test_every_regular_pattern_has_a_closed_form_that_equals_clearing(style):
    checked = 0
    for seed in range(30):
        market, commitments, rng = random_market(seed, style)
        output = commitments + rng.normal(0, 10, len(commitments))
        outcome = market.clear(commitments, output)
        scheduled = outcome.day_ahead.dispatch
        ((likeliest, share),) = real_time_patterns(market, scheduled, output[None])
        assert share == 1
        for clearing, pattern, given, before in (
            (outcome.day_ahead, day_ahead_pattern(market, commitments), np.r_[1, commitments], 0),
            (outcome.real_time, likeliest, np.r_[1, output, scheduled], scheduled),
        ):
            assert pattern.congested(market) == clearing.congested
            maps = affine_maps(market, pattern, real_time=clearing is outcome.real_time)
            assert (maps is not None) == is_regular(market, pattern, clearing)
            if maps is not None:
                checked += 1
                assert maps.price @ given == pytest.approx(clearing.lmp[market.producer_bus], abs=1e-6)
                assert maps.dispatch @ given == pytest.approx(before + clearing.dispatch, abs=1e-6)
                signed = [sign * clearing.shadow_price[line] for line, sign in pattern.lines]
                assert maps.shadow @ given == pytest.approx(signed, abs=1e-6)
    assert checked >= 30


def test_real_time_patterns_name_what_holds_each_generator_and_count_their_samples():
    offers = [Offer("slow", 0, alpha=0.1, beta=10, min=0, max=500, ramp=5), Offer("fast", 0, "rt", 1, 20, max=30)]
    market = Market(Grid(["hub"]), offers, [150], [0])
    outputs = np.array([[50.0], [51], [49], [30], [32], [0]])
    found = real_time_patterns(market, np.array([100.0, 0]), outputs)
    assert [(pattern.limits(market), pattern.resort, share) for pattern, share in found] == [
        ({}, (), 3 / 6),
        ({"slow": "ramp up"}, (), 2 / 6),
        ({"slow": "ramp up", "fast": "max"}, ((0, 1),), 1 / 6),
    ]


def test_a_pattern_names_parallel_lines_each_in_its_own_direction():
    grid = Grid(["a", "b"], ["x", "y", "z"], [0, 1, 0], [1, 0, 1], [0.1, 0.2, 0.2], [40, 20, 20])
    market = Market(grid, [Offer("g", 0, alpha=0.01, beta=10), Offer("h", 1, alpha=0.01, beta=25)], [0, 100], [0])
    assert day_ahead_pattern(market, np.zeros(1)).congested(market) == ["x+", "y-", "z+"]
