"""Scores of a whole stretch of play: against a mixed equilibrium, and over a sample of a series' hours."""

from typing import Any, NamedTuple

import numpy as np

from ...agents.game.players import Mix
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..oracle.mixes import pure
from ..oracle.regret import game_of
from ..oracle.results import MixedProfile
from ..oracle.verify.deviation import deviations
from ..progress import Progress, quiet

MOST_OUTCOMES = 144  # of the thinned empirical play
HOURLY_SAMPLES = 1024
Scores = dict[str, dict[str, Any]]  # by lever


class Played(NamedTuple):
    """Days × hours × levers."""

    policies: Floats
    actions: Floats  # with the exploration


def against_mixed(scenario: Scenario, actions: Floats, mixed: MixedProfile, day: int) -> Scores:
    """Each player's frequencies, over the later half of these days × levers, as a mixed strategy.

    `empirical_regret` is the regret of that profile, with each player's actions thinned to evenly spaced ranks.
    `mixed_distance` is the mean distance that a lever's values would have to move to match the equilibrium's.
    """
    from scipy.stats import wasserstein_distance

    game, later = game_of(scenario, day), actions[len(actions) // 2 :]
    game = game.on(min(game.requested_samples, 2 * HOURLY_SAMPLES))
    varying = sum(np.ptp(later[:, player.levers], axis=0).any() for player in game.players)
    most = min(max(int(MOST_OUTCOMES ** (1 / max(varying, 1))), 1), 24)
    mixes = {player: _thinned(later[:, player.levers], most) for player in game.players}
    scores = {}
    for player, deviation in deviations(game, mixes).items():
        draws = mixed.strategies[player.name]
        for k in player.levers:
            name = game.roster.names[k]
            values, chances = zip(*((draw["actions"][name], draw["probability"]) for draw in draws), strict=True)
            distance = float(wasserstein_distance(later[:, k], values, None, chances))
            scores[name] = {
                "empirical_days": len(later),
                "empirical_regret": deviation.regret,
                "mixed_distance": distance,
            }
    return scores


def _thinned(actions: Floats, most: int) -> Mix:
    distinct, counts = np.unique(actions, axis=0, return_counts=True)
    if len(distinct) > most:
        ranks = counts.cumsum().searchsorted((np.arange(most) + 0.5) / most * len(actions))
        distinct, counts = np.unique(distinct[ranks], axis=0, return_counts=True)
    return Mix(distinct, counts / counts.sum())


def sampled_hours(days: int, hours: int) -> list[tuple[int, int]]:
    """Each hour of the day once, on days spread evenly over the later half of a run."""
    spread = np.linspace(days // 2 + 1, days, hours).round().astype(int)
    return sorted((int(spread[7 * hour % hours]), hour) for hour in range(hours))


def over_hours(scenario: Scenario, policies: Floats, progress: Progress = quiet) -> Scores:
    """Each player's mean expected payoff and regret at its policy, over `sampled_hours` in which it plays."""
    hours, found = sampled_hours(*policies.shape[:2]), dict[str, list[tuple[float, float]]]()
    for done, (day, hour) in enumerate(hours):
        progress("Scoring sampled hours", done, len(hours))
        game = game_of(scenario, day, hour, min(scenario.samples or HOURLY_SAMPLES, HOURLY_SAMPLES))
        for player, deviation in deviations(game, pure(game, policies[day - 1, hour])).items():
            for k in player.levers:
                found.setdefault(game.roster.names[k], []).append((player.parts * deviation.payoff, deviation.regret))
    progress("Scoring sampled hours", len(hours), len(hours))
    means = {name: np.mean(pairs, axis=0).tolist() for name, pairs in found.items()}
    return {
        name: {"sampled_hours": len(found[name]), "sampled_payoff": payoff, "sampled_regret": regret}
        for name, (payoff, regret) in means.items()
    }
