"""The command line's contract: JSON keys, exit codes, and nothing written on bad input."""

import json
import subprocess
import sys

import pytest

from gridnash.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(line.split()) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in line else out

    return run


def test_the_bare_command_plays_the_paper_and_never_overwrites(cli, tmp_path):
    (tmp_path / "results" / "paper").mkdir(parents=True)
    text = cli("")
    for expected in ("77.270", "46.095", "77.83", "47.54", "L19+", "0.724", "Why they differ"):
        assert expected in text
    assert {"report.html", "commitments.png", "producers"} <= {
        p.name for p in (tmp_path / "results" / "paper-2").iterdir()
    }


def test_a_new_scenario_goes_from_init_to_csv(cli, tmp_path):
    cli("init")
    assert "--overwrite" in cli("init", code=2)
    assert "did you mean 'scenario.yaml'" in cli("validate scenario", code=2)
    assert cli("validate scenario.yaml --json")["valid"]
    result = cli("run scenario.yaml --days 12 --set uncertainty.samples=512 --out mine --json")
    assert result["final_commitments"] == pytest.approx(result["equilibria"][0]["commitments"], abs=1)
    assert len(cli("export mine --json")["files"]) == 5
    assert "--overwrite" in cli("simulate scenario.yaml --out mine", code=2)
    (tmp_path / "mine" / "csv" / "notes.csv").write_text("the user's own")
    cli("simulate scenario.yaml --out mine --days 2 --overwrite")
    assert [path.name for path in (tmp_path / "mine" / "csv").iterdir()] == ["notes.csv"]


def test_clear(cli):
    result = cli("clear limits --commit -100,0 --output coast=30 --json")
    assert set(result["day_ahead"]) >= {"lmp", "dispatch", "flow", "congested", "cost", "shed", "spill"}
    assert sum(result["day_ahead"]["shed"].values()) == pytest.approx(107)
    assert result["real_time"]["dispatch"] == pytest.approx({"gas": -30, "peaker": -20})
    assert result["payments"] == pytest.approx({"ridge": -58_000, "coast": 480})
    assert cli("clear limits --commit -100,0 --reference --json")["system_cost"] == pytest.approx(result["system_cost"])
    assert "107.000 MW shed" in cli("clear limits --commit -100,0")


@pytest.mark.slow
def test_the_oracle_commands(cli):
    (candidate,) = cli("equilibrium one-bus --method pattern --json")["equilibria"]
    assert set(candidate) >= {
        "commitments",
        "da_pattern",
        "payoff",
        "expected_cost",
        "regret",
        "certified",
        "probability",
    }
    none = cli("equilibrium no-equilibrium --samples 256 --json")
    assert (none["equilibria"], none["closest"]["certified"]) == ([], False)
    assert cli("regret one-bus --commit 60,40 --json")["best_response"]["A"] == pytest.approx(63.333, abs=0.01)
    assert cli("optimum one-bus --json")["dispatch"] == pytest.approx({"base": 283.33}, abs=0.01)
    assert "W4 is pivotal" in cli("regret paper --commit 77.83,47.54 --samples 256 --set market.commitment_range=null")


def test_the_learning_commands(cli):
    few = "one-bus --set uncertainty.samples=128"
    assert cli(f"simulate {few} --days 5 --strategy adaptive --seed 2 --out a --json")["days"] == 5
    assert cli(f"simulate {few} --days 9 --out a --resume --json")["seed"] == 2
    compared = cli(f"compare {few} --strategy truthful,fixed:share=1.1 --days 10 --seeds 3,4 --workers 1 --json")
    assert [row["strategy"] for row in compared["summary"]] == ["truthful", "fixed:share=1.1"]
    swept = cli(f"sweep {few} --vary market.commitment_range=[0,1],null --days 2 --workers 1 --json")
    assert [round(row["final_commitment"]) for row in swept["rows"]] == [60, 40, 61, 44]
    assert "exploration" in cli("strategies")


def test_names_are_not_markup(cli, tmp_path):
    (tmp_path / "odd.yaml").write_text(
        'extends: one-bus\nproducers: [{name: "[/b]:smile:", bus: hub, mean: 1, std: 0}]'
    )
    assert "[/b]:smile:" in cli("clear odd.yaml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run papr", "paper"),
        ("run paper --strategy best-respons", "best-response"),
        ("run paper --days 0", "--days"),
        ("simulate paper --set producers.W4.std=-1 --set lines.L1.reactance=0", "2 faults"),
        ("clear paper --commit 1,2,3", "2 finite numbers"),
        ("clear paper --commit nan,2", "finite"),
        ("clear paper --output a,b", "--output"),
        ("regret paper --commit 5,50", "outside its range"),
        ("equilibrium paper --split 0", "--split"),
        ("optimum limits", "ramp_cost"),
        ("compare paper --seeds 0", "seeds"),
        ("sweep paper --vary producers.W4.std", "--vary"),
        ("export nowhere", "not a gridnash folder"),
        ("report nowhere", "not a gridnash folder"),
        ("mine.yaml", "gridnash run mine.yaml"),
        ("clear paper --set L19.limit=40", "lines.L19.limit"),
        ("clear cournot --act coal.offerd=3", "did you mean 'coal.offered'"),
        ("clear cournot --act coal.offered=141", "outside the limits of coal, 0 to 140 MW"),
        ("clear cournot --act coal.offered=-1", "outside the limits of coal"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, line, message):
    assert message in cli(line, code=2)
    assert not list(tmp_path.iterdir())


def test_help_shows_whole_sentences(cli):
    assert "..." not in cli("help").partition("Commands:")[2]
    assert "--vary" in cli("help sweep")


def test_help_does_not_load_the_engine():
    script = "import sys; from gridnash.cli import main; main(['--help']); assert 'numpy' not in sys.modules"
    assert (
        "equilibrium"
        in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    )
