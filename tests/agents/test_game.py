"""Expected payoffs are means of settlements, and their errors are what they say."""

from dataclasses import replace

import numpy as np
import pytest
from random_games import random_game
from scipy.stats import norm

from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.payoffs import Game
from gridnash.agents.game.players import Mix
from gridnash.agents.game.sample import plain_sample, widened_sample
from gridnash.analysis import Effort, measure_regret
from gridnash.scenarios import load_scenario


def settled(scenario, commitments, samples):
    """The mean payment, from one market after another."""
    market = scenario.build_market()
    outputs = scenario.period().sample(samples)
    return np.mean([market.clear(commitments, x).producer_payments.total for x in outputs], axis=0)


def test_outputs_on_a_step_are_paid_as_they_are_settled(shared):
    scenario = load_scenario(shared / "scenarios" / "on-a-step.yaml")
    profile = measure_regret(scenario, samples=512)
    expected = settled(scenario, list(profile.commitments.values()), 512)
    assert list(profile.payoff.values()) == pytest.approx(expected)
    assert expected[0] == pytest.approx(1080, rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_every_expected_payoff_is_the_mean_of_the_settlements(seed):
    scenario, commitments = random_game(seed, "round", 64), np.random.default_rng(seed).choice([0.0, 20.0, 40.0], 2)
    game, expected = Game(scenario.period(), 64), settled(scenario, commitments, 64)
    profile = measure_regret(scenario, commitments, effort=replace(Effort.suited_to(game.period), most_samples=512))
    assert list(profile.payoff.values()) == pytest.approx(expected, abs=1e-6)
    assert game.prices(commitments).at(commitments) == pytest.approx(expected, abs=1e-6)
    a, b = game.players
    reply = reply_to(game, a, commitments)
    assert reply.payoff == pytest.approx(settled(scenario, [*reply.action, commitments[1]], 64)[0], abs=1e-6)

    mixes = {a: Mix(commitments[:1, None], np.ones(1)), b: Mix(np.array([commitments[1:], [10]]), np.array([0.3, 0.7]))}
    mixed = 0.3 * expected + 0.7 * settled(scenario, [commitments[0], 10], 64)
    assert [game.mixed_payoff(player, mixes) for player in (a, b)] == pytest.approx(mixed, abs=1e-6)


def test_the_stated_error_is_the_size_of_the_real_one():
    period = load_scenario("paper").period()
    real, stated = [], []
    for seed in range(24):
        sample = widened_sample(period, 1024, seed)
        shortfall = 1000 * np.maximum(period.mean[0] - period.std[0] - sample.outputs[:, 0], 0) / period.std[0]
        real.append(sample.mean(shortfall) - 1000 * (norm.pdf(1) - norm.sf(1)))
        stated.append(sample.error_of_mean(shortfall))
    assert 0.6 < np.sqrt(np.mean(np.square(real)) / np.mean(np.square(stated))) < 1.6
    few, many = (plain_sample(period, count) for count in (256, 16_384))
    errors = [sample.error_of_mean(sample.outputs[:, 0]) for sample in (few, many)]
    assert abs(few.mean(few.outputs[:, 0]) - period.mean[0]) < 3 * errors[0]
    assert 0 < 10 * errors[1] < errors[0] < period.std[0] / 16


def test_widened_samples_reach_what_plain_ones_miss():
    period = load_scenario("paper").period()
    plain, wide = plain_sample(period, 16_384), widened_sample(period, 16_384, 0)
    rare = [sample.mean(sample.outputs[:, 0] < period.mean[0] - 4.5 * period.std[0]) for sample in (plain, wide)]
    assert rare == pytest.approx([0, norm.sf(4.5)], rel=0.15, abs=1e-12)
