import pickle

import numpy as np
import pandas as pd
import pytest

from gridnash.iso.errors import InputError
from gridnash.scenarios import ScenarioError, load_scenario

HOURS = pd.date_range("2024-03-11", periods=72, freq="h")
ARRAYS = ("load", "mean", "std", "expected_output", "low", "high", "actual")


@pytest.fixture
def build(tmp_path):
    """A scenario on `limits` with these series, each a dict of columns."""

    def build(settings=None, extra=None, **series):
        for kind, columns in series.items():
            timed = {"time", "Date", "Year"} & columns.keys()
            pd.DataFrame(columns if timed else {"time": HOURS, **columns}).to_csv(tmp_path / f"{kind}.csv", index=False)
        files = {kind: tmp_path / f"{kind}.csv" for kind in series}
        return load_scenario({"extends": "limits", "series": files | (settings or {}), **(extra or {})})

    return build


def over_time(scenario, key):
    return np.array(
        [getattr(scenario.period(day + 1, hour), key) for day in range(scenario.days) for hour in range(24)]
    )


def wind(days, seed=0):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    forecast = rng.uniform(0, 100, (len(time), 2))
    actual = np.clip(
        0.9 * forecast + forecast / 10 * (rng.normal(size=forecast.shape) + rng.normal(size=(len(time), 1))), 0, 100
    )
    tables = {"forecast": forecast, "actual": actual}
    return {kind: {"time": time, "ridge": values[:, 0], "coast": values[:, 1]} for kind, values in tables.items()}


CAPACITY = {"producers": [{"name": "*", "capacity": 100}], "market": {"commitment_range": [0.5, 2]}}


def test_a_std_that_a_forecast_series_leaves_unused_is_noted(build):
    plants = {"producers": [{"name": "dune", "bus": 20, "std": 9}]}
    scenario = build(extra=plants, forecast={"dune": np.full(72, 100.0)})
    assert scenario.period().std[-1] == pytest.approx(20, abs=0.01)
    assert any("std of dune is ignored" in note for note in scenario.notes)


def test_loads_and_limits_follow_the_hours_and_the_events(build):
    ramp = np.arange(72.0)
    events = [
        {"day": 2, "until": 2, "bus": "*", "load_scale": 2},
        {"day": 3, "bus": 20, "load": 1},
        {"day": 3, "generator": "coal", "in_service": False},
    ]
    scenario = build(extra={"events": events}, load={"20": ramp}, available={"coal": ramp}, must_take={"gas": ramp})
    assert (scenario.days, scenario.hours_per_day) == (3, 24)
    first, second, third = (scenario.period(day, 5) for day in (1, 2, 3))
    assert [period.load.tolist() for period in (first, second, third)] == [[0, 5, 210], [0, 58, 420], [0, 1, 210]]
    assert [(p.offers[0].min, p.offers[0].max) for p in (first, second, third)] == [(5, 5), (20, 29), (0, 0)]
    assert (second.offers[1].min, second.offers[1].max, second.offers[1].ramp) == (29, 120, 30)
    assert (second.time, second.actual) == ("2024-03-12T05:00:00", None)
    assert first.grid is third.grid
    assert first.offers[2] is third.offers[2]
    with pytest.raises(InputError, match="days 1 to 3"):
        scenario.period(4)


def test_an_areas_load_is_shared_among_its_buses(build):
    assert build(area_load={"all": np.full(72, 100)}).period().load == pytest.approx([0, 30, 70])


@pytest.mark.parametrize(
    "stamps",
    [
        {"time": HOURS.strftime("%d.%m.%Y %H:%M")},
        {"time": HOURS.strftime("%m/%d/%y %I:%M %p")},
        {"time": HOURS.strftime("%a %d %b %Y, %H:%M:%S")},
        {"time": (HOURS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)},
        {"Date": HOURS.strftime("%Y/%m/%d"), "Hour Ending": HOURS.hour + 1},
        {"Date": HOURS.strftime("%B %d, %Y"), "Time": HOURS.strftime("%H:%M")},
        {"Year": HOURS.year, "Month": HOURS.month, "Day": HOURS.day, "Hour": HOURS.hour},
    ],
)
def test_spellings_of_time(build, stamps):
    load = {"20": np.arange(72.0)}
    assert build(load=stamps | load).fingerprint() == build(load=load).fingerprint()


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_daylight_saving_days_give_one_even_timeline(build, start, tmp_path):
    time = pd.date_range(start, periods=72, freq="h", tz="Europe/Oslo")
    spellings = (time, time.tz_localize(None), time.tz_convert("UTC"))
    scenarios = [build({"timezone": "Europe/Oslo"}, load={"time": t, "20": np.arange(72)}) for t in spellings]
    for scenario in (*scenarios, load_scenario(scenarios[0].save(tmp_path / "run"))):
        assert over_time(scenario, "load")[:, 1].tolist() == list(range(72))
        assert over_time(scenario, "time").tolist() == [stamp.isoformat() for stamp in time]
    assert build(load={"time": time, "20": np.arange(72)}).period(3, 23).load[1] == 71
    with pytest.raises(ScenarioError, match=r"set `series\.timezone`"):
        build(load={"time": spellings[1], "20": 1})


