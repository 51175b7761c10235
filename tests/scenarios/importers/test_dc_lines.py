"""MATPOWER's DC lines, read as links."""

import numpy as np
import pytest
from scipy.io import savemat
from test_matpower import TWO_BUS, branch, write_m

from gridnash.scenarios import ScenarioError, load_scenario

ON = ["grid.dc_lines=true"]


def dc(start=1, end=2, status=1, least=-5, most=30, loss=0):
    return [start, end, status, 0, 0, 0, 0, 1, 1, least, most, 0, 0, 0, 0, 0, loss]


@pytest.fixture
def case(tmp_path):
    return lambda *rows, **more: write_m(tmp_path / "small.m", branch=[branch(rating=40)], dcline=rows, **more)


def cost(scenario):
    return scenario.build_market().clear_day_ahead([]).cost


def test_they_are_links_only_if_asked(case):
    plain = load_scenario(case(dc(status=0), dc(loss=0.02)))
    linked = plain.with_overrides(ON)
    assert (cost(plain), cost(linked)) == pytest.approx((40 * 10 + 60 * 30, 70 * 10 + 30 * 30))
    assert [(link.name, link.min, link.max) for link in linked.links] == [("DC2", -5, 30)]
    assert "grid.dc_lines" in plain.notes[0]
    assert [note.split(": ", 1)[1] for note in linked.notes] == [
        "DC lines that are out of service, or do not join two live buses, are left out: DC1.",
        "DC lines become lossless links, so their losses are dropped: DC2.",
    ]
    assert linked.with_overrides({"grid.dc_lines": False}).fingerprint() == plain.fingerprint()


def test_a_scenario_changes_them_and_saves_them(case, tmp_path):
    path = case(dc(least=-np.inf, most=np.inf), extra="mpc.dcline(:, 10) = 0;")
    assert cost(load_scenario(path, ON)) == pytest.approx(100 * 10)
    changed = load_scenario({"grid": {"matpower": str(path), "dc_lines": True, "links": [{"name": "DC1", "max": 10}]}})
    assert (changed.links[0].min, cost(changed)) == pytest.approx((0, 50 * 10 + 50 * 30))
    assert load_scenario(changed.save(tmp_path / "saved")).fingerprint() == changed.fingerprint()


def test_a_mat_file_gives_the_same(case, tmp_path):
    matrices = TWO_BUS | {"branch": [branch(rating=40)], "dcline": [dc()], "baseMVA": 100}
    savemat(tmp_path / "small.mat", {"mpc": {key: np.array(rows, dtype=float) for key, rows in matrices.items()}})
    assert load_scenario(tmp_path / "small.mat", ON).fingerprint() == load_scenario(case(dc()), ON).fingerprint()


@pytest.mark.parametrize(
    ("row", "extra", "message"),
    [
        (dc(end=9), "", r"small\.m, line \d+.*DC1.*unknown bus '9'"),
        (dc(least=31), "", "DC1.min.*above max"),
        (dc(most=np.nan), "", r"dcline\(1, PMAX\).*NaN"),
        ([1, 2, 1], "", "dcline.*needs 11 columns"),
        (dc(), "mpc.dcline(:, 11) = rating();", "mpc.dcline"),
    ],
)
def test_bad_ones_are_refused_only_if_they_are_read(case, row, extra, message):
    scenario = load_scenario(case(row, extra=extra))
    with pytest.raises(ScenarioError, match=message):
        scenario.with_overrides(ON)


def test_the_option_needs_a_case():
    with pytest.raises(ScenarioError, match=r"dc_lines.*applies only to"):
        load_scenario("paper", ON)
