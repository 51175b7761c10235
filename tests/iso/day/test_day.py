"""The day's problem, against brute force and against the definition of a price."""

from itertools import groupby, product

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from gridnash.iso import Grid, Market, MarketError, Offer
from gridnash.iso.day import Joining, Storage, Unit
from gridnash.iso.day.clearing import clear_day
from gridnash.iso.day.hold import ramping_room

HOURS, CAP, FLOOR, LIMIT = 4, 300.0, -10.0, 35.0
GRID = Grid(["a", "b"], ["ab"], [0], [1], [0.1], LIMIT)


def cleared(joining, offers, load, grid=GRID, cap=CAP, floor=FLOOR):
    markets = [Market(grid, offers, own, price_cap=cap, price_floor=floor) for own in load]
    return clear_day(joining, markets, np.zeros((len(load), 0)), joining.before_day_one(), 1)[0]


def cost_of(hours):
    return sum(h.day_ahead.cost + CAP * h.day_ahead.shed.sum() - FLOOR * h.day_ahead.spill.sum() for h in hours)


def tiny(seed):
    rng = np.random.default_rng(seed)
    offers = [
        Offer(f"G{g}", g % 2, "both", rng.uniform(0, 0.5) * (seed % 2), *rng.uniform([10, 0], [50, 300]),
              min=rng.uniform(10, 30) * (g < 2), max=rng.uniform(50, 90))
        for g in range(3)
    ]  # fmt: skip
    units = [
        Unit(rng.uniform(10, 50), g < 2, rng.uniform(0, 400), *rng.integers(1, 4, 2).tolist(), bool(rng.integers(2)))
        for g in range(3)
    ]
    return Joining(tuple(units), (Storage("S", 1, 15, 25, 10, 0.9, 0.8),), 0.0), offers, rng.uniform(0, 75, (HOURS, 2))


