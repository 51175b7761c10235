"""The oracle for firms, against closed forms, published figures and dense scans."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from random_games import FIRMS, random_firms

from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.response import Scope
from gridnash.analysis import Effort, find_equilibria, measure_regret
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.text.answers import cautions
from gridnash.iso import Payment, SettlementRule
from gridnash.scenarios import load_scenario


def test_cournot_has_its_closed_form():
    beta, steepness = np.array([10, 18, 30]), 0.25 + np.array([0.02, 0.04, 0.06])
    price = (120 + 0.25 * (beta / steepness).sum()) / (1 + 0.25 * (1 / steepness).sum())
    (found,) = find_equilibria(load_scenario("cournot"), starts=1)
    assert list(found.actions.values()) == pytest.approx((price - beta) / steepness, abs=0.05)


def test_three_bus_has_the_published_mark_ups():
    (found,) = find_equilibria(load_scenario("three-bus"))
    assert found.actions == pytest.approx({"G1.markup": 5.29, "G2.markup": 4.98}, abs=0.005)


@pytest.mark.parametrize("name", ["cournot", "three-bus", pytest.param("portfolio", marks=pytest.mark.slow)])
def test_a_separate_implementation_agrees(shared, name):
    row = next(row for row in json.loads((shared / "expected" / "firms.json").read_text()) if row["scenario"] == name)
    (found,) = find_equilibria(load_scenario(name), optimum=False)
    assert found.certified
    assert found.actions == pytest.approx(row["actions"], abs=0.05)
    assert found.payoff == pytest.approx(row["payoff"], abs=1)
    assert found.expected_cost == pytest.approx(row["expected_cost"], abs=1)


def test_two_mark_ups_that_pay_only_together_are_found():
    """Either plant alone can serve the load, so raising one offer earns nothing until the other rises too."""
    plant = {"bus": 1, "market": "da", "beta": 10, "min": 0, "max": 100}
    owned = [plant | {"name": name, "owner": "Firm", "markup": [0, 500]} for name in "AB"]
    scenario = load_scenario(
        {"grid": {"buses": [{"id": 1, "load": 80}]}, "generators": [*owned, plant | {"name": "C", "beta": 17}]}
    )
    profile = measure_regret(scenario)
    assert profile.regret["Firm"] == pytest.approx(7 * 80, abs=0.05)
    assert min(profile.best_response.values()) == pytest.approx(7, abs=1e-3)


def test_a_firm_with_two_wind_farms_at_one_bus_commits_as_one_farm():
    farm = {"bus": 1, "mean": 30, "std": 3, "owner": "Firm"}
    market = {"name": "D", "bus": 1, "market": "da", "alpha": 0.2, "beta": 10}
    balancing = {"name": "R", "bus": 1, "market": "rt", "alpha": 0.3, "beta": 25}
    scenario = load_scenario(
        {"grid": {"buses": [{"id": 1, "load": 200}]}, "generators": [market, balancing]}
        | {"producers": [farm | {"name": "A"}, farm | {"name": "B"}], "market": {"commitment_range": [0, 2]}}
    )
    # 10 + 0.2·(200 − C) − 0.2·C = 25 + 2·0.3·(C − 60)
    assert sum(measure_regret(scenario, [10, 10], samples=256).best_response.values()) == pytest.approx(61, abs=0.05)


@pytest.mark.parametrize(
    ("levers", "rival", "pivot"),
    [
        ({"offered": [0, 100]}, 50, {"A.offered": 15, "B.offered": 15}),  # the rival leaves 30 MW of the load
        ({"markup": [0, 500]}, 50, {"A.markup": 190, "B.markup": 190}),  # then the offers pass the cap
        ({"markup": [0, 150]}, 50, {"A.markup": 150, "B.markup": 150}),  # no open action sheds: its best response
        ({"offered": [0, 100]}, 81, None),
    ],
)
def test_a_firm_is_pivotal_when_its_plants_together_can_cause_shedding(levers, rival, pivot):
    plant = {"bus": 1, "market": "da", "beta": 10, "min": 0, "max": 100}
    plants = [plant | levers | {"name": name, "owner": "Firm"} for name in "AB"] + [plant | {"name": "C", "max": rival}]
    grid = {"buses": [{"id": 1, "load": 80}]}
    profile = measure_regret(load_scenario({"grid": grid, "generators": plants, "market": {"price_cap": 200}}))
    assert profile.pivotal == ({"Firm": pytest.approx(pivot, abs=0.01)} if pivot else {})
    assert any("Firm is pivotal" in note for note in cautions(profile)) == bool(pivot)


def test_a_producer_is_pivotal_at_the_same_commitment_under_any_imbalance_rule():
    open_range = load_scenario("paper", {"market.commitment_range": None})
    single, dual = (
        measure_regret(open_range.with_overrides({"market.imbalance": rule}), [77.83, 47.54], samples=16).pivotal
        for rule in ("single", "dual")
    )
    assert dual["W4"] == pytest.approx(single["W4"], abs=0.01)


class HalfAsBid(SettlementRule):
    def generators(self, trades):
        ahead, later = trades.at_market_prices()
        return Payment((ahead + trades.da_offer) / 2, (later + trades.rt_offer) / 2)


def _somewhere(game, seed):
    roster = game.roster
    return roster.low + 0.6 * np.random.default_rng(seed).random(len(roster.low)) * (roster.high - roster.low)


@pytest.mark.parametrize("kind", FIRMS)
def test_payoffs_are_the_settlements_and_the_books_balance(kind):
    for seed in range(12):
        scenario = random_firms(seed, kind)
        game = game_of(scenario.extended(settlement=HalfAsBid()) if seed % 2 else scenario)
        market, commitments = game.market_at(profile := _somewhere(game, seed))
        outcome = market.clear(commitments, game.outputs)
        assert np.abs(sum(outcome.accounts.values())).max() < 1e-5
        for player in game.players:
            paid = outcome.profit(player.producers, player.generators)
            assert game.payments(player, profile) == pytest.approx(paid, abs=1e-4)


@pytest.mark.parametrize("kind", FIRMS)
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 18))])
def test_no_dense_scan_beats_the_best_response(seed, kind):
    game = game_of(random_firms(seed, kind))
    firm, profile = game.players[0], _somewhere(game, seed)
    reply, others = reply_to(game, firm, profile), firm.without(profile)
    axes = [np.linspace(*ends, 33 if len(firm.levers) == 2 else 10) for ends in zip(reply.low, reply.high, strict=True)]
    scanned = max(game.payoff(firm, firm.joining(others, action)) for action in product(*axes))
    assert reply.payoff == pytest.approx(game.payoff(firm, firm.joining(others, reply.action)))
    assert scanned <= reply.payoff + game.tolerance(reply.payoff)


@pytest.mark.slow
def test_a_thin_line_has_only_a_mixed_equilibrium():
    result = find_equilibria(load_scenario("thin-line"), optimum=False)
    assert not result
    assert result.mixed.certified
    # Against each of W's offers, E's payoff in closed form: the line carries what evens the prices, up to 3 MW.
    own, draws = np.linspace(0, 80, 8001), result.mixed.strategies["W"]
    paid = sum(
        draw["probability"] * own * (100 - own + np.clip((own - draw["actions"]["W.offered"]) / 2, -3, 3) - own / 200)
        for draw in draws
    )
    assert paid.max() == pytest.approx(result.mixed.payoff["E"], rel=1e-4)


def test_a_proposers_short_search_finds_what_a_full_one_does():
    game = game_of(random_firms(6, "two mark-ups", samples=1024))
    effort = Effort.suited_to(game.period)
    scopes = Scope(effort), Scope(replace(effort, fine=False).glancing())
    full, quick = (reply_to(game, game.players[0], game.truthful, scope) for scope in scopes)
    assert quick.gain == pytest.approx(full.gain, abs=game.tolerance(full.payoff))
    assert full.gain > 100 * game.tolerance(full.payoff)
