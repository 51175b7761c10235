"""What a certificate promises, each by a case that a laxer verifier would get wrong."""

from dataclasses import replace

import numpy as np
import pytest

from gridnash.agents.game.response import is_unsettled
from gridnash.analysis import Effort, find_equilibria, measure_regret, screen
from gridnash.analysis.oracle.budget import Budget
from gridnash.analysis.oracle.mixes import pure
from gridnash.analysis.oracle.regret import game_of
from gridnash.analysis.oracle.verify.verifier import Verifier
from gridnash.analysis.text import answers, screens
from gridnash.iso import InputError, Lever
from gridnash.scenarios import load_scenario


def under_a_step(**market):
    """G sells 100 MW at 30, or 90 MW at up to 35."""
    plant = {"bus": 1, "market": "da", "min": 0}
    generators = [
        plant | {"name": "G", "beta": 20, "max": 100, "markup": [0, 1000]},
        plant | {"name": "R1", "beta": 30, "max": 60},
        plant | {"name": "R2", "beta": 35, "max": 200},
    ]
    return load_scenario({"grid": {"buses": [{"id": 1, "load": 150}]}, "generators": generators, "market": market})


@pytest.mark.parametrize("pricing", ["marginal", "pay-as-bid"])
@pytest.mark.parametrize(("tolerances", "certified"), [(0.8, True), (1.1, False)])
def test_a_firms_verdict_turns_at_the_tolerance(pricing, tolerances, certified):
    found = measure_regret(under_a_step(pricing=pricing), actions={"G.markup": 15 * (1 - tolerances * 1e-4)})
    assert found.regret["G"] == pytest.approx(tolerances * 0.135, abs=0.003)
    assert (found.certified, found.conclusive) == (certified, True)
    assert found.basis == ("proof" if pricing == "marginal" else "search")


@pytest.mark.parametrize(("tolerances", "certified"), [(0.7, True), (1.4, False)])
def test_a_producers_verdict_turns_at_the_tolerance(tolerances, certified):
    """In `one-bus`, a step of d MW off the equilibrium costs 0.3·d²."""
    scenario, equilibrium = load_scenario("one-bus"), np.array([550 / 9, 400 / 9])
    step = np.sqrt(tolerances * measure_regret(scenario, equilibrium).tolerance["B"] / 0.3)
    found = measure_regret(scenario, equilibrium + np.array([0, step]))
    assert found.regret["B"] == pytest.approx(0.3 * step**2, rel=0.02)
    assert (found.certified, found.basis, found.regret_bound) == (certified, "search", {"A": None, "B": None})


def test_what_the_search_may_have_missed_counts_against_the_profile():
    scenario, best = under_a_step(pricing="pay-as-bid"), {"G.markup": 15 - 1e-5}
    assert measure_regret(scenario, actions=best).certified
    found = measure_regret(scenario, actions=best, effort=replace(Effort.suited_to(scenario.period()), nodes=0))
    assert found.regret["G"] < found.tolerance["G"] < found.search_error["G"]
    assert (found.certified, found.conclusive) == (False, False)
    assert "counts against the profile" in " ".join(answers.cautions(found))


@pytest.mark.parametrize(("error", "holds"), [(0.15, True), (0.32, True), (0.35, False)])
def test_a_gain_below_the_tolerance_must_also_be_sure(error, holds):
    game = game_of(load_scenario("one-bus"))
    found = Verifier(game, Budget(Effort.suited_to(game.period))).verify(pure(game, np.array([550 / 9, 400 / 9])))
    player, one = next(iter(found.deviations.items()))
    doubtful = one._replace(gains=np.array([0, 0.5]) * one.tolerance, errors=np.array([0, error]) * one.tolerance)
    judged = replace(found, deviations=found.deviations | {player: doubtful})
    assert (judged.holds, judged.is_conclusive) == (holds, holds)


def test_a_lower_peak_is_visited_if_sampling_error_alone_may_keep_it_down():
    hopes, ends = np.array([-1.0, -1.0, -1.0, -9.0]), np.array([-6.0, -6.0, -1.1, -20.0])
    errors = np.array([1.4, 0.0, 1.4, 1.4])
    assert is_unsettled(hopes, ends, errors, best=0.0, goal=0.01).tolist() == [True, False, False, False]


def test_no_effort_shortens_the_verifiers_scan():
    scenario = under_a_step(pricing="pay-as-bid")
    least = replace(Effort.suited_to(scenario.period()), scan_points=0, climbs=0, fine=False)
    found = measure_regret(scenario, actions={"G.markup": 10 - 1e-6}, effort=least)
    assert found.regret["G"] == pytest.approx(350, abs=0.05)


class Needle(Lever):
    """Worth a mark-up of 14 at one value, which no search would hit."""

    def apply(self, offer, value):
        return offer._replace(beta=offer.beta + 14 * (value == 0.123456789))


def with_a_needle():
    return under_a_step().with_overrides({"generators.G.markup": None}).extended(levers=[Needle("G", 0, 1)])


