"""The best reply and its bound, against hand-worked games and what the real market pays."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from random_markets import random_market
from stepped_games import brute_force, holdings, paid, stepped_game

from gridnash.iso import Grid, Lever, Link, Market, Offer, SettlementRule
from gridnash.iso.bilevel import best_reply, can_state
from gridnash.iso.day import Hold
from gridnash.iso.levers.markup import Markup
from gridnash.iso.levers.offered import Offered
from gridnash.iso.model import Constraint
from gridnash.iso.offers import demand_bid
from gridnash.iso.rules import settlement_rule
from gridnash.iso.rules.zonal_market import RedispatchMarket, ZonalMarket
from gridnash.iso.rules.zones import ZonalGrid
from gridnash.iso.settlement import STANDARD
from gridnash.scenarios import load_scenario

HUB = Grid(["hub"])
GAP = 0.005


def flat(name, bus, price, most, market="da"):
    return Offer(name, bus, market, beta=price, min=0, max=most)


def reply(markets, levers, own, **options):
    """To equally likely markets, with no producers."""
    outcomes = [(1 / len(markets), market, [], []) for market in markets]
    return best_reply(
        outcomes, levers, own, [], ([], []), **{"gap": GAP, "incumbent": -np.inf, "nodes": 5000} | options
    )


def assert_best(market, levers, own, expected):
    assert can_state(market, levers, own, [])
    actions, bound = reply([market], levers, own)
    got = paid(market, levers, own, actions[0])
    assert expected - GAP <= got <= bound <= expected * (1 + 2e-6) + GAP
    return actions[0]


STEPS = Market(HUB, [flat("G", 0, 20, 100), flat("R1", 0, 30, 60), flat("R2", 0, 35, 200)], [150])
WIDE = [Markup("G", 0, 1000)]


def test_it_offers_a_hair_under_a_step_where_a_tie_would_be_shared():
    assert paid(STEPS, WIDE, [0], [15]) == approx(15 * 30)
    assert 14.999 < assert_best(STEPS, WIDE, [0], 15 * 90)[0] < 15


def test_a_cournot_firm_makes_half_of_the_competitive_output():
    market = Market(HUB, [flat("G", 0, 20, 500)], [0], demands=[demand_bid("D", 0, 100, 0.5, 1000)])
    assert assert_best(market, [Offered("G", 0, 600)], [0], 80 * 40) == approx([80], abs=0.2)
    assert assert_best(market, [Markup("G", 0, 70)], [0], 80 * 40) == approx([40], abs=0.1)


def test_a_pivotal_firm_withholds_until_the_next_megawatt_would_be_shed():
    market = Market(HUB, [flat("G", 0, 20, 100), flat("R", 0, 30, 120)], [150], price_cap=500)
    assert assert_best(market, [Offered("G", 0, 100)], [0], 480 * 30) == approx([30])


def test_a_firm_with_no_max_undercuts_its_rival():
    market = Market(HUB, [flat("G", 0, 20, np.inf), flat("R", 0, 30, np.inf)], [150])
    assert_best(market, WIDE, [0], 10 * 150)


def test_two_units_on_one_step_get_different_hairs():
    """Both must offer $50, since the firm is paid the price at each one's bus. The cheap one has to run first."""
    grid = Grid("ab", ["ab"], [0], [1], [0.1])
    market = Market(grid, [flat("dear", 0, 40, 80), flat("cheap", 1, 10, 80), flat("R", 0, 50, 200)], [0, 100])
    assert_best(market, [Markup("dear", 0, 10), Markup("cheap", 39.9999, 60)], [0, 1], 80 * 40 + 20 * 10)


TRIANGLE = Grid("abc", ["ab", "bc", "ca"], [0, 1, 2], [1, 2, 0], [0.1] * 3, [50, np.inf, np.inf])


