"""Games, runs and reports with contingencies and reserves: the oracle plays what the simulator settles."""

import json

import cvxpy as cp
import numpy as np
import pytest
from joined_days import one_bus, random_content, series_file
from pytest import approx
from secure_markets import power_flows, worst_overload
from stepped_games import brute_force, holdings, paid, stepped_content

from gridnash.agents import MarketModel
from gridnash.agents.game.payoffs import Game
from gridnash.analysis import find_equilibria, find_optimum, measure_regret, simulate, write_report
from gridnash.analysis.monitor import monitor
from gridnash.analysis.text.cautions import optimum_caution
from gridnash.iso.bilevel import best_reply, can_state
from gridnash.scenarios import load_scenario

SECURE = {"grid.contingencies": "all", "grid.emergency_share": 1.25}
RULES = [
    {},
    {"pricing": "pay-as-bid"},
    {"mitigation": {"test": "conduct-impact", "conduct": 5, "impact": 2}},
    {"mitigation": {"test": "pivotal-supplier"}, "offer_cap": 45},
]


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow if seed not in quick)]


def reserved(content, seed, holds=lambda row: True):
    rng = np.random.default_rng(seed)
    for row in filter(holds, content["generators"]):
        row |= {"reserve_max": 10 * int(rng.integers(1, 4)), "reserve_cost": int(rng.integers(0, 4))}
    most = sum(row.get("reserve_max", 0) for row in content["generators"])
    return content | {"reserves": [{"name": "spinning", "mw": round(0.8 * most, -1), "shortage_price": 70}]}


@pytest.mark.parametrize("seed", seeds([2], range(9)))
def test_expected_payoffs_and_costs_are_what_is_settled(seed):
    content = reserved(stepped_content(seed, firms=2), seed)
    content["market"] |= RULES[seed % 4]
    for row in content["generators"]:
        row["market"] = "both" if seed % 3 == 0 else "da"
    content["producers"] = [{"name": "W", "bus": "b0", "mean": 20, "std": 15, "owner": "A"}] * (seed % 3 == 0)
    game = Game(load_scenario(content, SECURE).period(), 4)
    profiles = game.clip(5.0 * np.random.default_rng(seed).integers(0, 9, (5, len(game.truthful))))
    for profile, payoffs in zip(profiles, game.payoffs(profiles), strict=True):
        market, commitments = game.market_at(profile)
        outcome = market.clear(commitments, game.outputs)
        assert payoffs == approx([x.mean() for x in outcome.ledger.by_player(game.players).values()], abs=1e-3)
        assert game.system_costs(profile) == approx(outcome.system_cost, abs=0.1)
        assert game.consumer_cost(profile) == approx(outcome.consumer_cost.mean())


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rivals_hold"), [*((seed, False) for seed in (0, 4, 7, 13)), (0, True), (15, True)])
def test_a_proved_bound_holds_in_the_real_market(seed, rivals_hold):
    content = stepped_content(seed)
    content = reserved(content, seed, lambda row: "owner" not in row) if rivals_hold else content
    period = load_scenario(content, SECURE).period()
    market, (levers, own) = period.build_market(), holdings(period, "A")
    assert can_state(market, levers, own, [])
    actions, bound = best_reply(
        [(1.0, market, [], [])], levers, own, [], ([], []), gap=0.01, incumbent=-np.inf, nodes=5000
    )
    assert brute_force(market, levers, own, 25 if rivals_hold else 300)[0] <= bound
    assert paid(market, levers, own, actions[0]) == approx(bound, abs=0.02, rel=1e-5)


def test_the_program_does_not_claim_a_firm_that_sells_reserves():
    period = load_scenario("reserves", {"generators.G3.markup": [0, 9]}).period()
    assert not can_state(period.build_market(), period.levers, [2], [])


def test_withholding_reaches_reserves():
    """With 150 MW of G3, the three have only 100 MW more than the load."""
    changes = {"generators.G3.offered": [150, 500], "generators.G3.steps": 8, "reserves.spinning.shortage_price": 200}
    scenario = load_scenario("reserves", changes | {"lines.L13.limit": 250})
    found = measure_regret(scenario)
    assert (found.best_response["G3.offered"], found.basis) == (150, "proof")
    assert found.payoff["G3"] + found.regret["G3"] > 2 * found.payoff["G3"]
    game = Game(scenario.period())
    market, commitments = game.market_at(np.array([150.0]))
    reserves = market.clear_day_ahead(commitments).reserves
    assert (*reserves.shortage, *reserves.price) == approx([50, 200], abs=1e-5)


