"""The one yardstick: what each player would gain by its best deviation from a profile, pure or mixed."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ....agents.game.best_response import best_response
from ....agents.game.payoffs import Game
from ....agents.game.players import Mix, Player, outcomes
from ....agents.game.response import SURE, Response, Scope
from ....agents.game.search.trials import earnings
from ....agents.game.threads import across_cores
from ....iso.arrays import Floats
from ..mixes import Mixes

ROUNDING = 1e-9  # of a payoff
LARGE_REGRET_ERROR = 0.01  # a regret far above the tolerance need only be known to this share


class Deviation(NamedTuple):
    """One player's ways to leave a profile, on one sample. Under a split, they are one part's."""

    payoff: float
    payoff_error: float
    tolerance: float
    reply: Response
    tried: Floats  # actions, a row each
    gains: Floats  # theirs, over the player's own play
    errors: Floats  # the gains' standard errors
    slack: float  # the tolerance that goes with the best deviation's payoff, or with its own if that is larger

    @property
    def best(self) -> int:
        """Of the actions that gain most, the first, which is the one that the search chose."""
        return int((self.gains >= self.gains.max() - ROUNDING * (1 + abs(self.payoff))).argmax())

    @property
    def regret(self) -> float:
        return max(float(self.gains.max()), 0.0) if self.best else max(float(self.gains[0]), 0.0)

    @property
    def ratio(self) -> float:
        """The regret in tolerances."""
        return self.regret / self.tolerance

    @property
    def regret_bound(self) -> float | None:
        return None if self.reply.bound is None else max(self.reply.bound - self.payoff, self.regret)

    @property
    def is_proved(self) -> bool:
        """Whether a bound settles the verdict and, for a regret above the tolerance, also its size."""
        if (bound := self.regret_bound) is None:
            return False
        return bound <= self.tolerance or (self.ratio > 1 and bound <= self.regret + self.slack)

    @property
    def search_error(self) -> float:
        """What the search may have missed. Where a bound has closed, that is known."""
        left = np.inf if self.regret_bound is None else self.regret_bound - self.regret
        return left if self.is_proved else min(self.reply.search_error, left)

    @property
    def doubts(self) -> Floats:
        """Each gain's sampling error, as a multiple of what it may be. One that surely changes nothing has none."""
        allowed = max(self.tolerance / SURE, LARGE_REGRET_ERROR * self.regret)
        matters = self.gains + SURE * self.errors > max(self.tolerance, self.regret * (1 - 1e-9))
        return np.where(matters, self.errors / allowed, 0.0)

    @property
    def is_in_doubt(self) -> bool:
        """Whether more samples might settle what these do not. Their noise is part of the search's error too."""
        is_close = self.regret <= self.tolerance < self.regret + self.search_error
        return bool(self.doubts.max() > 1 or (is_close and self.search_error < self.errors.max()))

    @property
    def passes(self) -> bool:
        return self.regret + self.search_error <= self.tolerance and bool(self.doubts.max() <= 1)

    @property
    def refutes(self) -> bool:
        return bool((self.gains - SURE * self.errors > self.tolerance).any())

    def in_box_of(self, earlier: "Deviation") -> "Deviation":
        """A search of the contested range alone, with what the earlier one found of the whole."""
        return self._replace(reply=self.reply._replace(low=earlier.reply.low, high=earlier.reply.high))

    def with_actions(self, game: Game, player: Player, mixes: Mixes, actions: Floats) -> "Deviation":
        """The same, after these actions are tried too."""
        paid = _blocks(game, player, mixes, actions)
        reply = self.reply
        more = reply._replace(tried=np.vstack([reply.tried, actions]), payoffs=np.vstack([reply.payoffs, *paid]))
        return _measured(game, player, mixes, more)


Deviations = dict[Player, Deviation]


def deviation(game: Game, player: Player, mixes: Mixes, scope: Scope | None = None) -> Deviation:
    others, chances = _others(game, player, mixes)
    reply = best_response(game, player, others, mixes[player].actions[0] / player.parts, chances, scope)
    return _measured(game, player, mixes, reply)


def deviations(
    game: Game, mixes: Mixes, scope: Callable[[Player], Scope] | None = None, players: Iterable[Player] | None = None
) -> Deviations:
    """On the game's own samples. Without a `scope` for each player, the search is the one that agents use."""
    chosen = game.roster.listed if players is None else list(players)
    scopes = {player: scope(player) if scope else None for player in chosen}
    found = across_cores(game.period, len(game.outputs), lambda one: deviation(game, one, mixes, scopes[one]), chosen)
    return dict(zip(chosen, found, strict=True))


def worst(found: Deviations) -> float:
    """The largest regret, in tolerances."""
    return max((one.ratio for one in found.values()), default=0.0)


def payments(game: Game, player: Player, mixes: Mixes, action: Floats) -> Floats:
    """What an action earns against the others' play, on each sample."""
    others, chances = _others(game, player, mixes)
    return np.asarray(chances @ [game.payments(player, at, action) for at in player.joining(others, action)])


def _others(game: Game, player: Player, mixes: Mixes) -> tuple[Floats, Floats]:
    profiles, chances = outcomes(game.truthful, mixes | {player: Mix(mixes[player].actions[:1], np.ones(1))})
    return player.without(profiles), chances


def _blocks(game: Game, player: Player, mixes: Mixes, actions: Floats) -> list[Floats]:
    if not player.generators:
        return [game.sample.block_means(payments(game, player, mixes, action)) for action in actions]
    others, chances = _others(game, player, mixes)
    return [chances @ earnings(game, player, others, action[None].repeat(len(others), 0)).blocks for action in actions]


def _measured(game: Game, player: Player, mixes: Mixes, reply: Response) -> Deviation:
    sample, mix = game.sample, mixes[player]
    rest = _blocks(game, player, mixes, mix.actions[1:])
    own, paid = mix.probabilities @ [reply.payoffs[0], *rest], np.vstack([reply.payoffs, *rest])
    payoff, tried = float(own @ sample.block_shares), np.vstack([reply.tried, mix.actions[1:]])
    gains, errors = (paid - own) @ sample.block_shares, sample.error(paid - own)
    tolerance, slack = game.tolerance(payoff), max(game.tolerance(payoff), game.tolerance(reply.payoff))
    return Deviation(payoff, float(sample.error(own)), tolerance, reply, tried, gains, errors, slack)
