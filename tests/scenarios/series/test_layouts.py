"""Series as operators publish them. Each file is written from known hours, which must come back."""

import json
import random
import re
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridnash.cli import main
from gridnash.scenarios import ScenarioError, load_scenario

BERLIN, CHICAGO, LONDON = "Europe/Berlin", "America/Chicago", "Europe/London"
HOUR = pd.Timedelta("1h")
TRUTH = 100.0 + 4 * np.arange(96)
CHANGES = {
    BERLIN: ("2024-03-30", "2024-10-26"),
    LONDON: ("2024-03-30", "2024-10-26"),
    CHICAGO: ("2024-03-09", "2024-11-02"),
}
GRID = {
    "grid": {"buses": [{"id": 7, "load": 900}]},
    "generators": [{"name": "gas", "bus": 7, "beta": 20, "max": 1000}],
    "producers": [{"name": "Süd", "bus": 7, "capacity": 1000}],
}


def times(zone=None, start="2024-07-13", step="1h"):
    return pd.date_range(start, periods=len(TRUTH) * (HOUR // pd.Timedelta(step)), freq=step, tz=zone)


def power(time):
    return TRUTH[(time - time[0]) // HOUR]


def after(time):
    return time + (time[1] - time[0])


def wall(time):
    return time.tz_localize(None)


def number_in_day(time):
    return (time - time.normalize()) // (time[1] - time[0]) + 1


def text(time, spelling="%d.%m.%Y %H:%M"):
    return time.strftime(spelling)


def hour_ending(time):
    return [f"{hour + 1:02}:00" for hour in time.hour]


def repeated(time):
    return wall(time).duplicated()


def write(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


def load(series, **changes):
    return load_scenario(GRID | {"series": series} | changes)


def hourly(scenario, key="mean"):
    periods = [scenario.period(day + 1, hour) for day in range(scenario.days) for hour in range(24)]
    return [getattr(period, key)[0] for period in periods]


def assert_read(scenario, time):
    assert hourly(scenario) == pytest.approx(TRUTH)
    assert pd.Timestamp(scenario.period().time) == time[0]


# The zone, the step, whether the scenario must give the zone, and the columns of time.
CLOCKS = {
    "range": (BERLIN, "15min", False, lambda t: {"MTU (CET/CEST)": text(t) + " - " + text(after(t))}),
    "range with words": (BERLIN, "1h", False, lambda t: {
        "MTU": text(t, "%d/%m/%Y %H:%M:%S (%Z)") + " - " + text(after(t), "%d/%m/%Y %H:%M:%S (%Z)")}),
    "range then zone": (BERLIN, "1h", False, lambda t: {"MTU": text(t) + " - " + text(after(t)) + " (CET/CEST)"}),
    "range of hours": (BERLIN, "1h", True, lambda t: {
        "Date": t.date, "Hours": text(t, "%H - ") + text(after(t), "%H")}),
    "tight range": (BERLIN, "30min", True, lambda t: {"time": text(t, "%Y-%m-%d %H:%M-") + text(after(t), "%H:%M")}),
    "ISO range": (BERLIN, "1h", False, lambda t: {
        "interval": [f"{a.isoformat()}/{(a + HOUR).isoformat()}" for a in t]}),
    "from and to": (BERLIN, "15min", True, lambda t: {"Datum von": text(t), "Datum bis": text(after(t))}),
    "end before start": (BERLIN, "1h", True, lambda t: {"End date": text(after(t)), "Start date": text(t)}),
    "date, start, end": (BERLIN, "15min", True, lambda t: {
        "Datum": text(t, "%d.%m.%Y"), "Anfang": text(t, "%H:%M"), "Ende": text(after(t), "%H:%M")}),
    "UTC beside local": (BERLIN, "1h", False, lambda t: {"HourDK": wall(t), "HourUTC": wall(t.tz_convert("UTC"))}),
    "offset in heading": (BERLIN, "1h", False, lambda t: {"Time (UTC+10)": wall(t.tz_convert("Etc/GMT-10"))}),
    "region in heading": (BERLIN, "1h", False, lambda t: {"Time (Europe/Berlin)": wall(t)}),
    "CET for both": (BERLIN, "1h", True, lambda t: {"Time (CET)": wall(t)}),
    "prevailing": (CHICAGO, "1h", False, lambda t: {"datetime_beginning_cpt": text(t, "%m/%d/%Y %I:%M:%S %p")}),
    "standard all year": (CHICAGO, "1h", False, lambda t: {"Time (EST)": wall(t.tz_convert("Etc/GMT+5"))}),
    "run together": (CHICAGO, "1h", False, lambda t: {
        "INTERVALENDTIME_GMT": wall(after(t).tz_convert("UTC")), "OPR_DT": t.date, "OPR_HR": t.hour + 1}),
    "zone column": (CHICAGO, "5min", False, lambda t: {"Time Stamp": wall(t), "Time Zone": text(t, "%Z")}),
    "zone word": (CHICAGO, "1h", False, lambda t: {"time": text(t, "%Y-%m-%d %I:%M %p %Z")}),
    "ends on the new clock": (CHICAGO, "15min", True, lambda t: {"Interval End": wall(after(t))}),
    "ends on the old clock": (CHICAGO, "1h", True, lambda t: {"Local Time at End of Hour": wall(t) + HOUR}),
    "DST mark": (CHICAGO, "1h", True, lambda t: {
        "Hour Ending": text(t, "%Y-%m-%d ") + hour_ending(t) + np.where(repeated(t), " DST", "")}),
    "DST flag": (CHICAGO, "1h", True, lambda t: {
        "OperDay": t.date, "HourEnding": hour_ending(t), "DSTFlag": np.where(repeated(t), "Y", "N")}),
    "midnight ends its date": (CHICAGO, "1h", True, lambda t: {"Date": t.date, "HE": text(wall(t) + HOUR, "%H:%M")}),
    "02X": (CHICAGO, "1h", True, lambda t: {
        "Date": t.date, "Hr_End": pd.Index([f"{h + 1:02}" for h in t.hour]) + np.where(repeated(t), "X", "")}),
    "25 in its place": (CHICAGO, "1h", True, lambda t: {"Date": t.date, "Hour": np.where(repeated(t), 25, t.hour + 1)}),
    "hours of 23 and 25": (BERLIN, "1h", True, lambda t: {"Date": t.date, "Hour": number_in_day(t)}),
    "hour and interval": (CHICAGO, "15min", True, lambda t: {
        "DeliveryDate": t.date, "DeliveryHour": t.hour + 1, "DeliveryInterval": t.minute // 15 + 1}),
    "46 and 50 periods": (LONDON, "30min", True, lambda t: {
        "SETTLEMENT_DATE": text(t, "%d-%b-%y"), "SETTLEMENT_PERIOD": number_in_day(t)}),
    "time of issue": (LONDON, "30min", True, lambda t: {
        "PublishTime": t + 2 * HOUR, "Settlement Date": t.date, "Settlement Period": number_in_day(t)}),
}  # fmt: skip
SAVED = [
    (str, {}),
    (str.upper, {"sep": ";", "decimal": ",", "encoding": "cp1252"}),
    (str.lower, {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"}),
]


@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
def test_time_across_a_change_of_the_clocks(name, season, tmp_path):
    zone, step, given, clock = CLOCKS[name]
    time = times(zone, CHANGES[zone][season], step)
    for case, options in SAVED:
        columns = {case(key): values for key, values in (clock(time) | {"Süd [MW]": power(time)}).items()}
        path = write(tmp_path / "w.csv", columns, **options)
        assert_read(load({"forecast": path, "timezone": zone if given else None}), time)


@pytest.mark.parametrize("name", ["zone column", "DST mark", "DST flag", "02X", "46 and 50 periods"])
def test_marks_tell_the_repeated_hour_in_any_order_of_rows(name, tmp_path):
    zone, step, _, clock = CLOCKS[name]
    time = times(zone, CHANGES[zone][1], step)
    for seed in range(4):
        rows = pd.DataFrame(clock(time) | {"Süd": power(time)}).sample(frac=1, random_state=seed)
        assert_read(load({"forecast": write(tmp_path / "w.csv", rows), "timezone": zone}), time)


def test_a_dst_flag_may_mark_all_of_summer_time(tmp_path):
    time = times(BERLIN, "2024-10-26")
    path = write(tmp_path / "w.csv", {"time": wall(time), "DST": [bool(t.dst()) for t in time], "Süd": TRUTH})
    assert_read(load({"forecast": path, "timezone": BERLIN}), time)


@pytest.mark.parametrize("start", ["2024-03-31", "2024-10-27"])
def test_periods_that_begin_on_the_day_of_a_change(start, tmp_path):
    time = times(LONDON, start, "30min")[:50]
    path = write(tmp_path / "w.csv", {"date": time.date, "period": number_in_day(time), "Süd": power(time)})
    assert hourly(load({"forecast": path, "timezone": LONDON})) == TRUTH[:24].tolist()
    with pytest.raises(ScenarioError, match=r"set `series\.timezone`"):
        load({"forecast": path})


@pytest.mark.parametrize("filler", ["", "-", "N/A", "5"])
def test_a_row_for_the_skipped_hour_must_be_empty(filler, tmp_path):
    time = times(BERLIN, "2024-03-30")
    rows = {"time": wall(time).insert(26, pd.Timestamp("2024-03-31 02:00")), "Süd": [*TRUTH[:26], filler, *TRUTH[26:]]}
    series = {"forecast": write(tmp_path / "w.csv", rows), "timezone": BERLIN}
    if filler == "5":
        with pytest.raises(ScenarioError, match=r"line 28: .* which the clocks skip"):
            load(series)
    else:
        assert_read(scenario := load(series), time)
        assert "clocks skip are left out" in scenario.notes[0]


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("steps", [("1h", "15min"), ("5min", "30min")])
def test_energy_at_a_step_that_changes(side, steps, tmp_path):
    first, second = (times(step=step) for step in steps)
    time = first[: len(first) // 2].append(second[len(second) // 2 :])
    length = np.diff(time.append(after(second)[-1:]))
    columns = {f"{side} time": time + length * (side == "end"), "Süd [kWh]": 1000 * power(time) * (length / HOUR)}
    assert_read(scenario := load({"forecast": write(tmp_path / "w.csv", columns)}), time)
    assert "energy in kWh" in " ".join(scenario.notes)


@pytest.mark.parametrize("lost", [[41], [41, 42, 43], [41, 42, 43, 45, 46, 47], [1, 2, 3], [380, 381, 382]])
def test_lost_rows_are_not_taken_for_a_longer_step(lost, tmp_path):
    time = times(step="15min").delete(lost)
    with pytest.raises(ScenarioError, match=f"line {lost[0] + 2}: time: gap"):
        load({"forecast": write(tmp_path / "w.csv", {"time": time, "Süd": power(time)})})


@pytest.mark.parametrize(
    ("heading", "per_mw", "words"),
    [
        ("Süd (kW)", 1000, "in kW"),
        ("Süd_GW", 0.001, "in GW"),
        ("Süd [MWh] Originalauflösungen", 0.25, "energy in MWh"),
        ("SÜD (P.U.)", 0.001, "share of its `capacity`"),
        ("Süd [%]", 0.1, "share of its `capacity`"),
    ],
)
def test_units_are_converted_with_a_note(heading, per_mw, words, tmp_path):
    time = times(step="15min")
    scenario = load({"forecast": write(tmp_path / "w.csv", {"time": time, heading: per_mw * power(time)})})
    assert_read(scenario, time)
    assert words in " ".join(scenario.notes)
    assert load_scenario(scenario.save(tmp_path / "saved")).fingerprint() == scenario.fingerprint()


def test_shares_follow_their_base_and_are_refused_without_one(tmp_path):
    path = write(tmp_path / "w.csv", {"time": times(), "Süd (pu)": 0.5, "gas (pu)": 0.25, "7 (pu)": 1})
    scenario = load({"forecast": path, "available": path}).with_overrides(["producers.Süd.capacity=30"])
    assert (scenario.period().mean[0], scenario.period().offers[0].max) == (15, 250)
    with pytest.raises(ScenarioError, match=r"unit p\.u\. has no known base; give Süd a `capacity`"):
        scenario.with_overrides(["producers.Süd.capacity=null"])
    with pytest.raises(ScenarioError, match=r"7: the unit p\.u\. has no known base"):
        scenario.with_overrides({"series.load": path})


def test_comments_may_hold_quotes_a_unit_and_a_zone(tmp_path):
    time = times(BERLIN)
    path = write(tmp_path / "w.csv", {"time": wall(time.tz_convert("UTC")), "Süd": 1000 * TRUTH})
    above = '# A 5" rotor\n# Units: time in UTC, Süd in kW\n# {"site": {"name": "Süd", "hub": "90"}}\n'
    path.write_text(above + path.read_text(encoding="utf-8"), encoding="utf-8")
    assert_read(load({"forecast": path, "timezone": BERLIN}), time)


def test_a_heading_speaks_for_its_own_file_alone(tmp_path):
    time = times()
    starts = write(tmp_path / "f.csv", {"time": time, "Süd": TRUTH})
    ends = write(tmp_path / "a.csv", {"UTC Time at End of Hour": after(time), "Süd": TRUTH})
    scenario = load({"forecast": starts, "actual": ends})
    assert hourly(scenario) == hourly(scenario, "actual") == TRUTH.tolist()
    assert all(words in " ".join(scenario.notes) for words in ("ends its interval", "are in UTC", "names no zone"))
    two_clocks = write(tmp_path / "a.csv", {"HourUTC": time - HOUR, "HourDK": time, "Süd": TRUTH})
    with pytest.raises(ScenarioError, match=r"set `series\.timezone`"):
        load({"forecast": starts, "actual": two_clocks})


def long_form(names=("Nord", "Süd"), **more):
    rows = [{"Time": times(), "Name": name, "Gen MW": TRUTH if name == "Süd" else 1.0, **more} for name in names]
    return pd.concat(map(pd.DataFrame, rows)).sort_values("Time", kind="stable")


@pytest.mark.parametrize(("case", "options"), SAVED)
def test_long_form(case, options, tmp_path):
    rows = long_form(**{"PTID": 61757, "Price ($/MWh)": 9.5}).sample(frac=1, random_state=0).rename(columns=case)
    scenario = load({"forecast": write(tmp_path / "w.csv", rows, **options)})
    assert_read(scenario, times())
    assert "names are not used: 'Nord'" in " ".join(scenario.notes)


def test_long_form_with_numbers_for_names_and_a_column_of_units(tmp_path):
    rows = long_form(Unit="GW").replace({"Süd": 7, "Nord": 8}).rename(columns={"Name": "Bus", "Gen MW": "value"})
    scenario = load({"load": write(tmp_path / "w.csv", rows)}, producers=[])
    assert hourly(scenario, "load") == (1000 * TRUTH).tolist()


def test_in_long_form_the_whole_column_settles_the_decimal_mark(tmp_path):
    rows = long_form().assign(**{"Gen MW": lambda rows: np.where(rows.Name == "Süd", "1.000", "1.000,5")})
    producers = [{"name": name, "bus": 7} for name in ("Süd", "Nord")]
    scenario = load({"forecast": write(tmp_path / "w.csv", rows, sep="\t")}, producers=producers)
    assert scenario.period().mean.tolist() == [1000, 1000.5]


@pytest.mark.slow
def test_a_year_of_five_minute_rows_for_twenty_names(tmp_path):
    time = pd.date_range("2024-01-01", "2025-01-01", freq="5min", tz=CHICAGO, inclusive="left")
    with (tmp_path / "w.csv").open("w") as file:
        file.write("time,name,MW\n")
        for row, stamp in enumerate(text(time, "%m/%d/%Y %H:%M")):
            file.writelines(f"{stamp},W{name},{row // 12 + name}\n" for name in range(20))
    producers = [{"name": f"W{name}", "bus": 7} for name in range(20)]
    scenario = load({"forecast": tmp_path / "w.csv", "timezone": CHICAGO}, producers=producers)
    assert scenario._spec.series.table("forecast").column("W13").tolist() == list(range(13, 8784 + 13))


@pytest.mark.parametrize(
    ("rows", "units"), [(long_form(), "UTC,,GW"), (pd.DataFrame({"time": times(), "Süd": TRUTH}), "[UTC],[GW]")]
)
def test_a_row_of_units_counts_as_part_of_the_header(rows, units, tmp_path):
    (tmp_path / "w.csv").write_text(rows.to_csv(index=False).replace("\n", f"\n{units}\n", 1), encoding="utf-8")
    scenario = load({"forecast": tmp_path / "w.csv"}, producers=[{"name": "Süd", "bus": 7}])
    assert (hourly(scenario), scenario.period().time) == ((1000 * TRUTH).tolist(), "2024-07-13T00:00:00+00:00")


@pytest.mark.parametrize(
    "columns",
    [
        {"Up to July": times(), "Süd": TRUTH},
        {"Time at the west farm": times(), "Süd": TRUTH},
        {"Est. time": times(), "Süd": TRUTH},
        {"date": times().date, "hour": times().hour, "period": 1 + (times().hour > 7), "Süd": TRUTH},
        {"time": times(), "Zone": "WEST", "Süd": TRUTH},
        {"ds": times(), "unique_id": "Süd", "y": TRUTH},
    ],
)
def test_words_that_only_look_like_time_change_nothing(columns, tmp_path):
    assert_read(load({"forecast": write(tmp_path / "w.csv", columns)}), times())


def test_a_download_needs_no_editing(tmp_path):
    time = times(CHICAGO)
    rows = [
        {"made": time - 9 * HOUR, "for": text(after(time), "%d/%m/%Y %H:%M"), "Area": area, "Fuel": fuel, "low": 1,
         "mid": [f"{value:.0f}.000" for value in TRUTH] if (area, fuel) == ("A", "WND") else "0"}
        for area in "AB" for fuel in ("WND", "SUN")
    ]  # fmt: skip
    path = write(tmp_path / "w.csv", pd.concat(map(pd.DataFrame, rows)))
    settings = {"file": path, "columns": {"Süd": "wnd"}, "names": "Fuel", "values": "mid", "where": {"area": "A"}}
    settings |= {
        "time": "for",
        "stamps": "end",
        "timezone": CHICAGO,
        "dates": "day-first",
        "unit": "kW",
        "decimal": ",",
    }
    assert_read(load({"forecast": settings}), time)


def test_overrides_reach_a_files_settings(tmp_path):
    scenario = load({"forecast": write(tmp_path / "w.csv", {"time": times(), "Süd": 1, "Wind [GW] x": TRUTH / 1000})})
    assert "not used: 'Wind [GW] x'" in scenario.notes[0]
    for heading in ("wind", "Wind [GW] x"):
        assert_read(scenario.with_overrides([f"series.forecast.columns.Süd={heading}"]), times())


def test_files_follow_one_another(tmp_path):
    def parts(*spans):
        rows = pd.DataFrame({"time": times(), "Süd": TRUTH})
        return [write(tmp_path / f"{low}.csv", rows[low:high]) for low, high in spans]

    assert_read(load({"forecast": parts((50, 96), (0, 30), (30, 51))}), times())
    with pytest.raises(ScenarioError, match="no file has the hours from 2024-07-14 06:00"):
        load({"forecast": parts((0, 30), (31, 96))})
    with pytest.raises(ScenarioError, match="a different value for 2024-07-14 05:00"):
        load({"forecast": [*parts((0, 30)), {"file": parts((29, 96))[0], "unit": "kW"}]})


WIDE = {"time": times(), "Süd": TRUTH}


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"time": times(), "Wind": 1}, {}, "map one, as in `{file: FILE, columns: {Süd: Wind}}`"),
        ({"time": times(), "Süd (m/s)": 1}, {}, "the unit m/s is not one of power"),
        (WIDE | {"Süd (kW)": 1}, {}, "a second column for Süd"),
        (WIDE, {"columns": {"Süd": "Sud"}}, "has no 'Sud'; did you mean 'Süd'"),
        (WIDE, {"columns": {"Wind": "Süd"}}, "write {Süd: Wind}"),
        (WIDE, {"time": "when"}, "no column is headed 'when'"),
        (WIDE, {"unit": "hp"}, "series.forecast.unit: must be one of"),
        (WIDE, {"timezone": "Europe/Olso"}, "did you mean 'Europe/Oslo'"),
        (WIDE, {"colums": {}}, "did you mean 'columns'"),
        ({"time": text(times()) + " XYZ", "Süd": 1}, {}, "'XYZ' is not a known time zone"),
        (long_form(Capacity=5), {}, "`values` to one of: Gen MW, Capacity"),
        (long_form(("Süd", "Süd")), {}, "choose among them with `where`"),
        (long_form(), {"where": {"Name": "Ost"}}, "no row has Ost under Name"),
        (long_form(Owner="Süd"), {}, "Name, Owner all hold names"),
        (long_form()[lambda rows: rows["Gen MW"] != 120], {}, "gap: 2024-07-13 05:00 is missing"),
    ],
)
def test_doubt_is_refused_with_its_cure(columns, settings, words, tmp_path):
    with pytest.raises(ScenarioError, match=re.escape(words)):
        load({"forecast": {"file": write(tmp_path / "w.csv", columns), **settings}})


@pytest.mark.parametrize("shown_as", ["hh:mm", "[h]:mm"])
def test_a_workbook_may_end_its_day_at_24_00(shown_as, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Hour ending", "Süd"])
    for time, value in zip(times(), TRUTH, strict=True):
        book.active.append([time.date(), timedelta(hours=time.hour + 1), value])
        book.active.cell(book.active.max_row, 2).number_format = shown_as
    book.save(tmp_path / "w.xlsx")
    assert_read(load({"forecast": tmp_path / "w.xlsx"}), times())


def test_validate_shows_how_a_file_was_read(tmp_path, capsys):
    time = times(BERLIN, step="15min")
    write(tmp_path / "w.csv", {"HourUTC": wall(time.tz_convert("UTC")), "Wind [MWh]": 1, "Sun": 2})
    series = {"forecast": {"file": "w.csv", "columns": {"Süd": "Wind"}}, "timezone": BERLIN}
    (tmp_path / "scenario.yaml").write_text(json.dumps(GRID | {"series": series}))
    assert main(["validate", str(tmp_path), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["files"] == [
        {
            "file": str(tmp_path / "w.csv"),
            "role": "series.forecast",
            "columns": {"Süd": "Wind [MWh]"},
            "units": {"Süd": "MWh"},
            "unused": ["Sun"],
            "time": ["HourUTC"],
            "stamps": "start",
            "zone": "UTC",
            "step_minutes": [15],
            "first": "2024-07-13T00:00:00+02:00",
            "last": "2024-07-16T23:00:00+02:00",
        }
    ]
    assert "w.csv: its times are in UTC." in answer["notes"]
    assert main(["validate", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("Süd from 'Wind [MWh]' in MWh", "zone: UTC", "to 2024-07-16T23:00"))


def test_a_damaged_stamp_is_refused_or_moves_no_value(tmp_path):
    """Any row may be spelt wrongly, but an inner row cannot then land in another hour."""
    rng, refused, rounds = random.Random(0), 0, 150
    pieces = [*"0129:-/.+ TZX*(–", "", "24", "DST", " - ", "UTC", "PM", "²", "٣", "9" * 30, "(CEST)", "e9"]
    clocks = [entry for entry in CLOCKS.values() if entry[1] == "1h"]
    for _ in range(rounds):
        zone, step, _, clock = rng.choice(clocks)
        time = times(zone, rng.choice(CHANGES[zone]), step)
        rows = pd.DataFrame(clock(time)).astype(str).assign(Süd=TRUTH)
        row, column = rng.randrange(1, len(rows) - 1), rng.randrange(rows.shape[1] - 1)
        cell = rows.iat[row, column]
        at = rng.randrange(len(cell) + 1)
        rows.iat[row, column] = cell[:at] + rng.choice(pieces) + cell[at + rng.choice([0, 1, 1, 4]) :]
        try:
            scenario = load({"forecast": write(tmp_path / "w.csv", rows), "timezone": zone})
        except ScenarioError:
            refused += 1
        else:
            assert scenario._spec.series.table("forecast").values.ravel().tolist() == TRUTH.tolist()
            assert pd.Timestamp(scenario._spec.series.start) == time[0]
    assert 0.3 < refused / rounds < 0.9