def brute_force(joining, offers, load):
    """The cost of every allowed pattern of on and off, each by its own convex problem."""
    q, flow, stored = cp.Variable((3, HOURS)), cp.Variable(HOURS), cp.Variable((2, HOURS), nonneg=True)
    shed, spill = (cp.Variable((2, HOURS), nonneg=True) for _ in range(2))
    on, ramp = cp.Parameter((3, HOURS)), cp.Parameter((3, HOURS - 1))
    level = 10 + cp.cumsum(0.9 * stored[0] - stored[1] / 0.8)
    limits = [cp.abs(flow) <= LIMIT, stored <= 15, level >= 0, level <= 25, level[-1] >= 10]
    limits += [q[0] + q[2] - flow + shed[0] - spill[0] == load[:, 0], cp.abs(q[:, 1:] - q[:, :-1]) <= ramp]
    limits += [q[1] + flow + stored[1] - stored[0] + shed[1] - spill[1] == load[:, 1]]
    cost = CAP * cp.sum(shed) - FLOOR * cp.sum(spill)
    for g, offer in enumerate(offers):
        limits += [q[g] >= offer.min * on[g], q[g] <= offer.max * on[g]]
        cost += offer.alpha / 2 * cp.sum_squares(q[g]) + offer.beta * cp.sum(q[g]) + offer.constant * cp.sum(on[g])
    problem, costs = cp.Problem(cp.Minimize(cost), limits), {}

    def allowed(unit):
        for pattern in product((0, 1), repeat=HOURS):
            spells = [(state, len(list(run))) for state, run in groupby([unit.initially_on] * 9 + list(pattern))]
            if all(length >= (unit.min_up if state else unit.min_down) for state, length in spells[:-1]):
                yield pattern

    for patterns in product(*map(allowed, joining.units[:2])):
        on.value = state = np.array([*patterns, [1] * HOURS])
        ramp.value = np.where(state[:, 1:] & state[:, :-1], [[unit.hourly_ramp] for unit in joining.units], 1e3)
        started = np.diff(state, prepend=[[unit.initially_on] for unit in joining.units])[:2] > 0
        starts = started.sum(axis=1) * [unit.startup_cost for unit in joining.units[:2]]
        costs[patterns] = problem.solve(cp.CLARABEL) + sum(starts), q.value.copy()
    return costs


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))])
def test_the_schedule_equals_brute_force(seed):
    joining, offers, load = tiny(seed)
    costs, hours = brute_force(joining, offers, load), cleared(joining, offers, load)
    best = min(costs, key=lambda pattern: costs[pattern][0])
    assert np.transpose([hour.market.hold.on[:2] for hour in hours]).tolist() == np.array(best, dtype=bool).tolist()
    assert (cost_of(hours), hours[0].gap) == approx((costs[best][0], 0), abs=1e-3)
    if offers[0].alpha:  # flat offers may tie from hour to hour
        assert np.transpose([hour.day_ahead.dispatch for hour in hours]) == approx(costs[best][1], abs=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_a_price_is_the_cost_of_one_more_megawatt(seed):
    joining, offers, load = tiny(seed)
    joining = joining._replace(units=tuple(unit._replace(committable=False) for unit in joining.units))
    hours = cleared(joining, offers, load)
    for hour, bus in product(range(HOURS), range(2)):
        more = load.copy()
        more[hour, bus] += 1e-3
        slope = (cost_of(cleared(joining, offers, more)) - cost_of(hours)) / 1e-3
        assert hours[hour].day_ahead.lmp[bus] == approx(slope, abs=2e-3)
    for hour in hours:
        assert hour.day_ahead.shadow_price[0] == approx(np.ptp(hour.day_ahead.lmp), abs=1e-4)


ONE = Grid(["a"])
COAL, GAS = Offer("coal", 0, beta=20, min=0, max=200), Offer("gas", 0, beta=50, min=0, max=200)
RAMPED = Joining((Unit(30), Unit()))


@pytest.mark.parametrize("alpha", [0, 1e-6])
def test_on_a_kink_each_hour_has_its_own_next_megawatt(alpha):
    hours = cleared(RAMPED, [COAL._replace(alpha=alpha), GAS], [[100], [130]], ONE)
    assert [hour.day_ahead.lmp[0] for hour in hours] == approx([20, 50], abs=1e-3)


def test_a_ramp_or_a_store_that_sets_a_price_is_named():
    hours = cleared(RAMPED, [COAL, GAS], [[100], [150]], ONE, floor=-100)
    # One more MW in the first hour lets coal replace a MW of gas in the second.
    assert [(hour.day_ahead.lmp[0], *hour.set_by) for hour in hours] == [(-10, "ramp: coal"), (50, "offer: gas")]
    stores = Joining((Unit(), Unit()), (Storage("cell", 0, 50, 100, 0, 0.8, 1.0),))
    hours = cleared(stores, [COAL, GAS], [[100], [220], [460]], ONE)
    assert [hour.set_by for hour in hours] == [["offer: coal"], ["offer: gas"], ["last resort"]]
    hours = cleared(stores, [COAL, GAS], [[100], [220]], ONE)
    assert (hours[1].day_ahead.lmp[0], hours[1].set_by) == (approx(25), ["storage: cell"])


def test_a_day_with_no_last_resort_names_the_hour_the_bus_and_the_shortfall():
    for joining in (RAMPED, Joining((Unit(30, True), Unit()))):
        with pytest.raises(MarketError, match=r"day 1, hour 1: .* 20 MW short, at bus a"):
            cleared(joining, [COAL, GAS], [[170], [420]], ONE, None, None)
    with pytest.raises(MarketError, match="no lower bound: give the flat offers of coal, gas"):
        cleared(RAMPED, [COAL._replace(max=np.inf), GAS._replace(min=-np.inf)], [[1], [1]], ONE)
    assert [h.day_ahead.lmp[0] for h in cleared(RAMPED, [COAL, GAS], [[400], [400]], ONE, None, None)] == [50, 50]


def test_each_hour_gets_half_of_the_room_on_both_sides():
    schedule, on = np.array([[100.0, 120, 110, 0, 50]]), np.array([[1, 1, 1, 0, 1]], dtype=bool)
    low, high = ramping_room(schedule, on, np.full((2, 1), 30.0), np.array([90.0]), np.array([74.0]))[:, 0, on[0]]
    assert (low.tolist(), high.tolist()) == ([95, 100, 100, 20], [104, 125, 130, 80])


def test_a_search_that_stops_early_says_how_far_it_is(caplog, monkeypatch):
    joining, offers, load = tiny(1)
    least = cost_of(cleared(joining, offers, load))
    monkeypatch.setattr("gridnash.iso.day.commitment.ROUNDS", 1)
    hours = cleared(joining, offers, load)
    assert hours[0].gap > 0 and f"with a gap of {hours[0].gap:.3%}" in caplog.text
    assert cost_of(hours) * (1 - hours[0].gap) <= least <= cost_of(hours) + 1e-3


def test_a_unit_that_stops_within_a_day_stays_off_for_its_min_down():
    """Coal cannot run in the second hour, when there is no load to take its min."""
    offers, load = [COAL._replace(min=100), GAS], [[200], [0], [150], [150], [150]]
    for min_down, expected in ((1, [1, 0, 1, 1, 1]), (3, [1, 0, 0, 0, 1])):
        hours = cleared(Joining((Unit(committable=True, min_down=min_down), Unit())), offers, load, ONE, floor=-1000)
        assert [hour.market.hold.on[0] for hour in hours] == expected


def test_a_unit_is_made_whole_for_the_day_and_not_for_each_hour():
    """Coal loses its 1,000 of no-load cost while it sets the price, and earns 30·200 − 1,000 while gas does."""
    joining = Joining((Unit(committable=True), Unit()))
    for cheap_hours, owed in ((2, 0), (7, 2000)):
        hours = cleared(joining, [COAL._replace(constant=1000), GAS], [[150]] * cheap_hours + [[250]], ONE)
        assert [hour.market.hold.make_whole[0] for hour in hours] == approx([owed / cheap_hours] * cheap_hours + [0])
