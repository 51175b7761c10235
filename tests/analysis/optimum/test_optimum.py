"""The social optimum, against the whole program in cvxpy, and what it says when the solver lets it down."""

from itertools import pairwise

import clarabel
import cvxpy as cp
import numpy as np
import pytest
from random_games import random_game
from random_markets import random_market

from gridnash.agents.game.payoffs import Game
from gridnash.agents.game.sample import Sample
from gridnash.analysis import find_equilibria, find_optimum
from gridnash.analysis.optimum.search import optimum_of
from gridnash.analysis.optimum.stochastic_program import StochasticProgram
from gridnash.iso import Grid, InputError, Market, MarketError, Offer
from gridnash.scenarios import load_scenario


def within(value, low, high):
    return [value >= low] * (low > -np.inf) + [value <= high] * (high < np.inf)


def offer_cost(offer, output):
    if offer.curve is None:
        return offer.alpha / 2 * cp.square(output) + offer.beta * output
    return cp.maximum(*(c0 + (c1 - c0) / (q1 - q0) * (output - q0) for (q0, c0), (q1, c1) in pairwise(offer.curve)))


@pytest.mark.parametrize(("style", "seed"), [("open", 1), ("open", 6), ("limits", 1), ("limits", 3), ("flat", 7)])
def test_no_equilibrium_costs_less_than_the_optimum(style, seed):
    scenario = random_game(seed, style, 1024)
    found, optimum = find_equilibria(scenario, optimum=False, starts=2), find_optimum(scenario)
    assert found
    assert optimum.converged
    assert all(profile.expected_cost >= optimum.expected_cost - 1e-6 for profile in found)


@pytest.mark.parametrize(
    ("style", "seed", "psi"), [("open", 0, None), ("limits", 4, None), ("flat", 2, None), ("limits", 2, 0.5)]
)
def test_the_optimum_equals_the_whole_program_in_cvxpy(style, seed, psi):
    curve = {"bus": 0, "curve": [[0, 50], [20, 250], [45, 700], [70, 1500]], "min": 25, "ramp": 8}
    scenario = random_game(seed, style, 64).with_overrides({"generators.steps": curve})
    market, outputs = scenario.build_market(), scenario.period().sample(64)
    grid, shape = market.grid, (len(market.load), 64)
    angle, shed, spill = cp.Variable(shape), cp.Variable(shape, nonneg=True), cp.Variable(shape, nonneg=True)
    cost, limits, totals = cp.sum(300 * shed + 50 * spill) / 64, [], []
    for offer in market.offers:
        q, r = cp.Variable(), cp.Variable(64)
        ramp = {"da": 0, "rt": np.inf, "both": offer.ramp}[offer.market]
        limits += within(q + r, offer.min, offer.max) + within(r, -ramp, ramp)
        limits += [q == 0] if offer.market == "rt" else within(q, offer.min, offer.max)
        cost += cp.sum(offer_cost(offer, q + r) + offer.ramp_cost / 2 * cp.square(r)) / 64
        totals.append(q + r)
    flow = (grid.susceptance[:, None] * grid.incidence.toarray()) @ angle
    injection = grid.at_buses(market.supply.bus) @ cp.vstack(totals) + grid.at_buses(market.producer_bus) @ outputs.T
    limits += [grid.incidence.T @ flow == injection + shed - spill - market.load[:, None], angle[0] == 0]
    overload = cp.pos(cp.abs(flow) - grid.limit[:, None])
    cost, limits = (cost + psi * cp.sum_squares(overload) / 64, limits) if psi else (cost, [*limits, overload <= 0])
    expected = cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)
    optimum = find_optimum(scenario, overload_cost=psi)
    assert optimum.expected_cost == pytest.approx(expected, abs=0.02)
    assert optimum.converged
    assert expected - 1 < optimum.lower_bound <= expected + 0.01


def test_real_time_prices_apply_only_to_the_change_from_the_schedule():
    """`fixed` costs 1·20²/2 + 5·20. `slow` adds q²/2 + 10q + 30(60 − q) + (60² − q²)/4, which is least at q = 40."""
    generators = [
        {"name": "fixed", "bus": 1, "alpha": 1, "beta": 5, "rt_alpha": 3, "rt_beta": 9, "min": 20, "max": 20},
        {"name": "slow", "bus": 1, "alpha": 1, "beta": 10, "rt_alpha": 0.5, "rt_beta": 30},
    ]
    producer = {"name": "W", "bus": 1, "mean": 40, "std": 0}
    scenario = {"grid": {"buses": [{"id": 1, "load": 120}]}, "generators": generators, "producers": [producer]}
    optimum = find_optimum(load_scenario(scenario), samples=64)
    assert optimum.dispatch == pytest.approx({"fixed": 20, "slow": 40}, abs=1e-3)
    assert (optimum.expected_cost, optimum.lower_bound) == pytest.approx((300 + 2300,) * 2)


@pytest.mark.parametrize("psi", [None, 0.05])
def test_with_one_sure_output_the_program_is_the_day_ahead_market(psi):
    shifted = 0
    for seed in range(25):
        drawn, commitments, _ = random_market(seed, "limits")
        offers = [Offer(o.name, o.bus, "both", o.alpha, o.beta, min=o.min, max=o.max) for o in drawn.offers]
        market = Market(drawn.grid, offers, drawn.load, drawn.producer_bus, price_cap=1000, price_floor=-100)
        market = market.with_soft_limits(psi) if psi else market
        cleared, program = market.clear_day_ahead(commitments), StochasticProgram(market)
        program.watch(np.flatnonzero(np.isfinite(market.grid.limit)))
        schedule, bound, complete = program.solve(commitments[None], np.ones(1))
        overload = np.maximum(np.abs(cleared.flow) - market.grid.limit, 0)
        cost = cleared.cost + 1000 * cleared.shed.sum() + 100 * cleared.spill.sum() + (psi or 0) * overload @ overload
        assert (bound, complete) == (pytest.approx(cost, rel=1e-6, abs=1e-3), True)
        assert schedule == pytest.approx(cleared.dispatch, abs=0.05)
        shifted += np.abs(cleared.shadow_price @ market.grid.idle_flow) > 1
    assert shifted