def test_finer_steps_are_averaged_from_either_end(build):
    time = pd.date_range("2024-01-01", periods=4 * 30, freq="15min")
    starts = build(load={"time": time[::-1], "20": np.arange(120)[::-1]})
    ends = build({"stamps": "end"}, load={"time": time + pd.Timedelta("15min"), "20": np.arange(120)})
    assert (starts.period(1, 1).load[1], starts.days, ends.fingerprint()) == (5.5, 1, starts.fingerprint())
    assert "6 hours are left out" in starts.notes[1]


def test_files_are_aligned_by_time_and_not_by_row(build):
    scenario = build(load={"20": np.arange(72)}, available={"time": HOURS[24:], "gas": np.arange(48)})
    assert (scenario.days, scenario.period().load[1], scenario.period().offers[1].max) == (2, 24, 0)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"load": {"time": HOURS.delete(30), "20": 1}}, "line 32: time: gap: 2024-03-12 06:00 is missing"),
        ({"load": {"time": HOURS.insert(9, HOURS[8]), "20": 1}}, "duplicate: 2024-03-11 08:00 is also on line 10"),
        ({"load": {"time": HOURS[:24].strftime("%d/%m/%Y %H:%M"), "20": 1}}, "ambiguous"),
        ({"load": {"time": HOURS[::2], "20": 1}}, "2:00:00 apart"),
        ({"load": {"time": HOURS[:20], "20": 1}}, "a day needs 24"),
        ({"load": {"time": HOURS.tz_localize("UTC"), "20": 1}, "available": {"gas": 1}}, "has time zones"),
        ({"load": {"20": [np.nan] + [1] * 71}}, "line 2: 20: is empty"),
        ({"available": {"cole": 1, "gas": 1}}, "did you mean 'coal'"),
        ({"available": {"gas": 1}, "must_take": {"gas": 2}}, "more than is available"),
        ({"forecast": {"ridge": -1}}, "negative"),
        ({"forecast": {"ridge": 5000}}, "far outside"),
        ({"actual": {"ridge": 1}}, "coast: has no column"),
        ({"load": {"20": 1}, "area_load": {"all": 1}}, "already has a load series"),
    ],
)
def test_a_broken_series_is_named(build, series, words):
    with pytest.raises(ScenarioError, match=words):
        build(extra=CAPACITY, **series)


def test_errors_are_fitted_by_forecast_level(build):
    data = wind(60)
    scenario = build(extra=CAPACITY, **data)
    mean, std, expected, actual = (
        over_time(scenario, key)[-480:] for key in ("mean", "std", "expected_output", "actual")
    )
    assert np.array_equal(actual[:, 0], data["actual"]["ridge"][-480:])
    assert abs((actual - expected).mean()) < 1 < (mean - actual).mean()
    assert ((actual - expected) / std).std() == pytest.approx(1, abs=0.1)
    assert std[mean < 20].mean() * 3 < std[mean > 60].mean()
    for hour in range(24):
        period = scenario.period(60, hour)
        sample = period.sample(2048)
        assert 0 <= sample.min() <= sample.max() <= 100
        assert sample.mean(axis=0) == pytest.approx(period.expected_output, abs=0.03)
        assert sample.std(axis=0) == pytest.approx(period.std, abs=0.05)
        assert 0.25 < np.corrcoef(sample.T)[0, 1] < 0.55
        assert np.array_equal(period.low, period.mean / 2)


@pytest.mark.parametrize("extra", [CAPACITY, None])
def test_a_day_knows_nothing_of_its_own_outputs_or_later_ones(build, extra):
    data, other = wind(6), wind(6)
    other["actual"]["ridge"][72:] = 0
    other["forecast"]["ridge"][96:] = 100
    one, two = build(extra=extra, **data), build(extra=extra, **other)
    assert np.array_equal(one.period(4, 23).sample(16), two.period(4, 23).sample(16))
    assert not np.array_equal(one.period(5).sample(16), two.period(5).sample(16))
    assert one.period().expected_output == pytest.approx(one.period().mean)


def test_a_better_forecast_leaves_the_weather_alone(build):
    events = [{"day": 2, "producer": "ridge", "error_scale": 0.5}, {"day": 2, "producer": "coast", "active": False}]
    before, after = (build(extra=extra, **wind(2)).period(2, 3) for extra in (None, {"events": events}))
    assert after.actual.tolist() == [before.actual[0], 0]
    assert after.mean == pytest.approx([(before.mean[0] + before.actual[0]) / 2, 0])
    assert not after.sample(8)[:, 1].any()


def test_a_saved_series_gives_the_same_bits(build, tmp_path):
    scenario = build(extra=CAPACITY, load={"time": wind(3)["actual"]["time"], "20": np.arange(72) / 7}, **wind(3))
    for copy in (load_scenario(scenario.save(tmp_path / "run")), pickle.loads(pickle.dumps(scenario))):
        assert copy.fingerprint() == scenario.fingerprint()
        assert all(np.array_equal(over_time(copy, key), over_time(scenario, key)) for key in ARRAYS)
        assert np.array_equal(copy.period(3, 7).sample(8), scenario.period(3, 7).sample(8))
    assert build(**wind(3)).fingerprint() != build(**wind(3, seed=1)).fingerprint()
