"""Both oracles, regret and the optimum, against closed forms, brute force, cvxpy and reference answers."""

import json

import numpy as np
import pytest
from random_games import random_game

from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.payoffs import Game
from gridnash.agents.game.sample import widened_sample
from gridnash.analysis import Effort, find_equilibria, find_optimum, measure_regret, reproduce_paper
from gridnash.analysis.oracle.budget import Budget
from gridnash.analysis.oracle.propose.algorithm1 import PatternSearch
from gridnash.analysis.text.answers import exact_answer
from gridnash.iso import reference
from gridnash.iso.kernel.dispatch import solve_batch
from gridnash.scenarios import load_scenario

GAMES = ["paper", "one-bus", "false-candidate", "no-equilibrium", "two-equilibria"]


def values(named):
    return list(named.values())


def money(expected):
    return pytest.approx(expected, rel=1e-3, abs=0.3)


@pytest.fixture(scope="module")
def answers(shared):
    return json.loads((shared / "expected" / "games.json").read_text())


def test_the_papers_candidate_is_no_equilibrium_of_the_exact_game():
    paper = load_scenario("paper")
    (candidate,) = find_equilibria(paper, "pattern", optimum=False)
    assert values(candidate.commitments) == pytest.approx([77.270, 46.095], abs=1e-3)
    assert candidate.da_pattern == candidate.rt_pattern == ["L19+"]
    assert candidate.probability == pytest.approx(0.724, abs=0.01)
    assert candidate.regret["W11"] == pytest.approx(2.07, abs=0.02)
    assert not candidate.certified
    (exact,) = find_equilibria(paper)
    assert values(exact.commitments) == pytest.approx([77.83, 47.54], abs=0.02)
    assert exact.certified
    assert exact.cost_above_optimum == pytest.approx(76.5, abs=0.1)


@pytest.mark.parametrize("method", ["pattern", "exact"])
@pytest.mark.parametrize("split", [1, 7])
def test_one_bus_has_its_closed_form(method, split):
    a, b, means = 0.05, 0.25, np.array([60, 40])
    matrix = (a + b) * (np.ones((2, 2)) + np.eye(2) / split)
    expected = np.linalg.solve(matrix, 10 + a * 400 - 20 + b * means.sum() + b * means / split)
    (found,) = find_equilibria(load_scenario("one-bus"), method, split=split, optimum=False)
    assert values(found.commitments) == pytest.approx(expected, abs=0.01)


def test_splitting_equals_listing_the_parts():
    halves = {f"producers.{name}{n}": {"bus": "hub", "mean": 30, "std": 4.5} for name, n in ("A1", "A2")}
    alone = load_scenario("one-bus", {"producers.B": None, "uncertainty.correlation": 1})
    (split,) = find_equilibria(alone, split=2, optimum=False)
    (listed,) = find_equilibria(alone.with_overrides({"producers.A": None} | halves), optimum=False)
    assert split.commitments["A"] == pytest.approx(sum(values(listed.commitments)), abs=0.01)
    assert split.payoff["A"] == pytest.approx(sum(values(listed.payoff)), abs=0.05)


@pytest.mark.slow
def test_the_small_games_get_honest_answers():
    (true,) = find_equilibria(load_scenario("false-candidate"), optimum=False)
    assert true.da_pattern == ["tie+"]
    assert [e.da_pattern for e in find_equilibria(load_scenario("two-equilibria"), optimum=False)] == [[], ["tie-"]]
    none = find_equilibria(load_scenario("no-equilibrium"), samples=2048)
    assert list(none) == []
    assert 8 < max(values(none.closest.regret)) < 12
    assert len(none.cycle) == 4
    assert "none found" in " ".join(exact_answer(none))


def test_a_pivotal_producer_is_found_and_its_gain_is_real():
    scenario = load_scenario("paper", {"market.commitment_range": None})
    profile = measure_regret(scenario, [77.83, 47.54], samples=256)
    assert profile.regret["W4"] > 30_000
    assert profile.pivotal["W4"] == pytest.approx(27, abs=0.5)
    market, deviation = scenario.build_market(), [profile.best_response["W4"], 47.54]
    day_ahead = reference.clear_day_ahead(market, deviation)
    assert day_ahead.shed.sum() + day_ahead.spill.sum() > 0
    paid = market.clear(deviation, scenario.period().sample(2**16)).producer_payments
    assert paid.day_ahead[0] == pytest.approx(day_ahead.lmp[4] * deviation[0], rel=1e-5)
    assert paid.total[:, 0].mean() == pytest.approx(profile.payoff["W4"] + profile.regret["W4"], rel=2e-3)
    assert not measure_regret(load_scenario("paper"), [77.83, 47.54], samples=256).pivotal