@pytest.mark.parametrize(("most", "lever"), [(40, Offered("A", 0, 40)), (30, Markup("A", 0, 5))])
def test_each_bus_at_its_own_next_megawatt_beats_any_one_set_of_prices(most, lever):
    """With 30 MW from each of A and B, line ab is just full. Its price μ is anything to 60, a's is 30 − μ/3, and b's
    30 + μ/3. Any one μ pays 1,800, and the most that one set of prices pays anywhere is 1,900."""
    offers = [flat("A", 0, 0, most), flat("B", 1, 0, 30), flat("Rb", 1, 50, 200), flat("Rc", 2, 30, 200)]
    assert_best(Market(TRIANGLE, offers, [0, 150, 0]), [lever], [0, 1], 30 * 30 + 50 * 30)


def test_against_mixed_play_one_action_meets_every_outcome():
    """Just under 35 earns 1,350 or, if R2 offers 60, still 1,350. Just under 60 earns 0 or 3,600."""
    dear = STEPS.with_offers([*STEPS.offers[:2], flat("R2", 0, 60, 200)])
    for chance, expected in ((0.25, 1350), (0.5, 1800)):
        outcomes = [(1 - chance, STEPS, [], []), (chance, dear, [], [])]
        actions, bound = best_reply(outcomes, WIDE, [0], [], ([], []), gap=GAP, incumbent=0, nodes=100)
        got = sum(weight * paid(market, WIDE, [0], actions[0]) for weight, market, *_ in outcomes)
        assert (got, bound) == approx((expected, expected), abs=GAP)


def test_an_incumbent_that_nothing_beats_is_the_bound():
    actions, bound = reply([STEPS], WIDE, [0], incumbent=1349.999)
    assert (actions.shape, bound) == ((0, 1), 1349.999 + GAP)
    assert reply([STEPS], WIDE, [0], incumbent=1349.9).bound == approx(1350, abs=GAP)


def test_a_held_hour_counts_its_limits_its_store_and_its_constants():
    """The store gives 10 MW, and G must make 85. At 35 it then sells 85 and no more, which beats 100 at 30."""
    low, high = np.array([85, -np.inf, -np.inf]), np.full(3, np.inf)
    money = np.array([200.0, 0, 0]), np.array([30.0, 0, 0])
    hold = Hold(np.ones(3, dtype=bool), low, high, *money, np.array([0]), np.array([10.0]), np.zeros(1))
    market = Market(HUB, [STEPS.offers[0]._replace(constant=50), *STEPS.offers[1:]], [158]).holding(hold)
    assert_best(market, [Offered("G", 0, 100)], [0], 15 * 88 - 50 - 200 + 30)


def test_a_fixed_commitment_is_paid_the_price_that_the_firm_sets():
    market, fixed = Market(HUB, STEPS.offers, [250], [0, 0]), ([60], [60])
    assert can_state(market, WIDE, [0], [1], fixed)
    assert not can_state(market, WIDE, [0], [1], ([0], [60])) and not can_state(market, WIDE, [0], [1])

    def against(outputs):
        return best_reply([(1, market, [40, 0], outputs)], WIDE, [0], [1], fixed, gap=GAP, incumbent=0, nodes=100)

    assert (*against([10, 60]).actions[0], against([10, 60]).bound) == approx((60, 15, 1350 + 35 * 60), abs=0.01)
    assert against([40, 50]).bound == np.inf


def test_real_time_counts_only_where_it_cannot_move_the_firm():
    both = [offer._replace(market="both") for offer in STEPS.offers]
    assert_best(Market(HUB, both, [150]), WIDE, [0], 1350)
    for rival in (both[2]._replace(rt_beta=25), both[2]._replace(market="rt")):
        assert not can_state(Market(HUB, [*both[:2], rival], [150]), WIDE, [0], [])
        assert can_state(Market(HUB, [STEPS.offers[0], both[1], rival], [150]), WIDE, [0], [])
    zones = ZonalGrid(TRIANGLE, "zzz"), TRIANGLE, both, [0, 150, 0]
    assert [can_state(kind(*zones), WIDE, [0], []) for kind in (ZonalMarket, RedispatchMarket)] == [False, True]
    windy = Market(HUB, both, [190], [0])
    for output, expected in ((40, 1350), (30, np.inf)):
        found = best_reply([(1, windy, [40], [output])], WIDE, [0], [], ([], []), gap=GAP, incumbent=0, nodes=100)
        assert found.bound == approx(expected, abs=GAP)


