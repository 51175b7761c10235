"""What was played, and its scores against a mixed equilibrium, and over a sample of a series' hours."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...agents.game.day.payoffs import DayGame
from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...agents.game.players import Mix
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..oracle.mixes import Mixes, pure
from ..oracle.regret import game_of
from ..oracle.results import MixedProfile
from ..oracle.verify.deviation import deviations
from ..oracle.verify.hindsight import hindsight_over_hours, pick
from ..progress import Progress, quiet

MOST_OUTCOMES = 144  # of the thinned empirical play
HOURLY_SAMPLES, DAILY_SAMPLES = 1024, 256
JOINED_DAYS = 3  # that are scored on a small grid; a large one has its last day scored
Scores = dict[str, dict[str, Any]]  # by lever


Lotteries = list[list[Any]]  # a day, an hour, and from then on the values and their probabilities, or None


class Played(NamedTuple):
    """Days × hours × levers. `lotteries` are by lever, for strategies whose policy is itself a draw."""

    policies: Floats
    actions: Floats  # with the exploration
    lotteries: Mapping[int, Lotteries] = {}

    def mixes(self, game: Game, day: int, hour: int) -> Mixes:
        """Each player's policy. All the levers of one that draws share the draw."""
        mixes = pure(game, profile_in(game, self.policies[day - 1], hour))
        for player, mix in mixes.items():
            sites = (_site_and_hour(game, k, hour) for k in player.levers)
            drawn = {i: lottery for i, (k, at) in enumerate(sites) if (lottery := self._lottery(k, day, at))}
            if drawn:
                chances = np.array(next(iter(drawn.values()))[1])
                actions = mix.actions.repeat(len(chances), axis=0)
                for i, (values, _) in drawn.items():
                    actions[:, i] = player.parts * np.array(values)
                mixes[player] = Mix(actions, chances)
        return mixes

    def _lottery(self, lever: int, day: int, hour: int) -> Any:
        changes = self.lotteries.get(lever, [])
        place = bisect_right(changes, [day, hour], key=lambda change: change[:2])
        return changes[place - 1][2] if place else None

    def mean_policies(self, parts: Floats) -> Floats:
        """With each draw replaced by its mean."""
        hours, means = self.policies.shape[1], self.policies.reshape(-1, self.policies.shape[2]).copy()
        for k, changes in self.lotteries.items():
            starts = [(day - 1) * hours + hour for day, hour, _ in changes]
            for start, end, (*_, lottery) in zip(starts, [*starts[1:], None], changes, strict=True):
                if lottery:
                    means[start:end, k] = parts[k] * np.dot(*lottery)
        return means.reshape(self.policies.shape)


def profile_in(game: Game, values: Floats, hour: int) -> Floats:
    """From a day's hours × levers: that hour's or, in the game of a joined day, all of them."""
    return game.roster.gathered(values) if isinstance(game, DayGame) else np.asarray(values[hour])


def _site_and_hour(game: Game, lever: int, hour: int) -> tuple[int, int]:
    if not isinstance(game, DayGame):
        return lever, hour
    first_hour, site = np.argwhere(game.roster.places == lever)[0].tolist()
    return site, first_hour


def scored_game(scenario: Scenario, day: int, hour: int, samples: int | None = None) -> Game:
    """Play on a joined day is scored whole, since a deviation in one hour changes the others."""
    if scenario.joins_hours:
        return game_of(scenario, day, "all", min(scenario.samples or DAILY_SAMPLES, DAILY_SAMPLES))
    return game_of(scenario, day, hour, samples)


def by_lever(lotteries: Mapping[str, Lotteries], sites: Mapping[str, int]) -> dict[int, Lotteries]:
    """From the bidders'. A split producer has them only if all its parts draw alike."""
    found = {sites[name]: own for name, own in lotteries.items() if own}
    return {k: own for k, own in found.items() if all(lotteries.get(x) == own for x in sites if sites[x] == k)}


def as_profiles(game: Game, values: Floats) -> Floats:
    """With the levers that are out of play, such as a price taker's, at their truthful values."""
    profiles = np.broadcast_to(game.truthful, values.shape).copy()
    profiles[..., game.roster.levers] = values[..., game.roster.levers]
    return profiles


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
    some = pick(actions, most)
    return Mix(actions[some.places], some.chances)


def sampled_hours(days: int, hours: int) -> list[tuple[int, int]]:
    """Each hour of the day once, on days spread evenly over the later half of a run."""
    spread = np.linspace(days // 2 + 1, days, hours).round().astype(int)
    return sorted((int(spread[7 * hour % hours]), hour) for hour in range(hours))


def sampled_joined_days(scenario: Scenario, days: int) -> list[int]:
    count = JOINED_DAYS if is_small(scenario.period()) else 1
    return sorted(set(np.linspace(days, days // 2 + 1, count).round().astype(int).tolist()))


def over_hours(scenario: Scenario, played: Played, progress: Progress = quiet) -> Scores:
    """Each player's means over the `sampled_hours` in which it plays: its policy's scores, and its external regret.

    Where hours are joined, the means are over a few whole days, and each is a day's money.
    """
    hours = sampled_hours(*played.policies.shape[:2])
    if scenario.joins_hours:
        hours = [(day, 0) for day in sampled_joined_days(scenario, len(played.policies))]
    found, faced = dict[str, list[tuple[float, ...]]](), dict[tuple[str, ...], list[Any]]()
    for done, (day, hour) in enumerate(hours):
        progress("Scoring sampled hours", done, len(hours))
        game = scored_game(scenario, day, hour, min(scenario.samples or HOURLY_SAMPLES, HOURLY_SAMPLES))
        profile = as_profiles(game, profile_in(game, played.actions[day - 1], hour))
        for player, one in deviations(game, played.mixes(game, day, hour)).items():
            names = tuple(game.roster.levers_in(hour, player))
            faced.setdefault(names, []).append((game, player, profile, one.reply.action))
            for name in names:
                found.setdefault(name, []).append((player.parts * one.payoff, one.regret, one.tolerance))
    most_often_last = sorted(faced.items(), key=lambda item: len(item[1]))  # a lever may change hands
    external = {name: gain for names, own in most_often_last for gain in [hindsight_over_hours(own)] for name in names}
    progress("Scoring sampled hours", len(hours), len(hours))
    scores = {}
    for name, own in found.items():
        payoff, regret, tolerance = np.mean(own, axis=0).tolist()
        error = float(np.std([row[1] for row in own]) / np.sqrt(max(len(own) - 1, 1)))
        scores[name] = {
            "sampled_hours": len(own) * len(game.periods),
            "sampled_payoff": payoff,
            "sampled_regret": regret,
        }
        scores[name] |= {"payoff": payoff, "regret": regret, "regret_error": error, "tolerance": tolerance}
        scores[name] |= {"external_regret": external[name], "estimated": True}
        scores[name] |= {"sampled_days": len(own)} if scenario.joins_hours else {}
    return scores
