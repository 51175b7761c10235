"""The `firms` table, the levers `multiplier` and `withheld`, `steps` and `strategic`."""

import numpy as np
import pytest
from openpyxl import Workbook

from gridnash.agents import MarketModel
from gridnash.agents.game.payoffs import Game
from gridnash.analysis import measure_regret
from gridnash.iso import InputError
from gridnash.scenarios import ScenarioError, StrategySpec, load_scenario
from gridnash.scenarios.loading.ownership import matching

WIND = {"name": "W", "bus": "city", "mean": 30, "std": 5}


def offers_under(scenario, actions, day=1):
    game = Game(scenario.period(day), 1)
    return {offer.name: offer for offer in game.market_at(game.roster.profile(actions=actions))[0].offers}


def test_patterns_know_only_stars_and_question_marks():
    names = ["1_CT[a]", "12_CT", "1.CC", "1xCC", "a" * 60]
    assert matching("1?_*", names) == ["12_CT"]
    assert matching("*[a]", names) == ["1_CT[a]"]
    assert matching("1.C*", names) == ["1.CC"]
    assert matching("*C*C", names) == ["1.CC", "1xCC"]
    assert matching("*a" * 25 + "*b", names) == []


def test_firms_own_their_plants_also_after_saving(tmp_path):
    scenario = load_scenario("fleets")
    assert [row.owner for row in scenario.generators] == [*["North"] * 2, *["Harbour"] * 2, *["Metro"] * 2, None]
    saved = load_scenario(scenario.save(tmp_path))
    assert saved.fingerprint() == scenario.fingerprint()
    sold = saved.with_overrides({"firms.Metro.plants": ["metro-gas"], "firms.North.plants": "north-*; metro-turbine"})
    assert sold.generators[5].owner == "North"


