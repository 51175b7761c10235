"""PyPSA's finer rules, on networks so small that their costs can be worked out by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from gridnash.agents import MarketModel
from gridnash.iso import MarketError
from gridnash.iso.day import relaxation
from gridnash.scenarios import import_pypsa, load_scenario
from gridnash.scenarios.importers.networks import last_resort

DIFFERS = "Expect cost and prices to differ"
GAS = {"name": "gas", "bus": "a", "p_nom": 200, "marginal_cost": 50}
UNIT = {"name": "u", "bus": "a", "p_nom": 100, "p_min_pu": 0.2, "marginal_cost": 10, "committable": True}
STORE = {"name": "s", "bus": "a", "p_nom": 10, "max_hours": 4, "cyclic_state_of_charge": True}


def snapshots(count=24, step="1h", **weights):
    return pd.DataFrame({"snapshot": pd.date_range("2031-05-13", periods=count, freq=step), **weights})


def hourly(name, usual, **hours):
    """`h5=0` sets hour 5."""
    return pd.DataFrame({name: [hours.get(f"h{hour}", usual) for hour in range(24)]})


class Imported:
    """A day of 100 MW at one bus, with these tables on top. `loads__p_set` is the file loads-p_set.csv."""

    def __init__(self, folder, options=None, **tables):
        usual = {"buses": [{"name": "a"}], "loads": [{"name": "d", "bus": "a", "p_set": 100}], "generators": [GAS]}
        for name, rows in (usual | {"snapshots": snapshots()} | tables).items():
            path = folder / f"{name.replace('__', '-')}.csv"
            pd.DataFrame(rows).to_csv(path, index=isinstance(rows, pd.DataFrame))
        self.notes = "\n".join(import_pypsa(folder, folder / "out", overwrite=True, **(options or {})))
        self.scenario = load_scenario(folder / "out")

    @property
    def cost(self):
        model = MarketModel(self.scenario, strategy="truthful", rng=1)
        model.step()
        return model.history.system.system_cost.sum()


def version(text):
    return [{"name": "net", "pypsa_version": text}]


@pytest.mark.parametrize(
    ("unit", "series", "cost"),
    [
        ({"marginal_cost": 90}, {"generators__p_set": hourly("u", None, h5=30)}, 120_000 + 30 * 40 + 700),
        ({}, {"generators__p_set": hourly("u", None, h5=0)}, 24_000 + 4000 + 700),
        ({"p_min_pu": 0}, {"generators__p_set": hourly("u", None, h5=0)}, 24_000 + 4000),
        ({"min_down_time": 3}, {"generators__p_max_pu": hourly("u", 1, h5=0)}, 24_000 + 3 * 4000 + 700),
        ({}, {"generators__p_max_pu": hourly("u", 1, h5=0.1)}, 24_000 + 4000 + 700),
    ],
)
def test_set_points_and_outages_fix_a_units_state(unit, series, cost, tmp_path):
    day = Imported(tmp_path, generators=[GAS, UNIT | {"start_up_cost": 700} | unit], **series)
    assert day.cost == pytest.approx(cost)
    assert DIFFERS not in day.notes


def test_a_producer_has_no_forecast_in_an_outage(tmp_path):
    day = Imported(tmp_path, {"producers": "u"}, generators=[GAS, UNIT], generators__p_max_pu=hourly("u", 1, h5=0))
    assert [day.scenario.period(1, hour).mean[0] for hour in (4, 5)] == [100, 0]


def test_a_piecewise_cost_with_a_stand_by_cost(tmp_path):
    points = "name,u,u\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,0.5,10\n2,1,60"
    (tmp_path / "generators-marginal_cost-pw.csv").write_text(points)
    assert Imported(tmp_path, generators=[GAS, UNIT | {"stand_by_cost": 40}]).cost == pytest.approx(24 * 3040)


@pytest.mark.parametrize("ramps", [{"ramp_limit_start_up": 0.1}, {"ramp_limit_start_up": 0.3, "ramp_limit_down": 0.1}])
def test_a_unit_that_can_never_start_gets_a_note(ramps, tmp_path):
    day = Imported(tmp_path, generators=[GAS, UNIT | ramps | {"up_time_before": 0}])
    assert day.cost == pytest.approx(120_000)
    assert re.search("can never start.*: u ", day.notes)


def test_the_cap_does_not_undercut_a_start_for_a_hundredth_of_a_mw(tmp_path):
    unit = UNIT | {"marginal_cost": 50, "start_up_cost": 1e5, "up_time_before": 0}
    assert Imported(tmp_path, generators=[GAS | {"p_nom": 99.99}, unit]).cost == pytest.approx(220_000)


def test_the_floor_does_not_undercut_a_stop(tmp_path):
    unit = UNIT | {"p_nom": 505, "shut_down_cost": 1e5}
    assert Imported(tmp_path, generators=[GAS, unit]).cost == pytest.approx(220_000)


def test_the_cap_does_not_undercut_a_dear_store(tmp_path):
    store = {"name": "s", "bus": "a", "e_nom": 30, "e_initial": 30, "marginal_cost": 15_000}
    assert Imported(tmp_path, generators=[GAS | {"p_nom": 99}], stores=[store]).cost == pytest.approx(24 * 19_950)


def test_the_cap_does_not_undercut_a_lossy_link(tmp_path):
    day = Imported(
        tmp_path,
        buses=[{"name": "a"}, {"name": "b"}],
        generators=[GAS | {"bus": "b", "p_nom": 900, "marginal_cost": 4000}],
        links=[{"name": "k", "bus0": "b", "bus1": "a", "p_nom": 900, "efficiency": 0.2}],
    )
    assert day.cost == pytest.approx(2400 * 20_000)


def test_the_usual_cap_stays_where_it_is_enough_or_nothing_is(tmp_path):
    assert Imported(tmp_path, generators=[GAS, UNIT | {"start_up_cost": 1e5}]).scenario.period().price_cap == 10_000
    short = Imported(tmp_path, generators=[GAS | {"p_nom": 90}], snapshots=snapshots(1))
    assert short.scenario.period().price_cap == 10_000
    assert "sheds 10 MWh" in short.notes


def test_a_network_too_large_to_clear_gets_an_estimate(tmp_path, monkeypatch):
    monkeypatch.setattr(last_resort, "_MOST_UNIT_HOURS", 0)
    day = Imported(tmp_path, generators=[GAS, UNIT | {"start_up_cost": 30_000}])
    assert (day.scenario.period().price_floor, day.scenario.period().price_cap) == (-60_000, 60_100)
    assert "too large to clear" in day.notes


def two_lines(folder, first="AC", second="AC", line=None, **tables):
    """The limits and reactances of a line from the second bus, and a transformer beside it."""
    buses = [{"name": "a", "carrier": first}, {"name": "b", "carrier": second}]
    branch = {"bus0": "b", "bus1": "a", "x": 0.002, "r": 0.001, "s_nom": 90}
    lines = [branch | {"name": "l", "v_ang_max": np.degrees(0.1)} | (line or {})]
    transformers = [branch | {"name": "t", "phase_shift": 0.001}]
    day = Imported(folder, buses=buses, lines=lines, transformers=transformers, snapshots=snapshots(1), **tables)
    line, transformer = day.scenario.lines
    return line.reactance, round(line.limit), transformer.shift


def test_carriers_choose_the_impedance_and_the_angle_limit(tmp_path):
    assert two_lines(tmp_path) == (0.2, 50, 0.001)
    assert two_lines(tmp_path, second="DC") == (0.2, 90, 0.001)
    assert two_lines(tmp_path, first="DC") == (0.1, 50, 0.001)
    assert two_lines(tmp_path, line={"carrier": "cable"}) == (0.2, 90, 0.001)


def test_older_releases_have_no_angle_limits_or_phase_shifts(tmp_path):
    assert two_lines(tmp_path, network=version("1.3.0")) == (0.2, 90, 0.001)
    assert two_lines(tmp_path, network=version("0.35.2")) == (0.2, 90, 0)


@pytest.mark.parametrize(("release", "cost"), [("1.4.0", 24_000 + 2 * 4000), ("0.35.2", 24_000 + 3 * 4000 + 9)])
def test_a_down_time_before_follows_the_release(release, cost, tmp_path):
    unit = UNIT | {"min_down_time": 3, "down_time_before": 1, "shut_down_cost": 9}
    assert Imported(tmp_path, generators=[GAS, unit], network=version(release)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    "tables",
    [
        {"lines": [{"name": "odd", "bus0": "a", "bus1": "b", "x": 1, "s_nom": 9, "active": False}]},
        {"links": [{"name": "odd", "bus0": "a", "bus1": "b", "p_nom": np.inf}]},
        {"loads": [{"name": "odd", "bus": "a", "p_set": -5, "sign": 1}]},
    ],
)
def test_the_faults_of_older_releases_are_named(tables, tmp_path):
    for release in ("1.0.7", "1.4.0"):
        buses = [{"name": "a"}, {"name": "b"}]
        day = Imported(tmp_path, buses=buses, snapshots=snapshots(1), network=version(release), **tables)
        assert (f"odd. {DIFFERS}" in day.notes) == (release == "1.0.7")


@pytest.mark.parametrize("size", [5e6, np.inf])
def test_a_link_carries_millions_of_mw(size, tmp_path):
    day = Imported(
        tmp_path,
        snapshots=snapshots(1),
        buses=[{"name": "a"}, {"name": "b"}],
        loads=[{"name": "d", "bus": "a", "p_set": 4e6}],
        generators=[GAS | {"bus": "b", "p_nom": 6e6}],
        links=[{"name": "k", "bus0": "b", "bus1": "a", "p_nom": size}],
    )
    assert day.cost == pytest.approx(2e8)


def test_a_row_that_was_added_after_the_solve(tmp_path):
    new = {"name": "new", "bus": "a", "p_nom_extendable": True, "p_nom_min": 40, "p_nom_opt": 0}
    day = Imported(tmp_path, generators=[GAS | {"p_nom_opt": 200}, new, new | {"name": "built", "p_nom_opt": 45}])
    assert [row.max for row in day.scenario.generators] == [200, 40, 45]
    assert re.search("after the solve.*: new\\.", day.notes)


@pytest.mark.parametrize(
    ("times", "days", "words"),
    [
        (snapshots(objective=7, stores=1), 1, "totals differ.*Prices are unchanged"),
        (snapshots(objective=7, stores=7), 1, "totals differ"),
        (snapshots(objective=7, stores=1).assign(snapshot=range(24)), 1, "totals differ"),
        (snapshots(8, "3h", objective=21, stores=3), 1, "as many hours as its weight, 3.\n.*weight is 7"),
        (snapshots(24, "3h", objective=3, stores=3), 3, "as many hours as its weight, 3"),
        (snapshots(objective=[30, 300] * 12), 1, f"unequal weight. {DIFFERS}"),
        (snapshots(stores=[1, 2] * 12), 1, f"lasts 1 to 2 for storage.* {DIFFERS}"),
        (snapshots(10), 1, f"plan for them too. {DIFFERS}"),
    ],
)
def test_weights_are_hours_or_the_count_of_a_typical_day(times, days, words, tmp_path):
    day = Imported(tmp_path, snapshots=times, storage_units=[STORE])
    assert day.scenario.days == days
    assert re.search(words, day.notes)
    assert (DIFFERS in day.notes) == (DIFFERS in words or days > 1)


def test_a_start_keeps_its_balance_against_weighted_costs(tmp_path):
    """It would save $96,000 over whole hours, but only $24,000 over these quarters."""
    unit = UNIT | {"start_up_cost": 30_000, "up_time_before": 0}
    day = Imported(tmp_path, snapshots=snapshots(step="15min", objective=0.25), generators=[GAS, unit])
    assert day.cost == pytest.approx(120_000)
    assert "4 times its own" in day.notes


def test_a_standing_loss_on_long_snapshots_is_said_to_differ(tmp_path):
    times = snapshots(8, "3h", objective=3, stores=3)
    notes = Imported(tmp_path, snapshots=times, storage_units=[STORE | {"standing_loss": 0.1}]).notes
    assert re.search(f"standing loss.*{DIFFERS}", notes)


def test_odd_names_leftover_columns_and_an_empty_size(tmp_path):
    day = Imported(
        tmp_path,
        buses=[{"name": "a"}, {"name": "Sum"}],
        generators=[
            GAS,
            {"name": "bare", "bus": "a"},
            GAS | {"name": "new\tgas"},
            GAS | {"name": "Total", "p_nom": 400},
        ],
        generators__p_max_pu=hourly("gone", 0.5),
        generators__p_min_pu=hourly("new\tgas", 0.25),
    )
    rows = [(row.name, row.min, row.max) for row in day.scenario.generators]
    assert rows == [("gas", 0, 200), ("bare", 0, 0), ("new gas", 50, 200), ("Total", 0, 400)]
    assert re.search("name none of the generators.*: gone", day.notes) and re.search("no p_nom.*: bare", day.notes)


def test_a_day_clears_although_the_first_look_at_its_lines_stalls(tmp_path, monkeypatch):
    def stall(*_):
        raise MarketError("HiGHS did not solve the dispatch: unknown")

    monkeypatch.setattr(relaxation, "Linear", stall)
    day = Imported(
        tmp_path,
        buses=[{"name": "a"}, {"name": "b"}],
        lines=[{"name": "l", "bus0": "a", "bus1": "b", "x": 0.001, "s_nom": 10}],
        generators=[GAS, UNIT | {"bus": "b"}],
    )
    assert day.cost == pytest.approx(120_000)
