"""Runs whose hours are joined."""

import copy
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from joined_days import assert_keeps_the_rules, one_bus, random_content, series_file
from pytest import approx

from gridnash.agents import MarketModel, Strategy, StrategyError
from gridnash.analysis import load_run, simulate
from gridnash.iso import Payment, SettlementRule
from gridnash.iso.model.statement import statement_of
from gridnash.scenarios import ScenarioError, load_scenario

TABLES = ("producers", "generators", "buses", "lines", "system", "storage", "players", "levers", "demands")
COAL = {"name": "coal", "beta": 20, "min": 50, "max": 200}
GAS = {"name": "gas", "beta": 60, "min": 0, "max": 300}


def played(scenario, strategy=None, days=None):
    model = MarketModel(scenario, strategy, rng=0)
    for _ in range(days or scenario.days):
        model.step()
    return model.history


def of(history, name, column):
    return history.generators[history.generators.generator == name][column].tolist()


@pytest.mark.parametrize("name", ["battery-day", "start-ups"])
def test_the_days_match_pypsa(shared, name):
    expected = json.loads((shared / "expected/days.json").read_text())[name]
    run = played(load_scenario(shared / "scenarios" / name, {"market.mip_gap": 0}))
    assert run.system.da_cost.sum() == approx(expected["cost"], abs=0.01)
    for bus, prices in expected["lmp"].items():
        assert run.buses.da_price[run.buses.bus == bus].tolist() == approx(prices, abs=1e-3)
    for unit, pattern in expected.get("on", {}).items():
        assert of(run, unit, "on") == [digit == "1" for digit in pattern]
        assert sum(of(run, unit, "make_whole")) == approx(expected["make_whole"][unit], abs=0.01)


@pytest.mark.parametrize("seed", [0, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 5, 7))])
def test_random_days_keep_every_limit_and_balance_the_books(seed, tmp_path):
    scenario = load_scenario(random_content(seed, tmp_path))
    run = simulate(scenario, tmp_path / "run", strategy="exp3", seed=seed)
    assert run.generators.rt_dispatch.abs().max() > 5
    assert_keeps_the_rules(scenario, run)


@pytest.mark.slow
def test_a_quadratic_day_on_a_large_grid_keeps_its_ramps(shared, tmp_path):
    grid = load_scenario(shared / "scenarios/grid118.yaml")
    load = series_file(tmp_path, "load", all=grid.period().load.sum() * (0.8 + 0.18 * np.sin(np.arange(24) / 4)))
    scenario = grid.with_overrides({"series.area_load": load, "generators.*.hourly_ramp": 15})
    output = played(scenario).generators.pivot(index="hour", columns="generator", values="da_dispatch")
    assert output.diff().abs().max(axis=None) == approx(15, abs=1e-6)


def test_the_order_of_rows_changes_nothing(tmp_path):
    content = random_content(3, tmp_path, days=1)
    turned = content | {key: content[key][::-1] for key in ("generators", "storage")}
    turned["grid"] = {key: rows[::-1] for key, rows in content["grid"].items()}
    runs = [played(load_scenario(one)) for one in (content, turned)]
    for table, key in (("generators", "generator"), ("buses", "bus"), ("storage", "storage")):
        frames = (getattr(run, table).sort_values(["hour", key], ignore_index=True) for run in runs)
        pd.testing.assert_frame_equal(*frames, atol=1e-5)


def test_a_day_that_nothing_binds_is_its_hours_alone_and_is_compiled_once(tmp_path):
    content = random_content(3, tmp_path) | {"storage": [], "events": []}
    loose, alone = (load_scenario(content, {"generators.*.hourly_ramp": ramp}) for ramp in (1000, None))
    before = statement_of.cache_info().misses
    joined, plain = played(loose), played(alone)
    assert statement_of.cache_info().misses == before + 1
    for table in ("buses", "generators", "system", "players"):
        own = getattr(plain, table)
        pd.testing.assert_frame_equal(getattr(joined, table)[own.columns], own, atol=1e-3)


