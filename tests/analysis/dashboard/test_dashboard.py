"""The dashboard's model and server, without a browser."""

import socket
from dataclasses import replace

import pandas as pd
import pytest

from gridnash.analysis.dashboard import live, serve, server
from gridnash.analysis.dashboard.charts import Charts
from gridnash.analysis.dashboard.live import LiveModel
from gridnash.analysis.dashboard.settings import Settings
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

EVENTS = [{"day": 3, "line": "tie", "limit": None}]


@pytest.fixture(scope="module")
def settings():
    scenario = load_scenario("no-equilibrium", {"uncertainty.samples": 64, "events": EVENTS})
    return replace(Settings.of(scenario), strategies=("truthful", "adaptive"))


def test_settings_reach_the_scenario_and_keep_its_events(settings):
    changed = replace(settings, uncertainty=50, split=3, line="tie", limit=12).scenario()
    assert changed.period().std == pytest.approx(settings.base.period().std / 2) and changed.split == 3
    assert [changed.period(day).grid.limit[0] for day in (1, 3)] == [12, float("inf")]


@pytest.mark.parametrize(
    "change", [{"split": 0}, {"split": 10**6}, {"uncertainty": float("nan")}, {"line": "tie", "limit": -1}]
)
def test_a_bad_setting_is_a_message(settings, change):
    model = LiveModel(replace(settings, **change))
    model.step()
    assert next(iter(change)) in model.error and model.day == 0


def test_the_oracle_follows_events_and_old_days_are_forgotten(settings, monkeypatch):
    monkeypatch.setattr(live, "WINDOW", 5)
    model = LiveModel(settings)
    for _ in range(4):
        model.step()
    spans = [(regime.first_day, regime.last_day, len(regime.exact)) for regime, _ in model.answers]
    assert spans == [(1, 2, 0), (3, 4, 1)]
    assert Charts(model).prices()._repr_png_()
    for _ in range(20):
        model.step()
    assert [moment.day for moment in model.moments] == [20, 21, 22, 23, 24] and len(model.answers) == 1


def test_hourly_series_play_to_their_end(tmp_path):
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "A": [40, 60] * 24}).to_csv(path := tmp_path / "forecast.csv", index=False)
    scenario = load_scenario("one-bus", {"series.forecast": str(path), "uncertainty.samples": 64})
    model = LiveModel(replace(Settings.of(scenario), uncertainty=50))
    for _ in range(3):
        model.step()
    assert model.has_ended and not model.error and (len(model.moments), len(model.answers)) == (48, 2)
    assert Charts(model).commitments()._repr_png_()
    model = LiveModel(replace(model.settings, daily_oracle=False))
    model.step()
    model.step()
    assert [answer.regime.last_day for answer in model.answers] == [1] and model.day == 2


def test_a_missing_extra_and_a_taken_port_are_input_errors(monkeypatch):
    monkeypatch.setattr(server, "NEEDED", ("no-such-package",))
    with pytest.raises(InputError, match=r"gridnash\[app\]"):
        serve()
    monkeypatch.setattr(server, "NEEDED", ())
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="choose another"):
        serve(port=taken.getsockname()[1], open_browser=False)


def test_generators_play_and_are_drawn():
    model = LiveModel(replace(Settings.of(load_scenario("three-bus")), uncertainty=50))
    for _ in range(6):
        model.step()
    assert not model.error
    assert model.moments[-1].policy == pytest.approx([5.29, 4.98], abs=0.01)
    assert model.moments[-1].da_price == pytest.approx(model.answers[0].prices[0].day_ahead, abs=0.01)
    charts = Charts(model)
    assert [axes.get_title() for axes in charts.prices().axes] == ["G1", "G2"]
    assert charts.commitments().axes[0].get_ylabel() == "Action"
    assert "G1.markup 5.29 $/MWh" in charts.grid().caption
