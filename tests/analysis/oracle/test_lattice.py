"""Undercutting under pay-as-bid, against its closed form."""

from dataclasses import replace

import numpy as np
import pytest

from gridnash.analysis import Effort, find_equilibria
from gridnash.analysis.oracle.budget import Budget
from gridnash.analysis.oracle.mixes import pure
from gridnash.analysis.oracle.propose.lattice import lattice
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.text.answers import mixed_answer
from gridnash.scenarios import load_scenario


def proposals(game):
    return list(lattice(game, pure(game, game.truthful), Budget(Effort.suited_to(game.period))))


def by_hand(own, rival, rest):
    """A plant's payoff and regret. It sells 100 MW if its mark-up is the lower one, and otherwise `rest`."""

    def earns(markup):
        return markup * (rest + (100 - rest) * rival[1][rival[0] > markup].sum())

    payoff = own[1] @ [earns(markup) for markup in own[0]]
    return payoff, max(map(earns, [*(rival[0] - 1e-9), 50])) - payoff


def test_the_lattice_finds_the_continuous_distribution():
    game = game_of(load_scenario("pay-as-bid", {"buses.hub.load": 170}))
    a, b = ((mix.actions[:, 0], mix.probabilities) for mix in proposals(game)[-1].mixes.values())
    for own, rival in ((a, b), (b, a)):
        payoff, regret = by_hand(own, rival, 70)
        assert payoff == pytest.approx(70 * 50, rel=0.01)
        assert regret < 0.01 * payoff
        for markup in (36, 40, 45, 49):
            assert own[1][own[0] <= markup].sum() == pytest.approx((100 - 3_500 / markup) / 30, abs=0.04)


def test_there_is_no_lattice_without_two_rivals_who_set_prices():
    for scenario in (load_scenario("cournot"), load_scenario("pay-as-bid", {"generators.B.markup": [9, 9]})):
        game = game_of(scenario)
        assert proposals(game) == []


@pytest.mark.slow
def test_pay_as_bid_gets_a_mixed_answer_with_its_true_regret():
    scenario = load_scenario("pay-as-bid")
    effort = replace(Effort.suited_to(scenario.period()).from_forecasts_only(), mixed_rounds=4)
    result = find_equilibria(scenario, effort=effort, optimum=False)
    mixed = result.mixed
    draws = {
        name: np.array([(draw["actions"][f"{name}.markup"], draw["probability"]) for draw in own]).T
        for name, own in mixed.strategies.items()
    }
    for name, rival in ("AB", "BA"):
        payoff, regret = by_hand(draws[name], draws[rival], 50)
        assert (mixed.payoff[name], mixed.regret[name]) == pytest.approx((payoff, regret), abs=0.02)
        assert payoff == pytest.approx(2_500, abs=50)
        assert regret < 0.02 * payoff
    assert not result
    assert not mixed.certified
    assert "It is not certified: A gains $" in " ".join(mixed_answer(mixed, result))
