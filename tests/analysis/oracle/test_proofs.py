"""A firm's regret and its bound, against brute force and a separate bilevel program."""

import json

import pytest
from stepped_games import brute_force, holdings, stepped_game

from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.search import proof
from gridnash.analysis import find_equilibria, measure_regret
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.text import answers
from gridnash.scenarios import load_scenario

LARGE = [pytest.param(name, marks=pytest.mark.slow) for name in ("rts-flat", "rts-night", "rts-peak")]


@pytest.mark.parametrize("name", ["wide-range", "four-plants", "five-plants", "hobbs30", *LARGE])
def test_the_regret_reaches_a_separate_programs_best_reply(shared, name):
    expected = json.loads((shared / "expected" / "replies.json").read_text())[name]
    found = measure_regret(load_scenario(shared / "scenarios" / f"{name}.yaml"))
    for firm, row in expected.items():
        payoff = found.payoff[firm]
        assert payoff + found.regret[firm] == pytest.approx(row["reached"], rel=2e-4, abs=0.01)
        assert row["reached"] - 0.005 <= payoff + found.regret_bound[firm] <= 1.01 * row["reached"] + 0.01


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 40))])
def test_brute_force_beats_no_certificate_and_no_search(seed):
    scenario = stepped_game(seed)
    period = scenario.period()
    best = brute_force(period.build_market(), *holdings(period, "A"), most=400)[0]
    (found, *_), game = find_equilibria(scenario, starts=0, optimum=False), game_of(scenario)
    assert found.basis == "proof"
    assert best <= found.payoff["A"] + found.regret_bound["A"] <= found.payoff["A"] + found.tolerance["A"]
    assert best <= reply_to(game, game.players[0], game.truthful).payoff + found.tolerance["A"]


def idle_plants():
    """`main` does best just under the rival's 50. `spare` must then keep above it, and `dear` is out anyway."""
    plant = {"bus": 1, "market": "da", "min": 0, "max": 100, "owner": "Firm", "markup": [0, 100]}
    own = [plant | {"name": name, "beta": beta} for name, beta in (("main", 10), ("spare", 30), ("dear", 70))]
    rival = {"name": "rival", "bus": 1, "market": "da", "min": 0, "max": 100, "beta": 50}
    return load_scenario({"grid": {"buses": [{"id": 1, "load": 80}]}, "generators": [*own, rival]})


def test_of_equal_actions_the_nearest_to_truthful_is_reported():
    nearest = pytest.approx({"main.markup": 40, "spare.markup": 20, "dear.markup": 0}, abs=0.03)
    assert measure_regret(idle_plants()).best_response == nearest
    (found,) = find_equilibria(idle_plants(), optimum=False)
    assert found.actions == nearest
    assert found.actions["dear.markup"] == 0


def test_only_a_closed_bound_is_called_a_proof():
    proved = measure_regret(idle_plants())
    assert (proved.basis, proved.certified) == ("proof", False)
    assert proved.regret["Firm"] == pytest.approx(40 * 80, abs=0.01)
    assert "It is proved that no player can gain more than $3,200.0" in answers.verdict(proved)
    searched = measure_regret(idle_plants().with_overrides({"market.pricing": "pay-as-bid"}))
    assert (searched.basis, searched.regret_bound) == ("search", {"Firm": None})
    assert "(Firm has 3) a certificate is weaker" in answers.cautions(searched)[-1]
    assert "proved" not in " ".join([answers.verdict(searched), *answers.cautions(searched)])


def test_a_bound_that_does_not_close_is_given_and_the_search_decides(monkeypatch):
    exact = proof.best_reply
    monkeypatch.setattr(proof, "best_reply", lambda *given, **budget: exact(*given, **budget)._replace(bound=3300.0))
    (found,) = find_equilibria(idle_plants(), starts=0, optimum=False)
    assert (found.basis, found.regret_bound) == ("search", {"Firm": pytest.approx(100, abs=0.01)})
    assert "the bound did not close in its budget" in " ".join(answers.cautions(found))
    assert "It is proved" not in answers.verdict(found)


def test_a_mixed_equilibrium_is_proved_with_a_market_for_each_outcome():
    mixed = find_equilibria(load_scenario("thin-line"), starts=0, optimum=False).mixed
    assert (mixed.certified, mixed.basis) == (True, "proof")
    assert all(mixed.regret[name] <= bound <= mixed.tolerance[name] for name, bound in mixed.regret_bound.items())
