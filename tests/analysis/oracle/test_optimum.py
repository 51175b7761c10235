"""The social optimum, against the whole program in cvxpy, and what it says when the solver lets it down."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from random_games import random_game

from gridnash.analysis import find_equilibria, find_optimum
from gridnash.analysis.oracle.stochastic_program import StochasticProgram
from gridnash.iso import InputError, MarketError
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
    solve = cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda self, **options: solve(self, **options | {"max_iter": 2}))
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
