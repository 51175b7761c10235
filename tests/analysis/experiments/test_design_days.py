"""Designs over days, and designs that shed, on a pocket whose figures can be worked out on paper."""

import json

import pandas as pd
import pytest
from joined_days import series_file
from pytest import approx

from gridnash.analysis import compare_designs, load_screen, write_report
from gridnash.analysis.experiments.design_screens import load_totals
from gridnash.analysis.text.design_totals import totals_answer
from gridnash.analysis.text.designs import answer
from gridnash.cli.main import main
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

# On days 1 and 2, R alone can serve the load. On day 3 it cannot.
EVENTS = {"events": [{"day": 1, "until": 2, "bus": "hub", "load": 80}]}
DESIGNS = {
    "today": {},
    "hedged": {"firms": [{"name": "G", "hedged": 1}]},
    "cap": {"offer_cap": 60},
    "pivotal": {"mitigation.test": "pivotal-supplier"},
    "blackout": {"price_cap": 25},
}


@pytest.mark.slow
def test_totals_by_hand():
    table = compare_designs(load_scenario("pocket", EVENTS), DESIGNS, days=3, workers=1)
    rows = table.set_index(["design", "play"])
    # G undercuts R's $30 on the first two days, unless it is hedged or the price cap is lower.
    costs = {"today": 4_800 + 153_000, "hedged": 7_700, "cap": 4_800 + 9_000, "pivotal": 4_800 + 4_500}
    for design, cost in (costs | {"blackout": 4_000 + 3_750}).items():
        assert rows.loc[(design, "equilibrium"), "consumer_cost"] == approx(cost, rel=1e-3)
        assert rows.loc[(design, "alone"), "consumer_cost"] == approx(cost, rel=1e-3)
    assert rows.loc[("today", "truthful"), ["consumer_cost", "system_cost"]].tolist() == approx([7_700, 6_700])
    assert rows.loc[("cap", "alone"), "gain"] == approx(2 * 800 + 1_000, rel=1e-3)
    assert rows.loc[("blackout", "equilibrium"), ["shed", "sheds", "certified_hours"]].tolist() == [approx(50), True, 3]
    said = totals_answer(table)
    assert "pay least at equilibrium under 'hedged': $7,700, against $157,800 under 'today'" in said[0]
    assert said[1].startswith("Load is shed under blackout (up to 50.00 MWh)")


def test_a_blackout_is_marked_and_never_wins():
    scenario = load_scenario("pocket")
    table = compare_designs(scenario, {"cap": DESIGNS["cap"], "blackout": DESIGNS["blackout"]}, starts=0, workers=1)
    assert table.sheds.tolist() == [False, False, True, True]
    assert table.system_cost[2] < table.system_cost[0] and table.consumer_cost[2] < table.consumer_cost[0]
    system, consumers, mark, *_ = answer(table)
    assert "blackout" not in system + consumers and mark.startswith("Load is shed under blackout")


def test_the_value_of_lost_load_counts_in_system_cost_alone():
    cheap, valued = (
        load_scenario("pocket", {"market.price_cap": 25} | more) for more in ({}, {"market.value_of_lost_load": 5_000})
    )
    before, after = (scenario.build_market().clear([], []) for scenario in (cheap, valued))
    assert (before.system_cost, after.system_cost) == approx((2_000 + 50 * 25, 2_000 + 50 * 5_000))
    assert after.accounts == approx(before.accounts)
    assert any("price_cap (25) is below the cost of R" in note for note in cheap.notes)
    assert compare_designs(valued, {"one": {}}, starts=0, workers=1).optimum[0] == approx(3_500, rel=1e-4)


@pytest.mark.slow
def test_the_command_resumes_after_ctrl_c_and_reports(tmp_path, capsys):
    scenario, out = load_scenario("pocket", EVENTS), tmp_path / "out"
    chosen = {name: DESIGNS[name] for name in ("today", "cap")}

    def interrupt(task, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare_designs(scenario, chosen, days=3, out=out, workers=1, progress=interrupt)
    partial = load_totals(out)
    assert set(partial.hours) == {2} and "cover the 2 of 3 hours" in totals_answer(partial)[-1]

    firm = "split: firms.F={plants: [G, R], multiplier: [1, 2], steps: 2}, generators.G.markup=null"
    designs = ["--design", "today:", "--design", "cap: offer_cap=60", "--design", firm]
    given = ["pocket", "--set", f"events={json.dumps(EVENTS['events'])}", "--days", "3", "--workers", "1"]
    assert main(["designs", *given, *designs, "--out", str(out), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["reused"], printed["failed"], len(printed["rows"])) == (1, 0, 9)
    whole = compare_designs(scenario, chosen, days=3, workers=1)
    assert pd.read_csv(out / "designs.csv").consumer_cost[:6].tolist() == approx(whole.consumer_cost.tolist())
    assert "may overstate" in (out / "report.html").read_text(encoding="utf-8") and (out / "designs.png").is_file()
    screened = out / printed["rows"][3]["screen"]
    assert load_screen(screened).lowered[["day", "generator", "allowed_price"]].values.tolist() == [[3, "G", 60]]
    assert "Whose offers were lowered" in write_report(screened).read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_joined_day_is_one_game(tmp_path):
    changes = {"series.load": series_file(tmp_path, "load", hub=[80.0] * 23 + [150.0])}
    changes |= {"generators.G": {"per": "day", "markup": [0, 100], "steps": 11}}
    table = compare_designs(load_scenario("pocket", changes), {"test": {"mitigation": "conduct-impact"}}, days=1)
    # A mark-up of $10 ties with R for 23 hours, and one of $70 would lose them all.
    assert table["profit: G"].tolist()[::2] == approx([1_000, 23 * 400 + 750])


def test_bad_input_writes_nothing(tmp_path):
    for options, message in (({"days": 2, "hour": 3}, "cannot be used"), ({"days": (3, 1)}, "days count from 1")):
        with pytest.raises(InputError, match=message):
            compare_designs(load_scenario("pocket"), DESIGNS, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
