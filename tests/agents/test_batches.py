"""Payoffs in batches are what each profile's own market settles, on round numbers and ties too."""

import numpy as np
import pytest
from random_games import random_firms
from stepped_games import stepped_content

from gridnash.agents.game.payoffs import Game
from gridnash.iso import Lever, MarketError, Payment, SettlementRule
from gridnash.scenarios import load_scenario

RULES = [{}, {"pricing": "pay-as-bid"}, {"imbalance": "dual", "deviation_fee": 2}]


def round_profiles(game, seed, count=24):
    roster, rng = game.roster, np.random.default_rng(seed)
    return game.clip(5.0 * rng.integers(0, 9, (count, len(roster.names))) * rng.choice([1, 2], (count, 1)))


def assert_as_settled(game, profiles):
    settled = []
    for profile in profiles:
        market, commitments = game.market_at(profile)
        outcome = market.clear(commitments, game.outputs)
        settled.append([outcome.profit(player.producers, player.generators).mean() for player in game.players])
    assert game.payoffs(profiles) == pytest.approx(np.array(settled), abs=1e-4)
    for player, paid in zip(game.players, np.array(settled).T, strict=True):
        earned = game.earnings(player, player.without(profiles), profiles[:, player.levers])
        assert earned.blocks @ game.sample.block_shares == pytest.approx(paid, abs=1e-4)


@pytest.mark.parametrize("seed", range(18))
def test_day_ahead_games_with_ties_and_kinks(seed):
    content = stepped_content(seed, firms=2)
    content["market"] |= RULES[seed % 2]
    for row in content["generators"]:
        row["market"] = "both" if seed % 3 == 0 else "da"
    game = Game(load_scenario(content).period())
    assert_as_settled(game, round_profiles(game, seed))


@pytest.mark.parametrize("seed", range(9))
def test_real_time_with_stepped_curves_and_outputs_clipped_onto_their_steps(seed):
    content = stepped_content(seed, firms=2)
    content["market"] |= RULES[seed % 3] | {"commitment_range": [0, 2]}
    for row in content["generators"]:
        price, most = row.pop("beta"), row["max"]
        row |= {
            "market": "both",
            "ramp": 20,
            "curve": [[0, 0], [most / 2, price * most / 2], [most, (price + 5) * most]],
        }
    farm = {"name": "W", "bus": "b0", "mean": 20, "std": 15, "capacity": 30, "owner": "A"}
    game = Game(load_scenario(content | {"producers": [farm]}).period(), 300 if seed == 0 else 12)
    assert_as_settled(game, round_profiles(game, seed, 4))


class Steepen(Lever):
    def apply(self, offer, value):
        return offer._replace(alpha=offer.alpha + value / 100)


class Bonus(SettlementRule):
    def generators(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment(ahead + np.isin(trades.names, ["G0"]) * trades.da_quantity, later)

    def producers(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment(ahead + np.isin(trades.names, ["W1"]) * trades.da_quantity, later)


def test_a_users_own_lever_and_a_rule_that_pays_by_name():
    scenario = random_firms(3, "wind and a mark-up", 8)
    for extended in (scenario.extended(levers=[Steepen("G0", 0, 20)]), scenario.extended(settlement=Bonus())):
        game = Game(extended.period(), 8)
        assert_as_settled(game, round_profiles(game, 0, 4))
        lone = game.roster.holder(1)
        assert game.payoff(lone, game.truthful) == pytest.approx(game.payoffs(game.truthful)[game.players.index(lone)])


def test_only_the_profiles_that_cannot_clear_have_no_payoff():
    plant = {"name": "G", "bus": 1, "market": "da", "beta": 10, "min": 0, "max": 100, "offered": [0, 100]}
    rival = {"name": "R", "bus": 1, "market": "da", "beta": 30, "min": 0, "max": 50}
    content = {"grid": {"buses": [{"id": 1, "load": 80}]}, "generators": [plant, rival], "market": {"price_cap": None}}
    game, offered = Game(load_scenario(content).period()), np.array([[100.0], [10], [50], [0]])
    earned = game.earnings(game.players[0], 0 * offered, offered)
    assert earned.blocks[:, 0].tolist() == pytest.approx([0, -np.inf, 1000, -np.inf])
    with pytest.raises(MarketError, match="20 MW short"):
        game.payoffs(offered[:2])
