"""A report's words, tables and figures come from the same numbers."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from gridnash.analysis import run_study
from gridnash.analysis.figures import binning, plot_commitments
from gridnash.analysis.figures.style import frame_the_peak
from gridnash.analysis.report.oracle_sections import oracle_answer, oracle_table
from gridnash.analysis.text.learners import learner_answer
from gridnash.scenarios import load_scenario


def drawn(axes, label):
    return [line for line in axes.lines if getattr(line, "legend_text", "") == label]


@pytest.mark.slow
def test_the_chart_of_an_hourly_run_ends_where_the_words_say(tmp_path):
    study = run_study(load_scenario("battery-day"), tmp_path, days=1, strategy="truthful")
    (play,) = study.plays
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(binning, "BINS", 10)
        (end,) = drawn(plot_commitments(study).axes[0], "policy in the last hour")
    assert end.get_ydata()[0] == play.run.producers["policy"].iloc[-1]
    assert f"in the last hour, at wind {end.get_ydata()[0]:,.3f} MW" in learner_answer(play.strategy, play.summary)


@pytest.mark.slow
def test_a_cycle_is_two_lines_and_a_firm_has_one_row(tmp_path, monkeypatch):
    monkeypatch.setattr(binning, "BINS", 5)
    study = run_study(load_scenario("thin-line"), tmp_path / "cycle", days=60, strategy="best-response")
    levers = study.plays[0].run.table("levers")
    played = set(levers["policy"][levers["lever"] == levers["lever"][0]])
    least, most = (line.get_ydata()[-1] for line in plot_commitments(study).axes[0].lines[:2])
    assert least < most and {least, most} <= played

    study = run_study(load_scenario("cournot", {"generators.*.owner": "One"}), tmp_path / "firm", days=2)
    found, (profile,) = oracle_table(study.scenario, study.regimes), study.regimes[0].exact
    (row,) = (dict(zip(found.header, (cell.text for cell in row), strict=True)) for row in found.rows)
    assert (row["Player"], row["Payoff ($)"]) == ("One", f"{profile.payoff['One']:,.2f}")
    assert row["Action"].count(" MW") == 3
    assert "it can be negative" in " ".join(oracle_answer(study.scenario, study.regimes))
    assert list(study.regimes[0].exact.unilateral) == ["One"]


@pytest.mark.parametrize("lowest", [900, -1e6])
def test_only_a_deep_fall_leaves_the_frame(lowest):
    payoffs, axes = np.r_[lowest, 1000 - np.linspace(-9, 9, 50) ** 2], Figure().add_subplot()
    axes.plot(payoffs)
    assert frame_the_peak(axes, payoffs, 1000) == (lowest < 0)
    assert 500 < axes.get_ylim()[0] < 919 and axes.get_ylim()[1] > 1000
