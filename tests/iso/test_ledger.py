"""The ledger by player, and the names that its trades carry."""

import copy
import pickle

import numpy as np
import pytest

from gridnash.iso import Grid, InputError, Market, Offer, Payment, SettlementRule, Trades
from gridnash.iso.ledger import profit
from gridnash.iso.rules import settlement_rule

BONUS = {"W2": 3.0, "G2": 7.0}  # $/MWh sold a day ahead


class Bonus(SettlementRule):
    def producers(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment(ahead + np.array([BONUS.get(name, 0) for name in trades.names]) * trades.da_quantity, later)

    generators = producers


def market(rule=None, **options):
    """With 30 MW committed, G1 runs 50 MW and G2 20, at $30. G2 makes up any shortfall at the same price."""
    offers = [Offer("G1", 0, beta=10, min=0, max=50), Offer("G2", 0, beta=30, min=0, max=90)]
    return Market(Grid(["hub"]), offers, [100], [0, 0], settlement=rule or Bonus(), **options)


def test_trades_are_six_values_and_keep_their_names():
    trades = Trades(1, 2, 3, 4, rt_offer=6, names=["G1"])
    assert trades == (1, 2, 3, 4, 0.0, 6)
    for same in (trades._replace(da_price=1), copy.deepcopy(trades), pickle.loads(pickle.dumps(trades))):
        assert (type(same), same, same.names) == (Trades, trades, ("G1",))
    assert trades._replace(rt_price=9, names=["G2"]).names == ("G2",)
    with pytest.raises((ValueError, TypeError), match="price"):
        trades._replace(price=1)


def test_profit_keeps_every_leading_axis():
    rng = np.random.default_rng(0)
    ahead, later = rng.uniform(1, 50, (3, 4, 1, 2)), rng.uniform(-9, 9, (3, 4, 5, 2))  # profiles × samples × plants
    (price, sold, offer), (rt_price, moved, cost) = ahead, later
    farms = Trades(price, rt_price, sold, moved, names=("W1", "W2"))
    units = Trades(price, rt_price, sold, moved, offer, 2 * moved, names=("G2", "G1"))
    rule = settlement_rule(Bonus(), imbalance="dual", deviation_fee=0, pricing="pay-as-bid")
    dual = np.minimum(price * moved, rt_price * moved)
    of_farms = (price * sold + dual).sum(axis=2) + 3 * sold[..., 1]
    of_units = (offer + 2 * moved - cost).sum(axis=2) + 7 * sold[..., 0]
    assert profit(rule, farms, None, 0.0) == pytest.approx(of_farms)
    assert profit(rule, None, units, cost) == pytest.approx(of_units)
    assert profit(rule, farms, units, cost) == pytest.approx(of_farms + of_units)


def test_a_rule_pays_each_owner_by_its_plants_names():
    outcome = market(producer_names=["W1", "W2"]).clear([10, 20], [[10, 20], [10, 15]])
    assert outcome.profit([0], [0]) == pytest.approx([300 + 50 * 20] * 2)
    assert outcome.profit([1], [1]) == pytest.approx([660 + 140, 660 - 150 + 140])
    assert outcome.profit([], [1]) == pytest.approx([140] * 2)
    assert outcome.operator_payment == pytest.approx([-60 - 140] * 2)
    assert sum(outcome.accounts.values()) == pytest.approx([0, 0], abs=1e-9)


def test_a_rule_that_asks_for_missing_names_pays_nothing():
    with pytest.raises(InputError, match="producer_names"):
        market().clear([10, 20], [10, 20]).profit([1], [])
    with pytest.raises(InputError, match="needs 2 names"):
        market(producer_names=["W1"])
