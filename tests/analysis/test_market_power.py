"""What a player can do alone, who is pivotal, and the words for both."""

import pytest

from gridnash.agents.game.payoffs import Game
from gridnash.analysis import find_equilibria, load_screen, measure_regret, screen, write_report
from gridnash.analysis.experiments import screening
from gridnash.analysis.structure import Structure
from gridnash.analysis.text.screens import finding
from gridnash.scenarios import load_scenario


def pocket(**more):
    """Imports cover 60 MW of the city's 100. Local then sets the price, up to the diesel's $80."""
    plant = {"market": "da", "min": 0}
    generators = [
        plant | {"name": "far", "bus": "hills", "beta": 20, "max": 500, "owner": "Far", "markup": [0, 0]},
        plant | {"name": "gas", "bus": "city", "beta": 30, "max": 50},
        plant | {"name": "hydro", "bus": "city", "beta": 0, "max": 10, "owner": "Dam"},
        plant | {"name": "diesel", "bus": "city", "beta": 80, "max": 20},
    ]
    line = {"name": "tie", "from": "hills", "to": "city", "reactance": 0.1, "limit": 60}
    grid = {"buses": [{"id": "hills"}, {"id": "city", "load": 100}], "lines": [line]}
    firms = [{"name": "Local", "plants": "gas", "multiplier": [1, 2.5], "steps": 4}]
    return load_scenario({"grid": grid, "generators": generators, "firms": firms} | more)


def test_a_screen_says_who_gains_alone_and_why(tmp_path):
    result = screen(pocket(), tmp_path, days=2, unilateral=True, workers=1)
    totals, local = result.to_dict(), next(result.unilateral.itertuples())
    assert totals["unilateral_gain"] == pytest.approx({"Local": 2 * 30 * 45, "Far": 0})
    assert list(totals["unilateral_gain"]) == ["Local", "Far"]
    assert totals["unilateral_consumer_cost"]["Local"] == pytest.approx(2 * 100 * 45)
    assert (totals["hours"], totals["certified"], totals["extra_consumer_cost"]) == (2, 0, None)
    assert (local.plant, local.bus, local.line, local.price_change) == ("gas", "city", "tie+", pytest.approx(45))
    # The system has capacity to spare, but the city has not.
    assert (local.pivotal, local.residual_supply_index) == (True, pytest.approx(5.3))
    text = " ".join(finding(result))
    for words in ("Local has the most market power", "at 2.50 × cost (truthful: 1.00)", "tie+ shelters", "Dam $450.00"):
        assert words in text
    assert "Levers at the end of their range give 100% of all gains" in text
    assert finding(load_screen(tmp_path)) == finding(result)


def test_a_limit_after_an_outage_shelters_too():
    twin = {"from": "hills", "to": "city", "reactance": 0.1, "limit": 90}
    scenario = pocket().with_overrides({"lines.spare": twin, "grid.contingencies": "all"})
    assert find_equilibria(scenario, optimum=False).unilateral["Local"].line == "tie+ after spare"


def test_a_resume_adds_the_equilibria_to_a_unilateral_screen(tmp_path, monkeypatch):
    alone = screen(pocket(), tmp_path, unilateral=True, workers=1)
    monkeypatch.setattr(screening, "unilateral_records", None)
    whole = screen(pocket(), tmp_path, resume=True, workers=1)
    assert whole.to_dict()["unilateral_gain"] == alone.to_dict()["unilateral_gain"]
    assert whole.to_dict()["extra_consumer_cost"] == pytest.approx(4500)


@pytest.mark.slow
def test_the_report_of_a_unilateral_screen_keeps_names_as_text(tmp_path):
    screen(pocket(firms=[{"name": "<b>L", "plants": "gas", "markup": [0, 9]}]), tmp_path, unilateral=True, workers=1)
    page = write_report(tmp_path).read_text(encoding="utf-8")
    assert "&lt;b&gt;L has the most market power" in page
    assert "<b>L" not in page


def test_the_first_sentence_has_the_uncertified_hours_too():
    result = screen(pocket(events=[{"day": 2, "bus": "city", "load": 110}]), workers=1)
    for table in (result.hours, result.players):
        table.loc[table["day"] == 2, "status"] = "uncertified"
    assert "$4,500.00 (150%) more in the 1 of 2 hours" in finding(result)[0]
    assert "$4,950.00 more in 1 hour with no certificate" in finding(result)[0]


def test_forcing_a_spill_is_curtailment_and_makes_nobody_pivotal():
    wind = {"name": "W", "bus": "city", "mean": 150, "min_commitment": 100, "max_commitment": 200}
    judged = measure_regret(pocket(producers=[wind], market={"price_floor": 0}), {"W": 100})
    assert judged.pivotal == {}
    assert judged.curtailment == {"W": pytest.approx(100, abs=0.01)}


def test_correcting_a_forecast_is_told_apart_from_market_power():
    # Clipping at the capacity leaves a true mean below the forecast, and a shortfall pays the fee.
    wind = {"name": "W", "bus": 1, "mean": 50, "std": 20, "capacity": 50, "min_commitment": 40, "max_commitment": 50}
    plants = [{"name": "D", "bus": 1, "market": "da", "beta": 30, "min": 0, "max": 200}]
    plants += [{"name": "R", "bus": 1, "market": "rt", "beta": 40, "min": -200, "max": 200}]
    scenario = load_scenario({"grid": {"buses": [{"id": 1, "load": 100}]}, "generators": plants, "producers": [wind]})
    result = screen(scenario, unilateral=True, workers=1)
    (row,) = result.unilateral.itertuples()
    assert (row.gain, row.forecast_gain) == pytest.approx((100, 10 * 20 * (0.39894 - 0.00200)), rel=1e-3)
    assert finding(result)[0].startswith("W gains most, mainly by correcting its forecast")


def test_the_supply_index_counts_stores_and_units_that_are_off():
    idle = {"name": "calm", "bus": load_scenario("start-ups").buses[0].id, "mean": 0}
    store = {"name": "S", "bus": idle["bus"], "power": 25, "energy": 100}
    scenario = load_scenario("start-ups", {"producers.calm": idle, "storage.S": store})
    game = Game(scenario.period(1, 3), 1)
    period, calm = game.period, next(one for one in game.roster.owners if one.name == "calm")
    supply = sum(offer.max for offer in period.offers) + period.mean.sum() + 25
    assert Structure(game).residual_supply_index(calm) == pytest.approx(supply / period.load.sum())
    assert Structure(game).shed_without(calm) == 0
