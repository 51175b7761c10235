"""Clearing against independent truth: cvxpy, finite differences and hand-worked cases."""

import copy
import json
import pickle

import clarabel
import numpy as np
import pytest
from random_markets import random_market, shuffled

from gridnash.iso import Grid, InputError, Market, MarketError, Offer, reference
from gridnash.iso.kernel import dispatch, screened
from gridnash.iso.price_path import trace_price
from gridnash.scenarios import load_scenario

STYLES = ["open", "limits", "flat", "ties"]
CASES = [(style, seed) for style in STYLES for seed in range(12)]


def objective(market, clearing):
    return clearing.cost + market.price_cap * clearing.shed.sum(-1) - market.price_floor * clearing.spill.sum(-1)


def with_load(market, load):
    prices = {"price_cap": market.price_cap, "price_floor": market.price_floor}
    return Market(market.grid, market.offers, load, market.producer_bus, **prices)


def outputs_for(commitments, rng, count):
    return commitments + rng.normal(0, 20, (count, len(commitments)))


@pytest.mark.parametrize(("style", "seed"), CASES)
def test_working_path_equals_cvxpy(style, seed):
    market, commitments, rng = random_market(seed, style)
    output = outputs_for(commitments, rng, 1)[0]
    outcome = market.clear(commitments, output)
    day_ahead = reference.clear_day_ahead(market, commitments)
    real_time = reference.clear_real_time(market, outcome.day_ahead.dispatch, output)
    for ours, theirs in ((outcome.day_ahead, day_ahead), (outcome.real_time, real_time)):
        assert objective(market, ours) == pytest.approx(objective(market, theirs), abs=1e-4)
        assert (np.abs(ours.flow) <= market.grid.limit + 1e-6).all()
        if style in ("open", "limits"):
            assert ours.dispatch == pytest.approx(theirs.dispatch, abs=1e-3)
            assert ours.generator_cost == pytest.approx(theirs.generator_cost, abs=0.05)
        # Where prices are open, ours are the highest. The finite-difference test pins them down.
        assert ours.lmp.mean() >= theirs.lmp.mean() - 1e-3
    if style == "open" and market.grid.island_count == 1:
        assert outcome.day_ahead.lmp == pytest.approx(day_ahead.lmp, abs=1e-4)


@pytest.mark.parametrize(("style", "seed"), [*CASES, ("open", 88), ("open", 246), ("flat", 235), ("ties", 125)])
def test_lmp_is_the_cost_of_one_more_megawatt(style, seed):
    market, commitments, rng = random_market(seed, style)
    output, step = outputs_for(commitments, rng, 1)[0], 1e-4
    outcome = market.clear(commitments, output)
    for bus, more in enumerate(step * np.eye(len(market.load))):
        other = with_load(market, market.load + more)
        pairs = (
            (outcome.day_ahead, other.clear_day_ahead(commitments)),
            (outcome.real_time, other.clear_real_time(outcome.day_ahead.dispatch, output)),
        )
        for before, after in pairs:
            slope = (objective(market, after) - objective(market, before)) / step
            assert before.lmp[bus] == pytest.approx(slope, abs=0.01)


@pytest.mark.parametrize(("style", "seed"), CASES)
def test_row_order_changes_nothing_and_the_books_balance(style, seed):
    market, commitments, rng = random_market(seed, style)
    outputs = np.vstack([commitments, outputs_for(commitments, rng, 8)])
    other, buses, lines, offers = shuffled(market, rng)
    first, second = market.clear(commitments, outputs), other.clear(commitments, outputs)
    for one, two in ((first.day_ahead, second.day_ahead), (first.real_time, second.real_time)):
        for name in ("lmp", "energy_price", "shed", "spill"):
            assert getattr(two, name) == pytest.approx(getattr(one, name)[..., buses], abs=1e-5)
        assert two.dispatch == pytest.approx(one.dispatch[..., offers], abs=1e-5)
        assert two.flow == pytest.approx(-one.flow[..., lines], abs=1e-5)
        assert two.shadow_price == pytest.approx(one.shadow_price[..., lines], abs=1e-5)
    assert np.abs(sum(first.accounts.values())).max() < 1e-5


@pytest.mark.parametrize("seed", range(10))
def test_the_reference_bus_changes_nothing(seed):
    market, commitments, rng = random_market(seed, "flat")
    grid, outputs = market.grid, outputs_for(commitments, rng, 5)
    renamed = Grid(
        grid.buses[::-1], grid.lines, grid.from_bus, grid.to_bus, 1 / grid.susceptance, grid.limit,
        shift_flow=grid.shift_flow,
    )  # fmt: skip
    assert len(grid.buses) == grid.island_count or set(renamed.reference) != set(grid.reference)
    other = Market(renamed, market.offers, market.load, market.producer_bus, price_cap=1000, price_floor=-100)
    first, second = market.clear(commitments, outputs).real_time, other.clear(commitments, outputs).real_time
    for name in ("lmp", "congestion_price", "dispatch", "flow"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), abs=1e-5)


