"""Learners on hourly series, and their scores."""

from dataclasses import replace

import numpy as np
import pytest
from hourly_games import hourly_scenario

from gridnash.agents import Observation, Settlement
from gridnash.agents.strategies.adaptive import Adaptive
from gridnash.analysis import Effort, measure_regret, run_study, simulate
from gridnash.analysis.scoring.played import sampled_hours


@pytest.mark.parametrize(("conditioning", "least", "most"), [(True, 0, 1.5), (False, 5, 10)])
def test_adaptive_learns_how_the_hours_differ(conditioning, least, most):
    """The day-ahead price is 30 − 0.2·c plus a term of the hour, so the best commitment is known."""
    learner, rng, misses = Adaptive(conditioning=conditioning, scouting=0), np.random.default_rng(0), []
    learner.rng = np.random.default_rng(1)
    for day in range(1, 151):
        for hour in range(24):
            seen = Observation(day, hour, rng.uniform(45, 55), 5, 0, 120, 5, 50, None)
            seen.load = rng.uniform(80, 120)
            premium = 10 + 3 * np.sin(2 * np.pi * hour / 24) + 0.2 * (seen.load - 100)
            c, x = learner.commit(seen), seen.mean + rng.normal(0, 5)
            misses.append(learner.policy(seen) - (10 + premium) / 0.4)
            ahead, later = (30 + premium - 0.2 * c) * c, 20 * (x - c)
            learner.learn(Settlement(day, hour, c, x, 30 + premium - 0.2 * c, 20, ahead, later, ahead + later))
    assert least < np.abs(misses[-240:]).mean() < most


def test_a_conditioned_learner_resumes_exactly(tmp_path):
    scenario = hourly_scenario(tmp_path, 12)
    whole = simulate(scenario, tmp_path / "whole", strategy="adaptive")
    simulate(scenario, tmp_path / "parts", days=7, strategy="adaptive")
    assert simulate(scenario, tmp_path / "parts", days=12, resume=True).producers.equals(whole.producers)


@pytest.mark.slow
def test_a_run_is_scored_on_every_hour_of_the_day(tmp_path):
    scenario, hours = hourly_scenario(tmp_path), sampled_hours(4, 24)
    assert sorted(hour for _, hour in hours) == list(range(24))
    assert {day for day, _ in hours} == {3, 4}
    first = run_study(scenario, tmp_path / "run", strategy="truthful").plays[0].summary["producers"][0]
    brief = replace(Effort.suited_to(scenario.period()), most_samples=512)
    each = [measure_regret(scenario, day=day, hour=hour, effort=brief) for day, hour in hours]
    assert first["sampled_hours"] == 24
    assert first["sampled_payoff"] == pytest.approx(np.mean([profile.payoff["A"] for profile in each]))
    assert first["sampled_regret"] == pytest.approx(np.mean([profile.regret["A"] for profile in each]), rel=0.05)
