"""N−1 limits, against every outage's own power flow."""

import pickle

import numpy as np
import pytest
from pytest import approx
from random_markets import shuffled
from secure_markets import iso_cost, least_cost, regridded, secure_market, with_outages, worst_overload

from gridnash.analysis.optimum.stochastic_program import StochasticProgram
from gridnash.iso import Grid, InputError, Link, Market, Offer
from gridnash.iso.kernel import KINKED, solve_one
from gridnash.iso.kernel.solver import clear_on_model
from gridnash.iso.patterns import affine_maps, day_ahead_pattern
from gridnash.iso.price_path import trace_price
from gridnash.iso.reference import clear_reference
from gridnash.iso.rules.zonal_market import RedispatchMarket, ZonalMarket
from gridnash.iso.rules.zones import ZonalGrid
from gridnash.iso.security import require_room, splits_the_grid

STYLES = ("open", "limits", "flat", "ties")
OFFERS = [Offer("hydro", 0, beta=10, min=0, max=500), Offer("gas", 1, beta=40, min=0, max=500)]
STEP = 2e-3  # MW


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, slow))]


def corridor(limits=(100, 100), reactances=(0.1, 0.1), **options):
    """Parallel lines from cheap power to a load of 300 MW. Every second one is written the other way round."""
    names, start = list("abc")[: len(limits)], [i % 2 for i in range(len(limits))]
    options = {"contingencies": range(len(limits))} | options
    return Grid(["west", "east"], names, start, [1 - bus for bus in start], reactances, limits, **options)


def test_twin_lines_carry_what_one_could_alone():
    cleared = Market(corridor(emergency_share=1.2), OFFERS, [0, 300]).clear_day_ahead()
    assert (*cleared.lmp, *cleared.dispatch, *cleared.flow) == approx([10, 40, 120, 180, 60, -60])
    assert cleared.congested == ["a+ after b", "b- after a"]
    assert [limit.flow for limit in cleared.outage_limits()[0]] == approx([120, -120])
    assert cleared.shadow_price == approx([18, 18])  # one more MW on both lets 1.2 MW through, which saves $36


def test_only_listed_outages_count():
    cleared = Market(corridor((150, 100), contingencies=[1]), OFFERS, [0, 300]).clear_day_ahead()
    assert (cleared.dispatch[0], cleared.congested) == (approx(150), ["a+ after b"])


def test_a_line_that_is_out_cannot_be_lost_and_the_last_one_is_skipped():
    grid = corridor(in_service=[True, False])
    assert (grid.outages.tolist(), grid.skipped_outages.tolist()) == ([], [0])
    assert Market(grid, OFFERS, [0, 300]).clear_day_ahead().congested == ["a+"]


def test_a_share_below_one_also_binds_a_line_that_no_outage_reaches():
    ends = [0, 0, 1], [1, 1, 2]
    grid = Grid("xyz", "abc", *ends, [1, 1, 1], [900, 900, 100], contingencies=[0, 1, 2], emergency_share=0.8)
    cleared = Market(grid, [OFFERS[0], OFFERS[1]._replace(bus=2)], [0, 0, 300]).clear_day_ahead()
    assert (cleared.flow[2], cleared.congested) == (approx(80), ["c+ after a"])


def test_a_link_keeps_its_flow_after_an_outage():
    grid = corridor(links=[Link("dc", 0, 1, -50, 50)])
    cleared = Market(grid, OFFERS, [0, 300]).clear_day_ahead()
    assert (*cleared.flow, cleared.congested) == (
        approx(50),
        approx(-50),
        approx(50),
        ["dc+", "a+ after b", "b- after a"],
    )


def test_a_bus_between_two_lines_in_series_gets_its_own_next_megawatt_without_more_solves():
    """After the loss of b, it hangs on the east; after that of c, on the west."""
    grid = Grid(
        ["a west", "east", "middle"], "abc", [0, 0, 2], [1, 2, 1], [1, 1, 1], [100, 900, 900], contingencies=[1, 2]
    )
    market = Market(grid, OFFERS, [0, 300, 0])
    assert market.clear_day_ahead().lmp == approx([10, 40, 40])
    assert not solve_one(market.day_ahead_problem, np.zeros(0)).status & KINKED
    importing = Market(grid, [OFFERS[0]._replace(bus=1), OFFERS[1]._replace(bus=0)], [300, 0, 0])
    assert importing.clear_day_ahead().lmp == approx([40, 10, 40])


@pytest.mark.parametrize("kind", [ZonalMarket, RedispatchMarket])
def test_a_zonal_market_ignores_outages_until_it_meets_the_lines(kind):
    grid = corridor()
    outcome = kind(ZonalGrid(grid, ["w", "e"]), grid, OFFERS, [0, 300]).clear([], [])
    assert (outcome.day_ahead.dispatch[0], outcome.physical.dispatch[0]) == approx((200, -100))
    assert outcome.physical.congested == ["a+ after b", "b- after a"]
    assert sum(outcome.accounts.values()) == approx(0, abs=1e-6)