def test_no_listed_equilibrium_is_refuted_by_an_action_met_after_its_verdict(monkeypatch):
    assert len(find_equilibria(with_a_needle(), starts=0, optimum=False)) == 1
    verify = Verifier.verify

    def then_meeting_the_needle(self, *arguments, **options):
        found = verify(self, *arguments, **options)
        self.budget.met.add(self.game.players[0], np.array([0.123456789]))
        return found

    monkeypatch.setattr(Verifier, "verify", then_meeting_the_needle)
    result = find_equilibria(with_a_needle(), starts=0, optimum=False)
    assert (list(result), result.closest.regret) == ([], {"G": pytest.approx(260)})


def test_an_action_that_any_search_has_met_is_tried_and_tried_again_later():
    game = game_of(with_a_needle())
    verifier, truthful = Verifier(game, Budget(Effort.suited_to(game.period))), pure(game, game.truthful)
    first = verifier.verify(truthful)
    assert first.holds
    assert verifier.verify(pure(game, np.array([0.123456789]))).holds
    for found in (verifier.challenge(first), verifier.verify(truthful)):
        assert not found.holds
        assert found.deviations[game.players[0]].regret == pytest.approx(90 * 14 - 1000)


@pytest.fixture
def verdicts(monkeypatch):
    given, verify = [], Verifier.verify

    def noting(self, *arguments, **options):
        given.append(verify(self, *arguments, **options))
        return given[-1]

    monkeypatch.setattr(Verifier, "verify", noting)
    return given


def test_a_refused_proposal_is_repaired_and_judged_on_new_samples(verdicts):
    """Two samples put the proposers' equilibrium well off the true one."""
    scenario = load_scenario("paper")
    effort = replace(Effort.suited_to(scenario.period()).from_forecasts_only(), samples=2, mixed_rounds=0)
    (found,) = find_equilibria(scenario, effort=effort, optimum=False)
    assert list(found.commitments.values()) == pytest.approx([77.83, 47.54], abs=0.5)
    assert (verdicts[0].holds, verdicts[-1].holds) == (False, True)
    drawn = np.vstack([verdict.game.outputs for verdict in verdicts])
    assert len(np.unique(drawn, axis=0)) == len(drawn)


@pytest.mark.parametrize("name", ["paper", "three-bus", "no-equilibrium"])
def test_with_no_time_the_answer_says_that_it_was_stopped(name):
    scenario = load_scenario(name)
    result, regret = find_equilibria(scenario, max_seconds=1e-9), measure_regret(scenario, max_seconds=1e-9)
    assert (list(result), result.stopped, result.to_dict()["stopped"]) == ([], True, True)
    assert answers.STOPPED in answers.exact_answer(result)
    assert (regret.stopped, regret.certified, regret.basis) == (True, False, "search")
    assert regret.regret == pytest.approx(measure_regret(scenario).regret, rel=0.1, abs=0.5)
    assert "Stopped before" in answers.cautions(regret)[-1]


def test_a_stopped_search_of_patterns_says_so():
    result = find_equilibria(load_scenario("paper"), "pattern", max_seconds=1e-9)
    assert answers.STOPPED in answers.pattern_answer(result)
    assert "stopped" in answers.searched_text(result)


def pressing_ctrl_c(task, step):
    pressed = []

    def progress(doing, done, total):
        if (doing, done) == (task, step) and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    return progress


def test_ctrl_c_gives_the_best_answer_so_far_but_only_to_who_set_a_limit():
    scenario, at = load_scenario("three-bus"), ("Searching for equilibria", 1)
    result = find_equilibria(scenario, max_seconds=np.inf, progress=pressing_ctrl_c(*at))
    assert (list(result), result.stopped, result.closest.stopped, result.closest.certified) == ([], True, True, False)
    assert result.closest.actions == pytest.approx({"G1.markup": 5.29, "G2.markup": 4.98}, abs=0.01)
    with pytest.raises(KeyboardInterrupt):
        find_equilibria(scenario, progress=pressing_ctrl_c(*at))


def test_ctrl_c_keeps_what_was_certified_by_then():
    progress = pressing_ctrl_c("Social optimum", 0)
    result = find_equilibria(load_scenario("three-bus"), max_seconds=np.inf, progress=progress)
    assert (result.stopped, result[0].certified, result.optimum) == (True, True, None)


@pytest.mark.parametrize("seconds", [0, -1, np.nan])
def test_a_time_limit_must_be_positive(seconds):
    for ask in (find_equilibria, measure_regret, screen):
        with pytest.raises(InputError, match="max_seconds must be above 0"):
            ask(under_a_step(), max_seconds=seconds)


def test_a_screen_solves_its_stopped_hours_again_when_it_has_more_time(tmp_path):
    stopped = screen(under_a_step(), tmp_path, workers=1, max_seconds=1e-9)
    assert (stopped.to_dict()["stopped"], stopped.to_dict()["certified"]) == (1, 0)
    assert "The time limit stopped 1 hour" in " ".join(screens.finding(stopped))
    resumed = screen(under_a_step(), tmp_path, workers=1, resume=True)
    assert resumed.hours[["status", "basis", "stopped"]].values.tolist() == [["certified", "proof", False]]
    assert resumed.players["regret_bound"].item() <= resumed.players["tolerance"].item()
    assert resumed.to_dict()["gain"] == {"G": pytest.approx(350, abs=0.05)}
    assert "The certificate is a proof in 1 of those." in " ".join(screens.finding(resumed))
