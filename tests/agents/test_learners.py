"""The published learners, what a strategy may ask for, and every strategy on steps, fleets and price takers."""

import numpy as np
import pytest

from gridnash.agents import FirmStrategy, MarketModel, Observation, Settlement, Strategy, StrategyError
from gridnash.agents.game.payoffs import Game
from gridnash.agents.game.table import PayoffTable
from gridnash.agents.strategies import registry
from gridnash.analysis import exploitability, find_equilibria, play_finite, simulate
from gridnash.analysis.scoring.trial import play_trial
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

DUOPOLY, FLEETS, PAY_AS_BID = map(load_scenario, ("duopoly", "fleets", "pay-as-bid"))
TWO_LEVERS = FLEETS.with_overrides({"firms.*.steps": 3, "firms.Metro.withheld": [0, 0.4]})
NO_REGRET = ("hedge", "regret-matching", "exp3")


def played(scenario, strategy, days, seed=0):
    model = MarketModel(scenario, strategy, rng=seed)
    for _ in range(days):
        model.step()
    return model


def values(model):
    return model.history.levers.pivot(index="day", columns="lever", values="value")


@pytest.mark.parametrize("strategy", ["damped-best-response", "fictitious-play"])
def test_informed_players_keep_undercutting_under_pay_as_bid(strategy):
    lowest = values(played(PAY_AS_BID, strategy, 6)).min(axis=1)[2:]
    assert (np.diff(lowest) < -0.02).all()


def test_a_price_war_is_not_called_converged():
    summary = play_trial(PAY_AS_BID, "best-response", 0, 10, None, [], 0).summary
    assert summary["verdict"] == "undecided" and max(row["regret"] for row in summary["producers"]) > 1_000


def share_of_gambles(strategy, gamble, seed):
    learner, luck, taken = registry.build(f"{strategy}:actions=2"), np.random.default_rng(seed), []
    learner.rng, seen = np.random.default_rng(seed + 100), Observation(1, 0, 0, 0, 0, 1, 0.1, 0, None)
    seen.lever = "choice"
    for day in range(3_000):
        taken.append(learner.commit(seen))
        learner.learn(Settlement(day, 0, taken[-1], 0, 0, 0, 0, 0, gamble(luck.random()) if taken[-1] else 100))
    return np.mean(taken[1_500:])


@pytest.mark.parametrize("strategy", ["exp3", "roth-erev"])
def test_a_bandit_feels_a_rare_loss_in_full(strategy):
    """A sure 100, against a gamble that nearly always pays more and is worth 68."""
    assert np.mean([share_of_gambles(strategy, lambda u: 110 - 2_100 * (u < 0.02), s) for s in range(3)]) < 0.3


def test_exp3_feels_a_rare_gain_in_full():
    assert np.mean([share_of_gambles("exp3", lambda u: 90 + 840 * (u < 0.05), s) for s in range(3)]) > 0.7


@pytest.mark.parametrize("strategy", [name for name in registry.BUILT_IN if name != "pattern-best-response"])
def test_every_strategy_keeps_to_the_steps_beside_a_price_taker(strategy):
    wind = {"bus": "city", "mean": 20, "std": 0}
    stepped = wind | {"steps": 3, "min_commitment": 0, "max_commitment": 30}
    scenario = TWO_LEVERS.with_overrides({"producers.taker": wind | {"strategic": False}, "producers.wind": stepped})
    model = played(scenario, strategy, 4)
    steps = {"wind": {0, 15, 30}, "Metro.withheld": {0, 0.2, 0.4}, "taker": {20}}
    for lever, own in model.history.levers.groupby("lever"):
        assert {*own["value"], *own["policy"]} <= steps.get(lever, {1, 1.5, 2})
    assert model.history.producers.query("producer == 'taker'")["commitment"].tolist() == [20] * 4


@pytest.mark.parametrize(
    ("strategy", "days"),
    [
        ("damped-best-response:damping=0.9", 12),
        ("gradient-play", 12),
        ("fictitious-play", 12),
        ("hedge", 40),
        ("regret-matching", 40),
    ],
)
def test_learners_on_steps_reach_an_equilibrium_of_the_table(strategy, days):
    table = PayoffTable(Game(FLEETS.period()))
    equilibria = [table.game.roster.named(profile) for profile in table.profiles[table.equilibria]]
    assert played(FLEETS, strategy, days).final_actions in equilibria


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["adaptive:scouting=0", "exp3", "roth-erev"])
def test_learners_from_their_own_payments_find_the_best_of_a_few_steps(strategy):
    """Against 32.5 MW, the best output is 28.75. The steps are over 3 scales apart, and the last is truthful."""
    scenario = DUOPOLY.with_overrides({"generators.A": {"offered": [3.75, 40], "steps": 4}})
    assert played(scenario, {"A": strategy}, 400).final_actions["A.offered"] == pytest.approx(3.75 + 2 * 36.25 / 3)


