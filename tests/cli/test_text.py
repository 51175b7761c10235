"""What is typed means the same in every option, and what is noted reaches every output."""

import io
import json
import sys

import pytest
from places import DATA

from gridnash.agents.strategies.registry import parse
from gridnash.cli import main
from gridnash.scenarios import load_scenario


@pytest.fixture
def answer(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        assert main([*line.split(), *more, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("NO", "NO"),
        ("1:30", "1:30"),
        ("[010, on, 1e3]", ["010", "on", 1e3]),
        ("true", True),
        ("null", None),
        ("'7'", "7"),
    ],
)
def test_a_strategys_parameter_reads_as_in_set(text, value):
    from_set = load_scenario("one-bus", ["strategy={name: x}", f"strategy.p={text}"]).period().strategies[0]
    assert parse(f"x:p={text}").params["p"] == value == from_set.params.get("p")


def test_varied_values_read_as_in_set(answer):
    vary = ["--vary", "producers.A={mean: 010, std: 1},{mean: 1e1, std: 1}", "--vary", "producers.B.mean=020,2e1"]
    line = "sweep one-bus --strategy truthful --days 1 --no-oracle --workers 1"
    rows = answer(line, *vary)["rows"]
    assert [row["final_commitment"] for row in rows] == [10, 20] * 4


def test_a_windows_console_gets_plain_stand_ins(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["equilibrium", "one-bus", "--set", "uncertainty.samples=64"]) == main(["strategies"]) == 0
    assert b"\\u" not in sys.stdout.buffer.getvalue()
    assert main(["validate", "a→b−λ风"]) == 2
    assert b"a->b-lambda\\u98ce" in sys.stderr.buffer.getvalue()


def test_an_importers_note_reaches_init_every_json_and_the_report(answer, tmp_path):
    (tmp_path / "kw.m").write_text((DATA / "scenarios/four_bus.m").read_text() + "\nmpc.bus(:, 3) = mpc.bus(:, 3) / 2;")
    few, words = "scenario.yaml --set uncertainty.samples=16", "was applied to mpc.bus"
    for line in (
        "init --grid kw.m",
        "clear kw.m",
        "validate kw.m",
        f"equilibrium {few}",
        f"simulate {few} --days 1 --out r",
    ):
        assert sum(words in note for note in answer(line)["notes"]) == 1, line
    assert words in (tmp_path / answer("report r")["report"]).read_text(encoding="utf-8")
    assert answer("clear one-bus")["notes"] == []