def test_minimum_times_last_past_midnight_and_an_outage_ends_them(tmp_path):
    unit = COAL | {"committable": True, "min_up": 30, "min_down": 26, "initially_on": False, "startup_cost": 100}
    load = [0] * 22 + [200] * 2 + [0] * 48 + [200] * 24
    market = {"price_floor": 0, "price_cap": 5000, "mip_gap": 0}
    run = played(one_bus(tmp_path, load, [unit, GAS], market=market))
    assert of(run, "coal", "on") == [False] * 22 + [True] * 30 + [False] * 26 + [True] * 18
    assert np.reshape(of(run, "coal", "make_whole"), (4, 24)).sum(axis=1) == approx([0, 24_000, 4_000, 0])
    outage = [{"day": 2, "until": 2, "generator": "coal", "in_service": False}]
    run = played(one_bus(tmp_path, [0] * 22 + [200] * 50, [unit, GAS], market=market, events=outage))
    assert of(run, "coal", "on") == [False] * 22 + [True] * 2 + [False] * 26 + [True] * 22
    assert sum(of(run, "coal", "startup_cost")) == 200


def test_a_ramp_gives_way_only_to_an_outage_or_to_what_is_available(tmp_path):
    outage = [{"day": 2, "until": 2, "generator": "coal", "in_service": False}]
    series = {"available": series_file(tmp_path, "available", coal=[200] * 72 + [120] * 2 + [200] * 22)}
    run = played(one_bus(tmp_path, [250] * 96, [COAL | {"hourly_ramp": 10}, GAS], events=outage, series=series))
    expected = [200] * 24 + [0] * 24 + [200] * 24 + [120, 120, *range(130, 200, 10)] + [200] * 15
    assert of(run, "coal", "da_dispatch") == approx(expected)


def test_make_whole_counts_the_offer_and_profit_the_true_cost(tmp_path):
    unit = COAL | {"committable": True, "constant": 100, "markup": [0, 10]}
    run = played(one_bus(tmp_path, [100] * 24, [unit, GAS]), "fixed:commitment=5")
    assert of(run, "coal", "da_price") == approx([25] * 24)
    assert of(run, "coal", "make_whole") == approx([100] * 24)
    assert run.players.profit[run.players.player == "coal"].tolist() == approx([500] * 24)
    assert run.system.consumer_cost.tolist() == approx([2600] * 24)


def test_make_whole_counts_what_a_rule_pays_a_unit_by_name(tmp_path):
    class Subsidy(SettlementRule):
        def generators(self, trades):
            ahead, later = trades.at_market_prices()
            return Payment(ahead + 30 * np.isin(trades.names, ["coal"]), later)

    unit = COAL | {"committable": True, "constant": 100}
    run = played(one_bus(tmp_path, [100] * 24, [GAS, unit]).extended(settlement=Subsidy()))
    assert of(run, "coal", "make_whole") == approx([100 - 30] * 24)


class Noting(Strategy):
    def __init__(self):
        self.calls, self.total, self.chosen = [], 0.0, None

    def commit(self, seen):
        self.calls.append("commit")
        self.chosen, self.total = seen.mean + seen.hour, self.total + 0.0
        return self.chosen

    def learn(self, settlement):
        assert settlement.commitment == self.chosen
        self.calls.append("learn")
        self.total, self.chosen = self.total + settlement.hour, None


def test_all_bids_come_first_and_each_is_settled_as_its_strategy_noted_it():
    model = MarketModel(load_scenario("battery-day"), Noting, rng=0)
    model.play_period()
    twin = copy.deepcopy(model)
    for one in (model, twin):
        one.step()
        strategy = one.producers["wind"].strategy
        assert (strategy.calls, strategy.total) == (["commit"] * 24 + ["learn"] * 24, sum(range(24)))
    pd.testing.assert_frame_equal(model.history.system, twin.history.system)


def test_a_bandit_credits_each_hours_own_choice():
    model = MarketModel(load_scenario("battery-day"), "roth-erev:experimentation=0,recency=0.5", rng=0)
    model.step()
    rows = model.history.producers
    scales = (rows.commitment - rows.forecast) / (0.1 * rows.forecast)  # the std is a tenth of the forecast
    chosen = set(np.rint(10 + scales / 0.3).astype(int))  # 21 actions, within 3 scales
    credited = np.flatnonzero(model.producers["wind"].strategy.scores > 0.5**24)
    assert len(credited) > 10 and set(credited) <= chosen