def test_a_strategy_sees_the_published_prices_and_actions_only_if_it_asks(tmp_path):
    class Copycat(Strategy):
        sees_public = True

        def commit(self, seen):
            return 20 if self.public is None else self.public.actions["B.offered"]

    strategies = {"A": Copycat, "B": "exp3"}
    model = played(DUOPOLY, strategies, 6)
    a, b = values(model).to_numpy().T
    assert a.tolist() == [20, *b[:-1]] and model.generators["B"].strategy.public is None
    assert model.generators["A"].strategy.public.da_prices == {"hub": pytest.approx(100 - a[-1] - b[-1])}
    for days in (3, 6):
        run = simulate(DUOPOLY, tmp_path, days=days, strategy=strategies, resume=True)
    assert (
        run.levers.equals(model.history.levers) and "self.public.actions" in run.strategy_sources[Copycat.__qualname__]
    )


def test_a_firm_strategy_sets_its_levers_together_and_learns_once():
    class Either(FirmStrategy):
        def __init__(self):
            self.paid = []

        def commit_all(self, seen):
            chosen = self.rng.choice(list(seen))
            return {name: one.high if name == chosen else one.low for name, one in seen.items()}

        def learn(self, settlement):
            self.paid.append(settlement.payment)

    model = played(TWO_LEVERS, {"Metro": Either}, 12)
    assert {tuple(row) for row in values(model)[["Metro.multiplier", "Metro.withheld"]].to_numpy()} == {
        (2, 0),
        (1, 0.4),
    }
    paid = [model.bidders[lever].strategy.paid for lever in ("Metro.multiplier", "Metro.withheld")]
    assert paid == [pytest.approx(model.history.players.query("player == 'Metro'")["profit"].tolist()), []]

    class Short(FirmStrategy):
        def commit_all(self, seen):
            return [1.0]

    with pytest.raises(StrategyError, match=r"one number for each of Metro\.multiplier, Metro\.withheld"):
        played(TWO_LEVERS, {"Metro": Short}, 1)


def test_q_learning_follows_its_rule_to_the_letter():
    model = played(DUOPOLY, "q-learning:decay=0.02,rate=0.5", 150)
    steps = np.linspace(20, 32.5, 11)
    profits = steps[:, None] * (90 - steps[:, None] - steps)
    expected, state = np.tile(profits.mean(axis=1) / 0.05, (121, 1)), 0
    for a, b in np.rint((values(model).to_numpy() - 20) / 1.25).astype(int):
        expected[state, a] += 0.5 * (profits[a, b] + 0.95 * expected[11 * a + b].max() - expected[state, a])
        state = 11 * a + b
    assert model.generators["A"].strategy.values == pytest.approx(expected)
    with pytest.raises(StrategyError, match=r"A\.markup, B\.markup has no steps"):
        played(PAY_AS_BID, "q-learning", 1)


@pytest.mark.parametrize("strategy", ["q-learning:decay=0.05", "hedge", "regret-matching", "exp3", "roth-erev"])
def test_a_learner_resumes_exactly(strategy, tmp_path):
    simulate(TWO_LEVERS, tmp_path, days=15, strategy=strategy)
    assert simulate(TWO_LEVERS, tmp_path, days=30, resume=True).levers.equals(
        played(TWO_LEVERS, strategy, 30).history.levers
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "strategy"),
    [
        (DUOPOLY, "q-learning:decay=0.006"),
        (DUOPOLY, "q-learning:decay=0.006,memory=0,rate=0.6"),
        (PAY_AS_BID.with_overrides({"generators.*.steps": 3}), "q-learning:decay=0.004,discount=0,rate=1"),  # ties
        (TWO_LEVERS, "q-learning:decay=0.006"),
        (TWO_LEVERS, "hedge:rate=0.2"),
        (PAY_AS_BID.with_overrides({"generators.*.steps": 11}), "regret-matching"),
        (FLEETS, "exp3"),
        *((DUOPOLY, f"{name}:floor=false") for name in NO_REGRET),
    ],
)
def test_compiled_learners_choose_as_the_model_does(scenario, strategy):
    fast = play_finite(scenario, strategy, 400, seed=7)
    assert len(fast.drop_duplicates()) > 5
    assert fast.to_numpy().tolist() == values(played(scenario, strategy, 400, 7))[fast.columns].to_numpy().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("strategy", NO_REGRET)
def test_no_regret_play_ends_in_the_coarse_correlated_range(strategy):
    scenario = PAY_AS_BID.with_overrides({"generators.*.steps": 11})
    days = 2_000_000 if strategy == "exp3" else 100_000
    history = play_finite(scenario, strategy, days)
    early, late = (exploitability(scenario, history, days=(end // 2, end)).largest for end in (200, days))
    assert late < min(early / 3, 40)  # of a payoff of about $2,500
    a, b = history[days // 2 :].to_numpy().T
    cost = (150 * 20 + 100 * np.minimum(a, b) + 50 * np.maximum(a, b)).mean()
    least, most = find_equilibria(scenario, optimum=False, unilateral=False).coarse_correlated["consumer_cost"]
    assert 0.995 * least <= cost <= 1.005 * most


@pytest.mark.parametrize(
    ("scenario", "strategy", "message"),
    [(PAY_AS_BID, "hedge", "no steps"), (DUOPOLY, "adaptive", "are compiled"), (TWO_LEVERS, "exp3", "Metro has more")],
)
def test_the_fast_path_refuses_what_it_cannot_play(scenario, strategy, message):
    with pytest.raises(InputError, match=message):
        play_finite(scenario, strategy, 10)
