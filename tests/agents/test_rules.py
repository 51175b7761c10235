"""Scenarios under every combination of rules: their games, their stored runs, and bad input."""

import json
from itertools import product

import numpy as np
import pytest

from gridnash.agents import MarketModel
from gridnash.agents.game.payoffs import Game
from gridnash.analysis import find_equilibria, find_optimum, load_run, simulate, write_report
from gridnash.iso import InputError
from gridnash.scenarios import ScenarioError, load_scenario

NETWORKS = [{}, {"day_ahead": "zonal"}, {"day_ahead": "zonal", "real_time": "zonal"}]
RULES = [
    a | b | c | d
    for a, b, c, d in product(
        NETWORKS, [{}, {"imbalance": "dual"}], [{}, {"deviation_fee": 2}], [{}, {"pricing": "pay-as-bid"}]
    )
]


def ring(seed=0, **market):
    """Three zones in a ring and an island, with two links, a firm, a lone producer and a demand."""
    draw = np.random.default_rng(seed).uniform
    ends = ["ab", "bc", "cd", "da"]
    grid = {
        "buses": [{"id": bus, "area": zone, "load": draw(20, 90)} for bus, zone in zip("abcde", "NNESI", strict=True)],
        "lines": [{"name": a + b, "from": a, "to": b, "reactance": 0.1, "limit": draw(10, 40)} for a, b in ends],
        "links": [
            {"name": "sea", "from": "a", "to": "e", "max": 30},
            {"name": "dc", "from": "a", "to": "c", "min": 0, "max": 9},
        ],
        "borders": [{"from": "S", "to": "N", "limit": 15}],
    }
    generators = [
        {
            "name": f"G{bus}",
            "bus": bus,
            "alpha": draw(0.1, 0.3),
            "beta": draw(5, 40),
            "constant": 11,
            "min": 0,
            "max": 200,
            "ramp_cost": 0.1,
        }
        for bus in "abcde"
    ]
    generators[0] |= {"owner": "firm", "markup": [0, 9]}
    generators[2] |= {"owner": "firm", "alpha": 0, "ramp_cost": 0, "offered": [0, 200]}
    producers = [
        {"name": "W", "bus": "b", "mean": 40, "std": 9},
        {"name": "V", "bus": "d", "mean": 30, "std": 8, "owner": "firm"},
    ]
    demands = [{"name": "mill", "bus": "c", "value": 60, "slope": 1, "max": 50}]
    market |= {"commitment_range": [0, 2]}
    return load_scenario(
        {"grid": grid, "generators": generators, "producers": producers, "demands": demands, "market": market}
    )


def label(rules):
    return " ".join(f"{key}={value}" for key, value in rules.items()) or "default"


@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)), ids=map(label, RULES))
def test_expected_payoffs_are_the_mean_settlements_and_the_books_balance(seed, rules):
    game = Game(ring(seed, **rules).period(), 64)
    profile = game.roster.profile([45, 20], {"Ga.markup": 4, "Gc.offered": 60})
    market, commitments = game.market_at(profile)
    settled = [market.clear(commitments, output) for output in game.outputs]
    for player, payoff in zip(game.players, game.payoffs(profile), strict=True):
        assert payoff == pytest.approx(np.mean([one.profit(player.producers, player.generators) for one in settled]))
    assert game.consumer_cost(profile) == pytest.approx(np.mean([one.consumer_cost for one in settled]))
    assert game.system_costs(profile) == pytest.approx([one.system_cost for one in settled])
    assert [sum(one.accounts.values()) for one in settled] == pytest.approx([0] * 64, abs=1e-6)


@pytest.mark.parametrize("rules", RULES[7::8], ids=label)
def test_the_history_holds_each_days_outcome(rules):
    model = MarketModel(ring(**rules), "adaptive", rng=2)
    for _ in range(3):
        model.step()
    history, outcome = model.history, model.outcome
    system, units, lines = (table.query("day == 3") for table in (history.system, history.generators, history.lines))
    assert {name: system[f"{name}_payment"].item() for name in outcome.accounts} == pytest.approx(outcome.accounts)
    assert system.consumer_cost.item() == pytest.approx(outcome.consumer_cost)
    assert (units.payment - units.da_cost - units.rt_cost).tolist() == pytest.approx(outcome.generator_profits)
    assert lines.line.tolist() == ["ab", "bc", "cd", "da", "sea", "dc"]
    assert lines.rt_flow.tolist() == pytest.approx(outcome.physical.flow)
    assert lines.da_flow.tolist()[4:] == pytest.approx(outcome.day_ahead.flow[-2:])
    assert lines.da_flow.isna().sum() == 4 * ("day_ahead" in rules)
    assert model.producers["W"].settlement.payment == pytest.approx(outcome.producer_payments.total[0])
    if "day_ahead" in rules:
        borders = history.borders.query("day == 3")
        assert borders.border.tolist() == ["S-N", "E-N", "E-S"]
        assert borders.da_flow.tolist() == pytest.approx(outcome.day_ahead.flow[:3])
        assert borders.rt_flow.isna().all() == ("real_time" not in rules)
    if "real_time" in rules:
        assert units.redispatch.tolist() == pytest.approx(outcome.redispatch)
        assert system.redispatch_cost.item() == pytest.approx(units.redispatch_cost.sum())
        assert system.redispatch_up.item() == pytest.approx(system.redispatch_down.item())
        assert system.redispatch_up.item() > 1


