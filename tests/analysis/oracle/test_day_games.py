"""The oracle plays the joined day that the simulator settles."""

import json
import logging
from itertools import product

import numpy as np
import pytest
from joined_days import one_bus, random_content, series_file, settled
from pytest import approx
from typer.testing import CliRunner

from gridnash.agents import MarketModel, Strategy
from gridnash.agents.game.day.fixed_schedule import FixedSchedule
from gridnash.agents.game.sample import Sample
from gridnash.analysis import compare, compare_designs, find_equilibria, load_screen, measure_regret, screen
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.text import answers
from gridnash.analysis.text.screens import finding
from gridnash.cli.main import app
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

slow = pytest.mark.slow
THERMAL = {"name": "thermal", "market": "da", "alpha": 1, "beta": 0, "min": 0, "max": 400}
PAIRS = list(product((0, 15), (5, 25)))  # of the two levers in a seeded game
DAILY_MARKUP = {"markup": [0, 40], "steps": 3, "per": "day"}
COSTS = ("system_cost", "consumer_cost")


def seeded_game(seed, folder, per="day", days=2):
    """Stores, ramps and, for two seeds in three, commitment. Each of two players has one lever with two steps."""
    content = random_content(seed, folder, days)
    content["generators"][1] |= {"steps": 2, "per": per}
    content["storage"][0] |= {"owner": "keeper", "offered": [5, 25], "steps": 2, "per": "day", "discharge_cost": 2}
    content["storage"][1] |= {"owner": "firm"}
    content["producers"][0] |= {"mean": 0, "std": 0, "strategic": False}
    content["series"]["prior_error"] = 0
    return load_scenario(content)


def own(paid, names):
    return approx({name: paid[name] for name in names}, abs=1e-3)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=slow)])
def test_regret_in_one_hour_of_a_later_day_is_what_the_simulator_pays(seed, tmp_path):
    scenario, actions = seeded_game(seed, tmp_path, per="hour"), {"G0.markup": 15, "cell.offered": 5}
    found, paid = measure_regret(scenario, actions=actions, day=2, hour=7), settled(scenario, actions, day=2, hour=7)
    assert found.payoff == own(paid, found.payoff) and not found.plan_held and found.hour == 7
    assert [found.expected_cost, found.consumer_cost] == approx([paid[key] for key in COSTS], abs=1e-3)
    for player, other in (("firm", {"G0.markup": 0}), ("keeper", {"cell.offered": 25})):
        gain = settled(scenario, actions | other, day=2, hour=7)[player] - paid[player]
        assert found.regret[player] == approx(max(gain, 0), abs=1e-3)


@slow
@pytest.mark.parametrize("seed", [3, 7])
def test_every_command_reports_what_the_simulator_pays(seed, tmp_path):
    scenario = seeded_game(seed, tmp_path, days=1)
    table = {pair: settled(scenario, zip(("G0.markup", "cell.offered"), pair, strict=True)) for pair in PAIRS}
    truthful, alone = table[0, 25], {"firm": table[15, 25], "keeper": table[0, 5]}
    gains = {name: max(paid[name] - truthful[name], 0) for name, paid in alone.items()}

    found = find_equilibria(scenario, hour="all")
    first = found[0]
    paid = table[tuple(first.actions[lever] for lever in ("G0.markup", "cell.offered"))]
    assert first.payoff == own(paid, gains) and first.monitor.competitive_profit == own(truthful, gains)
    assert {name: one.gain for name, one in found.unilateral.items()} == approx(gains, abs=1e-3)

    screened = screen(scenario, workers=1)
    totals, played = screened.to_dict(), screened.actions.groupby("lever").action.first()
    paid = table[played["G0.markup"], played["cell.offered"]]
    assert (totals["hours"], totals["certified"], totals["plan_held"]) == (24, 24, False)
    assert totals["unilateral_gain"] == approx(gains, abs=1e-3)
    assert totals["gain"] == approx({name: paid[name] - truthful[name] for name in gains}, abs=1e-3)
    assert [totals[f"extra_{key}"] for key in COSTS] == approx([paid[key] - truthful[key] for key in COSTS], abs=1e-3)

    for row in compare_designs(scenario, {"today": {}}, hour="all", workers=1).to_dict("records"):
        paid = table[row["action: G0.markup"], row["action: cell.offered"]]
        assert {name: row[f"profit: {name}"] for name in gains} == own(paid, gains)
        assert {key: row[key] for key in COSTS} == own(paid, COSTS)

    scores = compare(scenario, ["truthful"], days=1, seeds=1, workers=1).outcomes.set_index("player")
    assert scores.payoff.to_dict() == own(truthful, gains) and scores.regret.to_dict() == approx(gains, abs=1e-3)


