"""Price-sensitive demand, against supply and demand worked out by hand."""

import numpy as np
import pytest

from gridnash.agents import MarketModel
from gridnash.analysis import find_optimum
from gridnash.iso.reference import clear_reference
from gridnash.scenarios import load_scenario

# In `cournot`, lignite and coal run flat out, and 120 − (300 + gas)/4 = 30 + 0.06·gas.
GAS = 15 / 0.31
SERVED, PRICE = 300 + GAS, 30 + 0.06 * GAS
WORTH = 120 * SERVED - SERVED**2 / 8
COST = 10 * 160 + 0.01 * 160**2 + 18 * 140 + 0.02 * 140**2 + 30 * GAS + 0.03 * GAS**2


@pytest.mark.parametrize("clear", [lambda market: market.clear([], []), lambda market: clear_reference(market, [], [])])
def test_a_demand_buys_until_its_worth_meets_the_price(clear):
    outcome = clear(load_scenario("cournot").build_market())
    assert (outcome.day_ahead.lmp[0], outcome.served[0]) == pytest.approx((PRICE, SERVED))
    assert outcome.system_cost == pytest.approx(COST - WORTH)
    assert outcome.consumer_cost == pytest.approx(PRICE * SERVED) == -outcome.accounts["demands"]
    assert outcome.generator_profits.sum() == pytest.approx(PRICE * SERVED - COST)


@pytest.mark.parametrize(
    ("change", "served"), [({"max": 200}, 200), ({"value": 5}, 0), ({"slope": 0, "value": 20, "max": None}, 210)]
)
def test_a_demand_keeps_to_its_limits(change, served):
    assert load_scenario("cournot", {"demands.town": change}).build_market().clear([], []).served == pytest.approx(
        [served]
    )


def test_the_optimum_and_the_history_keep_demands_apart_from_generators():
    optimum = find_optimum(load_scenario("cournot"))
    assert optimum.expected_cost == pytest.approx(COST - WORTH)
    assert optimum.dispatch == pytest.approx({"lignite": 160, "coal": 140, "gas": GAS}, abs=1e-3)
    assert optimum.served == pytest.approx({"town": SERVED}, abs=1e-3)
    model = MarketModel(load_scenario("cournot"))
    model.step()
    assert model.history.generators.generator.tolist() == list(model.generators) == ["lignite", "coal", "gas"]
    row = model.history.demands.iloc[0]
    assert (row.demand, row.bus) == ("town", "hub")
    assert [row.served, row.worth, row.payment] == pytest.approx([SERVED, WORTH, -PRICE * SERVED])
    assert model.history.system.iloc[0][["da_cost", "system_cost"]].tolist() == pytest.approx([COST, COST - WORTH])


def test_a_demand_keeps_to_its_schedule_in_real_time():
    scenario = load_scenario("portfolio", {"demands.mill": {"bus": "south", "value": 60, "slope": 0.5, "max": 90}})
    outcome = scenario.build_market().clear([50, 70], scenario.period().sample(16))
    assert 0 < outcome.served[0] < 90
    assert not outcome.real_time.dispatch[:, -1].any()
    assert np.abs(sum(outcome.accounts.values())).max() < 1e-6


def test_ames_has_its_published_mean_price():
    model = MarketModel(load_scenario("ames"))
    model.step()
    assert model.history.buses.da_price.mean() == pytest.approx(25.176, abs=5e-4)


def test_the_reference_counts_true_costs_under_levers():
    period = load_scenario("portfolio").period()
    market = period.build_market(period.apply_levers(period.offers, [3.0]))
    fast, slow = market.clear([30, 70], [40, 75]), clear_reference(market, [30, 70], [40, 75])
    assert slow.generator_profits == pytest.approx(fast.generator_profits, abs=1e-4)
    q = fast.day_ahead.dispatch[1]
    assert slow.generator_costs.day_ahead[1] == pytest.approx(16 * q + 0.1 * q**2)
