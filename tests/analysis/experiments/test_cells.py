"""The cells that a sweep or a comparison of designs keeps on disk."""

import pandas as pd
import pytest

from gridnash.analysis import compare_designs, sweep
from gridnash.scenarios import load_scenario

DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "binary": lambda data: b"\xff\xfe\x80" + data,
    "other JSON": lambda data: b"[1, 2]",
    "no rows": lambda data: b"{}",
    "one digit": lambda data: data.replace(b"0", b"7", 1),
}


def small_sweep(out, **options):
    vary = {"producers.A.std": [1, 2]}
    return sweep(load_scenario("one-bus"), vary, ["truthful"], days=2, oracle=False, out=out, workers=1, **options)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cell_of_a_sweep_is_named_and_played_again(damage, tmp_path, caplog):
    table, csv = small_sweep(tmp_path), (tmp_path / "sweep.csv").read_text()
    cell = min((tmp_path / "cells").iterdir())
    cell.write_bytes(DAMAGES[damage](cell.read_bytes()))
    again = small_sweep(tmp_path)
    pd.testing.assert_frame_equal(again, table)
    assert (again.attrs["reused"], (tmp_path / "sweep.csv").read_text()) == (1, csv)
    assert f"{cell} is damaged" in caplog.text
    assert small_sweep(tmp_path).attrs["reused"] == 2


def test_a_damaged_design_is_solved_again(tmp_path, caplog):
    def compared():
        compare_designs(load_scenario("one-bus"), {"as given": {}}, samples=64, starts=0, out=tmp_path, workers=1)
        return (tmp_path / "designs.csv").read_text()

    before = compared()
    (cell,) = (tmp_path / "cells").iterdir()
    cell.write_text("{")
    assert compared() == before and "equilibrium" in before
    assert cell.name in caplog.text


def test_a_rerun_that_stops_before_any_cell_leaves_the_table(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    small_sweep(tmp_path)
    before = (tmp_path / "sweep.csv").read_text()
    with pytest.raises(KeyboardInterrupt):
        small_sweep(tmp_path, progress=interrupt)
    assert (tmp_path / "sweep.csv").read_text() == before
