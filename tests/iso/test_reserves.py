"""Reserves, against closed forms and plain cvxpy."""

import numpy as np
import pytest
from pytest import approx
from secure_markets import iso_cost, least_cost, secure_market, with_reserves, worst_overload

from gridnash.iso import Grid, Market, MarketError, Offer
from gridnash.iso.reference import clear_reference
from gridnash.iso.reserves import Requirement, Reserves
from gridnash.scenarios import load_scenario

STEP = 2e-3  # MW
OFFERS = [Offer("coal", 0, beta=10, min=0, max=100), Offer("gas", 0, beta=40, min=0, max=100)]


def one_bus(*requirements, load=120, most=(50, 20), cost=(1, 2), offers=OFFERS, **options):
    market = Market(Grid(["x"]), offers, [load], **options)
    return market.buying(Reserves(requirements, ("coal", "gas"), most, cost))


def spinning(mw, price=500):
    return Requirement("spinning", mw, (0, 1), price)


@pytest.mark.parametrize("clear", [Market.clear, clear_reference])
def test_the_price_holds_the_energy_that_is_given_up(clear):
    outcome = clear(one_bus(spinning(30)), [], [])
    ahead, reserved = outcome.day_ahead, outcome.day_ahead.reserves
    assert (*ahead.dispatch, *reserved.held, *ahead.lmp, *reserved.price) == approx([90, 30, 10, 20, 40, 31], abs=1e-5)
    assert outcome.real_time.dispatch == approx([10, -10], abs=1e-5)  # what was held is free to run
    assert outcome.system_cost == approx(100 * 10 + 20 * 40 + 10 * 1 + 20 * 2)
    assert outcome.operator_payment == approx(-30 * 31)
    assert outcome.consumer_cost == approx(120 * 40 + 30 * 31)
    assert outcome.generator_profits == approx([100 * 30 + 10 * 30, 20 * 29])


def test_on_a_kink_the_price_is_that_of_one_more_megawatt():
    assert one_bus(spinning(20)).clear_day_ahead().reserves.price == approx([31])
    assert one_bus(spinning(0)).clear_day_ahead().reserves.price == approx([2])


def test_a_shortage_sets_the_price_and_is_no_system_cost():
    outcome = one_bus(spinning(90)).clear([], [])
    reserved = outcome.day_ahead.reserves
    assert (*reserved.held, *reserved.shortage, *reserved.price) == approx([50, 20, 20, 500])
    assert (outcome.reserve_cost, outcome.operator_payment) == approx((90, -70 * 500))


def test_a_reserve_that_must_be_met_says_what_is_missing():
    with pytest.raises(MarketError, match="the reserve spinning is 20 MW short"):
        one_bus(spinning(90, None), price_cap=None).clear_day_ahead()
    assert one_bus(spinning(30, None), price_cap=None).clear_day_ahead().reserves.price == approx([31], abs=1e-4)


def test_equal_offers_share_no_more_than_is_needed():
    reserved = one_bus(spinning(35), load=10, cost=(0, 0)).clear_day_ahead().reserves
    assert (*reserved.held, *reserved.price) == approx([25, 10, 0], abs=1e-5)


def test_a_megawatt_counts_toward_every_reserve_of_its_area_and_is_paid_by_each():
    reserved = one_bus(spinning(30), Requirement("local", 10, (1,), 500), load=10).clear_day_ahead().reserves
    assert (*reserved.held, *reserved.price, *reserved.payment) == approx([20, 10, 1, 1, 20, 20], abs=1e-5)


def test_what_is_not_offered_cannot_be_held():
    market = one_bus(spinning(30))
    reserved = market.with_offers([OFFERS[0], OFFERS[1]._replace(max=35)]).clear_day_ahead().reserves
    assert reserved.shortage == approx([15])


def test_a_real_time_generator_holds_up_to_its_max():
    offers = [OFFERS[0], OFFERS[1]._replace(market="rt", max=15)]
    assert one_bus(spinning(30), load=100, offers=offers).clear_day_ahead().reserves.held == approx([0, 15], abs=1e-5)


def test_a_reserve_that_nobody_can_hold_is_short():
    reserved = one_bus(spinning(30), most=(0, 0)).clear_day_ahead().reserves
    assert (*reserved.shortage, *reserved.price) == approx([30, 500])


@pytest.mark.parametrize("style", ["open", "limits", "flat", "ties"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_prices_are_finite_differences_and_the_books_balance(seed, style):
    market, commitments, rng = secure_market(seed, style)
    market = with_reserves(market, rng, style == "ties")
    outcome, truth = market.clear(commitments, commitments + 5), least_cost(market, commitments)
    ahead, bus = outcome.day_ahead, rng.integers(len(market.load))
    assert iso_cost(market, ahead) == approx(truth, abs=1e-3)
    assert worst_overload(market.grid, ahead.flow) < 1e-5
    assert sum(outcome.accounts.values()) == approx(0, abs=1e-2)
    more = least_cost(market, commitments, STEP * np.eye(len(market.load))[bus])
    assert ahead.lmp[bus] == approx((more - truth) / STEP, abs=0.01)
    more = [least_cost(market, commitments, 0, step) for step in STEP * np.eye(len(ahead.reserves.price))]
    assert ahead.reserves.price == approx((np.array(more) - truth) / STEP, abs=0.01)


@pytest.mark.slow
def test_a_large_grid_clears_as_exactly(shared):
    """Its own generators have room for this reserve, so nothing may move."""
    plain = load_scenario(
        shared / "scenarios/grid2000.yaml", {"grid.contingencies": "all", "grid.emergency_share": 1.25}
    )
    changed = plain.with_overrides({"generators.*.reserve_max": 10, "reserves": [{"name": "spinning", "mw": 100}]})
    before, after = (one.build_market().clear_day_ahead(plain.period().mean) for one in (plain, changed))
    assert (after.cost, after.reserves.held.sum()) == approx((before.cost, 100), abs=0.01)
    assert after.lmp == approx(before.lmp, abs=0.01)
