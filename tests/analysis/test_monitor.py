"""A market monitor's figures, against supply and demand worked out by hand."""

import json

import numpy as np
import pytest

from gridnash.analysis import Equilibria, find_equilibria, measure_regret
from gridnash.analysis.figures import plot_supply_curve
from gridnash.analysis.monitor import monitor
from gridnash.analysis.oracle.regret import game_of
from gridnash.scenarios import load_scenario

ACTIONS = {"lignite.offered": 150, "coal.offered": 100, "gas.offered": 30}  # 280 MW, at 120 − 280/4 = 50 $/MWh
FAIR_GAS = 15 / 0.31
FAIR_SOLD, FAIR_PRICE = 300 + FAIR_GAS, 30 + 0.06 * FAIR_GAS


def test_physical_withholding():
    seen = measure_regret(load_scenario("cournot"), actions=ACTIONS).monitor
    assert (seen.price, seen.price_over_competitive) == pytest.approx((50, 50 - FAIR_PRICE))
    assert seen.withheld == pytest.approx({"lignite": 10, "coal": 40, "gas": 90})
    assert seen.profit == pytest.approx({"lignite": 5775, "coal": 3000, "gas": 573})
    assert seen.competitive_profit["gas"] == pytest.approx(0.03 * FAIR_GAS**2)
    assert list(seen.residual_supply_index.values()) == pytest.approx(np.array([260, 280, 300]) / FAIR_SOLD)
    assert seen.hhi == pytest.approx((150**2 + 100**2 + 30**2) / 2.8**2)
    assert seen.extra_consumer_cost == pytest.approx(50 * 280 - FAIR_PRICE * FAIR_SOLD)
    assert seen.consumer_surplus_lost == pytest.approx((FAIR_SOLD**2 - 280**2) / 8)
    gained = sum(seen.profit.values()) - sum(seen.competitive_profit.values())
    assert seen.extra_system_cost == pytest.approx(seen.consumer_surplus_lost - gained)


def test_a_mark_up_withholds_and_a_firm_without_a_lever_is_listed():
    plant = {"bus": 1, "market": "da", "alpha": 0.2, "beta": 10}
    generators = [plant | {"name": "A", "markup": [2, 9]}, plant | {"name": "B", "owner": "Quiet", "max": 80}]
    game = game_of(load_scenario({"grid": {"buses": [{"id": 1, "load": 100}]}, "generators": generators}))
    seen = monitor(game, np.array([4.0]))  # A sells 40 and B 60, at 22 $/MWh
    assert (seen.price, seen.competitive_price) == pytest.approx((22, 20))
    assert seen.withheld == pytest.approx({"A": 20, "Quiet": 0})
    assert seen.profit == pytest.approx({"A": 320, "Quiet": 360})
    assert seen.residual_supply_index == {"A": 0.8, "Quiet": None}


def test_a_merger_raises_the_price_to_its_closed_form_and_the_figures_are_stored():
    merged = load_scenario("cournot", {"generators.coal.owner": "M", "generators.gas.owner": "M"})
    result = find_equilibria(merged, starts=1, optimum=False)
    # Gas stops, since the firm's marginal revenue is below 30: a duopoly of lignite and coal.
    price = (120 + 0.25 * (10 / 0.27 + 18 / 0.29)) / (1 + 0.25 / 0.27 + 0.25 / 0.29)
    assert [found.monitor.price for found in result] == pytest.approx([price], abs=0.02)
    assert Equilibria.from_dict(json.loads(json.dumps(result.to_dict())))[0].monitor == result[0].monitor


def test_the_supply_curves_pass_through_the_cleared_markets():
    true, fair, offered, outcome, demand = plot_supply_curve(load_scenario("cournot"), ACTIONS).axes[0].lines
    assert np.ravel([fair.get_xydata(), outcome.get_xydata()]) == pytest.approx([FAIR_SOLD, FAIR_PRICE, 280, 50])
    for curve, price, sold in ((true, FAIR_PRICE, FAIR_SOLD), (offered, 50, 280), (demand, 50, 280)):
        assert np.interp(price, curve.get_ydata(), curve.get_xdata()) == pytest.approx(sold)