@pytest.mark.slow
def test_a_run_with_redispatch_resumes_and_is_reported(tmp_path):
    scenario = load_scenario("inc-dec", {"market.real_time": "zonal", "uncertainty.samples": 256})
    simulate(scenario, tmp_path, days=2, strategy="truthful")
    simulate(scenario, tmp_path, days=4, strategy="truthful", resume=True)
    system, page = load_run(tmp_path).system, write_report(tmp_path).read_text(encoding="utf-8")
    assert len(system) == 4
    assert f"Redispatch costs it ${system.redispatch_cost.mean():,.2f}" in page
    assert f"{system.redispatch_up.mean():,.2f}" in page


def test_the_optimum_uses_the_links_and_owes_nothing_to_the_rules():
    nodal, zonal = (find_optimum(ring(**rules), samples=32) for rules in (RULES[0], RULES[-1]))
    assert nodal.converged
    assert zonal.expected_cost == pytest.approx(nodal.expected_cost, rel=1e-4)
    certain = ring().with_overrides({"producers.*.std": 0, "generators.*.ramp_cost": 0})
    assert find_optimum(certain).lower_bound == pytest.approx(
        certain.build_market().clear([40, 30], [40, 30]).system_cost
    )


def test_a_border_that_no_row_gives_follows_its_lines():
    scenario = ring(day_ahead="zonal").with_overrides(
        {"lines.bc.limit": 12, "lines.bd": {"from": "b", "to": "c", "reactance": 1, "limit": 5}, "borders.S-N.limit": 0}
        | {"events": [{"day": 2, "line": "bc", "in_service": False}]}
    )
    assert [scenario.period(day).zones.branches.limit[:2].tolist() for day in (1, 2)] == [[0, 17], [0, 5]]


def test_a_lossy_link_with_a_cost_in_the_history_and_the_optimum():
    """80 MW arrive of 100 sent, at $10 + $2 each. The producer's surplus then spares 1.25 MW of that for each MW."""
    scenario = load_scenario(
        {
            "grid": {
                "buses": [{"id": "a"}, {"id": "b", "load": 100}],
                "links": [{"name": "K", "from": "a", "to": "b", "min": 0, "max": 300, "efficiency": 0.8, "cost": 2}],
            },
            "generators": [{"name": "G", "bus": "a", "beta": 10, "min": 0, "max": 500}],
            "producers": [{"name": "W", "bus": "b", "mean": 20, "std": 0}],
        }
    )
    outcome = scenario.build_market().clear([20], [28])
    assert (*outcome.day_ahead.lmp, *outcome.link_costs, outcome.system_cost) == pytest.approx((10, 15, 200, -20, 1080))
    assert outcome.accounts["congestion_rent"] == pytest.approx(180)
    model = MarketModel(scenario, strategy="truthful", rng=1)
    model.step()
    assert model.history.system.da_cost[0] == pytest.approx(1200)
    assert find_optimum(scenario).expected_cost == pytest.approx(1200)


def test_links_and_borders_are_saved_and_read_from_tables(tmp_path):
    scenario = ring(**RULES[-1])
    assert load_scenario(scenario.save(tmp_path)).fingerprint() == scenario.fingerprint()
    (tmp_path / "borders.csv").write_text("from,to,limit (MW)\nS,N,15\n")
    (tmp_path / "links.csv").write_text("name,from,to,min,max\nsea,a,e,,30\ndc,a,c,0,9\n")
    tables = {f"grid.{name}": str(tmp_path / f"{name}.csv") for name in ("borders", "links")}
    assert scenario.with_overrides(tables).fingerprint() == scenario.fingerprint()
    assert scenario.with_overrides({"links.dc.max": 8}).fingerprint() != scenario.fingerprint()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.day_ahead": "nodal", "market.real_time": "zonal"}, "market.real_time.*only after a zonal day-ahead"),
        ({"buses.b.area": None}, "buses.b.zone.*needs a zone"),
        ({"borders.S-N.to": "NN"}, "unknown zone 'NN'"),
        ({"borders.S-N.to": "S"}, "same zone"),
        ({"borders.S-N.limit": -1}, "borders.S-N.limit"),
        ({"borders.back": {"from": "N", "to": "S", "limit": 3}}, "have the border S-N already"),
        ({"grid.borders": [{"to": "N"}]}, "from.*is missing"),
        ({"links.dc.min": 10}, r"links.dc.min.*\(10\) is above max \(9\)"),
        ({"links.sea.max": -1}, "defaults to −max"),
        ({"links.dc.to": "z"}, "unknown bus 'z'"),
        ({"links.dc.name": "ab"}, "a line's name too"),
        ({"grid.links": [{"name": "K", "from": "a", "to": "b"}]}, "links.K.max.*is missing"),
    ],
)
def test_bad_networks_are_refused(changes, message):
    with pytest.raises(ScenarioError, match=message):
        ring(day_ahead="zonal").with_overrides(changes)


@pytest.mark.parametrize(
    "changes", [{}, {"market.day_ahead": "nodal", "links.K": {"from": "north", "to": "south", "max": 5}}]
)
def test_algorithm_1_knows_neither_zones_nor_links(changes):
    with pytest.raises(InputError, match="does not apply"):
        find_equilibria(load_scenario("inc-dec", changes), "pattern")


@pytest.mark.slow
@pytest.mark.parametrize("row", range(5))
def test_the_known_equilibria_under_other_rules(shared, row):
    rows = json.loads((shared / "expected" / "firms.json").read_text())
    known = [one for one in rows if one["scenario"] in ("inc-dec", "paper")][row]
    scenario = load_scenario(known["scenario"], {f"market.{key}": value for key, value in known["market"].items()})
    (found,) = find_equilibria(scenario, starts=1, optimum=False)
    assert found.certified
    assert found.actions == pytest.approx(known["actions"], abs=0.05)
    assert found.payoff == pytest.approx(known["payoff"], abs=0.5)
    assert found.expected_cost == pytest.approx(known["expected_cost"], abs=0.5)
