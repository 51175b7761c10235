"""Links, zones and redispatch on seeded random markets, against cvxpy."""

import numpy as np
import pytest
from random_markets import random_market

from gridnash.iso import Grid, InputError, Link, Market, MarketError, Offer
from gridnash.iso.kernel.screened import settle_screened
from gridnash.iso.kernel.solver import solve_with_clarabel
from gridnash.iso.price_path import trace_price
from gridnash.iso.reference import clear_reference
from gridnash.iso.rules import settlement_rule
from gridnash.iso.rules.zonal_market import RedispatchMarket, ZonalMarket
from gridnash.iso.rules.zones import Border, ZonalGrid
from gridnash.iso.settlement import STANDARD

DESIGNS = {"nodal": None, "zonal": ZonalMarket, "redispatch": RedispatchMarket}


def with_links(grid, links):
    parts = grid.buses, grid.lines, grid.from_bus, grid.to_bus, 1 / grid.susceptance, grid.limit
    return Grid(*parts, shift_flow=grid.shift_flow, links=links)


def designed(seed, style, design):
    """A random market with random links, zones, borders and settlement rules."""
    plain, commitments, rng = random_market(seed, style, 12)
    buses, links = len(plain.load), []
    for i in range(rng.integers(design == "nodal", 4) if buses > 1 else 0):
        ends = np.sort(rng.choice([-40, -20, 0, 10, 30], 2)) if style == "ties" else np.sort(rng.uniform(-60, 60, 2))
        links.append(Link(f"K{i}", *rng.choice(buses, 2, replace=False).tolist(), *ends.tolist()))
    if seed % 3 == 1:
        links = [link._replace(efficiency=rng.choice([1, 0.97, 0.6]), cost=rng.choice([0, 5.0])) for link in links]
    grid, zone = with_links(plain.grid, links), [f"z{z}" for z in rng.integers(4, size=buses)]
    pairs = [(a, b) for a in sorted(set(zone)) for b in sorted(set(zone)) if a > b and rng.random() < 0.6]
    borders = [Border(a + b, a, b, rng.choice([0, 10, 30, np.inf, rng.uniform(5, 50)])) for a, b in pairs]
    rule = settlement_rule(
        STANDARD, imbalance=["single", "dual"][seed % 2], deviation_fee=seed // 2 % 2 * 3,
        pricing=["marginal", "pay-as-bid"][seed // 4 % 2],
    )  # fmt: skip
    parts = grid, plain.offers, plain.load, plain.producer_bus
    options = {"price_cap": 1000.0, "price_floor": rng.choice([-100.0, 0.0]), "settlement": rule}
    if design == "nodal":
        return Market(*parts, **options), commitments, rng
    return DESIGNS[design](ZonalGrid(grid, zone, borders), *parts, **options), commitments, rng


def least_cost(market, clearing):
    resort = market.price_cap * clearing.shed.sum() - market.price_floor * clearing.spill.sum()
    return clearing.offered_cost.sum() + clearing.grid.cost_of(clearing.flow) + resort


def check_against_cvxpy(seed, style, design):
    market, commitments, rng = designed(seed, style, design)
    output = commitments + rng.normal(0, 15, len(commitments))
    ours, theirs = market.clear(commitments, output), clear_reference(market, commitments, output)
    assert least_cost(market, ours.day_ahead) == pytest.approx(least_cost(market, theirs.day_ahead), abs=0.02)
    assert sum(ours.accounts.values()) == pytest.approx(0, abs=1e-4)
    assert sum(theirs.accounts.values()) == pytest.approx(0, abs=0.05)
    stages = [(ours.day_ahead, theirs.day_ahead), (ours.real_time, theirs.real_time), (ours.physical, theirs.physical)]
    for one, other in stages:
        assert (np.abs(one.flow) <= one.grid.branches.limit + 1e-5).all()
        if style in ("open", "limits"):  # with flat offers, cvxpy may schedule other units
            assert one.dispatch == pytest.approx(other.dispatch, abs=0.02)
            assert least_cost(market, one) == pytest.approx(least_cost(market, other), abs=0.5)
            assert one.lmp[market.producer_bus] == pytest.approx(other.lmp[market.producer_bus], abs=0.02)
    if style in ("open", "limits"):
        assert ours.system_cost == pytest.approx(theirs.system_cost, abs=0.5)
        assert ours.producer_payments.total == pytest.approx(theirs.producer_payments.total, abs=1)


def check_a_batch(seed, style, design):
    market, commitments, rng = designed(seed, style, design)
    outputs = commitments + rng.normal(0, 12, (2000 if style in ("open", "limits") else 250, len(commitments)))
    batch = market.clear(commitments, outputs)
    assert sum(batch.accounts.values()) == pytest.approx(0, abs=1e-3)
    assert market.system_costs(batch.day_ahead.dispatch, outputs) == pytest.approx(batch.system_cost, abs=0.02)
    few = market.clear(commitments, outputs[:6])
    for i in range(6):
        one = market.clear(commitments, outputs[i])
        assert batch.real_time.lmp[i] == pytest.approx(one.real_time.lmp, abs=1e-4)
        assert batch.generator_profits[i] == pytest.approx(one.generator_profits, abs=0.01)
        assert batch.consumer_cost[i] == pytest.approx(one.consumer_cost, abs=0.05)
        assert batch.physical.dispatch[i] == pytest.approx(one.physical.dispatch, abs=1e-3)
        assert few.real_time.flow[i] == pytest.approx(one.real_time.flow, abs=1e-3)


def check_the_traced_price(seed, style, design):
    market, commitments, _ = designed(seed, style, design)
    path = trace_price(market, commitments, 0, -100, 300)
    assert (path[0].start, path[-1].end) == (-100, 300)
    for stretch in (stretch for stretch in path if stretch.end - stretch.start > 0.01):
        commitments[0] = 0.3 * stretch.start + 0.7 * stretch.end
        price = market.clear_day_ahead(commitments).lmp[market.producer_bus[0]]
        assert price == pytest.approx(0.3 * stretch.start_price + 0.7 * stretch.end_price, abs=1e-3)


@pytest.mark.parametrize("design", ["nodal", "redispatch"])
@pytest.mark.parametrize("style", ["open", "limits", "flat", "ties"])
def test_screening_prices_links_as_the_general_method_does(style, design):
    at_the_margin = 0
    for seed in range(20):
        market, commitments, rng = designed(seed, style, design)
        outputs, nodes = commitments + rng.normal(0, 12, (60, len(commitments))), market.rules.all_buses
        problem = market.real_time_problem(market.clear_day_ahead(commitments).dispatch)
        lmp, box = np.empty((60, len(nodes))), np.array([outputs.min(axis=0), outputs.max(axis=0)])
        usual = settle_screened(problem, outputs, box, np.arange(60), nodes, lmp)
        assert lmp[usual] == pytest.approx(market.real_time_prices(problem, outputs, nodes)[usual], abs=1e-6)
        at_the_margin += (np.abs(lmp[usual, len(market.load) :] - market.rules.grid.link_cost) < 1e-6).sum()
    assert at_the_margin > 0 or style == "ties"


CHECKS = [check_against_cvxpy, check_a_batch, check_the_traced_price]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("style", ["open", "limits", "flat", "ties"])
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 8), marks=pytest.mark.slow)], ids=["few", "more"])
def test_random_markets(check, design, style, seeds):
    for seed in seeds:
        check(seed + 10 * len(style), style, design)


