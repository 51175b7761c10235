"""Finite games, against brute force on the plain market, and against cvxpy's linear programs."""

import json
from itertools import product

import numpy as np
import pytest

from gridnash.agents.game import effort
from gridnash.agents.game.payoffs import Game
from gridnash.analysis import Equilibria, find_equilibria, measure_regret
from gridnash.analysis.text.answers import exact_answer
from gridnash.scenarios import load_scenario


def random_fleets(seed):
    """Flat offers and round numbers, so that there are ties, and sometimes no pure equilibrium."""
    rng = np.random.default_rng(seed)
    plants = [
        {
            "name": f"{firm}{n}",
            "bus": int(rng.integers(2)),
            "market": "da",
            "min": 0,
            "max": 10 * int(rng.integers(3, 8)),
        }
        | {"beta": 5 * int(rng.integers(2, 8)), "alpha": 0.1 * (seed % 2)}
        for firm in "ABC"
        for n in range(2)
    ]
    levers = {"multiplier": [1, 2.5]}, {"markup": [0, 30]}, {"withheld": [0, 0.6]}
    line = {"name": "tie", "from": 0, "to": 1, "reactance": 0.1, "limit": 40}
    return load_scenario(
        {
            "grid": {"buses": [{"id": 0, "load": 60}, {"id": 1, "load": 90}], "lines": [line]},
            "generators": plants,
            "firms": [{"name": f, "plants": f"{f}?", "steps": 4} | levers[rng.integers(3)] for f in "ABC"],
            "market": {"price_cap": 150},
        }
    )


def brute_force(scenario):
    """The levers' values, and by profile: each firm's profit, the consumer cost and the system cost."""
    period = scenario.period()
    values = [np.linspace(lever.low, lever.high, lever.steps) for lever in period.levers]
    figures = np.zeros((5, 4, 4, 4))
    for cell in product(range(4), repeat=3):
        offers = period.apply_levers(period.offers, [own[i] for own, i in zip(values, cell, strict=True)])
        outcome = period.build_market(offers).clear([], [])
        profits = outcome.generator_profits.reshape(3, 2).sum(axis=1)
        figures[(slice(None), *cell)] = [*profits, outcome.consumer_cost, outcome.system_cost]
    return values, figures


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))])
def test_every_pure_equilibrium_is_listed_and_otherwise_a_mixed_one(seed):
    scenario = random_fleets(seed)
    values, figures = brute_force(scenario)
    regrets = np.array([figures[i].max(axis=i, keepdims=True) - figures[i] for i in range(3)])
    cells = np.argwhere((regrets <= np.maximum(1e-4 * np.abs(figures[:3]), 0.01)).all(axis=0))
    result = find_equilibria(scenario, optimum=False)
    assert result.complete
    assert all(one.basis == "proof" for one in result)
    found = {tuple(np.round(list(one.actions.values()), 9)) for one in result}
    assert found == {tuple(round(own[i], 9) for own, i in zip(values, cell, strict=True)) for cell in cells}
    assert [result.unilateral[name].gain for name in "ABC"] == pytest.approx(regrets[:, 0, 0, 0], abs=1e-4)
    if not len(cells):
        assert result.mixed.certified
        assert "there is none" in " ".join(exact_answer(result))
        chances = np.zeros((3, 4))
        for i, name in enumerate("ABC"):
            for draw in result.mixed.strategies[name]:
                chances[i, np.isclose(values[i], *draw["actions"].values())] = draw["probability"]
        for i, rule in enumerate(("abc,b,c->a", "abc,a,c->b", "abc,a,b->c")):
            paid = np.einsum(rule, figures[i], *np.delete(chances, i, axis=0))
            assert paid.max() - paid @ chances[i] <= max(1e-4 * paid.max(), 0.01)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_the_coarse_correlated_range_is_that_of_the_definition(seed):
    import cvxpy as cp

    scenario = random_fleets(seed)
    figures, chances = brute_force(scenario)[1], cp.Variable(64, nonneg=True)
    instead = [(i, np.broadcast_to(figures[i].take([a], axis=i), (4, 4, 4))) for i in range(3) for a in range(4)]
    rules = [cp.sum(chances) == 1, *((paid - figures[i]).ravel() @ chances <= 1e-6 for i, paid in instead)]
    ranges = find_equilibria(scenario, optimum=False, unilateral=False).coarse_correlated
    for key, costs in zip(("consumer_cost", "system_cost"), figures[3:], strict=True):
        ends = [cp.Problem(goal(costs.ravel() @ chances), rules).solve(cp.HIGHS) for goal in (cp.Minimize, cp.Maximize)]
        assert ranges[key] == pytest.approx(ends, rel=1e-4)


