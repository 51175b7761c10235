import re

import numpy as np
import pytest

from gridnash.iso.errors import InputError
from gridnash.scenarios import import_rts_gmlc, load_scenario


def series(columns, values, periods=24):
    rows = [f"2020,1,1,{period},{values(period)}\n" for period in range(1, periods + 1)]
    return f"Year,Month,Day,Period,{columns}\n" + "".join(rows)


# A made-up system in the layout of RTS-GMLC.
FILES = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,10,1\n2,30,1\n",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,1,2,0.1,500,1.5\n",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,PMax MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,HR_avg_0,HR_incr_1,HR_incr_2,VOM\n"
        "steam,1,STEAM,200,1,2,12000,8000,10000,1\ndam,1,HYDRO,50,50,0,0,0,NA,0\n"
        "hill,2,WIND,80,80,0,0,0,NA,0\ncell,2,STORAGE,5,5,0,0,0,NA,0\n"
    ),
    "SourceData/timeseries_pointers.csv": (
        "Simulation,Object,Parameter,Data File\nDAY_AHEAD,1,MW Load,../load.csv\n"
        "DAY_AHEAD,dam,PMax MW,../HYDRO/da.csv\nDAY_AHEAD,dam,PMin MW,../HYDRO/da.csv\n"
        "REAL_TIME,dam,PMax MW,../HYDRO/absent.csv\n"
        "DAY_AHEAD,hill,PMax MW,../da.csv\nREAL_TIME,hill,PMax MW,../rt.csv\n"
    ),
    "load.csv": series("1", lambda period: 200),
    "Hydro/da.csv": series("dam", lambda period: period),
    "da.csv": series("hill", lambda period: 40),
    "rt.csv": series("hill", lambda period: period / 10, 288),
}


