"""Tables as people save them, and CSV as gridnash writes it."""

import ast
import csv
import re
import zipfile
from graphlib import TopologicalSorter

import openpyxl
import pandas as pd
import pytest
from places import ROOT

from gridnash.scenarios import ScenarioError, load_scenario
from gridnash.scenarios.tables.csv_export import write_csv

CLEAN = "id,load\nNO,1250.5\n007,1000\nSüd,-0.25\n"
BUSES = [("NO", 1250.5), ("007", 1000), ("Süd", -0.25)]


def buses(path):
    return [(bus.id, bus.load) for bus in load_scenario({"grid": {"buses": str(path)}}).buses]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, tmp_path):
    (tmp_path / "b.csv").write_bytes(CLEAN.replace("\n", "\r\n").encode(encoding))
    assert buses(tmp_path / "b.csv") == BUSES
    assert bool(load_scenario({"grid": {"buses": tmp_path / "b.csv"}}).notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nid;load\nNO;1.250,5\n007;1.000\nSüd;-0,25\n",
        'id,load\nNO,"1,250.5"\n007,"1,000"\nSüd,−.25\n',
        "ID \t Load (MW)\rNO\t1 250,5\r007\t1e3\rSüd\t-0,25",
        "Loads, winter\n\n Bus ID ,LOAD,,\n,,\nNO , 1250.5,,\n\n007,1E+03,,\nSüd,-0.25,,\n\nSource: our own\n",
        ",load,id,Owner,# kV\n0,1250.5,NO,us,1\n1,1000,007,,2\n2,-0.25,Süd,them,3\n",
    ],
)
def test_spellings(text, tmp_path):
    (tmp_path / "b.csv").write_text(text, encoding="utf-8", newline="")
    assert buses(tmp_path / "b.csv") == BUSES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id;load\na;1.234\n", "line 2: load: 1.234 is ambiguous"),
        ('id,load\na,"1,234"\n', "ambiguous"),
        ("id;load\na;1,5\nb;2.5\nc;1.234\n", "different decimal marks"),
        ('id,load\na,"0,5"\nb,1.234\n', "1.234 is ambiguous"),
        ("id,load\na,1,5\n", "more cells"),
        ("id,laod\na,1\n", "did you mean 'load'"),
        ("id,load (kV)\na,1\n", "the unit kV cannot be used"),
        ("id,load,Load\na,1,2\n", "second column"),
        ("id,load\na,#DIV/0!\n", "line 2: load: holds the spreadsheet error #DIV"),
        ("id,load\na,1\nTotal,1\n", "sum of the rows"),
        ('id,load\n"a,1\nb,2\n', "quotes"),
        ("a,1\nb,2\n", "no header row"),
        ("id\n" + "a\n" * 300_000, "limit of 100,000 rows"),
    ],
    ids=lambda value: value[:20],
)
def test_an_ambiguous_table_is_refused_with_its_cause(text, words, tmp_path):
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(ScenarioError, match=words):
        buses(tmp_path / "b.csv")


def test_an_empty_load_is_noted(tmp_path):
    (tmp_path / "b.csv").write_text("id,load\na,\n")
    assert "`load` is empty on line 2" in load_scenario({"grid": {"buses": tmp_path / "b.csv"}}).notes[0]


def workbook(*titles):
    book = openpyxl.Workbook()
    book.active.append(["About these loads"])
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["Winter"], [], ["Id", "Load"], ["NO", 1250.5], [7, 1000], ["Süd", "-0,25"]):
            sheet.append(row)
        sheet["A5"].number_format = "000"
    return book


def test_a_workbook_and_its_sheets(tmp_path):
    path = tmp_path / "b.xlsx"
    for titles in (["one"], ["one", "Buses"]):
        workbook(*titles).save(path)
        assert buses(path) == BUSES
    workbook("one", "two").save(path)
    assert buses(f"{path}#two") == BUSES
    with pytest.raises(ScenarioError, match="end the path with #one"):
        buses(path)


def test_cells_that_would_read_as_empty_are_refused(tmp_path):
    uncomputed, merged = workbook("one"), workbook("one")
    uncomputed["one"]["B4"] = "=1+1"
    merged["one"].merge_cells("B4:B5")
    for book, words in ((uncomputed, "B4 has no stored result"), (merged, "B4:B5 are merged")):
        book.save(tmp_path / "b.xlsx")
        with pytest.raises(ScenarioError, match=words):
            buses(tmp_path / "b.xlsx")


