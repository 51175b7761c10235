"""The figures show the numbers that they claim to."""

import io
from dataclasses import replace

import numpy as np
import pytest

from gridnash.agents.storage import simulation
from gridnash.analysis import compare, figures, measure_regret, run_study, simulate, sweep
from gridnash.analysis.figures.best_responses import pattern_map, response_curve
from gridnash.analysis.figures.binning import bin_run
from gridnash.analysis.figures.canvas import Picture, named, plain
from gridnash.analysis.figures.layout import bus_positions
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.text.phrases import pattern_text
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario


def lines(axes, label):
    return [line for line in axes.lines if getattr(line, "legend_text", None) == label]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    events = [{"day": 4, "bus": "*", "load_scale": 1.02}]
    scenario = load_scenario("two-equilibria", {"events": events, "split": 2, "uncertainty.samples": 256})
    return run_study(scenario, tmp_path_factory.mktemp("study"), days=6, strategy="truthful")


def test_commitments_show_each_regimes_equilibria_and_totals_over_parts(study):
    figure = figures.plot_commitments(study, ["WS"])
    drawn = [(*line.get_xdata(), line.get_ydata()[0]) for line in lines(figure.axes[0], "certified equilibrium")]
    assert drawn == [(r.first_day - 0.5, r.last_day + 0.5, p.commitments["WS"]) for r in study.regimes for p in r.exact]
    assert len({row[0] for row in drawn}) == 2
    assert lines(figure.axes[0], "truthful")[0].get_ydata() == pytest.approx(study.scenario.period().mean[1])
    with pytest.raises(InputError, match="choose producers from WN, WS"):
        figures.plot_commitments(study, ["W"])