def test_equilibria_with_one_outcome_are_told_as_one():
    idle = {"name": "Idle", "plants": "diesel", "multiplier": [2, 3], "steps": 3}
    result = find_equilibria(load_scenario("fleets", {"firms.Idle": idle, "firms.*.steps": 3}), optimum=False)
    assert len(result) == 3 * len({one.outcome for one in result})
    assert result[0].actions["Idle.multiplier"] == 2  # the nearest to truthful stands for the rest
    text = " ".join(exact_answer(result))
    assert text.count("Certified equilibrium") == len(result) // 3
    assert "2 others have the same payoffs and costs, with other values of Idle.multiplier" in text
    assert Equilibria.from_dict(json.loads(json.dumps(result.to_dict()))).to_dict() == json.loads(
        json.dumps(result.to_dict())
    )


def test_past_the_limit_a_finite_game_is_searched_and_says_so(monkeypatch):
    monkeypatch.setattr(effort, "MOST_PROFILES", 100)
    result = find_equilibria(load_scenario("fleets"), optimum=False, starts=0)
    assert [list(one.actions.values()) for one in result] == [[2, 1.4, 2]]
    assert (result.complete, result.coarse_correlated) == (False, None)
    assert "It was searched, so there may be other equilibria" in " ".join(exact_answer(result))


def test_a_sampled_finite_game_is_never_called_complete():
    wind = {"name": "W", "bus": "city", "mean": 30, "std": 5, "steps": 3, "min_commitment": 20, "max_commitment": 40}
    overrides = {"producers.W": wind, "generators.diesel.market": "rt", "firms.*.steps": 2}
    result = find_equilibria(load_scenario("fleets", overrides), samples=64, optimum=False, unilateral=False)
    assert result[0].actions["W"] in (20, 30, 40)
    assert not result.complete
    assert "not proved complete" in " ".join(exact_answer(result))


@pytest.mark.parametrize("row", [0, pytest.param(4, marks=pytest.mark.slow)])
def test_the_reference_games(row, shared):
    expected = json.loads((shared / "expected" / "fleets.json").read_text())[row]
    result = find_equilibria(load_scenario(shared / "scenarios" / f"{expected['scenario']}.yaml"), optimum=False)
    found = {tuple(one.actions.values()): one for one in result}
    assert found.keys() == {tuple(one["actions"].values()) for one in expected["equilibria"]}
    for one in expected["equilibria"]:
        own = found[tuple(one["actions"].values())]
        assert own.payoff == pytest.approx(one["payoff"], abs=0.02)
        assert own.consumer_cost == pytest.approx(one["consumer_cost"], abs=0.05)
    for key, ends in expected["coarse_correlated"].items():
        assert result.coarse_correlated[key] == pytest.approx(ends, rel=1e-5)
    assert {name: one.gain for name, one in result.unilateral.items()} == pytest.approx(
        expected["unilateral_gain"], abs=0.01
    )
    if expected["scenario"] == "rts-peak-firms":
        assert next(iter(result.unilateral)) == "Charlie"
        assert (
            [name for name, one in result.unilateral.items() if one.pivotal] == list(result[0].pivotal) == ["Charlie"]
        )


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 40))])
def test_without_steps_a_multipliers_search_is_as_good_as_a_dense_scan(seed):
    levers = {"markup": None, "withheld": None, "multiplier": [1, 4], "steps": None}
    scenario = random_fleets(seed).with_overrides({"firms.*": levers})
    actions = {f"{name}.multiplier": value for name, value in zip("ABC", (1 + seed % 3 / 2, 1.3, 1), strict=True)}
    judged, game = measure_regret(scenario, actions=actions), Game(scenario.period())
    for k, name in enumerate("ABC"):
        profiles = game.roster.profile(actions=actions)[None].repeat(3001, axis=0)
        profiles[:, k] = np.linspace(1, 4, 3001)
        scanned = game.payoffs(profiles)[:, k].max()
        assert judged.payoff[name] + judged.regret[name] >= scanned - judged.tolerance[name] / 10