@pytest.mark.parametrize(("style", "seed"), CASES[::2])
def test_a_batch_equals_its_samples_one_by_one(style, seed):
    market, commitments, rng = random_market(seed, style)
    outputs = outputs_for(commitments, rng, 2000)  # enough for the closed forms to take over
    scheduled = market.clear_day_ahead(commitments).dispatch
    batch = market.clear_real_time(scheduled, outputs)
    costs = market.real_time_costs(scheduled, outputs)
    for i in range(0, 2000, 83):
        alone = market.clear_real_time(scheduled, outputs[i])
        assert batch.lmp[i] == pytest.approx(alone.lmp, abs=1e-6)
        assert batch.dispatch[i] == pytest.approx(alone.dispatch, abs=1e-6)
        assert batch.shed[i] == pytest.approx(alone.shed, abs=1e-6)
        assert costs[i] == pytest.approx(objective(market, alone), abs=1e-3)


@pytest.mark.parametrize(("style", "seed"), CASES[::3])
def test_the_solver_takes_over_when_newton_gives_up(style, seed, monkeypatch, caplog):
    market, commitments, _ = random_market(seed, style)
    expected = market.clear_day_ahead(commitments)
    monkeypatch.setattr(market.rules, "constants", market.rules.constants._replace(most_steps=0))
    solved = market.clear_day_ahead(commitments)
    assert "solver alone" in caplog.text
    assert objective(market, solved) == pytest.approx(objective(market, expected), abs=1e-3)
    assert (np.abs(solved.flow) <= market.grid.limit + 1e-5).all()
    if style == "open" and market.grid.island_count == 1:
        assert solved.lmp == pytest.approx(expected.lmp, abs=1e-4)


def test_soft_limits_clear_as_in_cvxpy():
    overloaded = 0
    for seed in range(12):
        market, commitments, _ = random_market(seed, "open")
        soft = market.with_soft_limits(0.05)
        ours, theirs = soft.clear_day_ahead(commitments), reference.clear_day_ahead(soft, commitments)
        assert ours.flow == pytest.approx(theirs.flow, abs=1e-3)
        assert ours.dispatch == pytest.approx(theirs.dispatch, abs=1e-3)
        overloaded += (np.abs(ours.flow) > market.grid.limit + 1).any()
    assert overloaded >= 3


@pytest.mark.parametrize("seed", range(4))
def test_both_paths_clear_the_offers_and_count_the_true_costs(seed):
    truthful, commitments, rng = random_market(seed, "limits")
    market = truthful.with_offers([o._replace(alpha=1.5 * o.alpha, beta=o.beta + 4) for o in truthful.offers])
    output = outputs_for(commitments, rng, 1)[0]
    ours, theirs = market.clear(commitments, output), reference.clear_reference(market, commitments, output)
    for one, other in ((ours.day_ahead, theirs.day_ahead), (ours.real_time, theirs.real_time)):
        assert one.generator_cost == pytest.approx(other.generator_cost, abs=0.05)
        assert one.offered_cost == pytest.approx(other.offered_cost, abs=0.05)
    assert ours.day_ahead.offered_cost.sum() > ours.day_ahead.cost + 1


def test_the_reference_clears_a_market_with_no_generator():
    outcome = reference.clear_reference(Market(Grid(["hub"]), [], [50], [0]), [40], [30])
    assert outcome.real_time.shed == pytest.approx([20])


def test_more_lines_may_bind_than_the_kernel_first_has_room_for():
    """A star, whose 40 tips each have dear local supply behind a full line."""
    tips = np.arange(1, 41)
    grid = Grid(list(map(str, range(41))), list(map(str, tips)), 0 * tips, tips, [0.1] * 40, 10)
    offers = [flat("hub", 0, 5, 1000), *(Offer(f"G{b}", int(b), alpha=1, beta=10 + b) for b in tips)]
    market = Market(grid, offers, [0] + [30] * 40, [0])
    assert market.clear_day_ahead([0]).lmp == pytest.approx([5, *(10 + tips + 20)])
    assert [s.start_price for s in trace_price(market, np.zeros(1), 0, 0, 500)] == pytest.approx([5, -1000])