@pytest.fixture
def source(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "RTS_Data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "RTS_Data" / name).write_text(text)
    return tmp_path


def test_a_small_system(source):
    notes = import_rts_gmlc(source, source / "out")
    assert all(any(words in note for note in notes) for words in ("unit commitment", "cell", "reserves", "stand in"))
    period = load_scenario(source / "out/scenario.yaml").period(1, 1)
    steam, dam = period.offers
    assert (steam.alpha, steam.beta, steam.min, steam.max, steam.ramp) == (0.02, 17, 0, 200, 60)
    assert (dam.min, dam.max, period.load.tolist(), period.price_floor) == (2, 2, [50, 150], 0)
    assert (period.mean[0], period.actual[0], period.low[0], period.high[0]) == pytest.approx((40, 1.85, 0, 80))
    assert period.grid.susceptance[0] == pytest.approx(1 / 0.15)
    with pytest.raises(InputError, match="not empty"):
        import_rts_gmlc(source, source / "out")
    assert import_rts_gmlc(source / "RTS_Data", source / "out", overwrite=True) == notes


def test_tables_that_a_spreadsheet_saved_again_give_the_same_system(source):
    import_rts_gmlc(source, source / "before")
    for path in (source / "RTS_Data/SourceData").glob("[bg]*.csv"):
        text = re.sub(r"(?m)(?<![^,\n])(\d+)(?=,|$)", r"\1.0", path.read_text())
        path.write_text(text.replace(",", ";").replace(".", ","))
    import_rts_gmlc(source, source / "after")
    assert load_scenario(source / "after").fingerprint() == load_scenario(source / "before").fingerprint()


def test_the_dc_line_is_a_link_if_asked(source):
    with pytest.raises(InputError, match=r"dc_branch\.csv"):
        import_rts_gmlc(source, source / "none", dc_lines=True)
    (source / "RTS_Data/SourceData/dc_branch.csv").write_text("UID,From Bus,To Bus,R Line,MW Load\nDC1,2,1,5,70\n")
    import_rts_gmlc(source, source / "plain")
    assert any("losses are dropped" in note for note in import_rts_gmlc(source, source / "linked", dc_lines=True))
    (link,) = load_scenario(source / "linked").links
    assert (link.name, link.from_bus, link.to_bus, link.least, link.max) == ("DC1", "2", "1", -70, 70)
    assert not load_scenario(source / "plain").links


def test_unit_commitment_brings_curves_starts_times_ramps_and_the_battery(source):
    with pytest.raises(InputError, match="PMin MW: the column is missing"):
        import_rts_gmlc(source, source / "none", unit_commitment=True)
    more = (
        "PMin MW,Output_pct_1,Output_pct_2,Start Heat Cold MBTU,Non Fuel Start Cost $,Min Up Time Hr,"
        "Min Down Time Hr,Storage Roundtrip Efficiency",
        *["50,0.5,1,300,7,8,4.5,81"] * 4,
    )
    rows = map(",".join, zip(FILES["SourceData/gen.csv"].splitlines(), more, strict=True))
    (source / "RTS_Data/SourceData/gen.csv").write_text("\n".join(rows))
    volumes = "GEN UID,Max Volume GWh,Initial Volume GWh,position\ncell,9,9,tail\ncell,0.02,0.005,head\n"
    (source / "RTS_Data/SourceData/storage.csv").write_text(volumes)
    notes = " ".join(import_rts_gmlc(source, source / "out", unit_commitment=True))
    assert "cold" in notes and "No unit commitment" not in notes and "No storage" not in notes
    scenario = load_scenario(source / "out")
    (steam, dam), (cell,) = scenario.generators, scenario.storage
    assert steam.curve == ((50, 1250), (100, 2100), (200, 4200))
    assert (steam.committable, steam.startup_cost, steam.min_up, steam.min_down) == (True, 607, 8, 5)
    assert (steam.min, steam.hourly_ramp, dam.committable) == (50, 60, False)
    assert (cell.power, cell.energy, cell.initial, cell.charge_efficiency) == (5, 20, 5, 0.9)


def test_a_failed_import_leaves_nothing(source):
    (source / "RTS_Data/SourceData/branch.csv").write_text(FILES["SourceData/branch.csv"].replace("0.1", "x"))
    with pytest.raises(InputError, match=r"branch\.csv, line 2: X"):
        import_rts_gmlc(source, source / "out")
    assert [path.name for path in source.iterdir()] == ["RTS_Data"]


@pytest.mark.slow
def test_the_real_year_has_its_totals(shared, tmp_path):
    import_rts_gmlc(shared / "rts-gmlc", tmp_path)
    scenario = load_scenario(tmp_path)
    periods = [scenario.period(day, hour) for day in range(1, 367) for hour in range(24)]
    assert (len(scenario.buses), scenario.days, scenario.notes) == (73, 366, ())
    assert periods[0].producers == ("309_WIND_1", "317_WIND_1", "303_WIND_1", "122_WIND_1")
    forecast, actual = (np.sum([getattr(period, key) for period in periods], axis=0) for key in ("mean", "actual"))
    assert forecast == pytest.approx([366_222.7, 2_491_168.5, 2_081_938.0, 2_210_053.2], abs=0.06)
    assert actual == pytest.approx([351_133.8, 2_303_331.5, 2_087_785.5, 2_101_301.4], abs=0.06)
    assert sum(period.load.sum() for period in periods) == pytest.approx(37_655_798.9, abs=0.06)


def test_reserves_bring_the_spinning_products_and_name_the_others(source):
    data = source / "RTS_Data"
    units = FILES["SourceData/gen.csv"].splitlines()
    kinds = ("Category", "Coal", "Hydro", "Wind", "Storage")
    (data / "SourceData/gen.csv").write_text("".join(f"{row},{kind}\n" for row, kind in zip(units, kinds, strict=True)))
    with pytest.raises(InputError, match=r"reserves\.csv"):
        import_rts_gmlc(source, source / "none", reserves=True)
    (data / "SourceData/reserves.csv").write_text(
        "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device SubCategories\n"
        'Spin_Up_R1,600,7.5,1,"(Gas CT,Coal,Wind)"\nReg_Down,300,9,"(1,2)","(Coal)"\n'
    )
    notes = import_rts_gmlc(source, source / "steady", reserves=True)
    assert all(any(words in note for note in notes) for words in ("Reg_Down left out", "no hourly file for Spin_Up_R1"))
    scenario = load_scenario(source / "steady")
    assert [(row.name, row.mw, row.areas) for row in scenario.reserves] == [("Spin_Up_R1", 7.5, ("1",))]
    assert [row.reserve_max for row in scenario.generators] == [10, 0]
    with (data / "SourceData/timeseries_pointers.csv").open("a") as pointers:
        pointers.write("DAY_AHEAD,Spin_Up_R1,Requirement,../spin.csv\n")
    (data / "spin.csv").write_text(series("Spin_Up_R1", lambda period: period / 4))
    import_rts_gmlc(source, source / "hourly", reserves=True)
    period = load_scenario(source / "hourly").period(1, 19)
    assert period.build_market().clear_day_ahead(period.mean).reserves.held == pytest.approx([5, 0], abs=1e-5)
