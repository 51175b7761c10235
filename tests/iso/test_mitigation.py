"""The offer cap and both tests, against their rules worked out MW by MW, and cleared by cvxpy."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from remedy_games import CONDUCT_IMPACT, random_profiles, remedy_content

from gridnash.agents import MarketModel
from gridnash.agents.game.payoffs import Game
from gridnash.iso.kernel import TIED, solve_uniquely, unique_outputs
from gridnash.iso.reference import clear_day_ahead, clear_reference
from gridnash.scenarios import load_scenario


def prices_of(market, g, top, real_time=False):
    """Of a generator's MW, from differences of its offered cost."""
    megawatts = np.linspace(0, top, 201)
    dispatch = np.zeros((2, len(megawatts), len(market.offers)))
    dispatch[..., g] = megawatts + np.array([[1e-5], [2e-5]]) - 3e-5 * (megawatts == top)
    costs = [market.supply.cost_of(rows, 0 * rows[0] if real_time else None)[:, g] for rows in dispatch]
    return (costs[1] - costs[0]) / 1e-5 - real_time * market.offers[g].ramp_cost * megawatts


def cases(seed, rules, count=4):
    content = remedy_content(seed, contracts=())
    content["market"] |= rules
    game = Game(load_scenario(content).period())
    for profile in random_profiles(game, seed, count):
        submitted = game.period.bidding.submitted(game.market, profile[game.roster.offer_levers])
        yield game, submitted, *game.market_at(profile)


