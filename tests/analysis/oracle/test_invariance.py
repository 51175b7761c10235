"""A verdict does not change with the order of rows, with buses that change nothing, or with the units."""

from copy import deepcopy

import numpy as np
import pytest
from stepped_games import stepped_content

from gridnash.analysis import Effort, find_equilibria, measure_regret
from gridnash.scenarios import load_scenario

POWER = ("load", "limit", "min", "max", "offered", "mean", "std")
PRICE = ("beta", "markup", "price_cap", "price_floor")


def with_wind(seed):
    content, rng = stepped_content(seed), np.random.default_rng(seed)
    buses = [bus["id"] for bus in content["grid"]["buses"]]
    slopes = [{"name": f"B{bus}", "bus": bus, "market": "rt", "alpha": 0.5, "beta": 40} for bus in buses]
    rivals = [
        {k: v for k, v in row.items() if k not in ("owner", "markup", "offered")} for row in content["generators"]
    ]
    farms = [{"name": name, "bus": str(rng.choice(buses)), "mean": 30, "std": 6} for name in ("V", "W")]
    market = content["market"] | {"commitment_range": [0, 2]}
    return content | {"generators": rivals + slopes, "producers": farms, "market": market}


def pay_as_bid(seed):
    content = stepped_content(seed)
    return content | {"market": content["market"] | {"pricing": "pay-as-bid"}}


def reversed_rows(content):
    content = deepcopy(content)
    for rows in (*content["grid"].values(), content["generators"], content.get("producers", [])):
        rows.reverse()
    return content, 1, 1


def with_empty_buses(content):
    content = deepcopy(content)
    for i in range(60):
        content["grid"]["buses"].append({"id": f"empty{i}"})
        content["grid"]["lines"].append({"name": f"E{i}", "from": "b0", "to": f"empty{i}", "reactance": 0.1})
    return content, 1, 1


def in_other_units(content, power=10, price=7):
    factors = dict.fromkeys(POWER, power) | dict.fromkeys(PRICE, price) | {"alpha": price / power}

    def scaled(value):
        if isinstance(value, list):
            return [scaled(row) for row in value]
        if not isinstance(value, dict):
            return value
        return {k: (np.array(v) * factors[k]).tolist() if k in factors else scaled(v) for k, v in value.items()}

    return scaled(content), power, price


@pytest.mark.parametrize("game", [stepped_content, pay_as_bid, with_wind])
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, *range(2, 8)))])
def test_a_verdict_and_a_regret_stay(game, seed):
    scenario = load_scenario(game(seed))
    truthful = measure_regret(scenario)
    profiles = [truthful, measure_regret(scenario, actions=truthful.best_response)]
    for change in (reversed_rows, with_empty_buses, in_other_units):
        content, power, price = change(game(seed))
        for before in profiles:
            actions = {k: v * (power if before.units[k] == "MW" else price) for k, v in before.actions.items()}
            after = measure_regret(load_scenario(content), actions=actions)
            assert (after.certified, after.basis) == (before.certified, before.basis), change.__name__
            for name, regret in before.regret.items():
                close = pytest.approx(regret, rel=2e-4, abs=before.tolerance[name])
                assert after.regret[name] / (power * price) == close, change.__name__


@pytest.mark.slow
def test_empty_buses_change_no_budget_and_no_equilibrium():
    plain, wide = (load_scenario(content) for content in (with_wind(3), with_empty_buses(with_wind(3))[0]))
    assert Effort.suited_to(plain.period()) == Effort.suited_to(wide.period())
    few, many = (find_equilibria(scenario, starts=0, samples=256, optimum=False) for scenario in (plain, wide))
    assert len(few) == len(many) > 0
    assert many[0].actions == pytest.approx(few[0].actions, abs=0.01)