def test_clear_gives_an_hour_of_the_real_day():
    words = ["clear", "two-batteries", "--hour", "15", "--act", "A.offered=5", "--json"]
    cleared = json.loads(CliRunner().invoke(app, words).stdout)
    assert cleared["day_ahead"]["lmp"] == approx({"hub": 75}) and cleared["plan_held"] is False
    assert [cleared["profits"][name] for name in "AB"] == approx([5 * 75, 20 * 75])


def test_hourly_commitments_are_paid_as_settled_on_the_outputs_that_came(tmp_path):
    rng = np.random.default_rng(0)
    actual = rng.uniform(40, 100, 24)
    files = {
        "area_load": {"all": rng.uniform(280, 380, 24)},
        "forecast": {"wind": [70] * 24},
        "actual": {"wind": actual},
    }
    changes = {f"series.{kind}": series_file(tmp_path, kind, **columns) for kind, columns in files.items()}
    changes["producers.wind.owner"] = "farm"
    scenario = load_scenario("battery-day", changes | {"market.imbalance": "dual"})
    game = game_of(scenario, hour="all").on(Sample(actual[None], np.ones(1), (0,)))
    actions = {f"wind@{hour}": mw for hour, mw in enumerate(rng.uniform(20, 120, 24))}
    paid, profile = settled(scenario, actions), game.roster.profile(actions=actions)
    assert game.payoffs(profile) == approx([paid["farm"]], abs=1e-3)
    assert [game.system_costs(profile)[0], game.consumer_cost(profile)] == approx([paid[key] for key in COSTS])


def test_a_part_of_a_split_producer_is_paid_its_own_commitment():
    scenario = load_scenario("battery-day", {"split": 2, "producers.wind.std": 0, "series.actual": None})
    game = game_of(scenario, hour=18)
    (part,) = game.players
    profile = part.joining(part.without(game.truthful), [10.0])

    class Deviates(Strategy):
        def commit(self, seen):
            return 10.0 if seen.hour == 18 else seen.mean

    model = MarketModel(scenario, {"wind/1": Deviates}, rng=0)
    model.step()
    paid = model.history.producers.query("producer == 'wind/1'").payment.sum()
    assert game.payoff(part, profile, np.array([10.0])) == approx(paid)


@slow
def test_the_same_offers_get_the_same_plan_whatever_came_before(tmp_path):
    scenario = seeded_game(1, tmp_path, days=1)
    first, second = game_of(scenario), game_of(scenario)
    profiles = np.array([first.roster.profile(actions={"G0.markup": a, "cell.offered": b}) for a, b in PAIRS[1:3]])
    assert first.payoffs(profiles) == approx(second.payoffs(profiles[::-1])[::-1], abs=1e-5)


@slow
def test_two_batteries_are_a_cournot_duopoly_and_one_owner_a_monopoly():
    (apart,) = find_equilibria(load_scenario("two-batteries"), unilateral=False)
    assert apart.payoff == approx({"A": 2400, "B": 2400}, rel=1e-4) and apart.hour == "all"
    merged = load_scenario("two-batteries", {"firms": [{"name": "both", "plants": ["?"]}]})
    together = measure_regret(merged, actions={"A.offered": 10, "B.offered": 5})
    assert together.certified and together.payoff == approx({"both": 5400})


def test_a_lone_store_closes_half_of_each_gap_and_that_is_proved():
    found = measure_regret(load_scenario("one-battery"), hour="all")
    assert found.regret["battery"] == approx(2893.5, abs=0.02) and found.basis == "proof"
    assert 2893.5 <= found.regret_bound["battery"] < 2893.6


@slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_lossy_store_earns_the_most_that_any_schedule_can(seed, tmp_path):
    import cvxpy as cp

    rng = np.random.default_rng(seed)
    load = 80 + 40 * np.sin(np.arange(24) / rng.uniform(2, 4)) + rng.normal(0, 5, 24)
    store = {"name": "cell", "bus": "a", "power": 12, "energy": 50, "offered": [0, 12], "discharge_cost": 3}
    scenario = one_bus(tmp_path, load, [THERMAL], storage=[store | {"charge_efficiency": 0.9, "initial": 10}])
    taken, given = cp.Variable(24, bounds=[0, 12]), cp.Variable(24, bounds=[0, 12])
    level = 10 + cp.cumsum(0.9 * taken - given)
    earned = load @ (given - taken) - cp.sum_squares(given - taken) - 3 * cp.sum(given)
    most = cp.Problem(cp.Maximize(earned), [level >= 0, level <= 50, level[-1] >= 10]).solve(cp.CLARABEL)
    found = measure_regret(scenario, hour="all")
    assert found.payoff["cell"] + found.regret["cell"] == approx(most, rel=1e-4)
    assert settled(scenario, found.best_response)["cell"] == approx(most, rel=1e-4)