def assert_held_to(ceiling, game, submitted, allowed, generators):
    for g in range(6):
        top = submitted.supply.max[g]
        for real_time in (False, True) if top else ():
            true, asked, got = (prices_of(one, g, top, real_time) for one in (game.market, submitted, allowed))
            assert got == approx(np.minimum(asked, ceiling(true)) if g in generators else asked, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_no_megawatt_is_offered_above_the_cap_or_its_reference(seed):
    for game, submitted, allowed, _ in (tried := list(cases(seed, {"offer_cap": 35}))):
        assert_held_to(lambda true: np.maximum(true, 35), game, submitted, allowed, range(6))
    *_, allowed, commitments = tried[-1]
    ours, theirs = allowed.clear(commitments, [20.0]), clear_reference(allowed, commitments, [20.0])
    assert allowed.lowered
    assert ours.day_ahead.lmp == approx(theirs.day_ahead.lmp, abs=1e-3)
    assert ours.day_ahead.offered_cost.sum() == approx(theirs.day_ahead.offered_cost.sum(), abs=1e-2)


def test_ties_at_the_cap_are_shared_in_a_batch_as_they_are_one_by_one():
    ties = 0
    for seed in range(6):
        for game, _, market, commitments in cases(seed, {"offer_cap": 35}, 2):
            problem, outputs = (
                market.real_time_problem(market.clear_day_ahead(commitments).dispatch),
                game.period.sample(16),
            )
            each = [solve_uniquely(problem, sample) for sample in outputs]
            ties += sum(bool(one.status & TIED) for one in each)
            assert unique_outputs(problem, outputs) == approx(
                np.array([problem.split(x.detail).output for x in each]), abs=1e-5
            )
    assert ties > 30


def test_conduct_and_impact_as_the_rule_reads():
    verdicts = set()
    for seed in (0, 2, 4, 6):
        for game, submitted, allowed, commitments in cases(seed, {"mitigation": CONDUCT_IMPACT}, 5):
            failing, offers = [], list(submitted.offers)
            for g, true in enumerate(game.period.offers):
                cost, asked = ([prices_of(m, g, offers[g].max, rt) for rt in (0, 1)] for m in (game.market, submitted))
                if (np.subtract(asked, cost) > np.minimum(10, 0.75 * np.abs(cost))).any():
                    failing.append(g)
                    offers[g] = true._replace(max=offers[g].max)
            trial, buses = submitted.with_offers(offers), submitted.supply.bus[failing]
            before, after = (clear_day_ahead(market, commitments).lmp for market in (submitted, trial))
            stands = bool((before - after > np.minimum(4, 2 * np.abs(after)))[buses].any())
            assert list(allowed.lowered) == [f"G{g}" for g in failing if stands]
            assert allowed.clear_day_ahead(commitments).lmp == approx(after if stands else before, abs=1e-3)
            verdicts.add((bool(failing), stands))
    assert {(True, True), (True, False)} <= verdicts


@pytest.mark.parametrize("size", [1, 2])
def test_pivotal_suppliers_as_the_rule_reads(size):
    verdicts = set()
    for seed in (0, 2, 5):
        rules = {"mitigation": {"test": "pivotal-supplier", "suppliers": size, "adder": 0.2}}
        for game, submitted, allowed, commitments in cases(seed, rules, 2):
            shed = {}
            for gone in (set_ for count in range(size + 1) for set_ in combinations(game.players, count)):
                absent = {g for player in gone for g in player.generators}
                offers = [x._replace(min=0, max=0) if g in absent else x for g, x in enumerate(submitted.offers)]
                wind = commitments * (not any(player.producers for player in gone))
                shed[frozenset(gone)] = clear_day_ahead(submitted.with_offers(offers), wind).shed.sum()
            failing = {one for gone in shed for one in gone if shed[gone] > shed[gone - {one}] + 1e-3}
            held = {g for player in failing for g in player.generators}
            assert_held_to(lambda true: 1.2 * true, game, submitted, allowed, held)
            verdicts.add(len(held))
    assert len(verdicts) > 1 or size > 1


def pocket(rules, markup):
    game = Game(load_scenario("pocket", {f"market.{key}": value for key, value in rules.items()}).period())
    return game.market_at(np.array([markup]))[0]


def test_a_bid_on_a_threshold_passes():
    assert pocket({"mitigation": "conduct-impact"}, 70.0).lowered == {}
    cut = {"rule": "mitigation", "offered_price": 90.001, "allowed_price": 20}
    assert pocket({"mitigation": "conduct-impact"}, 70.001).lowered == {"G": approx(cut)}
    strict = {"mitigation": {"test": "conduct-impact", "impact": 0}}
    assert (pocket(strict, 60.0).lowered, list(pocket(strict, 60.001).lowered)) == ({}, ["G"])


def test_mitigation_sees_the_capped_offer():
    both = {"mitigation": "conduct-impact", "offer_cap": 85}
    assert pocket(both, 500.0).lowered == {"G": {"rule": "offer cap", "offered_price": 520, "allowed_price": 85}}


def test_the_pivotal_test_needs_no_price_cap():
    rules = {"mitigation": "pivotal-supplier", "price_cap": None}
    assert pocket(rules, 500.0).lowered["G"]["allowed_price"] == approx(22)


def test_an_offer_without_limits_bends_at_the_cap_and_at_its_reference():
    generator = {"name": "G", "bus": 1, "market": "da", "alpha": 1, "beta": 10, "markup": [0, 50]}
    for load, price in ((5, 35), (30, 40), (50, 60)):
        content = {"grid": {"buses": [{"id": 1, "load": load}]}, "generators": [generator], "market": {"offer_cap": 40}}
        market = Game(load_scenario(content).period()).market_at(np.array([20.0]))[0]
        assert market.clear_day_ahead().lmp == approx([price])


def test_an_offer_revised_to_another_shape_is_capped_too():
    model = MarketModel(load_scenario("pocket", {"market.offer_cap": 60}), rng=0)
    model.generators["R"].revise(curve=[(0, 0), (20, 800), (100, 80_800)])
    model.step()
    assert model.outcome.day_ahead.lmp == approx([60])
    assert model.outcome.day_ahead.offered_cost == approx([2_000, 800 + 30 * 60])
    row = model.history.generators.set_index("generator").loc["R"]
    assert (row.capped, row.mitigated, row.offered_price, row.allowed_price) == (True, False, 1_000, 60)
