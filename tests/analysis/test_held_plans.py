"""The oracle, the screen and the report, where hours are joined."""

import pickle

import numpy as np
from joined_days import one_bus
from pytest import approx

from gridnash.analysis import (
    figures,
    simulate,
    write_report,
)
from gridnash.iso.reference import clear_reference
from gridnash.scenarios import load_scenario


def test_a_held_hour_has_the_truthful_runs_schedule_on_later_days_too(tmp_path):
    coal = {"name": "coal", "beta": 20, "min": 50, "max": 200, "committable": True, "min_up": 20, "startup_cost": 70}
    units = [coal | {"hourly_ramp": 30, "initially_on": False}, {"name": "gas", "alpha": 0.1, "beta": 40, "min": 0}]
    cell = {"name": "cell", "bus": "a", "power": 20, "energy": 50, "charge_efficiency": 0.9}
    scenario = one_bus(tmp_path, [5] * 20 + [260] * 4 + [5] * 24, units, storage=[cell], market={"price_floor": 0})
    run = simulate(scenario, tmp_path / "run")
    assert run.generators.query("day == 2 and hour == 3").on.all()  # only what day 1 left keeps it on
    for day, hour in ((2, 3), (1, 20), (2, 20)):
        market = pickle.loads(pickle.dumps(scenario.period(day, hour))).build_market()
        own, outcome = run.generators.query("day == @day and hour == @hour"), market.clear([], [])
        assert outcome.day_ahead.dispatch == approx(own.da_dispatch.to_numpy(), abs=1e-5)
        assert outcome.day_ahead.generator_cost == approx(own.da_cost.to_numpy(), abs=1e-3)
        assert clear_reference(market, [], []).system_cost == approx(outcome.system_cost, abs=1e-3)
    page = write_report(tmp_path / "run").read_text()
    assert "no strategic player" in page and "Start-ups cost $70.00" in page


def test_the_days_picture_shows_its_tables(tmp_path):
    run = simulate(load_scenario("battery-day"), tmp_path)
    stack, levels, prices = figures.plot_day(run).axes
    assert levels.lines[0].get_ydata() == approx([60, *run.storage.level])
    top = max(layer.get_paths()[0].vertices[:, 1].max() for layer in stack.collections)
    assert top == approx((run.system.load + run.storage.charge).max())
    marked = run.buses[run.buses.da_price_set_by == "storage: battery"].hour.unique()
    assert len(marked) and np.array_equal(prices.lines[-1].get_xdata(), marked + 0.5)
