"""The Mesa model and its strategies."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from random_games import random_game

from gridnash.agents import MarketModel, Strategy, StrategyError, list_strategies
from gridnash.agents.game.payoffs import Game
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

PAPER = load_scenario("paper")
EXACT = {"W4": 77.83, "W11": 47.54}


def play(scenario, strategy, days, rng=1, **options):
    model = MarketModel(scenario, strategy, rng=rng, **options)
    for _ in range(days):
        model.step()
    return model


@pytest.mark.parametrize(
    ("strategy", "days", "expected", "within"),
    [
        ("truthful", 2, {"W4": 70, "W11": 50}, 0),
        ("fixed:share=0.9", 2, {"W4": 63, "W11": 45}, 0),
        (["W4=fixed:commitment=60", "truthful"], 2, {"W4": 60, "W11": 50}, 0),
        ("pattern-best-response", 20, {"W4": 77.270, "W11": 46.095}, 0.01),
        ("best-response", 15, EXACT, 0.1),
        ("simultaneous-best-response:samples=4096", 20, EXACT, 0.1),
        ("damped-best-response:samples=4096", 30, EXACT, 0.1),
        ("gradient-play", 100, EXACT, 0.1),
        ("fictitious-play", 60, EXACT, 0.5),
        ("oracle", 1, EXACT, 0.02),
        ("adaptive", 15_000, EXACT, 1.5),
    ],
)
def test_where_strategies_end(strategy, days, expected, within):
    assert play(PAPER, strategy, days, record=False).final_commitments == pytest.approx(expected, abs=within)


@pytest.mark.parametrize("strategy", ["roth-erev", "exp3", "adaptive"])
def test_own_information_learners_move_toward_a_clear_gain(strategy):
    scenario = load_scenario("one-bus", {"producers.B": None, "producers.A.std": 1, "generators.base.beta": 12.8})
    best = (12.8 + 0.05 * 400 - 20 + 2 * 0.25 * 60) / (2 * 0.3)
    assert best > 71
    assert play(scenario, strategy, 4000, record=False).final_commitments["A"] == pytest.approx(best, abs=4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "one-bus", "false-candidate"])
def test_adaptive_reaches_the_equilibrium_in_50000_days(name):
    scenario = load_scenario(name)
    target = {"paper": [77.83, 47.54], "one-bus": [61.111, 44.444], "false-candidate": [91.019, 53.935]}[name]
    allowed = 1 if name == "paper" else 0.03 * scenario.period().mean
    ends = [
        list(play(scenario, "adaptive", 50_000, seed, record=False).final_commitments.values())
        for seed in range(10 if name == "paper" else 3)
    ]
    assert (np.median(np.abs(np.array(ends) - target), axis=0) < allowed).all()


def test_adaptive_leaves_a_false_peak_only_by_scouting():
    scenario = load_scenario("false-candidate")
    ends = [
        play(scenario, f"adaptive:scouting={share}", 8000, record=False).final_commitments["WS"] for share in (0, 0.1)
    ]
    assert ends == pytest.approx([83.85, 53.94], abs=3)


def test_a_generators_offer_moves_the_prices_and_its_own_settlement():
    model = play(PAPER, "truthful", 1)
    before, generator = model.outcome.day_ahead.lmp, model.generators["G7"]
    generator.offer = generator.offer._replace(beta=6.0)
    model.step()
    expected = load_scenario("paper", {"generators.G7.beta": 6}).build_market().clear_day_ahead([70, 50])
    assert model.outcome.day_ahead.lmp == pytest.approx(expected.lmp)
    assert expected.lmp[7] > before[7] + 0.5
    assert generator.settlement.payment == pytest.approx(expected.lmp[7] * expected.dispatch[0])
    assert model.producers["W4"].settlement.payment == pytest.approx(model.history.producers["payment"].iloc[2])


@pytest.mark.parametrize(("style", "seed"), [("open", 1), ("limits", 2), ("flat", 4)])
def test_mean_payment_approaches_the_expected_payoff_and_the_books_balance(style, seed):
    scenario = random_game(seed, style)
    history = play(scenario, "fixed:share=0.9", 3000).history
    paid = history.producers.groupby("producer")["payment"]
    shaded = 0.9 * scenario.period().mean
    expected = Game(scenario.period(), 16_384).prices(shaded).at(shaded)
    assert (np.abs(paid.mean() - expected) < 4 * paid.sem()).all()
    system = history.system
    assert system.filter(like="_payment").sum(axis=1).abs().max() < 1e-5
    assert history.generators.groupby("day")["payment"].sum().to_numpy() == pytest.approx(system["generators_payment"])


def test_exploration_changes_neither_the_weather_nor_anothers_draws():
    class Gambler(Strategy):
        def commit(self, seen):
            return seen.mean + self.rng.normal(size=seen.day).mean()

    quiet, noisy = (play(PAPER, {"W4": other, "W11": Gambler}, 30).history.producers for other in ("truthful", "exp3"))
    assert quiet["output"].equals(noisy["output"])
    assert quiet.query("producer == 'W11'")["commitment"].equals(noisy.query("producer == 'W11'")["commitment"])
    assert not quiet["output"].equals(play(PAPER, "truthful", 30, rng=2).history.producers["output"])


def test_only_a_strategy_that_declares_it_is_handed_the_market():
    class Spy(Strategy):
        def commit(self, seen):
            self.market, self.plain = seen.market, all(isinstance(value, int | float) for value in seen[:-1])
            return seen.mean

    class Insider(Spy):
        knows_market = True

    model = play(PAPER, {"W4": Spy(), "W11": Insider()}, 2)
    spy, insider = (agent.strategy for agent in model.producers.values())
    assert (spy.market, spy.plain) == (None, True)
    assert insider.market.others().tolist() == [70, 0]
    settled = PAPER.build_market().clear([70, 50], PAPER.period().sample(16_384)).producer_payments.total
    assert insider.market.payoff(50) == pytest.approx(settled[:, 1].mean())


@pytest.mark.parametrize("result", [float("nan"), float("inf"), None, "70", ZeroDivisionError("oops")])
def test_a_failing_strategy_is_named_with_its_day(result):
    class Faulty(Strategy):
        def commit(self, seen):
            if seen.day == 3 and isinstance(result, Exception):
                raise result
            return result if seen.day == 3 else seen.mean

    with pytest.raises(StrategyError, match="producer W11, day 3"):
        play(PAPER, {"W11": Faulty}, 5)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ("adaptve", "did you mean 'adaptive'"),
        ("adaptive:explration=1", "did you mean 'exploration'"),
        ("adaptive:exploration=-1", "greater than 0"),
        ("fixed:commitment=nan", "finite"),
        ("W5=truthful", "no producer"),
        ("missing.py:Mine", "no file"),
        (["truthful", "fixed"], "two strategies"),
    ],
)
def test_bad_strategies_are_refused_with_a_hint(strategy, message):
    with pytest.raises(InputError, match=message):
        MarketModel(PAPER, strategy)


def test_a_scenario_runs_code_only_when_allowed(tmp_path):
    (tmp_path / "mine.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w').close()\nfrom gridnash.agents import Strategy\n"
        "class Mine(Strategy):\n    def commit(self, seen):\n        return seen.mean - 1\n"
    )
    (tmp_path / "s.yaml").write_text("extends: paper\nstrategy: mine.py:Mine\n")
    with pytest.raises(InputError, match="allow-code"):
        MarketModel(load_scenario(tmp_path / "s.yaml"))
    assert not (tmp_path / "ran").exists()
    assert play(load_scenario(tmp_path / "s.yaml", allow_code=True), None, 1).final_commitments == {"W4": 69, "W11": 49}


def test_events_reach_the_agents():
    events = [
        {"day": 2, "line": "L19", "limit": 25},
        {"day": 3, "producer": "W11", "active": False},
        {"day": 4, "producer": "W4", "strategy": {"name": "fixed", "commitment": 80}},
    ]
    history = play(load_scenario("paper", {"events": events}), "truthful", 4).history
    assert history.producers["commitment"].tolist() == [70, 50, 70, 50, 70, 80]
    assert history.lines.query("line == 'L19'")["da_flow"].tolist() == pytest.approx([32, 25, 25, 25])


def test_a_passing_change_of_strategy_returns_to_the_runs_own():
    scenario = load_scenario("paper", {"events": [{"day": 2, "until": 2, "producer": "W4", "strategy": "truthful"}]})
    assert play(scenario, "fixed:share=1.5", 3).history.producers["commitment"].tolist()[::2] == [105, 70, 105]


def test_split_agents_reach_the_split_equilibrium_and_share_one_weather():
    model = play(load_scenario("one-bus", {"split": 2, "uncertainty.samples": 512}), "best-response", 25)
    totals = pd.Series(model.final_commitments).groupby(lambda name: name[0]).sum()
    assert totals.tolist() == pytest.approx([63.333, 46.667], abs=0.1)
    assert model.history.producers.groupby(["day", "bus"])["output"].nunique().max() == 2


def test_a_finished_model_is_freed():
    model = weakref.ref(play(PAPER, "adaptive", 1))
    gc.collect()
    assert model() is None


def test_every_strategy_and_parameter_is_described():
    for strategy in list_strategies():
        assert strategy["description"]
        assert all(parameter["description"] for parameter in strategy["parameters"].values())


@pytest.mark.filterwarnings("ignore")
def test_pettingzoo_accepts_the_environment():
    tests = pytest.importorskip("pettingzoo.test")
    from gridnash.agents import MarketEnv

    leaving = load_scenario("paper", {"events": [{"day": 5, "producer": "W4", "active": False}]})
    for scenario in (PAPER, leaving):
        tests.parallel_api_test(MarketEnv(scenario, days=20), num_cycles=50)
    tests.parallel_seed_test(lambda: MarketEnv(PAPER, days=20))
    env = MarketEnv(PAPER)
    env.reset(seed=1)
    rewards = env.step({"W4": [0.0], "W11": [0.0]})[1]
    assert list(rewards.values()) == play(PAPER, "truthful", 1).history.producers["payment"].tolist()