@pytest.mark.parametrize(
    "rows",
    [
        [["name", "plants", "multiplier", "steps"], ["North", "north-coal; north-lig*", "1 2", 6]],
        [["Firm", "Plant", "Multiplier", "steps"], ["North", "north-coal", "1..2", 6], ["North", "north-lig*", "", ""]],
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_firms_come_from_tables(tmp_path, rows, suffix):
    path, book = tmp_path / f"firms{suffix}", Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path) if suffix == ".xlsx" else path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    (lever,) = load_scenario("fleets", {"firms": str(path)}).period().levers
    assert (lever.name, lever.high, lever.steps) == ("North.multiplier", 2, 6)
    assert lever.fleet == ("north-lignite", "north-coal")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"firms.North.plants": ["nrth-*"]}, "firms.North.plants.*matches no plant"),
        ({"firms.North.plants": ["north-*", "*-gas"]}, "harbour-gas would have two owners"),
        ({"generators.north-coal.owner": "Other"}, "north-coal would have two owners"),
        ({"firms.New": {"markup": [0, 5]}}, "New has a lever and no generator"),
        ({"producers.W": WIND, "firms.New": {"plants": "W", "withheld": [0, 1]}}, "New has a lever and no generator"),
        ({"firms.North.steps": 1}, "steps: must be at least 2"),
        ({"firms.North.multiplier": [0, 2]}, "multiplier.*above 0"),
        ({"generators.diesel.withheld": [0, 1.5]}, "withheld.*between 0 and 1"),
        ({"generators.north-coal.max": None, "firms.North.withheld": [0, 1]}, "north-coal has none"),
        ({"producers.W": WIND | {"steps": 3}}, "steps need a range"),
        ({"events": [{"day": 2, "firm": "Nort", "steps": 3}]}, "unknown firm"),
    ],
)
def test_bad_firms_are_refused(overrides, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario("fleets", overrides)


def test_a_units_levers_combine_with_its_firms():
    own = {"multiplier": [1, 2], "markup": [0, 9], "withheld": [0, 1], "offered": [0, 150]}
    scenario = load_scenario(
        "fleets", {"generators.north-coal": own, "firms.North.markup": [0, 9], "firms.North.withheld": [0, 1]}
    )
    actions = {"North.multiplier": 2, "North.markup": 3, "North.withheld": 0.5}
    actions |= {"north-coal.multiplier": 1.5, "north-coal.markup": 1, "north-coal.withheld": 0.2}
    offers = offers_under(scenario, actions)
    coal, lignite = offers["north-coal"], offers["north-lignite"]
    assert (coal.alpha, coal.beta, coal.max) == pytest.approx((0.12, 3 * 19 + 4, 60))
    assert (lignite.alpha, lignite.beta, lignite.max) == pytest.approx((0.04, 2 * 12 + 3, 115))
    assert offers_under(scenario, actions | {"north-coal.offered": 50})["north-coal"].max == 50


def test_a_multiplier_leaves_the_no_load_cost():
    curve = {"curve": [[10, 300], [20, 500], [30, 800]], "alpha": 0, "beta": 0, "min": 10, "max": 30}
    offer = offers_under(load_scenario("fleets", {"generators.north-coal": curve}), {"North.multiplier": 2})
    assert offer["north-coal"].curve == ((10, 500), (20, 900), (30, 1500))


def test_events_reach_a_firms_levers_and_its_fleet():
    events = [
        {"day": 2, "generator": "diesel", "owner": "Metro"},
        {"day": 3, "firm": "Metro", "multiplier": None, "markup": [0, 8], "steps": 3},
    ]
    scenario = load_scenario("fleets", {"events": events})
    assert [offers_under(scenario, {"Metro.multiplier": 2}, day)["diesel"].beta for day in (1, 2, 3)] == [60, 120, 60]
    assert measure_regret(scenario, day=3).best_response["Metro.markup"] in (0, 4, 8)
    model = MarketModel(scenario, "best-response", rng=1)
    for _ in range(4):
        model.step()
    assert model.final_actions.keys() == {"North.multiplier", "Harbour.multiplier", "Metro.markup"}


def test_an_action_between_steps_is_refused():
    with pytest.raises(InputError, match=r"not one of its 6 steps.*nearest is 1\.4"):
        measure_regret(load_scenario("fleets"), actions={"North.multiplier": 1.45})


def test_a_producer_that_is_not_strategic_is_settled_but_does_not_play():
    scenario = load_scenario("fleets", {"producers.W": WIND | {"strategic": False}})
    model = MarketModel(scenario, "adaptive", rng=1)
    for _ in range(3):
        model.step()
    history = model.history
    assert history.producers.commitment.tolist() == [30] * 3
    assert model.producers["W"].settlement.payment == history.producers.payment.iloc[-1]
    assert "W" not in {*history.players.player, *history.levers.lever, *model.final_actions}
    assert set(history.levers.value) <= {1, 1.2, 1.4, 1.6, 1.8, 2}
    judged = measure_regret(scenario, samples=64)
    assert "W" not in {*judged.payoff, *judged.actions, *judged.commitments}


def test_a_committable_unit_is_withheld_whole():
    scenario = load_scenario("start-ups")
    name = next(row.name for row in scenario.generators if row.committable and row.min)
    scenario = scenario.with_overrides({f"generators.{name}.withheld": [0, 1]})
    for share, hours_on in ((0, range(1, 25)), (0.99, [0])):
        model = MarketModel(scenario, {f"{name}.withheld": StrategySpec("fixed", {"commitment": share})}, rng=1)
        model.step()
        assert model.history.generators.query("generator == @name").on.sum() in hours_on


@pytest.mark.parametrize("seed", range(6))
def test_batched_payoffs_equal_the_plain_market(seed):
    rng = np.random.default_rng(seed)
    both = {"market": "both", "ramp": 30, "ramp_cost": 0.1, "min": 5, "multiplier": [0.5, 2], "withheld": [0, 1]}
    curve = {"curve": [[0, 50], [60, 1250], [140, 4450]], "alpha": 0, "beta": 0, "markup": [0, 10]}
    overrides = {"producers.W": WIND | {"strategic": False, "owner": "Metro"}, "generators.metro-gas": both}
    overrides |= {
        "generators.harbour-gas": curve | {"market": "both"},
        "market.pricing": "pay-as-bid" if seed % 2 else "marginal",
    }
    game = Game(
        load_scenario("fleets", overrides | {"firms.*.markup": [0, 10], "firms.*.withheld": [0, 0.5]}).period(), 8
    )
    roster = game.roster
    profiles = roster.low + rng.integers(0, 5, (12, len(roster.low))) / 4 * (roster.high - roster.low)
    for profile, paid in zip(profiles, game.payoffs(profiles), strict=True):
        market, commitments = game.market_at(profile)
        outcome = market.clear(commitments, game.outputs)
        plain = [outcome.profit(player.producers, player.generators).mean() for player in game.players]
        assert paid == pytest.approx(plain, abs=1e-4)
