"""Tables as people save them, and CSV as gridnash writes it."""

import csv

import openpyxl
import pandas as pd
import pytest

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
