"""A profile as the oracle passes it around: each player's mixed strategy. A pure one has one action each."""

from math import prod

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Player, outcomes
from ...agents.game.steps import nearest_open
from ...iso.arrays import Floats, Ints

Mixes = dict[Player, Mix]  # a split producer's actions are its parts' totals


def pure(game: Game, profile: Floats) -> Mixes:
    return {player: Mix(profile[None, list(player.levers)], np.ones(1)) for player in game.players}


def on_steps(game: Game, mixes: Mixes) -> Mixes:
    """With each action moved to the nearest that is open. Those that then coincide become one."""
    moved, roster = dict(mixes), game.roster
    for player, mix in mixes.items():
        if roster.steps[levers := list(player.levers)].any():
            nearest = nearest_open(mix.actions, roster.low[levers], roster.high[levers], roster.steps[levers])
            actions, places = np.unique(nearest, axis=0, return_inverse=True)
            moved[player] = Mix(actions, np.bincount(places.ravel(), mix.probabilities).astype(float))
    return moved


def is_pure(mixes: Mixes) -> bool:
    return outcome_count(mixes) == 1


def outcome_count(mixes: Mixes) -> int:
    return prod(len(mix.actions) for mix in mixes.values())


def likeliest(game: Game, mixes: Mixes) -> Floats:
    profiles, chances = outcomes(game.truthful, mixes)
    return np.asarray(profiles[chances.argmax()])


def distances(game: Game, first: Floats, others: Floats) -> Floats:
    """In scales, of the lever that differs most. Two steps are never nearer than one scale."""
    apart = np.abs(first - others) / game.scale
    return np.asarray(np.where((game.roster.steps > 0) & (apart > 1e-9), apart + 1, apart).max(axis=-1, initial=0.0))


def distance(game: Game, first: Floats, second: Floats) -> float:
    return float(distances(game, first, second))


def departure(game: Game, profiles: Floats) -> Floats:
    """From truthful play, in scales, summed over the levers."""
    return np.asarray(np.abs((profiles - game.truthful) / game.scale).sum(axis=-1).round(9))


def same_outcomes(figures: Floats, tolerances: Floats) -> Ints:
    """For each row of figures, the first row that it agrees with."""
    first = np.full(len(figures), -1)
    for row in range(len(figures)):
        if first[row] < 0:
            first[(first < 0) & (np.abs(figures - figures[row]) <= tolerances[row]).all(axis=1)] = row
    return first