@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed % 3 != 1])  # whose links are free
def test_a_zonal_market_is_one_bus_for_each_zone_with_a_link_for_each_border(seed):
    """The reference clears on the same `ZonalGrid` as the kernel, so this checks that grid against its definition."""
    market, commitments, _ = designed(seed, "limits", "zonal")
    names, place = np.unique(market.zones.zone, return_inverse=True)
    links = [
        Link(name, *np.searchsorted(names, [start, end]), -min(limit, 1e4), min(limit, 1e4))
        for name, start, end, limit in market.zones.borders
    ]
    moved = [link._replace(from_bus=place[link.from_bus], to_bus=place[link.to_bus]) for link in market.grid.links]
    offers = [offer._replace(bus=place[offer.bus]) for offer in market.offers]
    links += [link for link in moved if link.from_bus != link.to_bus]
    prices = {"price_cap": market.price_cap, "price_floor": market.price_floor}
    plain = Market(
        Grid(names, links=links), offers, np.bincount(place, market.load), place[market.producer_bus], **prices
    )
    ours, theirs = market.clear_day_ahead(commitments), plain.clear_day_ahead(commitments)
    assert ours.dispatch == pytest.approx(theirs.dispatch, abs=1e-4)
    assert ours.lmp == pytest.approx(theirs.lmp[place], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_solver_of_last_resort_knows_links(seed):
    market, commitments, _ = designed(seed, "open", "nodal")
    lmp, _, accurate = solve_with_clarabel(market.day_ahead_problem, commitments)
    assert accurate
    assert lmp[: len(market.load)] == pytest.approx(market.day_ahead_prices(commitments), abs=1e-3)


@pytest.mark.parametrize("style", ["limits", "flat", "ties"])
@pytest.mark.parametrize("seed", range(4))
def test_a_zone_for_each_bus_of_a_radial_grid_is_nodal(seed, style):
    plain, commitments, rng = random_market(seed, style)
    ends = np.arange(1, len(plain.load))
    grid = Grid(
        plain.grid.buses, map(str, ends), rng.integers(ends), ends, 0.1 * ends, 10.0 * rng.integers(1, 6, len(ends))
    )
    parts, outputs = (grid, plain.offers, plain.load, plain.producer_bus), rng.uniform(0, 60, (20, len(commitments)))
    nodal = Market(*parts).clear(commitments, outputs)
    for kind in (ZonalMarket, RedispatchMarket):
        zonal = kind(ZonalGrid(grid, grid.buses), *parts).clear(commitments, outputs)
        assert zonal.real_time.lmp == pytest.approx(nodal.real_time.lmp, abs=1e-5)
        assert zonal.redispatch == pytest.approx(0, abs=1e-4)
        for account, paid in nodal.accounts.items():
            assert zonal.accounts[account] == pytest.approx(paid, abs=0.05)


def triangle():
    """Power at a costs 10, and c needs 100 MW that cost 50 there."""
    grid = Grid("abc", ["ab", "bc", "ac"], [0, 1, 0], [1, 2, 2], [0.1] * 3, [40, 50, 30])
    return grid, [Offer("cheap", 0, beta=10, min=0, max=500), Offer("dear", 2, beta=50, min=0, max=500)], [0, 0, 100]


def test_borders_in_a_ring_are_transfer_limits_and_redispatch_restores_the_lines():
    grid, *rest = triangle()
    outcome = RedispatchMarket(ZonalGrid(grid, "ABC"), grid, *rest).clear([], [])
    ahead = outcome.day_ahead
    assert ahead.grid.branches.names == ("A-B", "A-C", "B-C")
    assert ahead.flow == pytest.approx([40, 30, 40])
    assert ahead.shadow_price == pytest.approx([40, 40, 0])
    assert ahead.congested == ["A-B+", "A-C+"]
    assert outcome.physical.flow == pytest.approx([15, 15, 30])  # two thirds take the direct line
    assert outcome.redispatch == pytest.approx([-25, 25])
    assert outcome.redispatch_payments == pytest.approx([-250, 1250])
    assert outcome.generator_profits == pytest.approx([0, 0], abs=1e-6)
    assert outcome.accounts["operator"] == pytest.approx(-1000)
    assert (outcome.system_cost, outcome.consumer_cost) == pytest.approx((450 + 2750, 6000))


def test_redispatch_that_sheds_is_charged_to_the_operator_or_refused():
    grid, offers, load = triangle()
    parts = ZonalGrid(grid, "AAA"), grid, offers[:1], load
    outcome = RedispatchMarket(*parts, price_cap=1000).clear([], [])
    assert (outcome.real_time.shed.sum(), outcome.physical.shed.sum()) == pytest.approx((0, 55))
    assert outcome.redispatch_cost == pytest.approx(55 * 990)
    assert outcome.accounts["last_resort"] == pytest.approx(55_000)
    with pytest.raises(MarketError, match="55 MW short"):
        RedispatchMarket(*parts, price_cap=None).system_costs(np.array([100.0]), np.zeros((1, 0)))


def test_a_link_joins_islands_and_may_be_held_at_its_min():
    _, offers, load = triangle()
    for link, flow, label in ((Link("K", 0, 2, -70, 70), 70, "K+"), (Link("K", 2, 0, 5, 70), 5, "K-")):
        cleared = Market(Grid("abc", links=[link]), offers, np.add(load, [20, 0, 0])).clear_day_ahead()
        assert (*cleared.flow, *cleared.shadow_price, *cleared.lmp[::2]) == pytest.approx((flow, 40, 10, 50))
        assert cleared.congested == [label]
    with pytest.raises(InputError, match="link K"):
        Grid("ab", links=[Link("K", 0, 1, 5, 4)])


def test_a_link_that_is_not_needed_carries_nothing_and_lets_a_tie_be_shared():
    grid, offers, _ = triangle()
    linked = with_links(grid, [Link("K", 0, 2, -200, 200)])
    assert Market(linked, offers, [0, 0, 30]).clear_day_ahead().flow == pytest.approx([10, 10, 20, 0], abs=1e-6)
    tied = [offers[0], offers[1]._replace(beta=10)]
    assert Market(linked, tied, [0, 0, 200]).clear_day_ahead().dispatch == pytest.approx([100, 100], abs=0.05)
