"""Downloads as they come: zipped, unfinished, with remarks under them, with two header rows, or with days across."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from gridnash.scenarios import ScenarioError, limits, load_scenario

TIMES = pd.date_range("2031-05-13", periods=72, freq="h")
TRUTH = 100.0 + np.arange(72)
WIND = pd.DataFrame({"time": TIMES, "W": TRUTH})


def load(series, names=("W",), **fields):
    producers = [{"name": name, "bus": "a", **fields} for name in names]
    grid = {"grid": {"buses": [{"id": "a", "load": 900}]}, "generators": [{"name": "gas", "bus": "a", "beta": 20}]}
    return load_scenario(grid | {"producers": producers, "series": series})


def forecast(scenario, column=0):
    return [scenario.period(day + 1, hour).mean[column] for day in range(scenario.days) for hour in range(24)]


def saved(folder, content, name="wind.csv"):
    (folder / name).write_text(content if isinstance(content, str) else content.to_csv(index=False), encoding="utf-8")
    return str(folder / name)


def zipped(folder, files):
    with zipfile.ZipFile(folder / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return str(folder / "download.zip")


def test_a_zip_gives_its_one_table(tmp_path):
    files = {"out/wind.csv": WIND.to_csv(), "README.txt": "Terms", "__MACOSX/out/._wind.csv": "\0"}
    assert forecast(load({"forecast": zipped(tmp_path, files)})) == TRUTH.tolist()


def test_a_zip_of_several_tables_needs_a_choice(tmp_path):
    path = zipped(tmp_path, {"a.csv": WIND.assign(W=7).to_csv(), "b.csv": WIND.to_csv()})
    with pytest.raises(ScenarioError, match=r"a.csv, b.csv could all be meant; end the path with #a.csv"):
        load({"forecast": path})
    assert forecast(load({"forecast": path + "#b.csv"})) == TRUTH.tolist()


def test_bad_zips(tmp_path, monkeypatch):
    with pytest.raises(ScenarioError, match=r"no CSV or xlsx file in it; it holds error\.xml"):
        load({"forecast": zipped(tmp_path, {"error.xml": "<no/>"})})
    path = zipped(tmp_path, {"wind.csv": WIND.to_csv() + "\n" * 10**6})
    monkeypatch.setattr(limits, "TABLE_BYTES", 10**5)
    with pytest.raises(ScenarioError, match="unpacks to more than the limit"):
        load({"forecast": path})
    (tmp_path / "download.zip").write_bytes((tmp_path / "download.zip").read_bytes()[:200])
    with pytest.raises(ScenarioError, match="is not a readable zip"):
        load({"forecast": path})


@pytest.mark.parametrize("mark", ["", "ND", "N/A", "-", "n/e", "#N/A"])
@pytest.mark.parametrize("order", [1, -1])
def test_hours_still_to_come_are_left_out(mark, order, tmp_path):
    rows = WIND.assign(V=[*TRUTH[:50], *[mark] * 22])[::order]
    scenario = load({"forecast": saved(tmp_path, rows)}, "WV")
    assert forecast(scenario, 0) == forecast(scenario, 1) == TRUTH[:48].tolist()
    assert any("V has no value yet for the last 22 hours" in note for note in scenario.notes)


def test_an_hour_that_is_only_partly_known_is_still_to_come(tmp_path):
    times = pd.date_range("2031-05-13", periods=4 * 49, freq="15min")
    rows = pd.DataFrame({"time": times, "name": "W", "MW": [*[80] * (4 * 48 - 1), *["ND"] * 5]})
    assert forecast(load({"forecast": saved(tmp_path, rows)})) == [80] * 24


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([*TRUTH[:30], "ND", *TRUTH[31:60], *["ND"] * 12], "line 32: W: must be a number, not 'ND'"),
        (["", *TRUTH[1:]], "line 2: W: is empty"),
        ([""] * 72, "line 2: W: is empty"),
        ([*TRUTH[:71], "17l"], "line 73: W: must be a number"),
    ],
)
def test_other_missing_values_are_faults(values, message, tmp_path):
    with pytest.raises(ScenarioError, match=message):
        load({"forecast": saved(tmp_path, WIND.assign(W=values))})


@pytest.mark.parametrize("remark", ["Values may change.", "Provisional data, not metered, no warranty\nSource: us"])
def test_a_remark_under_a_series_is_left_out(remark, tmp_path):
    scenario = load({"forecast": saved(tmp_path, WIND.assign(area="north")[["area", "time", "W"]].to_csv() + remark)})
    assert forecast(scenario) == TRUTH.tolist()
    assert "the text under the table, from line 74, is left out" in scenario.notes[0]


def two_levels(columns, index_name=None):
    return pd.DataFrame(columns, index=TIMES.rename(index_name))


@pytest.mark.parametrize("index_name", [None, "time"])
@pytest.mark.parametrize(
    "columns",
    [
        {("W", "Actual Consumption"): 3, ("W", "Actual Aggregated"): TRUTH, ("Sun", "Actual Aggregated"): 5},
        {("actual", "W"): 3, ("forecast", "W"): TRUTH},
        {("Sun", "Actual Aggregated"): 5, ("W", "Actual Consumption"): 3, ("W", "Actual Aggregated"): TRUTH},
        {("W", "GW"): TRUTH / 1000, ("Sun", "MW"): 5},
        {("GW", "W"): TRUTH / 1000, ("MW", "Sun"): 5},
        {("north", "W", "GW"): TRUTH / 1000, ("south", "Sun", "MW"): 5},
    ],
)
def test_columns_of_several_levels(columns, index_name, tmp_path):
    frame = two_levels(columns, index_name)
    frame.to_excel(tmp_path / "wind.xlsx")
    for source in (saved(tmp_path, frame.to_csv()), str(tmp_path / "wind.xlsx"), frame):
        assert forecast(load({"forecast": source})) == pytest.approx(TRUTH)


@pytest.mark.parametrize("order", [1, -1])
def test_a_name_under_two_headings_needs_a_choice(order, tmp_path):
    first, second = ("W", "low")[::order], ("W", "high")[::order]
    path = saved(tmp_path, two_levels({first: 3, second: TRUTH}).to_csv())
    with pytest.raises(ScenarioError, match=f"has the columns '{' / '.join(first)}', '{' / '.join(second)}'"):
        load({"forecast": path})
    assert forecast(load({"forecast": {"file": path, "columns": {"W": " / ".join(second)}}})) == TRUTH.tolist()


def test_a_title_is_no_level_of_the_header(tmp_path):
    rows = "".join(f"{time:%Y-%m-%d},{time.hour + 1},ok,{mw},ok\n" for time, mw in zip(TIMES, TRUTH, strict=True))
    assert (
        forecast(load({"forecast": saved(tmp_path, f"Report,kW\nDate,Hour,Check,W,Check\n{rows}")})) == TRUTH.tolist()
    )


def days_across(spelling="%m/%d/%Y"):
    days = pd.DataFrame(TRUTH.reshape(3, 24).T, columns=TIMES[::24].strftime(spelling))
    return days.set_axis(pd.RangeIndex(1, 25, name="Hour Ending")).reset_index()


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%Y-%m-%d", "%d.%m.%Y", "%a %d %b %Y"])
def test_a_column_for_each_day(spelling, tmp_path):
    scenario = load({"forecast": saved(tmp_path, days_across(spelling))})
    assert (forecast(scenario), scenario.period().time) == (TRUTH.tolist(), "2031-05-13T00:00:00")


def test_a_tagged_report_that_starts_and_ends_within_a_day(tmp_path):
    days = days_across().astype(object)
    days.iloc[:10, 1], days.iloc[12:, 3] = "", ""
    body = "".join(f"D,{line}\n" for line in days.to_csv(index=False).splitlines())
    scenario = load({"forecast": saved(tmp_path, f"C,Seven day outlook\nH,,Day 1,Day 2,Day 3\n{body}T,24 lines")})
    assert (forecast(scenario), scenario.period().time) == (TRUTH[10:58].tolist(), "2031-05-13T10:00:00")


def test_days_across_with_several_producers(tmp_path):
    path = saved(tmp_path, days_across())
    with pytest.raises(ScenarioError, match=r"does not say for which producer \(V, W\)"):
        load({"forecast": path}, "VW", mean=5)
    assert forecast(load({"forecast": {"file": path, "columns": {"W": "days"}}}, "VW", mean=5), 1) == TRUTH.tolist()
    both = pd.concat([(days_across() * [1, 2, 2, 2]).assign(plant="V"), days_across().assign(plant="W")])
    scenario = load({"forecast": saved(tmp_path, both)}, "VW")
    assert (forecast(scenario, 0), forecast(scenario, 1)) == ((2 * TRUTH).tolist(), TRUTH.tolist())


@pytest.mark.parametrize(
    ("title", "corner"), [("", "Hour (GW)"), ("Wind [GW]\n", "Hour"), ("Output in gigawatts\n", "")]
)
def test_the_unit_of_days_across(title, corner, tmp_path):
    text = (days_across() / [1, 1000, 1000, 1000]).to_csv(index=False).replace("Hour Ending", corner)
    assert forecast(load({"forecast": saved(tmp_path, title + text)})) == pytest.approx(TRUTH)


def test_hours_that_end_under_a_heading_above_the_dates(tmp_path):
    days = days_across().assign(**{"Hour Ending": [f"{hour % 24:02}:00" for hour in range(1, 25)]})
    text = "Hour Ending,First,Second,Third\n" + days.to_csv(index=False).replace("Hour Ending", "Date")
    assert forecast(load({"forecast": saved(tmp_path, text)})) == TRUTH.tolist()


def test_what_a_plant_consumes_is_not_its_output():
    with pytest.raises(ScenarioError, match="W: W / Actual Consumption"):
        load({"forecast": two_levels({("W", "Actual Consumption"): 3})})


def test_a_hole_among_days_names_its_day(tmp_path):
    days = days_across()
    days.iloc[4, 2] = np.nan
    with pytest.raises(ScenarioError, match="column 05/14/2031, line 6: W: is empty"):
        load({"forecast": saved(tmp_path, days)})


def test_shares_with_no_unit(tmp_path):
    path = saved(tmp_path, WIND.assign(W=TRUTH / 200))
    with pytest.raises(ScenarioError, match=r"W: has no unit.*`capacity` is 400 MW; set this file's `unit`"):
        load({"forecast": path}, capacity=400)
    assert forecast(load({"forecast": {"file": path, "unit": "p.u."}}, capacity=400)) == pytest.approx(2 * TRUTH)
    for fields, is_doubted in (({"capacity": 20}, True), ({}, True), ({"capacity": 1}, False)):
        scenario = load({"forecast": path}, **fields)
        assert (forecast(scenario)[0], "p.u." in "".join(scenario.notes)) == (0.5, is_doubted)


def test_a_tiny_output_in_mw_is_saved_with_its_unit(tmp_path):
    scenario = load({"forecast": {"file": saved(tmp_path, WIND.assign(W=TRUTH / 200)), "unit": "MW"}}, capacity=400)
    again = load_scenario(scenario.save(tmp_path / "saved"))
    assert (again.fingerprint(), again.notes) == (scenario.fingerprint(), ())


def test_only_what_no_series_reads_is_called_unused(tmp_path):
    path = saved(tmp_path, WIND.assign(metered=90, town=500, price=31))
    series = {"forecast": path, "actual": {"file": path, "columns": {"W": "metered"}}}
    scenario = load(series | {"load": {"file": path, "columns": {"a": "town"}}})
    assert scenario.notes == ("wind.csv: these columns are not used: 'price'.",)
    assert {reading.unused for reading in scenario.readings} == {("price",)}
    long = saved(
        tmp_path, pd.concat(WIND.assign(name=name).rename(columns={"W": "MW"}) for name in ("W", "a", "other"))
    )
    assert load({"forecast": long, "load": long}).notes == ("wind.csv: the rows of these names are not used: 'other'.",)
