"""Hours in which a committable generator must be on, or off."""

import numpy as np
import pandas as pd
import pytest

from gridnash.agents import MarketModel
from gridnash.scenarios import ScenarioError, load_scenario

TIMES = pd.date_range("2031-05-13", periods=48, freq="h")
UNIT = {"name": "unit", "bus": "a", "min": 20, "max": 100, "committable": True, "startup_cost": 500}


def hours(*chosen, name="unit"):
    return pd.DataFrame({name: 1.0 * np.isin(np.arange(48), chosen)}, index=TIMES)


def load(unit, **series):
    return load_scenario(
        {
            "grid": {"buses": [{"id": "a"}]},
            "generators": [UNIT | unit, {"name": "gas", "bus": "a", "beta": 50, "min": 0}],
            "series": {"load": pd.DataFrame({"a": 80}, index=TIMES), **series},
        }
    )


def played(scenario):
    model = MarketModel(scenario, strategy="truthful", rng=1)
    model.step()
    model.step()
    return model.history.generators.query("generator == 'unit'").da_dispatch.to_numpy(), model.history.system.da_cost


def test_an_outage_is_a_stop_with_its_restart_and_its_minimum_time(tmp_path):
    scenario = load({"beta": 10, "min_down": 3}, outage=hours(23))
    output, cost = played(load_scenario(scenario.save(tmp_path)))
    assert np.flatnonzero(output < 1).tolist() in ([21, 22, 23], [22, 23, 24], [23, 24, 25])
    assert cost.sum() == pytest.approx(45 * 800 + 3 * 4000 + 500)


def test_a_dear_unit_runs_when_it_must_even_just_after_a_stop():
    output, _ = played(load({"beta": 900, "min_down": 30, "hourly_ramp": 5}, must_run=hours(26, 27)))
    assert output == pytest.approx(20 * hours(26, 27).unit.to_numpy())


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"outage": hours(3, name="gas")}, "gas: is not committable"),
        ({"outage": hours(3) / 2}, "T03:00:00: unit: 0.5 must be 0 or 1"),
        ({"outage": hours(3, 4), "must_run": hours(4)}, "T04:00:00: unit: 1 falls in an outage"),
    ],
)
def test_faults(series, message):
    with pytest.raises(ScenarioError, match=message):
        load({}, **series)