def test_a_bound_counts_only_once_every_bus_that_would_shed_may():
    """A series capacitor takes c's price to 1.5·80 − 0.5·10, which is above the cap."""
    grid = Grid("abc", ["ab", "ac", "cb"], [0, 0, 2], [1, 2, 1], [0.1, 0.3, -0.1], [20, np.inf, np.inf])
    offers = [Offer("cheap", 0, beta=10, min=0, max=500), Offer("dear", 1, beta=80, min=0, max=500)]
    market = Market(grid, offers, [0, 100, 10], [0], price_cap=100)
    program, cleared = StochasticProgram(market), market.clear_day_ahead([0])
    program.watch(np.array([0]))
    (_, first, complete), (_, second, now) = (program.solve(np.zeros((1, 1)), np.ones(1)) for _ in range(2))
    assert (complete, now) == (False, True)
    assert first > second == pytest.approx(cleared.cost + 100 * cleared.shed.sum())


def limit_the_solver(monkeypatch, **limits):
    settings = clarabel.DefaultSettings()
    for name, value in limits.items():
        setattr(settings, name, value)
    monkeypatch.setattr(clarabel, "DefaultSettings", lambda: settings)


def test_an_almost_solved_program_gives_no_bound(monkeypatch):
    limit_the_solver(monkeypatch, tol_feas=0.0, max_iter=20)
    optimum = find_optimum(random_game(0, "limits", 64))
    assert (optimum.converged, optimum.lower_bound) == (False, -np.inf)


def newsvendor(chance_of_a_lull):
    """60 MW are needed, or 80 in a lull. They cost $10 ahead, and $30 later."""
    generators = [
        {"name": name, "bus": 1, "market": name, "beta": beta, "min": 0, "max": 200}
        for name, beta in (("da", 10), ("rt", 30))
    ]
    scenario = {
        "grid": {"buses": [{"id": 1, "load": 100}]},
        "generators": generators,
        "producers": [{"name": "W", "bus": 1, "mean": 30, "std": 5}],
        "market": {"price_floor": 0},
    }
    weights = np.array([1 - chance_of_a_lull, chance_of_a_lull] * 2) / 2
    return Game(load_scenario(scenario).period(), 64).on(Sample(np.array([[40.0], [20], [40], [20]]), weights, (0, 2)))


@pytest.mark.parametrize(("chance", "schedule", "cost"), [(0.1, 60, 660), (0.5, 80, 800)])
def test_the_optimum_weighs_its_samples(chance, schedule, cost):
    optimum = optimum_of(newsvendor(chance), None, ())
    assert (optimum.dispatch["da"], optimum.expected_cost) == pytest.approx((schedule, cost), abs=1e-3)
    assert (optimum.converged, optimum.cost_error) == (True, pytest.approx(0))


def test_a_search_cut_short_is_no_worse_than_a_known_schedule(monkeypatch):
    monkeypatch.setattr("gridnash.analysis.optimum.search.MOST_ROUNDS", 0)
    optimum = optimum_of(newsvendor(0.1), None, [np.array([60.0, 0])])
    assert (optimum.expected_cost, optimum.converged) == (pytest.approx(660), False)


def test_a_market_with_no_generator_has_only_the_last_resort():
    producer = {"name": "W", "bus": 1, "mean": 40, "std": 0}
    optimum = find_optimum(load_scenario({"grid": {"buses": [{"id": 1, "load": 50}]}, "producers": [producer]}))
    assert (optimum.expected_cost, optimum.converged) == (pytest.approx(10 * 10_000), True)


def test_a_non_convex_optimum_names_its_generator_and_stops_nothing_else():
    scenario = load_scenario("limits")
    with pytest.raises(InputError, match=r"gas.*ramp_cost"):
        find_optimum(scenario)
    result = find_equilibria(scenario, "pattern", samples=1024)
    assert result[0].da_pattern == ["b-"]
    assert result.optimum is None
    assert "gas" in result.notes[0]


@pytest.mark.parametrize("error", [1e6, 5])
def test_a_bound_above_a_cost_that_was_reached_proves_nothing(error, monkeypatch):
    solve = StochasticProgram.solve

    def too_high(*arguments):
        schedule, bound, complete = solve(*arguments)
        return schedule, bound + error, complete

    monkeypatch.setattr(StochasticProgram, "solve", too_high)
    optimum = find_optimum(random_game(0, "open", 64))
    assert (optimum.converged, optimum.lower_bound) == (False, -np.inf)


def test_an_iteration_limit_is_named(monkeypatch):
    limit_the_solver(monkeypatch, max_iter=2)
    with pytest.raises(MarketError, match="iteration limit"):
        find_optimum(random_game(0, "limits", 64))


def test_endless_arbitrage_between_the_markets_asks_for_bounds():
    generators = [
        {"name": "ahead", "bus": 1, "market": "da", "beta": 10},
        {"name": "later", "bus": 1, "market": "rt", "beta": 20},
    ]
    producer = {"name": "W", "bus": 1, "mean": 40, "std": 4}
    scenario = {"grid": {"buses": [{"id": 1, "load": 50}]}, "generators": generators, "producers": [producer]}
    with pytest.raises(MarketError, match="unbounded; give every generator a min and a max"):
        find_optimum(load_scenario(scenario), samples=64)