@slow
def test_a_finite_game_on_start_ups_has_the_equilibria_that_simulating_every_profile_gives():
    levers, steps = ("coal.markup", "gas.markup"), (0, 20, 40)
    rows = {f"generators.{name}.{key}": value for name in ("coal", "gas") for key, value in DAILY_MARKUP.items()}
    certain = {"producers.wind.strategic": False, "producers.wind.std": 0, "series.actual": None}
    scenario = load_scenario("start-ups", rows | certain)
    paid = {pair: settled(scenario, zip(levers, pair, strict=True)) for pair in product(steps, repeat=2)}

    def is_best(name, pair, others):
        return max(paid[other][name] for other in others) <= paid[pair][name] + max(1e-4 * abs(paid[pair][name]), 0.01)

    expected = [
        (a, b)
        for a, b in paid
        if is_best("coal", (a, b), product(steps, [b])) and is_best("gas", (a, b), product([a], steps))
    ]
    found = find_equilibria(scenario, hour="all")
    assert expected and sorted(tuple(one.actions[lever] for lever in levers) for one in found) == expected
    assert (
        found.complete and found[0].mip_gap == 0.001 and "within a gap of 0.1%" in " ".join(answers.exact_answer(found))
    )


def test_a_gain_that_a_tighter_gap_moves_as_much_is_called_an_accident():
    found = measure_regret(load_scenario("two-batteries", {"storage.A.steps": 5, "storage.B.steps": 5}))
    assert found.regret == approx({"A": 600, "B": 600}) and found.mip_gap is None and not found.gap_error
    doubted = type(found)(**vars(found) | {"mip_gap": 0.01, "gap_error": {"A": 700.0, "B": 50.0}})
    said = " ".join(answers.cautions(doubted))
    assert "gain of A, $600.00, is no larger than the $700.00" in said and "gain of B, $600.00, by $50.00" in said


@slow
def test_the_gap_error_is_what_a_tighter_search_moves(tmp_path):
    content = random_content(7, tmp_path, 1)
    content["generators"][1] |= {"steps": 2, "per": "day"}
    content["producers"][0] |= {"mean": 0, "std": 0, "strategic": False}
    content["series"]["prior_error"] = 0
    loose = load_scenario(content, {"market.mip_gap": 0.9})
    game = game_of(loose)
    tight = game.at_tighter_gap()
    assert tight.markets.cleared(game.truthful)[0].gap <= 0.9 / 4
    assert tight.system_costs(game.truthful) <= game.system_costs(game.truthful) + 1e-6
    found = measure_regret(loose)
    assert found.mip_gap == 0.9 and set(found.gap_error) == {"firm"}


def test_hourly_levers_past_the_budget_are_refused_before_any_clearing(monkeypatch):
    monkeypatch.setattr("gridnash.agents.game.day.day.Day.clear", None)
    rows = {f"generators.{name}.owner": "all" for name in ("coal", "gas", "turbine", "diesel")}
    scenario = load_scenario("start-ups", rows | {"generators.*.markup": [0, 10]})
    for call in (lambda: find_equilibria(scenario, hour="all"), lambda: screen(scenario)):
        with pytest.raises(InputError, match=r"cannot cover the levers of all\..*`per: day` and `steps`"):
            call()


def test_all_hours_need_joined_hours(tmp_path):
    scenario = one_bus(tmp_path, [50] * 24, [THERMAL | {"markup": [0, 1]}])
    with pytest.raises(InputError, match="nothing joins its hours"):
        measure_regret(scenario, hour="all")


def test_a_fixed_schedule_pays_the_same_where_nothing_can_be_rescheduled(tmp_path):
    units = [THERMAL | {"multiplier": [1, 2], "per": "day"}, THERMAL | {"name": "rival", "beta": 5}]
    game = game_of(one_bus(tmp_path, 50 + np.arange(24), units))
    profiles = np.array([[1.0], [1.7]])
    assert FixedSchedule(game, game.truthful).payoffs(profiles) == approx(game.payoffs(profiles))


@slow
def test_a_resume_sets_an_earlier_releases_answers_aside(tmp_path, caplog):
    scenario = load_scenario("two-batteries", {"storage.*.steps": 3})
    fresh = screen(scenario, tmp_path, workers=1).to_dict()
    manifest = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"plan_held": True, "joined": False}))
    cell = tmp_path / "cells" / "day-0001-hour-05.json"
    record = json.loads(cell.read_text())
    record["hours"][0]["extra_consumer_cost"] = 5e8
    cell.write_text(json.dumps(record))
    assert "plan held" in finding(load_screen(tmp_path))[1]
    with caplog.at_level(logging.WARNING):
        assert screen(scenario, tmp_path, resume=True, workers=1).to_dict() == fresh
    assert "solved again" in caplog.text and load_screen(tmp_path / "plan-held").to_dict()["extra_consumer_cost"] > 4e8