def producers(path, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return {"grid": {"buses": [{"id": 35}]}, "producers": path}


HEADER = ["name", "bus", "mean", "std"]


@pytest.mark.parametrize(
    ("rows", "change", "words"),
    [
        ([HEADER, ["W", 35, 70, 0.15]], lambda sheet: setattr(sheet["D2"], "number_format", "0%"), "shown as 15%"),
        ([HEADER, ["W", 35, 70]], lambda sheet: sheet.merge_cells("C2:D2"), "C2:D2 are merged"),
        ([[*HEADER[:3], "#REF!"], ["W", 35, 70, 9]], id, "heading is the spreadsheet error #REF!"),
        ([HEADER, ["#N/A", 35, 70, 9]], id, "name: holds the spreadsheet error #N/A"),
        ([[*HEADER[:3], "std (%)"], ["W", 35, 70, 9]], id, "the unit % cannot be used for `std`"),
        ([[*HEADER[:3], "std (p.u.)"], ["W", 35, 70, 0.1]], id, "the unit p.u. cannot be used for `std`"),
    ],
)
def test_a_cell_that_hides_its_value_is_refused(rows, change, words, tmp_path):
    with pytest.raises(ScenarioError, match=re.escape(words)):
        load_scenario(producers(tmp_path / "p.xlsx", rows, change))


@pytest.mark.parametrize(("stored", "awaited", "std"), [(0, True, None), (0, False, 0), (7, True, 7)])
def test_a_formula_counts_only_once_it_is_calculated(stored, awaited, std, tmp_path):
    """XlsxWriter stores 0 for every formula, and sets fullCalcOnLoad."""
    scenario = producers(path := tmp_path / "p.xlsx", [HEADER, ["W", 35, 70, "=C2/10"]])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            text = re.sub(r"</f><v\s*(/>|></v>)", f"</f><v>{stored}</v>", text)
            archive.writestr(name, text if awaited else text.replace('fullCalcOnLoad="1"', ""))
    if std is None:
        with pytest.raises(ScenarioError, match="D2 was never calculated"):
            load_scenario(scenario)
    else:
        assert load_scenario(scenario).producers[0].std == std


def test_bus_35_point_0_is_bus_35(tmp_path):
    (tmp_path / "p.csv").write_text("name,bus,mean,std\nW,35.0,70,7\n")
    assert load_scenario({"grid": {"buses": [{"id": 35}]}, "producers": tmp_path / "p.csv"}).producers[0].bus == "35"


def test_units_in_headings_are_converted(tmp_path):
    (tmp_path / "b.csv").write_text("id,Load (kW),shunt [GW]\na,1500,0.002\nb,0,0\n")
    (tmp_path / "l.csv").write_text("name,from,to,Reactance (%),Limit (p.u.)\nl,a,b,8,1.5\n")
    grid = {"buses": tmp_path / "b.csv", "lines": tmp_path / "l.csv"}
    scenario = load_scenario({"grid": grid | {"base_mva": 10}})
    (bus, _), (line,) = scenario.buses, scenario.lines
    assert (bus.load, bus.shunt, line.reactance, line.limit) == (1.5, 2, 0.08, 15)
    assert all(f"converted from {unit}" in " ".join(scenario.notes) for unit in ("kW", "GW", "%", "p.u."))
    with pytest.raises(ScenarioError, match=r"base_mva: is missing, .* the unit p\.u\."):
        load_scenario({"grid": grid})


def test_past_outputs_have_units_too(tmp_path):
    (tmp_path / "past.csv").write_text("A (kW),B (p.u.)\n1000,0.1\n3000,0.3\n")
    rows = [{"name": name, "bus": 1, "capacity": 50} for name in "AB"]
    given = {"grid": {"buses": [{"id": 1}]}, "producers": rows, "uncertainty": {"table": tmp_path / "past.csv"}}
    assert [(row.mean, row.std) for row in load_scenario(given).producers] == [(2, 1), (10, 5)]


@pytest.mark.parametrize("folder", ["tables", "series"])
def test_no_imports_go_in_a_circle(folder):
    imports = {
        path.stem: {
            node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.level == 1
        }
        for path in (ROOT / "scenarios" / folder).glob("*.py")
    }
    assert any(imports.values())
    assert set(TopologicalSorter(imports).static_order()) == imports.keys()


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_exported_names_stay_text_and_read_back(dtype, tmp_path):
    names = ["=1+1", "-a", "@é", "'+b", "plain"]
    frame = pd.DataFrame({"id": pd.Series(names, dtype=dtype), "load": [-1.5, 0.1 + 0.2, 0, 1, 2]})
    write_csv(frame[:2], tmp_path / "b.csv", append=True)
    write_csv(frame[2:], tmp_path / "b.csv", append=True)
    rows = list(csv.reader((tmp_path / "b.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[:2] == [["id", "load"], ["'=1+1", "-1.5"]]
    assert buses(tmp_path / "b.csv") == list(zip(names, frame["load"], strict=True))
    write_csv(pd.DataFrame({"=x": [-1, "-y", None]}), tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text().split() == ["'=x", "-1", "'-y", '""']