def test_the_finite_game_of_fleets(shared):
    (row,) = (row for row in json.loads((shared / "expected/fleets.json").read_text()) if row["set"] == SECURE)
    found, (expected,) = find_equilibria(load_scenario("fleets", SECURE)).to_dict(), row["equilibria"]
    (equilibrium,) = found["equilibria"]
    assert all(equilibrium[key] == approx(value, abs=0.02) for key, value in expected.items())
    assert all(
        found["coarse_correlated"][key] == approx(ends, abs=0.05) for key, ends in row["coarse_correlated"].items()
    )
    assert {name: own["gain"] for name, own in found["unilateral"].items()} == approx(row["unilateral_gain"], abs=0.02)


@pytest.mark.slow
def test_algorithm_1_and_the_optimum_see_the_outages():
    """At a share of 1, a line and its twin are as one line alone."""
    plain = load_scenario("two-equilibria")
    twin = plain.lines[0].model_dump(by_alias=True, exclude={"name"})
    secure = plain.with_overrides({"lines.twin": twin, "grid.contingencies": "all"})
    theirs, ours = (find_equilibria(one, method="pattern", samples=512) for one in (plain, secure))
    assert [one.commitments for one in ours] == [approx(one.commitments) for one in theirs]
    assert sorted(one.da_pattern for one in ours) == [[], ["tie- after twin", "twin- after tie"]]
    assert ours.optimum.expected_cost == approx(theirs.optimum.expected_cost, rel=1e-4)


def test_the_optimum_says_that_it_holds_no_reserves_and_reserves_are_not_withheld():
    scenario = load_scenario("reserves", {"generators.G1.markup": [0, 1]})
    assert optimum_caution(find_optimum(scenario))[0].startswith("The social optimum holds no reserves")
    game = Game(scenario.period())
    assert monitor(game, game.truthful).withheld == approx({"G1": 0}, abs=1e-5)


@pytest.mark.slow
def test_a_lone_producer_is_searched_where_its_price_cannot_be_traced():
    changes = {"generators.*.reserve_max": 40, "reserves": [{"name": "spinning", "mw": 30}]}
    plain, with_reserves = (measure_regret(load_scenario("one-bus", own), samples=16) for own in ({}, changes))
    assert with_reserves.regret == approx(plain.regret, abs=0.05)  # these generators have no max, so nothing changes


def test_a_unit_is_started_for_its_reserve_and_made_whole_net_of_it(tmp_path):
    cheap = {"name": "coal", "beta": 10, "min": 0, "max": 200, "reserve_max": 20}
    standby = {"name": "gas", "beta": 30, "min": 10, "max": 60, "reserve_max": 50, "reserve_cost": 2}
    standby |= {"committable": True, "initially_on": False, "startup_cost": 100}
    required = series_file(tmp_path, "spin", spinning=[10] * 20 + [40] * 4)
    more = {"reserves": [{"name": "spinning"}], "series": {"reserves": required}}
    model = MarketModel(one_bus(tmp_path, [100] * 24, [cheap, standby], **more))
    model.step()
    gas, system = model.history.generators.query("generator == 'gas'"), model.history.system
    assert gas.on.tolist() == [False] * 20 + [True] * 4
    assert gas.reserve.tolist() == approx([0] * 20 + [20] * 4, abs=1e-6)
    assert model.history.reserves.price.tolist() == approx([0] * 20 + [2] * 4, abs=1e-6)
    assert gas.make_whole.sum() == approx(100 + 4 * 10 * (30 - 10))
    assert gas.payment.sum() == approx((gas.da_cost + gas.reserve_cost).sum())
    assert system.operator_payment.sum() == approx(-gas.make_whole.sum() - 4 * 40 * 2)


