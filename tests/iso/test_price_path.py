"""The traced day-ahead price against clearing, and the compiled walk against the plain one."""

import numpy as np
import pytest
from random_markets import random_market

from gridnash.iso import Grid, Market, Offer
from gridnash.iso.kernel import walking
from gridnash.iso.price_path import trace_price

STYLES = ["open", "limits", "flat", "ties"]


def price_at(path, commitment):
    ends = [(s.start, s.end) for s in path]
    return np.interp(commitment, np.ravel(ends), np.ravel([(s.start_price, s.end_price) for s in path]))


def refuse(*_):
    raise AssertionError("the compiled walk gave up")


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", range(12))
def test_the_price_path_equals_clearing(style, seed):
    market, commitments, _ = random_market(seed, style)
    path, bus = trace_price(market, commitments, 0, -100, 300), market.producer_bus[0]
    assert (path[0].start, path[-1].end) == (-100, 300)
    for value in np.linspace(-99.9, 299.8, 23):
        cleared = market.clear_day_ahead([value, *commitments[1:]])
        assert price_at(path, value) == pytest.approx(cleared.lmp[bus], abs=1e-5)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    ("low", "high", "last_resort"), [(0, 100, True), (-np.inf, np.inf, True), (-np.inf, np.inf, False)]
)
def test_the_compiled_walk_equals_the_plain_one(style, low, high, last_resort, monkeypatch):
    compared = 0
    for seed in range(30):
        market, commitments, _ = random_market(seed, style, 14)
        if not last_resort:
            market = Market(
                market.grid, market.offers, market.load, market.producer_bus, price_cap=None, price_floor=None
            )
        paths = []
        for name, stand_in in (("_plain_leg", refuse), ("_compiled_legs", lambda *_: [])):
            with monkeypatch.context() as patch:
                patch.setattr(walking, name, stand_in)
                paths.append(trace_price(market, commitments, seed % len(commitments), low, high))
        # A walk that starts on a border may see a pattern there that has no width.
        fast, plain = ([s for s in path if s.end - s.start > 1e-3] for path in paths)
        for one, other in ((fast, plain), (plain, fast)):
            for stretch in one:
                at = 0.6 * stretch.start + 0.4 * stretch.end
                (same,) = (s for s in other if s.start <= at <= s.end)
                assert price_at([stretch], at) == pytest.approx(price_at([same], at), rel=1e-6, abs=1e-5)
                if style != "ties":  # tied offers leave the pattern open
                    assert stretch[:2] == pytest.approx(same[:2], abs=1e-3)
                    assert (stretch.lines, stretch.drives_last_resort) == (same.lines, same.drives_last_resort)
                compared += 1
    assert compared >= 20


@pytest.mark.parametrize("start", [0, 250, 255, 500])
def test_a_staircase_of_tied_round_offers_is_traced_step_by_step(start):
    """More steps than one call of the compiled code takes, each of two tied offers."""
    offers = [Offer(f"G{g}", 0, beta=1 + g // 2, min=0, max=5) for g in range(100)]
    path = trace_price(Market(Grid(["hub"]), offers, [500], [0]), np.array([float(start)]), 0, -20, 520)
    for step in range(50):
        assert price_at(path, [10 * step + 1e-3, 10 * step + 10 - 1e-3]) == pytest.approx([50 - step] * 2)
    assert price_at(path, [-1e-3, 500.001]) == pytest.approx([10_000, -1000])
    wide = [s for s in path if s.end - s.start > 1e-3]
    assert [s.drives_last_resort for s in wide] == [not 0 < (s.start + s.end) / 2 < 500 for s in wide]


def test_an_endless_trace_stops_at_the_cap_and_floor_or_where_the_market_turns_infeasible():
    hub = Grid(["hub"]), [Offer("G", 0, alpha=0.1, beta=10, min=0, max=80)], [100], [0]
    slope = pytest.approx((20, 100, 18, 10), abs=1e-4)
    short, middle, long = trace_price(Market(*hub), np.array([50.0]), 0, -np.inf, np.inf)
    assert (short[:4], middle[:4]) == (pytest.approx((19, 20, 10_000, 10_000), abs=1e-4), slope)
    assert long[:4] == pytest.approx((100, 101, -1000, -1000), abs=1e-4)
    (only,) = trace_price(Market(*hub, price_cap=None, price_floor=None), np.array([50.0]), 0, -np.inf, np.inf)
    assert only[:4] == slope


def test_the_solver_carries_a_walk_on_where_newton_gives_up(monkeypatch):
    market = Market(Grid(["hub"]), [Offer("G", 0, alpha=0.1, beta=10)], [100], [0])
    monkeypatch.setattr(market.rules, "constants", market.rules.constants._replace(most_steps=1))
    assert price_at(trace_price(market, np.array([20.0]), 0, 0, 50), [0, 50]) == pytest.approx([20, 15])