def test_an_equilibrium_on_a_price_jump_is_found():
    """Flat offers at 10 and 40: committing past 50 MW drops the price, and real time pays about 20."""
    scenario = load_scenario(
        {
            "grid": {"buses": [{"id": "hub", "load": 150}]},
            "generators": [
                {"name": "base", "bus": "hub", "market": "da", "beta": 10, "min": 0, "max": 100},
                {"name": "peak", "bus": "hub", "market": "da", "beta": 40, "min": 0, "max": 200},
                {"name": "fast", "bus": "hub", "market": "rt", "alpha": 0.05, "beta": 20},
            ],
            "producers": [{"name": "W", "bus": "hub", "mean": 60, "std": 6}],
            "market": {"commitment_range": [0, 2]},
        }
    )
    assert list(find_equilibria(scenario, "pattern", optimum=False)) == []
    (found,) = find_equilibria(scenario, optimum=False)
    assert found.commitments["W"] == pytest.approx(50, abs=1e-3)
    assert found.payoff["W"] == pytest.approx(40 * 50 + 20 * 10 - 0.05 * (100 + 36), abs=0.05)


def test_without_a_last_resort_deviations_stay_feasible():
    changes = {"market.price_cap": None, "market.price_floor": None, "producers.*.std": 1}
    profile = measure_regret(load_scenario("limits", changes), [55, 25], samples=256)
    assert all(-200 < low < high < 200 for low, high in profile.range_searched.values())


@pytest.mark.parametrize("style", ["open", "limits", "flat", "round"])
@pytest.mark.parametrize("seed", [13, 18, 25, 30, 33])
def test_a_dense_scan_never_beats_the_best_response(style, seed):
    scenario = random_game(seed, style, 2048)
    period, market = scenario.period(), scenario.build_market()
    commitments, outputs = period.mean * np.random.default_rng(seed).uniform(0.6, 1.4, 2), period.sample(2048)
    game = Game(period, 2048)

    def payoff(k, commitment):
        deviation = np.where(np.arange(2) == k, commitment, commitments)
        return market.clear(deviation, outputs).producer_payments.total[:, k].mean()

    for k, reply in enumerate(reply_to(game, player, commitments) for player in game.roster.listed):
        (best,), claimed = reply.action, reply.payoff
        near = np.clip(best + np.linspace(-2, 2, 61), period.low[k], period.high[k])
        scanned = max(payoff(k, c) for c in (*np.linspace(period.low[k], period.high[k], 150), *near))
        assert scanned <= claimed + game.tolerance(claimed - reply.gain)
        assert payoff(k, best) == pytest.approx(claimed, abs=1e-6)


def test_the_order_of_producers_changes_nothing():
    rows = [{"name": "W11", "bus": 11, "mean": 50, "std": 7.5}, {"name": "W4", "bus": 4, "mean": 70, "std": 10.5}]
    first, second = (
        find_equilibria(load_scenario("paper", changes), samples=2048, optimum=False, max_lines=1)[0]
        for changes in ({}, {"producers": rows})
    )
    assert second.commitments == pytest.approx(first.commitments, abs=1e-6)


@pytest.mark.parametrize("name", GAMES)
def test_reference_games(name, answers, shared):
    scenario, expected = load_scenario(shared / "scenarios" / f"{name}.yaml"), answers[name]
    for method, key, close in (("pattern", "pattern_candidates", 0.01), ("exact", "exact_equilibria", 0.1)):
        found = find_equilibria(scenario, method, optimum=False)
        assert len(found) == len(expected[key])
        for wanted in expected[key]:
            (ours,) = [p for p in found if p.commitments == pytest.approx(wanted["commitments"], abs=close)]
            assert ours.da_pattern == wanted["da_pattern"]
            assert ours.payoff == money(wanted["payoff"])
            assert ours.expected_cost == money(wanted["expected_cost"])
            if method == "pattern":
                assert ours.rt_pattern == wanted["rt_pattern"]
                assert ours.probability == pytest.approx(wanted["probability"], abs=0.01)
                assert ours.regret == money(wanted["regret"])
                assert ours.best_response == pytest.approx(wanted["best_response"], abs=0.1)
    optimum = find_optimum(scenario)
    assert optimum.expected_cost == money(expected["optimum"]["expected_cost"])
    assert optimum.dispatch == pytest.approx(expected["optimum"]["dispatch"], abs=0.1)