def test_an_almost_solved_dispatch_is_only_a_start(monkeypatch):
    market, commitments, _ = random_market(1, "limits")
    settings = clarabel.DefaultSettings()
    settings.max_iter = 4
    settings.reduced_tol_feas = settings.reduced_tol_gap_abs = settings.reduced_tol_ktratio = 1e9
    monkeypatch.setattr(clarabel, "DefaultSettings", lambda: settings)
    monkeypatch.setattr(market.rules, "constants", market.rules.constants._replace(most_steps=0))
    with pytest.raises(MarketError, match="could not be solved accurately"):
        market.clear_day_ahead(commitments)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda market: pickle.loads(pickle.dumps(market))])
@pytest.mark.parametrize("style", STYLES)
def test_a_copy_of_a_used_market_clears_to_the_same_bits(style, duplicate):
    market, commitments, rng = random_market(3, style)
    outputs = outputs_for(commitments, rng, 2000)
    first = market.clear(commitments, outputs).real_time
    second = duplicate(market).clear(commitments, outputs).real_time
    for name in ("lmp", "dispatch", "flow"):
        assert np.array_equal(getattr(first, name), getattr(second, name))


def test_closed_forms_settle_nearly_all_of_the_papers_batch():
    period = load_scenario("paper").period()
    market, outputs = period.build_market(), period.sample(4096)
    problem = market.real_time_problem(market.clear_day_ahead(period.mean).dispatch)
    out = dispatch.Batch(np.empty((4096, 2)), np.empty((4096, 0)), np.empty(4096, dtype=np.int64))
    assert len(dispatch._settle_in_bulk(problem, outputs, market.producer_bus, out)) < 400


def screened_prices(market, scheduled, outputs):
    lmp, box = np.empty((len(outputs), len(market.load))), np.array([outputs.min(axis=0), outputs.max(axis=0)])
    problem, every = market.real_time_problem(scheduled), np.arange(len(outputs))
    return screened.settle_screened(problem, outputs, box, every, market.rules.all_buses, lmp), lmp


@pytest.mark.parametrize("style", STYLES)
def test_screening_prices_the_usual_samples_as_cvxpy_does_and_leaves_the_rest(style):
    accepted = congested = 0
    for seed in range(25):
        market, commitments, rng = random_market(seed, style, 20)
        outputs, scheduled = outputs_for(commitments, rng, 200), market.clear_day_ahead(commitments).dispatch
        outputs = outputs[np.argsort(outputs.sum(axis=1))]
        usual, lmp = screened_prices(market, scheduled, outputs)
        general = market.clear_real_time(scheduled, outputs)
        assert lmp[usual] == pytest.approx(general.lmp[usual], abs=1e-6)
        assert not (general.shed + general.spill)[usual].any()
        for i in np.flatnonzero(usual)[:1]:
            assert lmp[i] == pytest.approx(reference.clear_real_time(market, scheduled, outputs[i]).lmp, abs=1e-3)
        accepted, congested = accepted + usual.sum(), congested + general.shadow_price[usual].any(axis=1).sum()
    assert congested > 100 or style == "ties"
    assert accepted > 300 or style == "ties"


def test_a_large_batch_on_a_long_feeder_has_the_prices_of_its_two_ends():
    """Each end has many small units, so that patterns are too many for closed forms. Some samples must spill."""
    buses, rng = 60, np.random.default_rng(0)
    limit = np.where(np.arange(buses - 1) == 30, 40.0, 5000.0)
    grid = Grid(list(map(str, range(buses))), list(map(str, range(59))), range(59), range(1, 60), [0.1] * 59, limit)
    offers = [Offer(f"G{b}", b, "rt", 0.1, 10 + b, min=0, max=10) for b in range(buses)]
    load = np.where(np.arange(buses) <= 30, 3.0, 7.0)
    outputs = rng.uniform(0, [150, 100], (4000, 2))
    lmp = Market(grid, offers, load, [0, 59]).clear_real_time(np.zeros(buses), outputs).lmp

    def price(cheapest, need):  # unit b runs from 10 + b to 11 + b $/MWh, so the curve is one straight line
        return np.where(need < 0, -1000.0, cheapest + need / 10)

    assert lmp[:, 0] == pytest.approx(price(10, 93 + 40 - outputs[:, 0]), abs=1e-6)
    assert lmp[:, 59] == pytest.approx(price(41, 203 - 40 - outputs[:, 1]), abs=1e-6)
    assert 100 < (lmp[:, 0] == -1000).sum() < 1000


def flat(name, bus, beta, most, **more):
    return Offer(name, bus, beta=beta, min=0, max=most, **more)


