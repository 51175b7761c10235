"""Who is paid what under each settlement rule, against sums done by hand."""

import numpy as np
import pytest

from gridnash.analysis import find_equilibria
from gridnash.iso import InputError, Payment, SettlementRule
from gridnash.scenarios import ScenarioError, load_scenario


def one_bus(**market):
    """With W committing 40 MW, λᴰ = 20 and λᴿ = 20 + (40 − x)/2."""
    generators = [
        {"name": "A", "bus": 1, "market": "da", "alpha": 0.1, "beta": 10, "constant": 70},
        {"name": "R", "bus": 1, "market": "rt", "alpha": 0.5, "beta": 20, "constant": 9},
    ]
    wind = {"name": "W", "bus": 1, "mean": 40, "std": 4}
    grid = {"buses": [{"id": 1, "load": 140}]}
    return load_scenario({"grid": grid, "generators": generators, "producers": [wind], "market": market})


def test_dual_prices_are_never_in_the_producers_favour():
    # Committing 40 MW, real time is against it either way. With R cheaper or dearer, one side is capped at λᴰ.
    for beta, paid in ((20, [-250, 150]), (30, [-350, 200]), (10, [-200, 50])):
        market = one_bus(imbalance="dual").with_overrides({"generators.R.beta": beta}).build_market()
        outcome = market.clear([40], [[30], [50]])
        assert outcome.producer_payments.real_time.ravel() == pytest.approx(paid)
        assert outcome.operator_payment == pytest.approx(np.array([-10 * (beta + 5), 10 * (beta - 5)]) - paid)


def test_the_fee_lowers_what_consumers_pay():
    outcome = one_bus(deviation_fee=3).build_market().clear([40], [[30], [44]])
    assert outcome.producer_payments.total.ravel() == pytest.approx([800 - 250 - 30, 800 + 72 - 12])
    assert outcome.consumer_cost == pytest.approx([2800 - 30, 2800 - 12])


def test_pay_as_bid_pays_the_area_under_the_offer_and_no_fixed_cost():
    market = one_bus(pricing="pay-as-bid").build_market()
    marked_up = market.with_offers([offer._replace(beta=offer.beta + 2) for offer in market.offers])
    outcome = marked_up.clear([40], [[30], [50]])
    assert outcome.generator_payments.total == pytest.approx(np.array([[1700, 245], [1700, -195]]))
    assert outcome.generator_profits == pytest.approx(np.array([[200 - 70, 20 - 9], [200 - 70, -20 - 9]]))
    assert outcome.operator_payment == pytest.approx([500 + 25] * 2)


def test_the_fields_apply_on_top_of_a_rule_of_ones_own():
    class Subsidy(SettlementRule):
        def producers(self, trades):
            ahead, later = trades.at_market_prices()
            return Payment(ahead + 1, later)

        generators = producers

    scenario = one_bus(imbalance="dual", deviation_fee=3, pricing="pay-as-bid").extended(settlement=Subsidy())
    outcome = scenario.with_overrides({"generators.R.beta": 10}).build_market().clear([40], [30])
    assert outcome.producer_payments.total == pytest.approx([800 + 1 - 200 - 30])
    assert outcome.generator_payments.total == pytest.approx([1500 + 1, 125 + 1])


@pytest.mark.parametrize("rule", [{"imbalance": "dual"}, {"deviation_fee": 1}, {"pricing": "pay-as-bid"}])
def test_algorithm_1_is_for_the_default_rules(rule):
    assert one_bus(**rule).fingerprint() != one_bus().fingerprint()
    with pytest.raises(InputError, match="does not apply"):
        find_equilibria(one_bus(**rule), "pattern")


@pytest.mark.parametrize(("key", "value"), [("deviation_fee", -1), ("imbalance", "double"), ("pricing", "bid")])
def test_a_bad_rule_is_refused(key, value):
    with pytest.raises(ScenarioError, match=f"market.{key}"):
        one_bus(**{key: value})
