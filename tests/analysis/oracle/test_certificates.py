"""Certificates hold for the distribution, and mixed equilibria are what independent arithmetic says."""

import json
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_games import random_game
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm

from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.importance import aim_at
from gridnash.agents.game.sample import widened_sample
from gridnash.analysis import Effort, Equilibria, find_equilibria, measure_regret, run_study, write_report
from gridnash.analysis.oracle.propose import finite_game
from gridnash.analysis.oracle.propose.fixed_prices import FixedPrices, has_steady_prices
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.oracle.verify.fresh_samples import Draw
from gridnash.analysis.text import answers
from gridnash.iso import InputError
from gridnash.scenarios import import_rts_gmlc, load_scenario

worst_recheck = runpy.run_path(Path(__file__).resolve().parents[3] / "benchmarks" / "certificates.py")["worst_recheck"]
WIDE = load_scenario("paper", {"producers.W4.std": 15})
CYCLING = load_scenario("no-equilibrium", {"uncertainty.samples": 512})


@pytest.fixture(scope="module")
def cycling():
    return find_equilibria(CYCLING, starts=0)


def test_a_shortage_that_plain_samples_never_draw_is_counted():
    game, profile = game_of(WIDE), np.array([78.2, 47.54])
    found = measure_regret(WIDE, profile, effort=replace(Effort.suited_to(game.period), most_samples=2**16))
    plain = reply_to(game.on(1024), game.roster.holder(0), profile)
    assert plain.gain < 0.2 * found.regret["W4"]
    assert (found.certified, found.conclusive) == (False, True)
    assert worst_recheck(WIDE.period(), found, 2**15, 60) > 1


def test_aimed_samples_measure_a_thin_rare_band():
    period = load_scenario("paper", {"uncertainty.correlation": 0}).period()

    def in_band(sample):
        z = ((sample.outputs - period.mean) / period.std).sum(axis=1) / np.sqrt(2)
        return 1e6 * ((z > 3.4) & (z < 3.5))

    wide = widened_sample(period, 2**14, 1)
    assert aim_at(wide.normals, wide.weights, wide.outputs[:, 0], 1e-3) is None
    aimed = widened_sample(period, 2**14, 2, aims=(aim_at(wide.normals, wide.weights, in_band(wide), 1e-3),))
    error = aimed.error_of_mean(in_band(aimed))
    assert error < wide.error_of_mean(in_band(wide)) / 5
    assert aimed.mean(in_band(aimed)) == pytest.approx(1e6 * (norm.cdf(3.5) - norm.cdf(3.4)), abs=4 * error)
    assert aimed.mean(aimed.outputs.T**2) == pytest.approx(period.mean**2 + period.std**2, rel=1e-3)


def test_a_budget_that_ends_first_certifies_nothing():
    small = replace(Effort.suited_to(WIDE.period()), samples=512, most_samples=512)
    found = measure_regret(WIDE, [81.5, 46.95], effort=small)
    assert (found.certified, found.conclusive, found.certificate_samples) == (False, False, 512)
    assert "not certified" in answers.verdict(found)
    assert "too uncertain" in answers.cautions(found)[0]


def test_few_samples_take_on_the_means_of_a_large_pool():
    game = game_of(random_game(3, "limits"))
    pool, few, plain = (Draw(5, *sizes).game(game, game.truthful) for sizes in ((2**14,) * 2, (512, 2**14), (512,) * 2))
    truthful = game.truthful[None]
    assert len(few.outputs) == 512
    assert few.payoffs(truthful) == pytest.approx(pool.payoffs(truthful), abs=1e-3)
    assert plain.payoffs(truthful) != pytest.approx(pool.payoffs(truthful), abs=1e-2)