def test_the_payoff_curve_is_one_parts_payoff_and_peaks_at_the_equilibrium(study):
    profile, game = study.regimes[-1].exact[0], game_of(study.scenario, 6)
    x, y = lines(figures.plot_payoffs(study).axes[0], "payoff in the exact game")[0].get_data()
    assert y.max() == pytest.approx(profile.payoff["WN"] / 2, abs=profile.tolerance["WN"])
    for i in (3, len(x) // 3, -5):
        totals = np.array([profile.commitments["WN"] / 2 + x[i], profile.commitments["WS"]])
        assert y[i] == pytest.approx(game.payoff(game.roster.holder(0), totals, x[[i]]), rel=1e-3)


def test_the_pattern_map_agrees_with_clearing():
    game, values = game_of(load_scenario("two-equilibria"), samples=8), np.linspace(21.3, 190.1, 15)
    cells, names = pattern_map(game, [0, 1], values, values)
    cleared = [[pattern_text(game.market.clear_day_ahead([x, y]).congested) for x in values] for y in values]
    assert len(names) > 1 and np.array(names)[cells].tolist() == cleared


def test_a_best_response_curve_breaks_at_its_jump_and_nowhere_else():
    scenario = load_scenario("no-equilibrium")
    replies, others = response_curve(game_of(scenario, samples=256), 1, 0, np.linspace(60, 110, 6), 3.0)
    (gap,) = np.flatnonzero(np.isnan(replies))
    assert replies[gap - 1] - replies[gap + 1] > 20 and others[gap + 1] - others[gap - 1] < 1
    assert replies[0] == pytest.approx(measure_regret(scenario, [60, 100]).best_response["WS"], abs=0.1)


def test_bins_keep_the_extremes_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "CHECKPOINT_BYTES", 100_000)
    run = simulate(load_scenario("one-bus", {"split": 2}), tmp_path, days=1001, strategy="adaptive")
    assert run.info["parts"] > 2
    binned = bin_run(run, "producers", ["commitment"])
    daily = run.producers[run.producers["producer"].str.startswith("A/")].groupby("day")["commitment"].sum()
    expected = daily.groupby((daily.index - 1) // binned.width).agg(["mean", "min", "max"])
    days, *drawn = binned.of("commitment", "A")
    assert np.allclose(drawn, expected.T) and (days[0], days[-1]) == (2, 1000.5)
    means = [bar.get_width() for bar in figures.plot_payments(run).axes[1].patches]
    assert means[0] == pytest.approx(run.system["producers_payment"].mean()) and abs(sum(means)) < 1e-6


@pytest.mark.parametrize("ends", [("north", "south"), ("south", "north")])
def test_an_arrow_points_to_the_dearer_bus_however_the_line_is_written(ends):
    places = {"buses.north": {"x": 0, "y": 0}, "buses.south": {"x": 1, "y": 0}}
    scenario = load_scenario("no-equilibrium", places | {"lines.tie": dict(zip(("from", "to"), ends, strict=True))})
    north, south = scenario.build_market().clear_day_ahead([77, 85]).lmp
    (arrow,) = figures.plot_grid(scenario, [77, 85]).axes[0].patches
    assert south > north and arrow.get_xy()[0, 0] > arrow.get_xy()[1:4, 0].max()


def test_the_layout_ignores_the_order_of_rows_and_copes_with_islands():
    def places(step):
        ends = [(0, 1), (1, 2), (2, 0), (2, 3), (4, 5)][::step]
        rows = [{"name": f"L{a}{b}", "from": a, "to": b, "reactance": 0.1} for a, b in ends]
        grid = {"buses": [{"id": bus} for bus in range(7)][::step], "lines": rows}
        scenario = load_scenario({"grid": grid, "generators": [{"name": "G", "bus": 0, "alpha": 1}]})
        return bus_positions(scenario, scenario.period().grid)[::step]

    assert np.array_equal(places(1), places(-1)) and len(np.unique(places(1).round(2), axis=0)) == 7


@pytest.mark.parametrize("name", ["_hidden", r"$\frac$ costs $5", r"a\$b$", "<script>"])
def test_a_name_is_drawn_as_it_was_typed(name):
    from xml.etree import ElementTree

    import matplotlib

    figure, svg = Picture(), io.BytesIO()
    named(figure.panels([plain(name)], "", "")[0].plot([1, 2]), name)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.finish().savefig(svg, format="svg")
    assert list(ElementTree.fromstring(svg.getvalue()).itertext()).count(name) == 2


def test_a_comparison_draws_the_median_over_seeds_and_names_the_endings():
    scenario = load_scenario("two-equilibria", {"uncertainty.samples": 256})
    comparison = compare(scenario, ["best-response"], days=12, seeds=1, workers=1)
    cells = [text.get_text() for text in figures.plot_endings(comparison).axes[0].texts]
    assert cells == [f"equilibrium {number:.0f}: 1 of 1" for number in comparison.summary["equilibrium"]]
    assert len(set(cells)) == 2
    traces = comparison.traces.loc[comparison.traces.index.repeat(3)]
    traces = traces.assign(seed=np.tile([0, 1, 2], len(traces) // 3), distance=np.tile([1, 2, 9], len(traces) // 3))
    axes = figures.plot_comparison(replace(comparison, traces=traces), "distance").axes[0]
    assert set(lines(axes, "best-response")[0].get_ydata()) == {2}
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {1, 9}


def test_a_sweep_leaves_a_gap_for_a_failed_cell_and_keeps_null_as_a_value():
    vary = {"lines.tie.limit": [30, 0, None]}
    table = sweep(load_scenario("no-equilibrium"), vary, ["truthful"], days=1, oracle=False, workers=1)
    (axes,) = figures.plot_sweep(table, "expected_cost").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["30", "0", "null"]
    costs = table.drop_duplicates("lines.tie.limit")["expected_cost"]
    assert np.array_equal(lines(axes, "truthful")[0].get_ydata(), costs, equal_nan=True) and costs.isna().sum() == 1
    with pytest.raises(InputError, match="no distance"):
        figures.plot_sweep(table, "distance")
