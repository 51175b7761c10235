"""DataFrames in the place of files."""

import pickle

import numpy as np
import pandas as pd
import pytest

from gridnash.scenarios import ScenarioError, load_scenario

BUSES = [{"id": 1}, {"id": 2, "load": 90}]
LINES = [{"name": "L", "from": 1, "to": 2, "reactance": 0.1}]
GENERATORS = [
    {"name": "coal", "bus": 1, "beta": 20, "max": 60, "markup": [0, 5]},
    {"name": "gas", "bus": 2, "curve": [[0, 0], [50, 2000]], "in_service": False},
]
PRODUCERS = [{"name": "A", "bus": 1, "mean": 9, "std": 2}, {"name": "B", "bus": 2, "mean": 8, "std": 1}]
EVENTS = [{"day": 2, "line": "L", "limit": 5}, {"day": 3, "until": 4, "generator": ["coal", "gas"], "cost_scale": 2}]
TIMES = pd.date_range("2031-03-29", periods=48, freq="h", tz="Europe/Oslo")


def content(table=list):
    grid = {"buses": table(BUSES), "lines": table(LINES)}
    return {"grid": grid, "generators": table(GENERATORS), "producers": table(PRODUCERS), "events": table(EVENTS)}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pd.DataFrame(rows).set_index(next(iter(rows[0]))),
        lambda rows: pd.DataFrame(rows, index=range(7, 7 + len(rows))),
    ],
)
def test_tables_read_as_their_rows_do(table):
    assert load_scenario(content(table)).fingerprint() == load_scenario(content()).fingerprint()


def test_an_override_with_units_and_an_index_of_names():
    plants = pd.DataFrame({"Bus": [1.0, 2.0], "Max (GW)": [0.25, np.inf], "beta": [7, None]}, index=["x", "y"])
    scenario = load_scenario(content(), {"generators": plants, "events": []})
    assert [(g.name, g.bus, g.max, g.beta) for g in scenario.generators] == [("x", "1", 250, 7), ("y", "2", None, 0)]


def test_series_read_as_their_files_do(tmp_path):
    wind = pd.DataFrame({"A": np.arange(48) / 3, "B": 4}, index=TIMES)
    wind.to_csv(tmp_path / "wind.csv")
    expected = load_scenario(content(), {"series.forecast": tmp_path / "wind.csv"})
    long = wind.stack().rename_axis(["time", "name"]).rename("MW")
    renamed = {"file": 1000 * wind.set_axis(["x", "y"], axis=1), "columns": {"A": "x", "B": "y"}, "unit": "kW"}
    for given in (wind, wind.reset_index(), long, [wind.A, wind.B], [wind[:30], wind[30:]], renamed):
        period = load_scenario(content(), {"series.forecast": given}).period(2, 5)
        assert (period.time, period.mean.tolist()) == (expected.period(2, 5).time, pytest.approx([29 / 3, 4]))


def test_past_outputs_and_a_correlation():
    past = pd.DataFrame({"B": [2.0, 4, 9], "A": [5.0, 3, 4]})
    assert [row.std for row in load_scenario(content(), {"uncertainty.table": past}).producers] == pytest.approx(
        [past.A.std(ddof=0), past.B.std(ddof=0)]
    )
    given, right = (
        load_scenario(content(), {"uncertainty.correlation": c}) for c in (past.corr(), past.A.corr(past.B))
    )
    assert given.period().sample(8, 1) == pytest.approx(right.period().sample(8, 1))


def test_a_scenario_keeps_its_own_copy(tmp_path):
    wind = pd.DataFrame({"A": 5.0, "B": 4.0}, index=TIMES)
    scenario = load_scenario(content(pd.DataFrame) | {"series": {"forecast": wind}})
    wind["A"] = 7.0
    for copy in (scenario, pickle.loads(pickle.dumps(scenario)), load_scenario(scenario.save(tmp_path))):
        assert copy.with_overrides({"buses.1.load": 3}).period().mean.tolist() == [5, 4]
    assert scenario.with_overrides({"series.forecast": wind}).period().mean.tolist() == [7, 4]


@pytest.mark.parametrize(
    ("key", "frame", "message"),
    [
        ("buses", pd.DataFrame({"id": [1, 2], "load": [3, "much"]}), "DataFrame buses, row 2: buses.2.load: must be a"),
        ("buses", pd.DataFrame({"id": [1, 2], "lod": 3}), "DataFrame buses, header: lod: .*did you mean 'load'"),
        ("buses", pd.DataFrame({"id": [1, 2], "load": [3, {}]}), "row 2: load: a map is not text"),
        ("buses", pd.DataFrame(), "has no columns with the column `id`"),
        ("series.load", pd.DataFrame({1: [3, None, *[3] * 46]}, index=TIMES), "series.load, row 2: 1: is empty"),
        ("series.load", pd.DataFrame({1: [3] * 24}), "needs a `time` column"),
    ],
)
def test_faults_name_the_frame_and_its_row(key, frame, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario(content(), {key: frame})
