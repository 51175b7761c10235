"""The one yardstick: what each player would gain by its best deviation from a profile, pure or mixed."""

from collections.abc import Iterable
from math import prod
from typing import NamedTuple

import numpy as np

from ...agents.game.best_response import best_response
from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Player, outcomes
from ...agents.game.response import Response
from ...iso.arrays import Floats
from .threads import across_cores

Mixes = dict[Player, Mix]  # a split producer's actions are its parts' totals


class Standing(NamedTuple):
    """One player against the others' play, on one sample. Under a split, it is one part."""

    payoff: float
    payoff_error: float
    tolerance: float
    reply: Response
    tried: Floats  # actions, a row each
    gains: Floats  # theirs, over the player's own play
    errors: Floats  # the gains' standard errors

    @property
    def best(self) -> int:
        return int(self.gains.argmax()) if self.gains.max() > 1e-12 * (1 + abs(self.payoff)) else 0

    @property
    def regret(self) -> float:
        return max(float(self.gains[self.best]), 0.0)

    @property
    def ratio(self) -> float:
        """The regret in tolerances. An equilibrium leaves at most 1."""
        return self.regret / self.tolerance


def pure(game: Game, profile: Floats) -> Mixes:
    return {player: Mix(profile[None, list(player.levers)], np.ones(1)) for player in game.players}


def is_pure(mixes: Mixes) -> bool:
    return all(len(mix.actions) == 1 for mix in mixes.values())


def outcome_count(mixes: Mixes) -> int:
    return prod(len(mix.actions) for mix in mixes.values())


def likeliest(game: Game, mixes: Mixes) -> Floats:
    profiles, chances = outcomes(game.truthful, mixes)
    return np.asarray(profiles[chances.argmax()])


def standing(game: Game, player: Player, mixes: Mixes) -> Standing:
    others, chances = _others(game, player, mixes)
    reply = best_response(game, player, others, mixes[player].actions[0] / player.parts, chances)
    return _measured(game, player, mixes, reply)


def remeasured(game: Game, player: Player, mixes: Mixes, reply: Response, deviations: Floats) -> Standing:
    """A standing on another sample with no new search: only these deviations are tried."""
    tried = np.vstack([reply.tried[0], deviations])
    payoffs = np.array(_paid(game, player, mixes, tried))
    return _measured(game, player, mixes, reply._replace(tried=tried, payoffs=payoffs))


def _others(game: Game, player: Player, mixes: Mixes) -> tuple[Floats, Floats]:
    profiles, chances = outcomes(game.truthful, mixes | {player: Mix(mixes[player].actions[:1], np.ones(1))})
    return player.without(profiles), chances


def _paid(game: Game, player: Player, mixes: Mixes, actions: Floats) -> list[Floats]:
    """Each action's payoff against the others' play, on each block of the sample."""
    return [game.sample.block_means(payments(game, player, mixes, action)) for action in actions]


def payments(game: Game, player: Player, mixes: Mixes, action: Floats) -> Floats:
    """What an action earns against the others' play, on each sample."""
    others, chances = _others(game, player, mixes)
    return np.asarray(chances @ [game.payments(player, at, action) for at in player.joining(others, action)])


def _measured(game: Game, player: Player, mixes: Mixes, reply: Response) -> Standing:
    sample, mix = game.sample, mixes[player]
    rest = _paid(game, player, mixes, mix.actions[1:])
    own, paid = mix.probabilities @ [reply.payoffs[0], *rest], np.vstack([reply.payoffs, *rest])
    shares = np.add.reduceat(sample.weights, sample.starts)
    payoff, tried = float(own @ shares), np.vstack([reply.tried, mix.actions[1:]])
    gains, errors = (paid - own) @ shares, sample.error(paid - own)
    return Standing(payoff, float(sample.error(own)), game.tolerance(payoff), reply, tried, gains, errors)


def standings(game: Game, mixes: Mixes, players: Iterable[Player] | None = None) -> dict[Player, Standing]:
    chosen = game.roster.listed if players is None else list(players)
    return dict(zip(chosen, across_cores(game, lambda player: standing(game, player, mixes), chosen), strict=True))


def worst(found: dict[Player, Standing]) -> float:
    return max((one.ratio for one in found.values()), default=0.0)
