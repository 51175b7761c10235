"""Every command and snippet of the manual, every example, and the benchmark script."""

import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import example_answers
import pytest
from hourly_games import hourly_scenario

from gridnash.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^`(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL)
# .ci/run runs the installs and checks itself, the browser tests serve the app, and outside data has its own tests.
RUN_ELSEWHERE = re.compile(
    r"^(python3 |pip |\.venv|\.ci|python benchmarks|python examples|gridnash (app|import|test)).*$",
    re.MULTILINE,
)


def run(*command, folder):
    """With no shell, so that the manual's commands hold nothing that only one shell knows."""
    program = {"gridnash": ["-m", "gridnash.cli"], "python": []}[command[0]]
    line = [sys.executable, "-X", "utf8", *program, *command[1:]]
    done = subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_runs(page, tmp_path, monkeypatch):
    """A block after a line such as `name.yaml`: is saved under that name. Output in the manual must really appear."""
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "manual"}, ""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "sh":
            lines = RUN_ELSEWHERE.sub("", block["text"].replace("python3 run.py", "gridnash")).splitlines()
            printed = "".join(run(*words, folder=tmp_path) for line in lines if (words := shlex.split(line, True)))
        elif block["language"] == "python":
            exec(compile(block["text"], page.name, "exec"), namespace)
        elif block["language"] == "output":
            for line in block["text"].splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_manual_names_every_command_and_public_name():
    commands, *api = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("command-line.md", "python.md", "reports.md")
    )
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []
    for package in ("iso", "scenarios", "agents", "analysis", "analysis.figures", "analysis.dashboard"):
        assert [name for name in import_module(f"gridnash.{package}").__all__ if f"`{name}" not in "".join(api)] == []


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_examples(example, tmp_path):
    arguments = []
    if example.name == "train_ppo.py":
        pytest.importorskip("stable_baselines3")
    if example.name == "rts_week.py":
        arguments = [hourly_scenario(tmp_path).save(tmp_path / "saved"), "--first-day", "3", "--days", "1"]
    printed = run("python", example, *arguments, folder=tmp_path)
    getattr(example_answers, example.stem)(example_answers.numbers_by_line(printed), tmp_path)


def test_every_example_has_a_right_answer():
    assert [path.name for path in (ROOT / "examples").glob("*.py") if not hasattr(example_answers, path.stem)] == []


@pytest.mark.slow
def test_the_real_wind_example_and_the_benchmarks(shared, tmp_path):
    run("gridnash", "import", "rts-gmlc", shared / "rts-gmlc", "--out", "rts", folder=tmp_path)
    assert "equilibrium" in run(
        "python", ROOT / "examples" / "rts_week.py", "rts", "--first-day", "200", "--days", "1", folder=tmp_path
    )
    data = ["--cases", shared / "cases", "--rts-gmlc", shared / "rts-gmlc"]
    assert "grid500" in run("python", ROOT / "benchmarks" / "run.py", "--quick", *data, folder=tmp_path)
