"""Reports say what happened, and keep names as text."""

import json
import re
import subprocess
import sys
from html import escape, unescape

import pandas as pd
import pytest

from gridnash.agents import Strategy
from gridnash.analysis import Reproduction, compare, run_study, simulate, sweep
from gridnash.analysis.figures import plot_reproduction
from gridnash.analysis.report import write_report, write_reproduction
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

NAME = r"_<script>$\x$"
FEW = {"uncertainty.samples": 128}
ALONE = {
    "extends": "one-bus",
    "name": NAME,
    "producers": [{"name": "B", "remove": True}],
    "uncertainty": {"samples": 64},
}


def read(folder, **options):
    """The page's text, and its figures' names."""
    html = write_report(folder, **options).read_text(encoding="utf-8")
    assert "<script" not in html and not re.search(r'(src|href)="(?!data:|#)', html)
    return unescape(re.sub(r'src="[^"]*"', "", html)), re.findall(r'<figure id="(.*?)"', html)


@pytest.mark.slow
def test_a_run_opens_with_the_answer_and_saves_every_figure(tmp_path):
    producers = [{"name": "WS", "remove": True}, {"name": NAME, "bus": "south", "mean": 100, "std": 5}]
    scenario = load_scenario({"extends": "no-equilibrium", "producers": producers, "notes": ["A <b>note"]}, FEW)
    run_study(scenario, tmp_path, days=12, strategy="best-response")
    text, names = read(tmp_path, figures="pdf")
    assert text.index("none found") < text.index("is cycling") < text.index("<figure")
    assert NAME in text and escape("A <b>note") in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert names == ["commitments", "regret", "best-responses", "grid", "payoffs", "prices", "payments"]
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {f"{name}.pdf" for name in names}
    assert (tmp_path / "commitments.png").read_bytes().startswith(b"\x89PNG")


class Breaks(Strategy):
    def commit(self, seen):
        return seen.mean / (seen.day < 3)


def test_a_failed_run_of_one_producer_says_so_and_shows_its_shedding(tmp_path):
    scenario = load_scenario(ALONE, {"generators.*.max": 10})
    with pytest.raises(Exception, match="day 3"):
        simulate(scenario, tmp_path, days=9, strategy=Breaks)
    text, names = read(tmp_path)
    assert "failed after 2 of 9 days" in text and "last-resort" in names and "best-responses" not in names


def test_hourly_series_name_the_hour_that_was_solved(tmp_path):
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "A": [40, 60] * 24}).to_csv(tmp_path / "forecast.csv", index=False)
    scenario = load_scenario(ALONE | {"series": {"forecast": str(tmp_path / "forecast.csv")}})
    run_study(scenario, tmp_path / "run")
    assert "Day 2, hour 23. Certified equilibrium" in read(tmp_path / "run")[0]


@pytest.mark.slow
def test_a_comparison_without_an_equilibrium_shows_the_cycle_and_no_distance(tmp_path):
    compare(load_scenario("no-equilibrium", FEW), {NAME: "best-response"}, days=30, seeds=1, out=tmp_path, workers=1)
    text, names = read(tmp_path)
    assert f"{NAME}: cycling in 1 of 1 seed" in text and "last-days" in names and "distance" not in names


def test_a_sweep_counts_failed_and_missing_cells(tmp_path):
    sweep(load_scenario(ALONE), {"producers.A.std": [-1, 2, 4]}, days=1, out=tmp_path, workers=1)
    manifest = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"cells": 5}))
    text, _ = read(tmp_path)
    assert "1 of 5 cells failed" in text and "covers 3 of 5 cells" in text and "in 2 of 2 finished cells" in text


def test_bad_requests_are_input_errors(tmp_path):
    with pytest.raises(InputError, match="not a gridnash folder"):
        write_report(tmp_path)
    with pytest.raises(InputError, match="pdf, svg, png"):
        write_report(tmp_path, figures="gif")


def test_a_reproduction_crosses_out_what_is_not_certified(tmp_path):
    rows = pd.DataFrame({"game": ["pattern", "exact"] * 2, "split": [1, 1, 2, 2], "certified": [False] * 3 + [True]})
    rows = rows.assign(rpps=2 * rows["split"])
    result = Reproduction(
        rows.assign(std_over_mean=rows["split"] / 10, probability=0.7),
        rows.assign(expected_cost=[4, 3, 2, 1], optimum=1, optimum_soft_limits=0.5),
        rows.drop(columns="certified").assign(bus="4", da_minus_rt_price=1.0),
        pd.DataFrame({"quantity": ["a"]}),
    )
    paths = write_reproduction(result, tmp_path / "new", figures="svg")
    assert [path.suffix for path in paths] == [".svg", ".csv"] * 3 + [".csv"] and all(p.is_file() for p in paths)
    (crosses,) = [line for line in plot_reproduction(result, "system_cost").axes[0].lines if line.get_marker() == "x"]
    assert crosses.get_xydata().tolist() == [[2, 3]]


def test_importing_the_report_loads_no_drawing_library():
    code = "import sys, gridnash.analysis.report, gridnash.analysis.dashboard; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "solara"} & set(loaded)


@pytest.mark.slow
def test_a_long_run_gives_a_small_page(tmp_path):
    simulate(load_scenario("paper"), tmp_path, days=50_000, strategy="adaptive")
    assert write_report(tmp_path).stat().st_size < 1_500_000


FIRM = load_scenario("three-bus", {"generators.G1.owner": "Firm", "generators.G1.offered": [500, 500]})


def test_a_run_of_firms_is_told_in_their_terms(tmp_path):
    run_study(FIRM, tmp_path, days=4)
    text, names = read(tmp_path)
    assert names == ["commitments", "regret", "grid", "payoffs", "supply", "prices", "payments"]
    assert "2 players with 3 levers" in text and "G1.markup 5.29 $/MWh" in text and "Market power" in text
    assert "It is proved that no player can gain more than" in text and "a certificate is weaker" not in text
    assert "ommitment" not in re.sub("<[^>]*>", "", text)


def test_a_comparison_counts_a_firms_payoff_once(tmp_path):
    result = compare(FIRM, ["fixed"], days=1, seeds=1, starts=[{"G1.markup": 5.29, "G2.markup": 4.98}], out=tmp_path)
    assert result.summary.payoff.tolist() == pytest.approx([731.1 + 1777.3], abs=1)
    assert "Distance ($/MWh or MW)" in read(tmp_path)[0]


def test_a_sweep_varies_a_demand_and_a_levers_range(tmp_path):
    vary = {"demands.town.value": [60, 120], "generators.gas.offered": [[0, 10]]}
    table = sweep(load_scenario("cournot"), vary, ["truthful"], days=1, oracle=False, out=tmp_path, workers=1)
    # At a value of 120 all 310 MW are sold, at 42.5 $/MWh. At 60, the price is below the cost of gas.
    assert table.query("player == 'gas'").payoff.tolist() == pytest.approx([0, 10 * (42.5 - 30.3)])
    assert "Lever" in read(tmp_path)[0]