def least_day_cost(periods, ramps, more_load=0.0, more_reserve=0.0):
    """In plain cvxpy, for generators with flat offers and hourly ramps."""
    first, hours = periods[0], len(periods)
    grid, offers, reserves = first.grid, first.offers, first.reserves
    output, held = (cp.Variable((len(offers), hours), nonneg=True) for _ in range(2))
    injection = (
        grid.at_buses(np.array([x.bus for x in offers])) @ output - np.transpose([p.load for p in periods]) - more_load
    )
    limits = [cp.sum(injection, axis=0) == 0, cp.abs(cp.diff(output, axis=1)) <= np.c_[ramps]]
    limits += [held <= np.c_[list(reserves.most)], output + held <= np.c_[[x.max for x in offers]]]
    limits += [cp.sum(held, axis=0) >= np.array([p.reserves.requirements[0].mw for p in periods]) + more_reserve]
    limits += [cp.abs(factors @ injection) <= np.c_[limit.clip(max=1e6)] for _, factors, _, limit in power_flows(grid)]
    cost = cp.sum(np.array([x.beta for x in offers]) @ output + np.array(reserves.cost) @ held)
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")  # cvxpy's, on unbounded variables
@pytest.mark.parametrize("seed", seeds([], range(2)))
def test_a_joined_days_prices_are_finite_differences(seed, tmp_path):
    rng, buses = np.random.default_rng(seed), list("nesw")
    ends = ("ne", "es", "sw", "wn", "ns")
    lines = [{"name": a + b, "from": a, "to": b, "reactance": rng.uniform(0.1, 0.3), "limit": 60} for a, b in ends]
    generators = [
        {
            "name": f"G{g}",
            "bus": buses[g % 4],
            "beta": 10 + 12 * g + rng.random(),
            "min": 0,
            "max": 160 if g != 1 else 50,
        }
        | {"hourly_ramp": 12 if g < 2 else 200, "reserve_max": 60 if g < 2 else 10, "reserve_cost": rng.uniform(0, 3)}
        for g in range(5)
    ]
    series = {"area_load": series_file(tmp_path, "load", all=rng.uniform(120, 260, 24))}
    series["reserves"] = series_file(tmp_path, "spin", spinning=rng.uniform(60, 130, 24))
    grid = {"buses": [{"id": bus, "load": 10 if bus == "n" else 30} for bus in buses], "lines": lines}
    content = {"grid": grid, "generators": generators, "reserves": [{"name": "spinning"}], "series": series}
    scenario = load_scenario(content, SECURE)
    (model := MarketModel(scenario)).step()
    history, periods = model.history, [scenario.period(1, hour) for hour in range(24)]
    ramps, step = [row["hourly_ramp"] for row in generators], 1e-3
    truth = least_day_cost(periods, ramps)
    assert (history.system.da_cost + history.system.reserve_cost).sum() == approx(truth)
    assert len(history.outages) and history.reserves.price.max() > 5
    for hour in (history.reserves.price.argmax(), history.outages.hour[0]):
        more = least_day_cost(periods, ramps, more_reserve=step * np.eye(24)[hour])
        assert history.reserves.price[hour] == approx((more - truth) / step, abs=1e-3)
        more = least_day_cost(periods, ramps, step * np.outer(np.eye(4)[2], np.eye(24)[hour]))
        assert history.buses.da_price[4 * hour + 2] == approx((more - truth) / step, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_joined_days_with_everything_survive_outages_and_balance(seed, tmp_path):
    scenario = load_scenario(reserved(random_content(seed, tmp_path, days=2), seed), SECURE)
    run = simulate(scenario, tmp_path / "run", strategy="exp3", seed=seed)
    for day in (1, 2):  # a line is out on the second
        flows = run.table("lines", days=(day, day)).rt_flow.to_numpy().reshape(24, -1)
        assert worst_overload(scenario.period(day).grid, flows) < 1e-4
    own, most = run.generators, {row.name: row.max for row in scenario.generators}
    assert (own.da_dispatch + own.reserve <= own.on * own.generator.map(most) + 1e-5).all()
    assert (run.system.reserve + run.system.reserve_shortage >= run.reserves.required - 1e-5).all()
    assert run.system.filter(like="_payment").sum(axis=1).to_numpy() == approx(0, abs=1e-3)


@pytest.mark.slow
def test_a_report_names_the_outages_and_the_reserves(tmp_path):
    changes = {"generators.*.reserve_max": 20, "reserves": [{"name": "spinning", "mw": 90}], "firms.*.steps": 2}
    simulate(load_scenario("fleets", SECURE | changes), tmp_path, days=3)
    page = write_report(tmp_path).read_text(encoding="utf-8")
    assert all(words in page for words in ("c+ after a", "Limits after an outage", "Mean requirement (MW)"))