@pytest.mark.slow
def test_reference_splits(answers):
    for row in answers["paper"]["by_split"]:
        for method in ("pattern", "exact"):
            ours = find_equilibria(load_scenario("paper"), method, split=row["split"], max_lines=1, optimum=False)
            assert method == "pattern" or len(ours) == 1
            assert ours[0].commitments == pytest.approx(row[method]["total_commitments"], abs=0.15)
            assert ours[0].expected_cost == money(row[method]["expected_cost"])
            assert ours[0].da_minus_rt_price == pytest.approx(row[method]["da_minus_rt_price"], abs=0.02)


@pytest.fixture(scope="module")
def reproduction():
    return reproduce_paper()


@pytest.mark.slow
def test_only_the_exact_game_reaches_the_optimum(reproduction):
    costs = reproduction.system_cost.query("game == 'exact'")
    assert costs["certified"].all()
    assert costs["expected_cost"].is_monotonic_decreasing
    assert (costs["expected_cost"] - costs["optimum"]).iloc[-1] == pytest.approx(0, abs=0.02)
    gaps = reproduction.price_gaps.query("split == 1000 and bus == '11'").set_index("game")["da_minus_rt_price"]
    assert gaps.to_dict() == pytest.approx({"pattern": 0.68, "exact": 0}, abs=0.03)


def test_reference_probabilities(reproduction, answers):
    ours = reproduction.probability.query("game == 'pattern'").set_index("std_over_mean")["probability"]
    for share, probability in answers["paper"]["probability_by_std_over_mean"].items():
        assert ours[float(share)] == pytest.approx(probability, abs=0.01)


@pytest.mark.slow
def test_grid118_has_a_certified_equilibrium(shared):
    found = find_equilibria(load_scenario(shared / "scenarios" / "grid118.yaml"))
    assert found[0].certified
    assert found[0].cost_above_optimum >= 0


@pytest.mark.slow
def test_grid500_has_a_rare_glut_that_refutes_a_profile_which_the_plain_samples_pass(shared):
    """W187's price falls to the floor in a few hours of 1,000. This profile has no regret on the search's samples."""
    scenario = load_scenario(shared / "scenarios" / "grid500.yaml")
    profile = np.array([312.4, 83.952, 310.584, 313.406, 260.003, 83.558, 175.111, 310.294, 258.843, 307.658])
    period = scenario.period()
    market, outputs, k = period.build_market(), period.sample(4096), period.producers.index("W187")
    problem = market.real_time_problem(market.clear_day_ahead(profile).dispatch)
    general = solve_batch(problem, outputs, market.producer_bus, detail=True).prices
    assert market.real_time_prices(problem, outputs, market.producer_bus) == pytest.approx(general, abs=1e-5)
    found = measure_regret(scenario, profile)
    assert (found.certified, found.conclusive) == (False, True)
    assert found.regret["W187"] > 20 * found.regret_error["W187"]
    game, moved = Game(period).on(widened_sample(period, 2**18, 99)), profile.copy()
    moved[k] = found.best_response["W187"]
    gains = game.payments(game.roster.holder(k), moved) - game.payments(game.roster.holder(k), profile)
    error = np.hypot(game.sample.error_of_mean(gains), found.regret_error["W187"])
    assert found.regret["W187"] == pytest.approx(game.sample.mean(gains), abs=3 * error)


@pytest.mark.parametrize("style", ["open", "limits"])
def test_ruling_patterns_out_early_loses_no_candidate(style, monkeypatch):
    games = [Game(random_game(seed, style).period(), 256) for seed in range(4)]

    def found():
        searches = [PatternSearch(game, Budget(Effort.suited_to(game.period))) for game in games]
        return [[(c.profile.tolist(), *c[1:]) for c in search.candidates()] for search in searches]

    quick = found()
    monkeypatch.setattr(PatternSearch, "_may_occur", lambda *_: True)
    assert quick == found() and any(quick)
