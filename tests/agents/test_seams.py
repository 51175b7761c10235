"""A lever and a settlement rule that no source file knows, and models that are copied or fail."""

import copy
import pickle

import numpy as np
import pytest

from gridnash.agents import MarketModel, Strategy, StrategyError
from gridnash.analysis import find_equilibria, load_run, measure_regret, simulate
from gridnash.iso import InputError, Lever, Payment, SettlementRule
from gridnash.scenarios import load_scenario


class Surcharge(Lever):
    def apply(self, offer, value):
        return offer._replace(beta=offer.beta + value)


class ImbalanceFee(SettlementRule):
    def producers(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment(ahead, later - 0.5 * trades.rt_quantity**2)


def one_bus(**changes):
    generators = [
        {"name": "A", "bus": 1, "market": "da", "alpha": 0.2, "beta": 10},
        {"name": "B", "bus": 1, "market": "da", "alpha": 0.2, "beta": 10},
        {"name": "R", "bus": 1, "market": "rt", "alpha": 0.3, "beta": 20},
    ]
    wind = {"name": "W", "bus": 1, "mean": 40, "std": 4}
    return load_scenario(
        {"format": 1, "grid": {"buses": [{"id": 1, "load": 200}]}, "generators": generators, "producers": [wind]}
        | {"uncertainty": {"samples": 256}, "market": {"commitment_range": [0, 2]}},
        changes,
    )


TOY = one_bus().extended(levers=[Surcharge("A", 0, 30)], settlement=ImbalanceFee())


def by_hand(c, s):
    """W's and A's expected payoffs when W commits c and A adds s."""
    price, q = 10 + 0.1 * (200 - c) + s / 2, (200 - c) / 2 - s / 0.4
    surplus = 16 + (40 - c) ** 2  # E[(x − c)²]
    return price * c + 20 * (40 - c) - 0.8 * surplus, price * q - 10 * q - 0.1 * q**2


# The first-order conditions: 30 − 0.2c + s/2 − 20 + 1.6(40 − c) = 0, and s = (200 − c)/15.
C, S = np.linalg.solve([[1.8, -0.5], [1, 15]], [74, 200])


def test_a_toy_lever_and_rule_have_a_regret():
    profile = measure_regret(TOY, [30], actions={"A.surcharge": 2})
    assert [profile.payoff["W"], profile.payoff["A"]] == pytest.approx(by_hand(30, 2), abs=0.2)
    assert profile.best_response == pytest.approx({"W": 75 / 1.8, "A.surcharge": 170 / 15}, abs=0.05)
    assert profile.regret["A"] == pytest.approx(by_hand(30, 170 / 15)[1] - by_hand(30, 2)[1], abs=0.01)
    assert not profile.certified


def test_a_toy_lever_and_rule_have_an_equilibrium():
    (found,) = find_equilibria(TOY, starts=1)
    assert found.actions == pytest.approx({"W": C, "A.surcharge": S}, abs=0.05)
    assert found.cost_above_optimum > 0
    with pytest.raises(InputError, match="Algorithm 1 does not apply"):
        find_equilibria(TOY, "pattern")


def test_a_toy_lever_and_rule_are_simulated_stored_and_resumed(tmp_path):
    simulate(TOY, days=3, strategy="best-response", out=tmp_path)
    simulate(TOY, days=6, strategy="best-response", out=tmp_path, resume=True)
    run = load_run(tmp_path)
    assert run.final_actions == pytest.approx({"W": C, "A.surcharge": S}, abs=0.05)
    wind, profit = run.producers, run.table("players").pivot(index="day", columns="player", values="profit")
    fee = 0.5 * (wind.output - wind.commitment) ** 2
    assert wind.rt_payment.tolist() == pytest.approx((wind.rt_price * (wind.output - wind.commitment) - fee).tolist())
    assert run.system.operator_payment.tolist() == pytest.approx(fee.tolist())
    assert run.system.filter(like="_payment").sum(axis=1).tolist() == pytest.approx([0] * 6, abs=1e-8)
    assert profit.A.iloc[-1] == pytest.approx(by_hand(*run.final_actions.values())[1])


def test_learners_are_paid_what_the_history_holds():
    model = MarketModel(TOY, "adaptive", rng=1)
    for _ in range(3):
        model.step()
    last = model.history.players.query("day == 3").set_index("player").profit
    assert model.producers["W"].settlement.payment == pytest.approx(last.W)
    assert model.generators["A"].levers["A.surcharge"].settlement.payment == pytest.approx(last.A)
    assert model.generators["A"].settlement.payment > last.A


def test_a_revised_generator_keeps_its_outage_and_its_true_cost():
    model = MarketModel(one_bus(events=[{"day": 2, "generator": "A", "in_service": False}]), rng=0)
    model.generators["A"].revise(beta=0, max=500)
    model.step()
    model.step()
    first, second = model.history.generators.query("generator == 'A'").itertuples()
    assert first.da_dispatch == pytest.approx(105)
    assert first.da_cost == pytest.approx(10 * 105 + 0.1 * 105**2)
    assert second.da_dispatch == 0


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
@pytest.mark.parametrize("strategy", ["adaptive", "fictitious-play", "exp3"])
@pytest.mark.parametrize("scenario", [TOY, load_scenario("paper")], ids=["toy", "paper"])
def test_a_copy_plays_on_identically(scenario, strategy, duplicate):
    model = MarketModel(scenario, strategy, rng=3)
    for _ in range(3):
        model.step()
    twin, state = duplicate(model), model.get_state()
    kept = repr(state)
    for _ in range(3):
        twin.step()
    assert (model.day, twin.day) == (3, 6)
    for _ in range(3):
        model.step()
    assert twin.history.producers.equals(model.history.producers)
    assert repr(state) == kept != repr(model.get_state())


@pytest.mark.parametrize("method", ["commit", "learn"])
def test_no_day_is_lost_to_a_caught_error(method):
    class FailsOnce(Strategy):
        failed = False

        def commit(self, seen):
            self.stumble("commit", seen.day)
            return seen.mean

        def learn(self, settlement):
            self.stumble("learn", settlement.day)

        def stumble(self, where, day):
            if (where, day) == (method, 2) and not self.failed:
                self.failed = True
                raise ValueError("once")

    model = MarketModel(load_scenario("paper"), {"W11": FailsOnce}, rng=0)
    model.step()
    with pytest.raises(StrategyError, match="once"):
        model.step()
    assert model.producers["W4"].settlement.day == model.day
    for _ in range(4 - model.day):
        model.step()
    assert model.history.system.day.tolist() == [1, 2, 3, 4]
    assert model.steps == 4


def test_saved_state_that_a_strategy_has_no_place_for_is_refused():
    state = MarketModel(TOY, "adaptive").get_state()
    saved = state["producers"]["W"]["strategy"]
    saved["old_name"] = saved.pop("offset")
    with pytest.raises(InputError, match="no place for its saved old_name"):
        MarketModel(TOY, "adaptive").set_state(state)


class Subsidy(SettlementRule):
    """$2/MWh on what B and W sell a day ahead. Real time pays one number to all: nothing."""

    def producers(self, trades):
        return Payment((trades.da_price + 2 * np.isin(trades.names, ["B", "W"])) * trades.da_quantity, 0.0)

    generators = producers


def test_a_rule_pays_by_name_in_the_history_and_to_the_learners():
    farms = [{"name": name, "bus": 1, "mean": 20, "std": 2} for name in "VW"]
    scenario = one_bus(producers=farms, split=2, **{"generators.B.markup": [0, 5]}).extended(settlement=Subsidy())
    model = MarketModel(scenario, rng=0)
    model.step()
    # A and B sell 80 MW each at $26, which costs each $1,440.
    paid = {"V/1": 260, "V/2": 260, "W/1": 280, "W/2": 280}
    assert model.history.producers.set_index("producer").payment.to_dict() == pytest.approx(paid)
    assert {name: agent.settlement.payment for name, agent in model.producers.items()} == pytest.approx(paid)
    profit = model.history.players.set_index("player").profit
    assert profit[["V", "W", "A", "B"]].tolist() == pytest.approx([520, 560, 640, 800])
    assert model.generators["B"].levers["B.markup"].settlement.payment == pytest.approx(800)
    assert model.generators["B"].settlement.payment == pytest.approx(80 * 28)