def test_the_mixed_equilibrium_meets_its_conditions(cycling):
    """WN commits what leaves WS indifferent between its two peaks, and WS mixes so that WN's slope is zero."""
    market, outputs = CYCLING.build_market(), CYCLING.period().sample(512)

    def paid(north, south):
        return market.clear([north, south], outputs).producer_payments.total.mean(axis=0)

    def peaks(north):
        return [minimize_scalar(lambda south: -paid(north, south)[1], bounds=ends) for ends in ((75, 92), (104, 125))]

    north = brentq(lambda north: np.subtract(*(peak.fun for peak in peaks(north))), 79, 84)
    low, high = (peak.x for peak in peaks(north))
    slopes = [paid(north + 0.01, south)[0] - paid(north - 0.01, south)[0] for south in (low, high)]
    chance, mixed = slopes[0] / (slopes[0] - slopes[1]), cycling.mixed
    assert (list(cycling), mixed.certified, cycling.closest.certified) == ([], True, False)
    assert mixed.strategies["WN"] == [{"probability": 1, "actions": {"WN": pytest.approx(north, abs=0.05)}}]
    assert [draw["actions"]["WS"] for draw in mixed.strategies["WS"]] == pytest.approx([low, high], abs=0.1)
    assert mixed.strategies["WS"][1]["probability"] == pytest.approx(chance, abs=0.005)
    expected = (1 - chance) * paid(north, low) + chance * paid(north, high)
    assert list(mixed.payoff.values()) == pytest.approx(expected, rel=1e-3)
    assert mixed.flips == {"WS": {"lines": ["tie+"], "generators": []}}
    assert mixed.congestion == pytest.approx({"tie+": 1 - chance}, abs=0.005)
    assert worst_recheck(CYCLING.period(), mixed, 2**12, 100) <= 1


def test_a_mixed_answer_is_told_and_stored(cycling):
    text = " ".join(answers.exact_answer(cycling))
    assert "Certified mixed equilibrium: WS commits 85.2" in text
    assert re.search(r"111\.6\d MW (39|40)% of the time", text)
    assert "the draw of WS decides whether tie+ is congested" in text
    stored = Equilibria.from_dict(json.loads(json.dumps(cycling.to_dict())))
    assert stored.mixed.strategies == cycling.mixed.strategies
    closest = cycling.to_dict()["closest"]
    assert closest["regret_share"]["WN"] == pytest.approx(closest["regret"]["WN"] / closest["payoff"]["WN"])


def test_mixed_on_request():
    scenario = load_scenario("one-bus", {"uncertainty.samples": 64})
    assert find_equilibria(scenario, starts=0, optimum=False).mixed is None
    result = find_equilibria(scenario, starts=0, optimum=False, mixed=True)
    assert result.mixed.certified
    assert result.mixed.mean_actions == result[0].actions
    with pytest.raises(InputError, match="without a split"):
        find_equilibria(scenario, split=2, mixed=True)


def test_with_no_rounds_to_mix_the_least_regret_is_still_given():
    effort = replace(Effort.suited_to(CYCLING.period()).from_forecasts_only(), mixed_rounds=0)
    result = find_equilibria(CYCLING, effort=effort, optimum=False)
    assert not result.mixed.certified
    assert "% of its payoff" in " ".join(answers.exact_answer(result))


