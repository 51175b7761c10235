"""The fields of joined days that PyPSA's networks need, on one bus, where the answers can be worked out by hand."""

import numpy as np
import pytest

from gridnash.agents import MarketModel
from gridnash.agents.game.payoffs import Game
from gridnash.analysis import find_optimum
from gridnash.scenarios import ScenarioError, load_scenario

CHEAP = {"name": "cheap", "bus": "a", "beta": 10, "min": 0, "max": 100}
DEAR = {"name": "dear", "bus": "a", "beta": 50, "min": 0, "max": 500}
STORE = {"name": "S", "bus": "a", "power": 30, "energy": 30}


def market(folder, load, unit=None, store=None, wind=False):
    """Two equal days. A producer forecasts 20 MW on top of the load."""
    times = [f"2030-01-0{1 + hour // 24} {hour % 24:02}:00" for hour in range(48)]
    columns = {"load": ("a", np.tile(load, 2) + 20 * wind)} | ({"forecast": ("W", [20] * 48)} if wind else {})
    for kind, (name, values) in columns.items():
        rows = (f"{time},{value}" for time, value in zip(times, values, strict=True))
        (folder / f"{kind}.csv").write_text("\n".join([f"time,{name}", *rows]))
    return load_scenario(
        {
            "grid": {"buses": [{"id": "a"}]},
            "generators": [CHEAP | (unit or {}), DEAR],
            "storage": [STORE | store] if store else [],
            "producers": [{"name": "W", "bus": "a"}] * wind,
            "series": {kind: str(folder / f"{kind}.csv") for kind in columns} | {"prior_error": 0.5},
        }
    )


def played(scenario, days=2):
    model = MarketModel(scenario, strategy="truthful", rng=1)
    for _ in range(days):
        model.step()
    return model


def output(history):
    cheap = history.generators.query("generator == 'cheap'")
    return cheap.da_dispatch.to_numpy(), (cheap.da_dispatch + cheap.rt_dispatch).to_numpy()


def test_a_cyclic_store_starts_full_for_a_dear_first_hour(tmp_path):
    scenario = market(tmp_path, [140] + [50] * 23, store={"cyclic": True, "discharge_cost": 2})
    history = played(scenario).history
    assert history.system.groupby("day").system_cost.sum().tolist() == pytest.approx([1000 + 500 + 60 + 11800] * 2)
    assert (history.storage.cost[0], history.storage.level[47]) == pytest.approx((60, 30))
    game = Game(scenario.period(1, 0))
    assert (game.system_costs(game.truthful)[0], find_optimum(scenario).lower_bound) == pytest.approx((1560, 1560))
    resumed = MarketModel(scenario, strategy="truthful", rng=1)
    resumed.set_state(played(scenario, 1).get_state())
    resumed.step()
    assert resumed.history.storage.level.tolist() == pytest.approx(history.storage.level[24:].tolist())


def test_a_store_loses_a_share_each_hour_after_its_first(tmp_path):
    store = {"initial": 20, "final": 0, "standing_loss": 0.9}
    stored = played(market(tmp_path, [100, 150] + [0] * 22, store=store), 1).history.storage
    assert stored.discharge[:2].tolist() == pytest.approx([20, 0])
    stored = played(market(tmp_path, [100, 150] + [0] * 22, store=store | {"standing_loss": 0.1}), 1).history.storage
    assert stored.discharge[:2].tolist() == pytest.approx([0, 18])


def test_unequal_ramps_hold_in_real_time_too(tmp_path):
    unit = {"hourly_ramp": 20, "hourly_ramp_down": 5}
    history = played(market(tmp_path, [40] * 8 + [100] * 4 + [40] * 12, unit, wind=True)).history
    scheduled, produced = output(history)
    assert scheduled[7:13] == pytest.approx([40, 60, 55, 50, 45, 40])
    assert np.abs(produced - scheduled).max() > 1
    assert -5 - 1e-6 <= np.diff(produced).min() < np.diff(produced).max() <= 20 + 1e-6


def test_a_unit_starts_and_stops_within_its_ranges(tmp_path):
    unit = {"committable": True, "min": 30, "start_range": [30, 45], "stop_range": [30, 35], "shutdown_cost": 7}
    unit |= {"initially_on": False, "initial_hours": 1, "min_down": 3}
    history = played(market(tmp_path, [80] * 6 + [0] * 18, unit, wind=True), 1).history
    scheduled, produced = output(history)
    assert scheduled[:7] == pytest.approx([0, 0, 45, 80, 80, 35, 0])
    assert (produced[[2, 5]] <= [45 + 1e-6, 35 + 1e-6]).all()
    assert history.system.da_cost[6] == pytest.approx(7)


def test_a_unit_outside_its_stop_range_cannot_stop_at_midnight(tmp_path):
    unit = {"committable": True, "min": 30, "stop_range": [30, 35]}
    scheduled, _ = output(played(market(tmp_path, [0] * 22 + [80] * 2, unit)).history)
    assert scheduled[[0, 23, 24, 25]] == pytest.approx([0, 80, 30, 0])


@pytest.mark.parametrize(
    ("unit", "store", "message"),
    [
        ({"hourly_ramp_down": 5}, None, "hourly_ramp_down: needs `hourly_ramp`"),
        (None, {"final": 31}, "final: 31 MWh is above its energy"),
        (None, {"cyclic": True, "initial": 3}, "initial: cannot be used with `cyclic"),
        (None, {"standing_loss": 1}, "standing_loss"),
    ],
)
def test_faults(unit, store, message, tmp_path):
    with pytest.raises(ScenarioError, match=message):
        market(tmp_path, [50] * 24, unit, store)