def test_a_day_whose_bids_fail_is_bid_again_from_where_it_stood():
    class Follows(Strategy):
        knows_market = True
        fails_at = None

        def commit(self, seen):
            if seen.hour == self.fails_at:
                self.fails_at = None
                raise ValueError("once")
            return seen.market.own + 0.5

    scenario = load_scenario("battery-day")
    model = MarketModel(scenario, Follows, rng=0)
    model.producers["wind"].strategy.fails_at = 7
    with pytest.raises(StrategyError, match="hour 7"):
        model.step()
    model.step()
    rows = model.history.producers
    assert (rows.commitment - rows.forecast).tolist() == approx(0.5 * np.arange(1, 25))


def assert_same(one, other):
    for table in TABLES:
        pd.testing.assert_frame_equal(one.table(table), other.table(table), check_exact=True)


def carrying(folder, days):
    """Every midnight leaves something to the next day, and the days are quick to solve."""
    load = 190 + 120 * np.sin(np.arange(24 * days) / 2.7)
    units = [COAL | {"committable": True, "min_up": 9, "min_down": 5, "hourly_ramp": 25, "markup": [0, 9]}, GAS]
    cell = {"name": "cell", "bus": "a", "power": 20, "energy": 90, "charge_efficiency": 0.9}
    wind = {"name": "wind", "bus": "a", "mean": 60, "std": 15}
    return one_bus(folder, load, units, storage=[cell], producers=[wind], market={"mip_gap": 0.1})


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    scenario = carrying(tmp_path, 3)
    for days in (1, 2, 3):
        resumed = simulate(scenario, tmp_path / "parts", days=days, strategy="adaptive", resume=True)
    assert_same(resumed, simulate(scenario, tmp_path / "whole", strategy="adaptive"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_a_killed_run_equals_an_unbroken_one(tmp_path):
    scenario, folder = carrying(tmp_path, 12), tmp_path / "run"
    script = (
        "import sys; from gridnash.agents.storage import simulation; from gridnash.cli import main;"
        "simulation.CHECKPOINT_SECONDS = 0; sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "simulate", scenario.save(tmp_path / "saved"), "--strategy", "adaptive"]
    done = 0
    for stops in ([signal.SIGKILL], [signal.SIGINT] * 2):
        process = subprocess.Popen([*command, "--out", folder, "--resume"], stderr=subprocess.PIPE, text=True)
        while process.poll() is None and not ((folder / "run.json").exists() and load_run(folder).days > done):
            time.sleep(0.005)
        finished = load_run(folder).days
        for stop in stops:
            time.sleep(0.02)
            process.send_signal(stop)
        process.communicate()
        done = load_run(folder).days
        assert finished <= done < 12
    assert_same(simulate(scenario, folder, resume=True), simulate(scenario, tmp_path / "whole", strategy="adaptive"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"series": None}, "storage joins the hours of a day, so it needs hourly series"),
        ({"series": None}, "coal.hourly_ramp: joins the hours"),
        ({"storage.battery.initial": 121}, r"battery.initial: 121 MWh is above its energy \(120 MWh\)"),
        ({"storage.battery.charge_efficiency": 0}, "charge_efficiency: must be above 0"),
        ({"storage.battery.discharge_efficiency": 90}, "discharge_efficiency: must be at most 1"),
        ({"storage.battery.bus": "sooth"}, "unknown bus 'sooth'"),
        ({"generators.gas": {"committable": True, "max": None}}, "gas.max: is missing: a committable generator"),
        ({"generators.gas": {"committable": True, "market": "rt"}}, "cannot be used with `market: rt`"),
        ({"generators.gas.min_up": 2.5}, "min_up: must be a whole number"),
        ({"market.mip_gap": -1}, "mip_gap: must be at least 0"),
    ],
)
def test_bad_input_is_named(override, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("battery-day", override)


def test_storage_is_read_from_a_table_with_units(tmp_path):
    header = "Name,Bus,Power (kW),Energy (GWh),Charge efficiency (%),Discharge efficiency"
    (tmp_path / "storage.csv").write_text(f"{header}\nbattery,south,40000,0.12,95,0.9\n")
    (row,) = load_scenario("battery-day", {"storage": str(tmp_path / "storage.csv")}).storage
    assert (row.power, row.energy, row.first_level, row.charge_efficiency) == (40, 120, 60, 0.95)