def test_bad_contingencies_are_refused():
    for options, words in (({"emergency_share": 0}, "positive"), ({"contingencies": [2]}, "below 2")):
        with pytest.raises(InputError, match=words):
            corridor(**options)
    with pytest.raises(InputError, match="without line c"):
        Market(corridor((9, 9, 9), (0.1, -0.1, 0.2)), OFFERS, [0, 1])
    with pytest.raises(InputError, match="at most 4,000 outages"):
        require_room(10_000, 10_000)
    with pytest.raises(InputError, match="soft line limits"):
        Market(corridor(), OFFERS, [0, 1]).with_soft_limits(5000)


def test_the_lines_that_split_the_grid_are_those_whose_loss_adds_an_island():
    for seed in range(4):
        grid = secure_market(seed, "open", 14)[0].grid
        without = (regridded(grid, in_service=np.arange(len(grid.lines)) != k) for k in range(len(grid.lines)))
        assert splits_the_grid(grid).tolist() == [other.island_count > grid.island_count for other in without]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", seeds(1, 7))
def test_the_dispatch_is_the_cheapest_that_survives_every_outage(seed, style):
    market, commitments, rng = secure_market(seed, style, 12)
    cleared, truth = market.clear_day_ahead(commitments), least_cost(market, commitments)
    assert iso_cost(market, cleared) == approx(truth, abs=1e-3)
    assert worst_overload(market.grid, cleared.flow) < 1e-5
    for bus in rng.permutation(len(market.load))[:2]:
        more = least_cost(market, commitments, STEP * np.eye(len(market.load))[bus])
        assert cleared.lmp[bus] == approx((more - truth) / STEP, abs=0.01)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", seeds(1, 7))
def test_the_fast_paths_equal_the_model(seed, style):
    market, commitments, rng = secure_market(seed, style, 12)
    outputs = commitments + rng.normal(0, 15, (2500 if style in ("open", "limits") else 100, len(commitments)))
    outputs = np.round(outputs, -1) if style == "ties" else outputs
    batch = market.clear(commitments, outputs)
    assert worst_overload(market.grid, batch.real_time.flow) < 1e-4
    assert sum(batch.accounts.values()) == approx(np.zeros(len(outputs)), abs=1e-2)
    problem = market.real_time_problem(batch.day_ahead.dispatch)
    for i in range(3):
        lmp, detail = clear_on_model(problem, outputs[i])
        assert batch.real_time.lmp[i] == approx(lmp, abs=1e-3)
        assert batch.real_time.flow[i] == approx(problem.split(detail).flow, abs=1e-2)
    reference = clear_reference(market, commitments, outputs[0]).day_ahead
    assert iso_cost(market, reference) == approx(iso_cost(market, batch.day_ahead), abs=1e-2)


@pytest.mark.parametrize("seed", seeds(3, 15))
def test_patterns_and_traced_prices_follow_the_outages(seed):
    market, commitments, _ = secure_market(seed, "limits", 12)
    for stretch in (s for s in trace_price(market, commitments, 0, -50, 200) if s.end - s.start > 0.01):
        commitments[0] = 0.3 * stretch.start + 0.7 * stretch.end
        cleared, pattern = market.clear_day_ahead(commitments), day_ahead_pattern(market, commitments)
        prices = cleared.lmp[market.producer_bus]
        assert prices[0] == approx(0.3 * stretch.start_price + 0.7 * stretch.end_price, abs=1e-3)
        assert pattern.congested(market) == cleared.congested
        if maps := affine_maps(market, pattern, real_time=False):
            assert maps.price @ np.r_[1, commitments] == approx(prices, abs=1e-3)


@pytest.mark.parametrize("style", STYLES)
def test_neither_the_order_of_rows_nor_a_copy_changes_anything(style):
    for seed in range(4):
        market, commitments, rng = secure_market(seed, style, 12)
        other, buses, lines, offers = shuffled(market, rng)
        other = with_outages(other, np.argsort(lines)[market.grid.contingencies], market.grid.emergency_share)
        first, second = (one.clear_day_ahead(commitments) for one in (market, pickle.loads(pickle.dumps(other))))
        assert second.lmp == approx(first.lmp[buses], abs=1e-4)
        assert second.dispatch == approx(first.dispatch[offers], abs=1e-4)


def test_the_social_optimum_keeps_the_limits_that_it_watches():
    market = Market(corridor(), [OFFERS[0], OFFERS[1]._replace(market="da")], [0, 300], [1])
    program = StochasticProgram(market)
    program.watch(np.array([2]))
    schedule, cost, is_bound = program.solve(np.array([[20.0], [60.0]]), np.array([0.5, 0.5]))
    assert (schedule[1], cost, is_bound) == (approx(180, abs=1e-3), approx(180 * 40 + 80 * 10, abs=0.1), True)
