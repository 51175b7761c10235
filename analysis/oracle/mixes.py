"""A profile as the oracle passes it around: each player's mixed strategy. A pure one has one action each."""

from math import prod

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Player, outcomes
from ...agents.game.steps import nearest_open
from ...iso.arrays import Floats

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


def distance(game: Game, first: Floats, second: Floats) -> float:
    """In scales, of the lever that differs most."""
    return float(np.abs((first - second) / game.scale).max(initial=0.0))
