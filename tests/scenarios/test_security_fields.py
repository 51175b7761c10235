"""Contingencies and reserves in scenario files."""

import json

import pytest
from joined_days import series_file
from pytest import approx

from gridnash.scenarios import ScenarioError, load_scenario

AREAS = {"buses.1.area": "west", "buses.2.area": "east", "buses.3.area": "east"}


def test_the_preset_gives_the_figures_that_most_publishes():
    cleared = load_scenario("reserves").build_market().clear_day_ahead()
    assert (*cleared.dispatch, *cleared.lmp) == approx([130, 140, 180, 30, 36, 42], abs=1e-6)
    assert (*cleared.reserves.held, *cleared.reserves.price) == approx([70, 60, 20, 5], abs=1e-6)


def test_the_reference_clearings(shared):
    for row in json.loads((shared / "expected/secure.json").read_text()):
        period = load_scenario(shared / f"scenarios/{row['scenario']}.yaml", row["set"]).period()
        outcome = period.build_market().clear(period.mean, period.mean)
        ahead = outcome.day_ahead
        assert (outcome.generator_costs.day_ahead.sum(), ahead.shed.sum()) == approx(
            (row["cost"], row["shed"]), abs=0.02
        )
        assert dict(zip(period.grid.buses, ahead.lmp, strict=True)) == approx(row["lmp"], abs=0.02)
        assert (ahead.reserves.price.sum() if ahead.reserves else 0) == approx(row["reserve_price"], abs=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.contingencies": ["L12", "L31"]}, "grid.contingencies: unknown line 'L31'"),
        ({"grid.contingencies": "dc", "links.dc": {"from": 1, "to": 2, "max": 5}}, "dc is a link"),
        ({"grid.contingencies": {"L12": 1}}, "grid.contingencies: must be a name"),
        ({"grid.emergency_share": 0}, "grid.emergency_share: must be above 0"),
        ({"grid.emergency_share": -1}, "grid.emergency_share: must be above 0"),
        ({"reserves.spinning.mw": -1}, "reserves.spinning.mw: must be at least 0"),
        ({"reserves.spinning.shortage_price": -1}, "shortage_price: must be at least 0"),
        (AREAS | {"reserves.spinning.areas": ["wset"]}, "areas: unknown area 'wset'.*west"),
        ({"reserves": [{"name": "spinning"}]}, "reserves.spinning.mw: is missing"),
        ({"generators.G1.reserve_max": -1}, "reserve_max: must be at least 0"),
    ],
)
def test_faults_name_their_place(changes, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario("reserves", changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.contingencies": "all", "lines.L12.in_service": False}, "The loss of L13, L23 would split the grid, so"),
        ({"grid.contingencies": "L13", "events": [{"day": 4, "line": "L12", "in_service": False}]}, "grid from day 4"),
        ({"grid.emergency_share": 1.2}, "emergency_share is ignored"),
        ({"reserves": []}, "reserve_max is ignored for G1, G2, G3"),
        ({"reserves.spinning.mw": 401}, "always short"),
    ],
)
def test_what_has_no_effect_gets_a_note(changes, words):
    assert any(words in note for note in load_scenario("reserves", changes).notes)


def test_an_event_that_takes_a_line_out_changes_the_outages():
    events = [{"day": 2, "until": 2, "line": "L12", "in_service": False}]
    scenario = load_scenario("reserves", {"grid.contingencies": "all", "events": events})
    assert [len(scenario.period(day).grid.outages) for day in (1, 2, 3)] == [3, 0, 3]


def test_a_reserve_is_held_within_its_areas():
    market = load_scenario("reserves", AREAS | {"reserves.spinning.areas": "east"}).build_market()
    assert market.clear_day_ahead().reserves.held == approx([0, 0, 150], abs=1e-6)


def test_a_requirement_may_come_from_a_table_and_a_series(tmp_path):
    (tmp_path / "reserves.csv").write_text(
        "name,MW,areas,shortage_price ($/MWh)\nspinning,,west; east,90\nlocal,20,east,\n"
    )
    hourly = {
        "reserves": str(tmp_path / "reserves.csv"),
        "series.reserves": series_file(tmp_path, "mw", spinning=range(24)),
    }
    scenario = load_scenario("reserves", AREAS | hourly)
    for copy in (scenario, load_scenario(scenario.save(tmp_path / "saved"))):
        assert copy.period(1, 7).reserves.requirements == (("spinning", 7, (0, 1, 2), 90), ("local", 20, (2,), 10_000))
    series_file(tmp_path, "mw", spinning=range(-1, 23))
    with pytest.raises(ScenarioError, match="spinning: -1 is negative"):
        load_scenario("reserves", AREAS | hourly)


@pytest.mark.parametrize("listed", ["all", "L13, L12", ["L23"]])
def test_contingencies_are_saved_and_count_in_the_fingerprint(listed, tmp_path):
    plain = load_scenario("reserves")
    scenario = plain.with_overrides({"grid.contingencies": listed, "grid.emergency_share": 1.3})
    assert load_scenario(scenario.save(tmp_path)).fingerprint() == scenario.fingerprint() != plain.fingerprint()
    assert (
        plain.with_overrides({"grid.contingencies": [], "grid.emergency_share": 1}).fingerprint() == plain.fingerprint()
    )
