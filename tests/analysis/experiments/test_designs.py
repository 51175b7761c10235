"""Market designs side by side, on games that can be solved on paper."""

import json

import numpy as np
import pandas as pd
import pytest

from gridnash.agents.game.players import Mix
from gridnash.analysis import compare_designs, write_report
from gridnash.analysis.experiments import designs
from gridnash.analysis.experiments.design_rows import mean_figures
from gridnash.analysis.figures import plot_designs
from gridnash.analysis.oracle.assessment import mixed_profile
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.oracle.verify.deviation import deviations
from gridnash.analysis.oracle.verify.verifier import Certificate
from gridnash.analysis.text.designs import answer
from gridnash.cli.main import main
from gridnash.iso import InputError, Payment, SettlementRule
from gridnash.scenarios import load_scenario

# Hydro lies behind a 60 MW line, and may ask up to $8 more than its cost.
VALLEY = {
    "name": "valley",
    "grid": {
        "buses": [{"id": "north", "zone": "all"}, {"id": "south", "zone": "all", "load": 100}],
        "lines": [{"name": "tie", "from": "north", "to": "south", "reactance": 0.1, "limit": 60}],
    },
    "generators": [
        {"name": "hydro", "bus": "north", "beta": 10, "min": 0, "max": 80, "markup": [0, 8]},
        {"name": "gas", "bus": "south", "beta": 30, "min": 0, "max": 200},
    ],
}
REDISPATCH = {"day_ahead": "zonal", "real_time": "zonal"}


class Subsidy(SettlementRule):
    def generators(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment(ahead + trades.da_quantity, later)


def test_each_design_has_its_figures_by_hand():
    scenario = load_scenario(VALLEY)
    chosen = {
        "nodal": {},
        "as bid": REDISPATCH | {"pricing": "pay-as-bid"},
        "own": scenario.extended(settlement=Subsidy()),
    }
    table = compare_designs(scenario, chosen, starts=0, workers=1).set_index(["design", "play"])
    columns = ["system_cost", "consumer_cost", "profit: hydro", "congestion_rent", "redispatch_up", "redispatch_cost"]
    expected = {
        ("nodal", "truthful"): [1_800, 3_000, 0, 60 * 20, 0, 0],
        ("nodal", "equilibrium"): [1_800, 3_000, 60 * 8, 60 * 12, 0, 0],
        ("as bid", "truthful"): [1_800, 1_800, 0, 0, 20, 400],
        ("as bid", "equilibrium"): [1_800, 1_800 + 80 * 8, 80 * 8, 0, 20, 400],
        ("own", "truthful"): [1_800, 3_100, 60, 60 * 20, 0, 0],
        ("own", "equilibrium"): [1_800, 3_100, 60 * 9, 60 * 12, 0, 0],
    }
    assert table.index.tolist() == list(expected)
    for key, figures in expected.items():
        assert table.loc[key, columns].tolist() == pytest.approx(figures, abs=0.01), key
    assert table.certified.tolist() == [False, True] * 3
    assert table.regret.tolist() == pytest.approx([480, 0, 640, 0, 480, 0], abs=0.05)
    assert table.rules.tolist()[::2] == [
        "the defaults",
        "pricing=pay-as-bid, day_ahead=zonal, real_time=zonal",
        "Subsidy",
    ]
    said = answer(table.reset_index())
    assert "all alike ($1,800.00)" in said[0]
    assert "at equilibrium, as bid ($2,440.00)" in said[1]


def test_a_mixed_row_is_the_mean_over_the_draws():
    game = game_of(load_scenario(VALLEY))
    (hydro,) = game.players
    mixes = {hydro: Mix(np.array([[0.0], [8.0]]), np.array([0.75, 0.25]))}
    means = mean_figures(game, mixed_profile(game, Certificate(mixes, deviations(game, mixes), game)))
    assert (means["profit: hydro"], means["congestion_rent"]) == pytest.approx((60 * 2, 60 * 18))


def test_the_command_keeps_what_it_solved_and_survives_a_failure(tmp_path, capsys, monkeypatch):
    path = load_scenario(VALLEY).save(tmp_path / "valley")
    words = [
        "designs",
        str(path),
        "--starts",
        "0",
        "--workers",
        "1",
        "--out",
        str(tmp_path / "out"),
        "--design",
        "=<b>$x$:",
    ]
    monkeypatch.setattr("gridnash.analysis.write_report", lambda folder, progress: folder)  # it is drawn once, below
    assert main(words) == 2
    words[-1] = "+<b>$x$:"
    assert main(words) == 0
    assert "3,000.00" in capsys.readouterr().out
    more = ["--design", "short: price_cap=null, generators.gas.max=5", "--design", "generators.hydro.markup=[0,2]"]
    assert main([*words, *more, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["cells"], found["reused"], found["failed"]) == (3, 1, 1)
    assert "infeasible" in found["rows"][2]["error"]
    assert found["rows"][-1]["profit: hydro"] == pytest.approx(120)
    page = write_report(tmp_path / "out").read_text(encoding="utf-8")
    assert "short failed" in page
    assert "<b>$x$" not in page
    assert (tmp_path / "out/designs.png").is_file()
    assert pd.read_csv(tmp_path / "out/designs.csv").design[0] == "'+<b>$x$"


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"imbalanse": "dual"}, "design 'bad'.*imbalanse.*imbalance"),
        ({"real_time": "zonal"}, "design 'bad'.*only after a zonal day-ahead"),
        ({"deviation_fee": -1}, "design 'bad'.*deviation_fee"),
        ("dual", "design 'bad'.*must be a map"),
    ],
)
def test_a_bad_design_stops_everything_before_any_work(design, message, tmp_path):
    with pytest.raises(InputError, match=message):
        compare_designs(load_scenario(VALLEY), {"good": {}, "bad": design}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_usual_designs_are_those_that_can_matter():
    assert list(designs.usual_designs(load_scenario("inc-dec"))) == [
        "as given",
        "nodal",
        "redispatch",
        "dual imbalance",
    ]
    assert list(designs.usual_designs(load_scenario("pay-as-bid"))) == ["as given", "marginal"]


@pytest.mark.slow
def test_an_uncertified_design_is_marked_and_not_ranked():
    chosen = {"tight": {}, "wide": {"lines.tie.limit": 500}, "less wide": {"lines.tie.limit": 400}}
    scenario = load_scenario("no-equilibrium")
    table = compare_designs(scenario, chosen, samples=256, tolerance=0.002, starts=0, workers=1)
    assert table.play.tolist() == ["truthful", "mixed", "truthful", "equilibrium", "truthful", "equilibrium"]
    paid = table.producer_profit + table.generator_profit + table.congestion_rent
    assert (table.consumer_cost - paid).tolist() == pytest.approx(table.system_cost.tolist())
    table.loc[1, ["certified", "system_cost"]] = False, 0.0
    said = " ".join(answer(table))
    assert "tight has no certified equilibrium" in said
    assert "at equilibrium, all alike" in said
    assert "not certified" in plot_designs(table).caption
