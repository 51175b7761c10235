"""Learners that play generators and firms."""

import copy

import mesa
import numpy as np
import pytest

from gridnash.agents import MarketModel, Strategy, StrategyError
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

PUBLISHED = {"G1.markup": 5.29, "G2.markup": 4.98}
PORTFOLIO = load_scenario("portfolio", {"uncertainty.samples": 256})


def played(scenario, strategy, days, seed=0):
    model = MarketModel(scenario, strategy, rng=seed, record=days < 1_000)
    for _ in range(days):
        model.step()
    return model


@pytest.mark.parametrize("strategy", ["best-response", "oracle"])
def test_informed_generators_reach_the_published_mark_ups(strategy):
    assert played(load_scenario("three-bus"), strategy, 30).final_actions == pytest.approx(PUBLISHED, abs=0.01)


@pytest.mark.parametrize(
    ("days", "seed"), [(3_000, 0), *(pytest.param(20_000, s, marks=pytest.mark.slow) for s in (1, 2))]
)
def test_adaptive_generators_reach_them_from_their_profits_alone(days, seed):
    assert played(load_scenario("three-bus"), "adaptive", days, seed).final_actions == pytest.approx(PUBLISHED, abs=0.5)


def test_a_firm_sets_its_commitment_and_its_mark_up_together():
    expected = {"coast": 26.41, "ridge": 69.39, "flex.markup": 1.75}
    assert played(PORTFOLIO, "best-response", 6).final_actions == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("strategy", ["roth-erev", "exp3", "adaptive"])
def test_a_monopolist_finds_a_peak_far_from_its_truthful_offer(strategy):
    """Demand 120 − d/4 at a cost of 10 + 0.02·q: it sells 110/0.52 MW, under a tenth of the 2,400 that it has."""
    gone = {"generators.coal": None, "generators.gas": None}
    scenario = load_scenario("cournot", gone | {"generators.lignite": {"max": 2400, "offered": [0, 2400]}})
    assert played(scenario, strategy, 2_000).final_actions["lignite.offered"] == pytest.approx(110 / 0.52, abs=100)


def test_a_strategy_of_ones_own_plays_every_kind_of_lever():
    class Midway(Strategy):
        def commit(self, seen):
            return seen.mean if seen.lever is None else (seen.low + seen.high) / 2

    model = played(PORTFOLIO, {"Utility": Midway}, 1)
    assert model.final_actions == {"coast": 50, "ridge": 70, "flex.markup": 7.5}


def test_the_environment_has_a_box_for_each_player():
    tests = pytest.importorskip("pettingzoo.test")
    from gridnash.agents import MarketEnv

    tests.parallel_api_test(MarketEnv(PORTFOLIO.with_overrides({"split": 2}), days=5), num_cycles=10)
    env = MarketEnv(PORTFOLIO)
    assert env.levers == {"Utility": ["coast", "flex.markup"], "ridge": ["ridge"]}
    env.reset(seed=1)
    seen, rewards, *_, settled = env.step({"Utility": [0.25, 0.2], "ridge": [0]})
    assert [own["commitment"] for own in settled["Utility"].values()] == pytest.approx([50 + 0.25 * 5 * 8, 9])
    assert rewards["Utility"] == pytest.approx(env.model.outcome.profit([0], [1]))
    assert seen["Utility"].reshape(2, -1)[:, 1:4] == pytest.approx(np.array([[50, 8, 60], [0, 0, 9]]))
    with pytest.raises(InputError, match=r"a number for each of coast, flex\.markup"):
        env.step({"Utility": [0], "ridge": [0]})


def test_copies_of_an_environment_share_their_weather_only_if_it_was_seeded():
    pytest.importorskip("pettingzoo")
    from gridnash.agents import MarketEnv

    def outputs_of_two_copies(env):
        for twin in (copy.deepcopy(env), copy.deepcopy(env)):
            twin.reset()
            yield twin.step({"W4": [0], "W11": [0]})[-1]["W4"]["output"]

    env = MarketEnv(load_scenario("paper"))
    assert len(set(outputs_of_two_copies(env))) == 2
    env.reset(seed=3)
    assert len(set(outputs_of_two_copies(env))) == 1


def test_an_agent_added_later_has_an_id_of_its_own():
    model = MarketModel(PORTFOLIO)
    mesa.Agent(model)
    mesa.Agent(twin := copy.deepcopy(model))
    assert sorted(agent.unique_id for agent in twin.agents) == list(range(1, len(model.agents) + 2))


def test_mesas_clock_follows_the_days_through_errors_and_restored_state():
    class Stumbles(Strategy):
        def commit(self, seen):
            return failures.pop() if seen.day == 4 and failures else seen.mean

    failures, model = [None], MarketModel(PORTFOLIO, Stumbles, rng=0)
    model.set_state(played(PORTFOLIO, Stumbles, 2).get_state())
    model.step()
    with pytest.raises(StrategyError):
        model.step()
    model.step()
    assert (model.day, model.steps, getattr(model, "time", 4)) == (4, 4, 4)