def test_at_a_step_the_price_is_that_of_the_next_megawatt():
    offers = [flat("cheap", 0, 10, 100), flat("dear", 0, 30, 50)]
    prices = [Market(Grid(["hub"]), offers, [load]).clear_day_ahead().lmp[0] for load in (99, 100, 150)]
    assert prices == [pytest.approx(10), pytest.approx(30), 10_000]


def test_tied_offers_share_by_width_and_stay_put_in_real_time():
    market = Market(Grid(["hub"]), [flat("a", 0, 20, 100, ramp=5), flat("b", 0, 20, 300, ramp=80)], [250], [0])
    outcome = market.clear([50], [[50], [42], [10]])
    assert outcome.day_ahead.dispatch == pytest.approx([50, 150])
    assert outcome.real_time.dispatch == pytest.approx(np.array([[0, 0], [2, 6], [5, 35]]), abs=1e-7)


def test_a_generator_at_the_floor_backs_down_before_any_spill_and_shedding_follows_load():
    grid = Grid(["a", "b", "c"], ["ab", "bc"], [0, 1], [1, 2], [0.1, 0.1])
    market = Market(grid, [flat("solar", 0, 0, 60)], [0, 30, 90], [0], price_floor=0)
    surplus, short = market.clear_day_ahead([100]), market.clear_day_ahead([20])
    assert (surplus.dispatch[0], surplus.spill.sum()) == pytest.approx((20, 0), abs=1e-7)
    assert short.shed == pytest.approx([0, 10, 30], abs=1e-6)


def test_parallel_lines_that_bind_together_are_both_congested():
    grid = Grid(["a", "b"], ["x", "y"], [0, 1], [1, 0], [0.1, 0.2], [40, 20])
    clearing = Market(grid, [flat("g", 0, 10, 500), flat("h", 1, 25, 500)], [0, 100]).clear_day_ahead()
    assert clearing.congested == ["x+", "y-"]
    assert clearing.shadow_price == pytest.approx([15, 15])
    assert clearing.energy_price == pytest.approx([25, 25])
    assert clearing.congestion_price == pytest.approx([-15, 0])


def test_without_a_last_resort_an_infeasible_market_names_buses_and_shortfall():
    scenario = load_scenario("limits", {"market.price_cap": None, "market.price_floor": None})
    market = scenario.build_market()
    with pytest.raises(MarketError, match=r"real-time market is infeasible: 20 MW short, at bus .*35"):
        market.clear([60, 30], [[60, 30], [10, 5]])
    with pytest.raises(MarketError, match=r"day-ahead market is infeasible: .* in surplus, at bus 10"):
        market.clear([300, 30], [60, 30])
    assert market.clear([60, 30], [55, 36]).real_time.lmp == pytest.approx([27.2857] * 3, abs=1e-4)


def test_without_a_cap_full_capacity_is_priced_at_the_last_megawatt():
    market = Market(Grid(["hub"]), [flat("only", 0, 10, 100)], [100], price_cap=None)
    assert market.clear_day_ahead().lmp == pytest.approx([10])


def test_unbounded_flat_offers_are_refused_by_name():
    market = Market(Grid(["hub"]), [Offer("low", 0, beta=10), Offer("high", 0, beta=20)], [100])
    with pytest.raises(MarketError, match="low, high"):
        market.clear_day_ahead()


@pytest.mark.parametrize("commitments", [[1], [1, np.nan], [1, np.inf], [[1, 2]]])
def test_bad_commitments_are_refused(commitments):
    with pytest.raises(InputError, match="commitments"):
        load_scenario("paper").build_market().clear(commitments, [70, 50])


def test_reference_clearings(shared):
    for case in json.loads((shared / "expected" / "clearing.json").read_text()):
        period = load_scenario(shared / "scenarios" / f"{case['scenario']}.yaml").period()
        market = period.build_market()
        for outcome in (
            market.clear(case["commit"], case["output"]),
            reference.clear_reference(market, case["commit"], case["output"]),
        ):
            for name in ("day_ahead", "real_time"):
                clearing, expected = getattr(outcome, name), case[name]
                dispatched = dict(zip(market.supply.names, clearing.dispatch, strict=True))
                assert list(clearing.lmp) == pytest.approx(list(expected["lmp"].values()), abs=1e-3)
                assert {key: dispatched[key] for key in expected["dispatch"]} == pytest.approx(
                    expected["dispatch"], abs=1e-3
                )
                assert clearing.congested == expected["congested"]
            assert list(outcome.producer_payments.total) == pytest.approx(list(case["payments"].values()), abs=1e-3)
            assert outcome.system_cost == pytest.approx(case["system_cost"], abs=1e-3)
