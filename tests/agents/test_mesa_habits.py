"""What Mesa's users do to a model either works, or is refused."""

import mesa
import pytest

from gridnash.agents import MarketModel
from gridnash.agents.strategies.adaptive import Adaptive
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

PAPER = load_scenario("paper")


class Watcher(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.days = []

    def step(self):
        self.days.append(self.model.producers["W4"].settlement.day)


def test_an_agent_of_ones_own_is_stepped_once_after_each_day_until_it_is_removed():
    model = MarketModel(PAPER, rng=0)
    watcher = Watcher(model)
    model.step()
    model.play_period()
    watcher.remove()
    model.step()
    assert watcher.days == [1, 2]


def test_a_subclass_that_steps_its_agents_itself_does_not_get_them_stepped_twice():
    class Own(MarketModel):
        def step(self):
            super().step()
            self.agents.do("step")

    watcher = Watcher(model := Own(PAPER, rng=0))
    model.step()
    assert watcher.days == [1]


def test_the_markets_own_agents_cannot_be_removed():
    model = MarketModel(PAPER, rng=0)
    for agent in (model.producers["W4"], model.generators["G7"], model.iso):
        with pytest.raises(InputError, match=r"cannot be removed.*active: false"):
            agent.remove()
    model.step()
    model.remove_all_agents()  # which is how Mesa's users free a model
    with pytest.raises(InputError, match="was removed"):
        model.step()


def test_another_scenario_is_refused():
    model = MarketModel(PAPER, rng=0)
    model.scenario = PAPER
    with pytest.raises(InputError, match="events"):
        model.scenario = load_scenario("one-bus")


def test_a_strategy_can_be_swapped_in_as_an_object_a_class_or_a_name():
    model, learner = MarketModel(PAPER, rng=0), Adaptive()
    model.step()
    model.producers["W4"].strategy = model.producers["W11"].strategy = learner
    model.step()
    assert model.producers["W4"].strategy is learner is not model.producers["W11"].strategy
    assert len(learner.rows) == 1
    model.producers["W4"].strategy, model.producers["W11"].strategy = Adaptive, "fixed:commitment=40"
    model.step()
    assert model.producers["W11"].commitment == 40
    assert model.strategy_labels == {"W4": "Adaptive", "W11": "fixed:commitment=40"}
    with pytest.raises(InputError, match="no lever"):
        model.generators["G7"].strategy = "adaptive"
    firms = MarketModel(load_scenario("three-bus"), rng=0)
    firms.generators["G1"].strategy = "fixed:commitment=3"
    firms.step()
    assert firms.final_actions == {"G1.markup": 3, "G2.markup": 0}


def test_a_swap_within_a_joined_day_leaves_that_day_to_the_strategy_that_bid():
    model = MarketModel(load_scenario("battery-day"), "exp3", rng=0)
    model.play_period()
    bidder, first = model.producers["wind"], model.producers["wind"].strategy
    bidder.strategy = "exp3"
    model.step()
    assert (first.periods, bidder.strategy.periods) == (24, 0)