def test_other_rules_and_levers_are_not_stated():
    class Doubled(Markup):
        def apply(self, offer, value):
            return super().apply(offer, 2 * value)

    class Taxed(SettlementRule):
        def generators(self, trades):
            return super().generators(trades._replace(da_price=trades.da_price - 1))

    def under(base=STANDARD, pricing="marginal"):
        rule = settlement_rule(base, imbalance="dual", deviation_fee=2, pricing=pricing)
        return can_state(Market(HUB, STEPS.offers, [150], settlement=rule), WIDE, [0], [])

    assert (under(), under(pricing="pay-as-bid"), under(Taxed())) == (True, False, False)
    for lever in (Doubled("G", 0, 9), Lever("G", 0, 9), Markup("R1", 0, 9), Markup("G", 0, np.inf)):
        assert not can_state(STEPS, [lever], [0], [])
        assert reply([STEPS], [lever], [0]).bound == np.inf


@dataclass(frozen=True)
class Interface(Constraint):
    def state(self, model):
        return [model.flow_on(np.array([0])) + model.flow_on(np.array([1])) <= 80]


@dataclass(frozen=True)
class Quota(Constraint):
    def state(self, model):
        return [model.output_of(["G"]) <= 50]


def test_a_constraint_on_the_model_reaches_the_proof():
    grid = Grid("we", ["north", "south"], [0, 0], [1, 1], [0.1, 0.3])
    market = Market(grid, [flat("G", 1, 20, 100), flat("hydro", 0, 10, 200), flat("oil", 1, 70, 200)], [0, 150])
    assert_best(market, WIDE, [0], 0)
    assert_best(market.subject_to(Interface()), WIDE, [0], 50 * 70)
    assert not can_state(market.subject_to(Quota()), WIDE, [0], [])  # its rent would be counted wrongly


def test_a_market_with_no_limit_on_its_price_has_no_bound():
    market = Market(HUB, [flat("G", 0, 20, 100), flat("R", 0, 30, 120)], [150], price_cap=None)
    assert reply([market], [Offered("G", 0, 100)], [0]).bound == np.inf


def test_a_search_cut_short_keeps_a_true_bound_or_none():
    market, levers, own = stepped(72)
    best = paid(market, levers, own, reply([market], levers, own).actions[0])
    bounds = [reply([market], levers, own, nodes=nodes).bound for nodes in range(0, 45, 3)]
    assert bounds[0] == np.inf and min(bounds) >= best
    assert any(best + 1 < bound < np.inf for bound in bounds)
    assert reply([market], levers, own, seconds=0).bound == np.inf


