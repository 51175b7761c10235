"""Folders are the ones that the user means, and replacing one is all or nothing."""

from pathlib import Path

import pandas as pd
import pytest

from gridnash.analysis import compare, load_comparison, load_run, load_sweep, simulate, sweep, write_report
from gridnash.scenarios import atomic, load_scenario
from gridnash.scenarios.importers.publishing import publishing

ONE_BUS = load_scenario("one-bus", {"uncertainty.samples": 64})


def test_a_tilde_is_the_home_folder_for_every_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    simulate(ONE_BUS, tmp_path / "~" / "r", days=2)
    simulate(ONE_BUS, "~/r", days=3).export_csv("~/csv")
    run = load_run("~/r")
    assert (run.days, len(run.system), len(pd.read_csv(tmp_path / "home/csv/system.csv"))) == (3, 3, 3)
    assert load_scenario("~/r/scenario").fingerprint() == ONE_BUS.fingerprint()
    sweep(ONE_BUS, {}, ["truthful"], days=1, oracle=False, out="~/s", workers=1)
    assert len(load_sweep("~/s")) == 2
    assert [path.name for path in (tmp_path / "~").iterdir()] == ["r"]


def test_an_open_run_keeps_its_folder_when_the_current_one_changes(tmp_path, monkeypatch):
    for name, days in (("a", 2), ("b", 3)):
        simulate(ONE_BUS, tmp_path / name / "r", days=days)
    monkeypatch.chdir(tmp_path / "a")
    run = load_run("r")
    monkeypatch.chdir(tmp_path / "b")
    assert len(run.system) == 2


@pytest.mark.parametrize("name", ["figures", "csv", "system"])
def test_overwriting_removes_a_link_and_leaves_what_it_points_to(tmp_path, name):
    folder, elsewhere = simulate(ONE_BUS, tmp_path / "r", days=2).folder, tmp_path / "elsewhere"
    (folder / name).mkdir(exist_ok=True)
    (folder / name).rename(elsewhere)
    (elsewhere / "system.csv").write_text("mine")
    try:
        (folder / name).symlink_to(elsewhere, target_is_directory=True)
    except OSError:
        pytest.skip("needs the right to make symbolic links, which Windows gives to few users")
    assert len(simulate(ONE_BUS, folder, days=3, overwrite=True).system) == 3
    assert (elsewhere / "system.csv").read_text() == "mine"
    assert not [path for path in folder.iterdir() if path.is_symlink() or path.name.startswith(".replaced")]


def hold_open(monkeypatch, name, times):
    """As Windows refuses to move a file that another program has open."""
    replace, refusals = Path.replace, iter(range(times))

    def refusing(source, target):
        if name in (source.name, target.name) and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied", str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)


def test_a_file_that_is_open_for_a_moment_is_replaced_after_it(tmp_path, monkeypatch):
    hold_open(monkeypatch, "run.json", 3)
    assert simulate(ONE_BUS, tmp_path, days=2).status == "complete"


def test_an_import_waits_for_an_open_file_too(tmp_path, monkeypatch):
    hold_open(monkeypatch, "scenario.yaml", 3)
    with publishing(tmp_path, overwrite=True) as scratch:
        (scratch / "scenario.yaml").write_text("new")
    assert (tmp_path / "scenario.yaml").read_text() == "new"


def test_an_overwrite_that_fails_leaves_the_old_run_whole(tmp_path, monkeypatch):
    before = simulate(ONE_BUS, tmp_path, days=2).producers
    hold_open(monkeypatch, "system", 99)
    with pytest.raises(PermissionError, match="another program has it open"):
        simulate(ONE_BUS, tmp_path, days=3, overwrite=True)
    pd.testing.assert_frame_equal(load_run(tmp_path).producers, before)


@pytest.mark.parametrize("seeds", [[1, 2**127 + 1], [1, 2**63 + 1]])
def test_long_seeds_are_stored_exactly(tmp_path, seeds):
    table = sweep(ONE_BUS, {}, ["truthful"], days=1, seeds=seeds, oracle=False, out=tmp_path / "s", workers=1)
    pd.testing.assert_frame_equal(load_sweep(tmp_path / "s"), table)
    assert table["seed"].unique().tolist() == seeds
    compare(ONE_BUS, ["truthful"], days=2, seeds=seeds, out=tmp_path / "c", workers=1)
    assert load_comparison(tmp_path / "c").traces["seed"].unique().tolist() == seeds
    assert simulate(ONE_BUS, tmp_path / "r", days=1, seed=seeds[1]).seed == seeds[1]
    if seeds[1] > 2**64:
        assert all("truthful" in write_report(tmp_path / name).read_text(encoding="utf-8") for name in "sc")