@pytest.mark.parametrize("seed", range(12))
def test_finite_games_are_solved(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 5, 2 + seed % 2))
    payoffs = rng.integers(0, 4, (len(shape), *shape)).astype(float)  # with ties
    payoffs[1] = -payoffs[0]  # so that few have a pure equilibrium
    assert_solved(payoffs, 1e-6, 1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_finite_games_around_a_price_jump_are_solved(seed):
    rng = np.random.default_rng(seed)
    sold = np.meshgrid(*(rng.random(size) for size in (4, 10, 8)), indexing="ij")
    prices = [3 + 300 * i * rng.random() ** 3 for i in range(3)]
    jumps = np.multiply.outer([30, -1000, -300], sum(sold) > 1.5)
    payoffs = np.array([price * own + jump * (own + 0.2) for price, own, jump in zip(prices, sold, jumps, strict=True)])
    payoffs[0] -= 20 * sold[0]
    assert_solved(payoffs, 0.01, 0.01)


def assert_solved(payoffs, goal, allowed):
    shape = payoffs.shape[1:]
    chances = finite_game.solve(payoffs, [np.full(size, 1 / size) for size in shape], goal)
    for i, table in enumerate(payoffs):
        values = np.zeros(shape[i])
        for cell in np.ndindex(shape):
            values[cell[i]] += table[cell] * np.prod([chances[j][a] for j, a in enumerate(cell) if j != i])
        assert chances[i].sum() == pytest.approx(1)
        assert values.max() - values @ chances[i] < allowed


def test_fixed_prices_give_the_true_game_where_real_time_ignores_the_schedule():
    game = game_of(random_game(4, "round", 256))
    fixed, moved = FixedPrices(game, game.truthful), game.truthful + np.array([-10.0, 10.0])
    assert has_steady_prices(game)
    assert not has_steady_prices(game_of(load_scenario("paper")))
    assert fixed.payoffs(moved[None]) == pytest.approx(game.payoffs(moved[None]))
    gains = [[reply_to(each, player, moved).gain for player in game.players] for each in (fixed, game)]
    assert gains[0] == pytest.approx(gains[1], abs=1e-3)


@pytest.mark.slow
def test_the_oracle_strategy_draws_from_the_mix_and_is_scored_against_it(tmp_path):
    study = run_study(CYCLING, tmp_path, days=600, strategy="oracle")
    south = study.plays[0].run.producers.query("producer == 'WS'").commitment
    assert sorted(set(south.round())) == [85, 112]
    share = (south.iloc[300:] > 100).mean()
    assert share == pytest.approx(0.396, abs=0.08)
    north, south = study.plays[0].summary["producers"]
    chance = study.regimes[0].exact.mixed.strategies["WS"][1]["probability"]
    assert south["mixed_distance"] == pytest.approx(abs(share - chance) * (111.65 - 85.27), rel=0.02)
    assert north["mixed_distance"] == pytest.approx(0, abs=1e-9)
    assert south["empirical_regret"] < 0.1 and north["regret"] <= north["tolerance"]


@pytest.mark.slow
def test_the_report_says_who_mixes(tmp_path):
    run_study(CYCLING, tmp_path, days=12, strategy="best-response")
    page = write_report(tmp_path).read_text()
    assert all(text in page for text in ("Certified mixed equilibrium", "Mixed play", "Taken as mixed strategies"))


@pytest.mark.slow
def test_the_paper_with_poor_forecasts_passes_the_recheck():
    scenario = load_scenario("paper", {"producers.W4.std": 14})
    (found,) = find_equilibria(scenario, optimum=False)
    assert worst_recheck(scenario.period(), found, 2**19, 200) <= 1


@pytest.mark.slow
def test_a_real_hour_in_which_rivals_outbid_each_other_by_a_hair_is_left_with_little_regret(shared, tmp_path):
    import_rts_gmlc(shared / "rts-gmlc", tmp_path / "rts")
    result = find_equilibria(load_scenario(tmp_path / "rts"), day=65, hour=12, optimum=False)
    found = result[0] if result else result.mixed
    assert all(found.regret[name] < 0.002 * payoff for name, payoff in found.payoff.items())


@pytest.mark.slow
def test_a_second_peak_that_the_first_samples_put_too_low_refutes_a_real_hour(shared, tmp_path):
    import_rts_gmlc(shared / "rts-gmlc", tmp_path / "rts")
    found = measure_regret(load_scenario(tmp_path / "rts"), [0, 8.21, 87.62, 64.91], day=101, hour=20)
    assert not found.certified
    assert found.regret["303_WIND_1"] == pytest.approx(0.66, abs=0.15)


@pytest.mark.slow
def test_real_hours_pass_the_recheck(shared, tmp_path):
    import_rts_gmlc(shared / "rts-gmlc", tmp_path / "rts")
    scenario = load_scenario(tmp_path / "rts")
    for day, hour, mixes in ((97, 12, False), (50, 6, True)):
        result = find_equilibria(scenario, day=day, hour=hour, optimum=False)
        found = result.mixed if mixes else result[0]
        assert found.certified
        assert worst_recheck(scenario.period(day, hour), found, 2**15, 200) <= 1