def test_ctrl_c_gets_through_the_solver(monkeypatch):
    def interrupted(*arguments):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr("gridnash.iso.bilevel.solvers.wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        reply([STEPS], WIDE, [0])


def stepped(seed):
    scenario = stepped_game(seed)
    return scenario.build_market(), *holdings(scenario.period(), "A")


def closes(seed, most):
    market, levers, own = stepped(seed)
    best, _ = brute_force(market, levers, own, most)
    tolerance = max(0.01, 1e-4 * best)
    actions, bound = reply([market], levers, own, gap=tolerance / 2)
    assert bound >= best, seed
    assert reply([market], levers, own, gap=tolerance / 20, incumbent=best - tolerance).bound >= best, seed
    return bound - paid(market, levers, own, actions[0]) <= tolerance


@pytest.mark.parametrize("seed", range(10))
def test_seeded_steps_are_proved(seed):
    assert closes(seed, 150)


@pytest.mark.slow
def test_of_many_seeded_steps_none_is_false_and_most_are_proved():
    assert sum(closes(seed, 1500) for seed in range(300)) >= 290


def rich(seed):
    """Sloped, stepped and open offers, with demands, links or zones, and a firm of up to three generators."""
    plain, commitments, rng = random_market(seed, ["limits", "flat", "ties", "open"][seed % 4], 6)
    grid, buses = plain.grid, len(plain.load)
    stage = "both" if seed % 3 == 0 else "da"
    offers = [offer._replace(market=stage, rt_alpha=None, rt_beta=None) for offer in plain.offers]
    if buses > 1 and rng.random() < 0.4:
        link = Link(
            "dc", *rng.choice(buses, 2, replace=False).tolist(), -10, 30, rng.choice([1, 0.9]), rng.choice([0, 2])
        )
        lines = grid.lines, grid.from_bus, grid.to_bus, 1 / grid.susceptance, grid.limit
        grid = Grid(grid.buses, *lines, shift_flow=grid.shift_flow, links=[link])
    demands = [demand_bid("D", int(rng.integers(buses)), 60, rng.choice([0, 0.5]), 40)] * int(rng.integers(2))
    parts = grid, offers, plain.load + 20, plain.producer_bus
    options = {"price_cap": 1000.0, "price_floor": -100.0, "demands": demands}
    zones = ZonalGrid(grid, [f"z{z}" for z in rng.integers(3, size=buses)])
    market = RedispatchMarket(zones, *parts, **options) if rng.random() < 0.25 else Market(*parts, **options)
    own = list(range(rng.integers(1, min(4, len(offers)))))
    levers = [Markup(f"G{g}", rng.choice([0, -10]), rng.choice([5, 40, 300])) for g in own if rng.random() < 0.7]
    levers += [Offered(f"G{g}", rng.choice([0, 20]), 150) for g in own if rng.random() < 0.5 or not levers]
    return market, commitments, levers, own, rng


def check_rich(seed, tries):
    market, commitments, levers, own, rng = rich(seed)

    def pays(values):
        offers = {offer.name: offer for offer in market.offers}
        for lever, value in zip(levers, values, strict=True):
            offers[lever.generator] = lever.apply(offers[lever.generator], float(value))
        return market.with_offers(list(offers.values())).clear(commitments, commitments).profit([], own)

    low, high = np.transpose([(lever.low, lever.high) for lever in levers])
    best = max(
        pays(np.clip(rng.uniform(1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low), low, high)) for _ in range(tries)
    )
    tolerance, outcomes = max(0.01, 1e-4 * abs(best)), [(1, market, commitments, commitments)]
    actions, bound = best_reply(outcomes, levers, own, [], ([], []), gap=tolerance / 2, incumbent=-np.inf, nodes=5000)
    assert bound >= best, seed
    return len(actions) > 0 and bound - pays(actions[0]) <= max(tolerance, 1e-4 * abs(bound))


def test_random_markets_of_every_kind_are_proved():
    """In the one that stays open, a unit buys at a kink. The bound lets it pay the lowest price there."""
    assert [seed for seed in range(12) if not check_rich(seed, 40)] == [6]


@pytest.mark.slow
def test_of_many_random_markets_none_is_false_and_most_are_proved():
    assert sum(check_rich(seed, 300) for seed in range(200)) >= 190


SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("hobbs30", "rts-flat", "rts-peak")]


@pytest.mark.parametrize("name", ["wide-range", "four-plants", "five-plants", "rts-night", *SLOW])
def test_the_replies_of_a_separate_program(name, shared):
    scenario = load_scenario(shared / "scenarios" / f"{name}.yaml")
    market, period = scenario.build_market(), scenario.period()
    for firm, row in json.loads((shared / "expected" / "replies.json").read_text())[name].items():
        levers, own = holdings(period, firm)
        tolerance = max(0.01, 1e-4 * row["reached"])
        actions, bound = reply([market], levers, own, gap=tolerance / 2, nodes=20_000)
        assert row["reached"] - tolerance <= paid(market, levers, own, actions[0]) <= bound
        assert row["reached"] <= bound <= row["bound"] + tolerance
