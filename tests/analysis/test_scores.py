"""Scores of play: means over the later half, external regret, and exploitability."""

import threading
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hourly_games import hourly_scenario

from gridnash.agents import MarketModel, Strategy
from gridnash.analysis import compare, exploitability, load_comparison, measure_regret, run_study, simulate
from gridnash.analysis.oracle.verify.hindsight import pick
from gridnash.analysis.scoring.verdict import judge
from gridnash.analysis.text.learners import learner_answer, verdict_words
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

DUOPOLY, PAY_AS_BID = load_scenario("duopoly"), load_scenario("pay-as-bid")
STEPS = np.linspace(20, 32.5, 11)


def profit(own, other):
    return own * (90 - own - other)


def regret(own, other):
    return profit(STEPS, other).max() - profit(own, other)


class Seesaw(Strategy):
    """Both at the equilibrium on odd days, and both at the cartel's output on even ones."""

    def commit(self, seen):
        return 30 if seen.day % 2 else 22.5


@pytest.mark.parametrize("days", [40, 41])
def test_a_cycle_is_scored_by_its_means_and_not_by_its_last_day(days):
    row = compare(DUOPOLY, [Seesaw], days=days, seeds=1, starts=[{}], workers=1).summary.iloc[0]
    played = np.where(np.arange(days // 2 + 1, days + 1) % 2, 30, 22.5)
    assert (row["verdict"], row["seeds_at_equilibrium"]) == ("cycling", 0)
    assert row["regret"] == pytest.approx(np.mean([regret(q, q) for q in played]))
    assert row["payoff"] == pytest.approx(2 * profit(played, played).mean())
    fixed = profit(STEPS[:, None], played).mean(axis=1).max()
    assert row["external_regret"] == pytest.approx(fixed - profit(played, played).mean())
    assert row["consumer_cost"] == pytest.approx((2 * played * (100 - 2 * played)).mean())


def test_settled_play_says_whether_it_is_at_an_equilibrium():
    found = compare(DUOPOLY, ["truthful", "best-response"], days=20, seeds=1, starts=[{}], workers=1).summary
    assert found["verdict"].tolist() == ["converged"] * 2
    words = list(map(verdict_words, found["verdict"], found["seeds_at_equilibrium"]))
    assert words == ["settled off equilibrium", "settled at an equilibrium"]


def test_a_creeping_price_war_has_not_converged_but_a_fading_approach_has():
    days = np.arange(1.0, 201)[:, None]
    assert judge(10 - 1e-6 * days)[0] == "undecided"
    assert judge(10 + 1 / days)[0] == "converged"


@pytest.mark.slow
def test_the_oracle_has_no_regret_where_it_draws_from_a_mixed_equilibrium(tmp_path):
    scenario = PAY_AS_BID.with_overrides({"generators.*.steps": 11})
    (play,) = run_study(scenario, tmp_path, days=30, strategy="oracle").plays
    assert play.run.levers.groupby("lever")["value"].nunique().max() > 1
    assert all(row["regret"] <= row["tolerance"] for row in play.trace if "regret" in row)
    assert play.summary["at_equilibrium"] and "mixed equilibrium" in learner_answer("oracle", play.summary)
    assert compare(scenario, ["oracle"], days=30, seeds=1, workers=1).summary["regret"][0] < 0.3


def test_a_sample_of_days_does_not_fall_in_step_with_a_cycle():
    rows = (np.arange(1200) % 2 * 10 + np.random.default_rng(0).random(1200))[:, None]
    some = pick(rows, 12)
    assert some.drawn == 12 and some.mean(rows[some.places, 0]) == pytest.approx(rows.mean(), abs=0.02)


def test_a_mixed_profile_has_the_gains_of_brute_force():
    a, b = {22.5: 0.25, 30.0: 0.75}, {20.0: 0.5, 25.0: 0.5}
    draws = {
        name: [{"probability": p, "actions": {f"{name}.offered": q}} for q, p in own.items()]
        for name, own in (("A", a), ("B", b))
    }
    found = exploitability(DUOPOLY, draws)
    for name, own, other in (("A", a, b), ("B", b, a)):
        paid = sum(own[q] * other[r] * profit(q, r) for q, r in product(own, other))
        best = sum(p * profit(STEPS, r) for r, p in other.items()).max()
        assert (found.payoff[name], found.regret[name]) == pytest.approx((paid, best - paid))
    assert found.total == pytest.approx(sum(found.regret.values())) and not found.estimated
    assert exploitability(DUOPOLY, {"A.offered": 30, "B.offered": 30}).total == 0


def test_a_history_is_scored_on_what_was_played_together(tmp_path):
    """Each takes the market on alternate days, which no fixed action could."""
    turns = pd.DataFrame({"A.offered": [32.5, 20] * 3, "B.offered": [20, 32.5] * 3})
    paid = (profit(32.5, 20) + profit(20, 32.5)) / 2
    best = (profit(STEPS, 20) + profit(STEPS, 32.5)).max() / 2
    assert exploitability(DUOPOLY, turns).regret == pytest.approx(dict.fromkeys("AB", best - paid))
    assert exploitability(DUOPOLY, turns, days=(2, 2)).regret == pytest.approx({"A": regret(20, 32.5), "B": 0})
    model = MarketModel(DUOPOLY, "exp3", rng=2)
    for _ in range(40):
        model.step()
    a, b = model.history.levers.pivot(index="day", columns="lever", values="value").to_numpy().T
    expected = profit(STEPS[:, None], b).mean(axis=1).max() - profit(a, b).mean()
    for history in (model, simulate(DUOPOLY, tmp_path, days=40, strategy="exp3", seed=2)):
        assert exploitability(DUOPOLY, history).regret["A"] == pytest.approx(expected)


def test_a_long_history_on_a_cliff_is_estimated_within_its_error():
    """Draws from the mixed equilibrium, whose distribution is F(m) = 2·(m − 25)/m."""
    a, b = markups = 50 / (2 - np.random.default_rng(0).random((2, 6000)))
    found = exploitability(PAY_AS_BID, pd.DataFrame(markups.T, columns=["A.markup", "B.markup"]))
    fixed = max(m * (50 + 50 * (b >= m).mean()) for m in b) - (a * np.where(a < b, 100, 50)).mean()
    assert found.estimated and found.regret["A"] == pytest.approx(fixed, abs=3 * found.regret_error["A"] + 10)
    assert abs(fixed) < 50


def test_a_policy_is_scored_in_the_chosen_hours(tmp_path):
    scenario = hourly_scenario(tmp_path)
    found = exploitability(scenario, {"A": lambda seen: seen.mean + seen.hour}, days=(2, 2), hours=[3, 17])
    sold = {hour: scenario.period(2, hour).mean[0] + hour for hour in (3, 17)}
    each = [measure_regret(scenario, {"A": sold[hour]}, day=2, hour=hour, samples=512).regret for hour in sold]
    assert found.games[["day", "hour"]].drop_duplicates().to_numpy().tolist() == [[2, 3], [2, 17]]
    assert found.regret == pytest.approx(pd.DataFrame(each).mean().to_dict(), rel=0.05, abs=0.02)


@pytest.mark.slow
def test_a_joined_day_is_scored_as_the_simulator_pays_it():
    store = {"owner": "Cell", "offered": [0, 40], "per": "day", "steps": 3}
    scenario = load_scenario("battery-day", {"storage.battery": store, "producers.wind.strategic": False})

    def earned(power):
        model = MarketModel(scenario, f"fixed:commitment={power}", rng=0)
        model.step()
        return model, model.history.players.query("player == 'Cell'")["profit"].sum()

    paid = [earned(power)[1] for power in (0, 20, 40)]
    assert exploitability(scenario, earned(0)[0]).regret == pytest.approx({"Cell": max(paid) - paid[0]})


@pytest.mark.parametrize(
    ("play", "options", "message"),
    [
        ({"A.offerd": 30}, {}, "did you mean"),
        ({"A.offered": 30.1}, {}, "steps"),
        ({"A": [{"probability": 0.5, "actions": {}}]}, {}, "add up to 1"),
        ({"A": [{"probability": 1, "actions": {"B.offered": 20}}]}, {}, "not its own"),
        ({"A": [30]}, {}, "each draw"),
        (pd.DataFrame({"A": [30]}), {}, "no lever"),
        (pd.DataFrame({"A.offered": [30, 50]}), {}, "outside its range"),
        (pd.DataFrame({"A.offered": ["high"]}), {}, "only numbers"),
        (pd.DataFrame({"A.offered": [30]}), {"days": (5, 9)}, "nothing was played"),
        ("truthful", {"hours": [3]}, "no hour 3"),
    ],
)
def test_what_cannot_be_scored_is_refused(play, options, message):
    with pytest.raises(InputError, match=message):
        exploitability(DUOPOLY, play, **options)


def test_trained_learners_come_back_and_can_be_scored(tmp_path):
    found = compare(DUOPOLY, ["hedge", Seesaw], days=80, seeds=1, starts=[{}], workers=1, out=tmp_path)
    trained = found.learners["hedge", "", 0]
    assert exploitability(DUOPOLY, trained, days=5).total < 1e-6 < exploitability(DUOPOLY, "hedge", days=5).total
    assert trained["A.offered"].periods == 80  # scoring played copies, and they did not learn
    assert load_comparison(tmp_path).learners == {}
    assert "seen.day % 2" in (tmp_path / "run.json").read_text()


@pytest.mark.slow
def test_learners_come_back_from_other_processes_unless_they_cannot_be_pickled(caplog):
    class Locked(Seesaw):
        def learn(self, settlement):
            self.lock = threading.Lock()

    found = compare(DUOPOLY, ["exp3", Seesaw, Locked], days=10, seeds=1, starts=[{}], workers=2)
    assert [key[0] for key in found.learners] == ["exp3", "Seesaw"] and len(found.summary) == 3
    assert found.learners["exp3", "", 0]["A.offered"].periods == 10 and "Locked cannot be pickled" in caplog.text
