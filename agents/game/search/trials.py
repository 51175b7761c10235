"""One player's box of actions, and what the actions that a search has tried there earn."""

import numpy as np

from ....iso import MarketError
from ....iso.arrays import Flags, Floats
from ..payoffs import Earnings, Game
from ..players import Player
from ..response import SURE, Ranges, Response, Scope
from ..situation import Situation
from ..steps import nearest_open

ROUNDING = 1e-10  # of a payoff; actions that differ by less are equally good
CHEAP = 256  # markets to an action; up to this, a call costs more than its markets, so each does more
WORTH_KEEPING = 2_048  # samples
MOST_REPORTED = 300  # of the actions tried, those that might be best


def box_of(game: Game, player: Player) -> tuple[Floats, Floats]:
    """The ends of its levers. An open range of commitments is searched as far as the whole load."""
    roster, levers = game.roster, list(player.levers)
    reach = np.abs(roster.truthful[levers]) + np.abs(game.period.load).sum() + 10 * roster.scale[levers]
    low, high = roster.low[levers] / player.parts, roster.high[levers] / player.parts
    return (
        np.where(np.isfinite(low), low, np.minimum(-reach, high)),
        np.where(np.isfinite(high), high, np.maximum(reach, low)),
    )


def earnings(game: Game, player: Player, others: Floats, actions: Floats) -> Earnings:
    """`Game.earnings`. On many samples each is kept, since searches, repairs and verdicts meet the same profiles."""
    if len(game.outputs) < WORTH_KEEPING:
        return game.earnings(player, others, actions)

    def one(rest: Floats, action: Floats) -> Earnings:
        key = "earnings", player.name, rest.tobytes(), action.tobytes()
        return game.remembered(key, lambda: game.earnings(player, rest[None], action[None]), 1_000)

    return Earnings(*map(np.vstack, zip(*map(one, others, actions), strict=True)))


def might_be_best(game: Game, blocks: Floats) -> Flags:
    """Those that fall short of the best by no more than the tolerance and twice what sampling error might hide."""
    sample, clears = game.sample, np.asarray(np.isfinite(blocks).all(axis=1))
    top = blocks[(blocks @ sample.block_shares).argmax()]
    short = np.where(clears[:, None], top - np.where(clears[:, None], blocks, 0.0), 0.0)
    allowed = 2 * SURE * sample.error(short) + game.tolerance(top @ sample.block_shares)
    return np.asarray(clears & ~(short @ sample.block_shares > allowed))


class Trials:
    """Actions are one part's, under a split. `free` lists the levers that can move, by name, so rows have no say."""

    rounding = ROUNDING

    def __init__(self, game: Game, situation: Situation, scope: Scope) -> None:
        self.game, self.situation, self.scope = game, situation, scope
        player, roster = situation.player, game.roster
        levers = list(player.levers)
        self.low, self.high = box_of(game, player)
        self.steps = roster.steps[levers]
        by_name = sorted(range(len(levers)), key=lambda i: roster.names[levers[i]])
        self.free = np.array([i for i in by_name if self.high[i] > self.low[i]], dtype=np.int64)
        self.truthful = self.inside(roster.truthful[levers] / player.parts)
        self._shares = game.sample.block_shares
        self._actions, self._blocks = list[Floats](), list[Floats]()
        self.best, self.best_payoff, self._best_blocks = self.truthful, -np.inf, np.zeros(len(self._shares))
        self._own_blocks = self._mean_earnings(situation.own[None]).blocks[0]
        self.own_payoff = float(self._own_blocks @ self._shares)
        if not np.isfinite(self.own_payoff):
            self._raise_failure()
        self.payoffs(situation.own[None])

    def _raise_failure(self) -> None:
        player, others, _, own = self.situation
        for profile in player.joining(others, own):
            self.game.payments(player, profile, own)
        raise MarketError("the market cannot clear at these actions")

    @property
    def is_cheap(self) -> bool:
        return not self.game.is_day and len(self.game.outputs) * len(self.situation.others) <= CHEAP

    @property
    def goal(self) -> float:
        """A gain that is too small to search for. On fresh samples, that includes what is lost in their noise."""
        return max(self.least_goal, float(self.errors(self._best_blocks)))

    @property
    def least_goal(self) -> float:
        return self.scope.effort.precision * self.game.tolerance(min(abs(self.own_payoff), abs(self.best_payoff)))

    def errors(self, blocks: Floats) -> Floats:
        """The standard errors of some actions' gains. Only fresh samples stand for more than themselves."""
        if not self.game.sample.is_fresh:
            return np.zeros(blocks.shape[:-1])
        return self.game.sample.error(np.where(np.isfinite(blocks), blocks - self._own_blocks, 0.0))

    def inside(self, actions: Floats) -> Floats:
        return nearest_open(actions, self.low, self.high, self.steps)

    def payoffs(self, actions: Floats) -> Floats:
        return self.earnings(actions)[0]

    def earnings(self, actions: Floats) -> tuple[Floats, Earnings]:
        """The payoff of each action, held inside the box, and what lies behind it."""
        self.scope.clock.check()
        actions = self.inside(actions)
        earned = self._mean_earnings(actions)
        payoffs = earned.blocks @ self._shares
        self._actions.append(actions)
        self._blocks.append(earned.blocks)
        if payoffs[top := payoffs.argmax()] > self.best_payoff:
            self.best, self.best_payoff, self._best_blocks = actions[top], float(payoffs[top]), earned.blocks[top]
        return payoffs, earned

    def _mean_earnings(self, actions: Floats) -> Earnings:
        player, others, chances, _ = self.situation
        each = earnings(self.game, player, others.repeat(len(actions), axis=0), np.tile(actions, (len(others), 1)))
        if len(others) == 1:
            return each
        by_outcome = (values.reshape(len(others), len(actions), -1) for values in each)
        return Earnings(*((values * chances[:, None, None]).sum(axis=0) for values in by_outcome))

    def mitigated(self, actions: Floats) -> Flags:
        """A row for each action: whose offers are mitigated, against each of the others' profiles."""
        self.scope.clock.check()
        (player, others, *_), actions = self.situation, self.inside(actions)
        each = self.game.mitigated(
            player.joining(others.repeat(len(actions), axis=0), np.tile(actions, (len(others), 1)))
        )
        return np.hstack(np.vsplit(each, len(others)))

    @property
    def tried(self) -> tuple[Floats, Floats]:
        """Every action so far, a row each, and their payoffs."""
        return np.vstack(self._actions), np.vstack(self._blocks) @ self._shares

    def as_good_as(self, payoff: float) -> float:
        """The least payoff that only rounding tells from this one."""
        return payoff - self.rounding * (1 + abs(payoff))

    @property
    def has_gain(self) -> bool:
        own = self.situation.own
        return self.own_payoff < self.as_good_as(self.best_payoff) or (own != self.inside(own)).any()

    def contested(self) -> Ranges | None:
        """The range of its one free lever that holds its own value, and every value that might yet be best."""
        if not self.game.sample.is_fresh or self.steps[self.free].any():
            return None
        values, first = np.unique(np.vstack(self._actions)[:, self.free[0]], return_index=True)
        running = np.flatnonzero(might_be_best(self.game, np.vstack(self._blocks)[first]))
        own, ends = self.situation.own[self.free[0]], values.take([running[0] - 1, running[-1] + 1], mode="clip")
        return ((min(ends[0], own), max(ends[1], own)),)

    def response(self, action: Floats, search_error: float, bound: float | None = None) -> Response:
        """`action` is as good as the best one tried."""
        own = self.situation.own
        blocks = self._own_blocks if action is own else self._mean_earnings(action[None]).blocks[0]
        actions, paid = np.vstack(self._actions), np.vstack(self._blocks)
        payoffs = paid @ self._shares
        best = np.argsort(-payoffs - SURE * self.errors(paid), kind="stable")[
            : 0 if self.game.is_exact else MOST_REPORTED
        ]
        best = best[np.isfinite(payoffs[best])]
        tried, paid = np.vstack([own, action, actions[best]]), np.vstack([self._own_blocks, blocks, paid[best]])
        payoff = float(blocks @ self._shares)
        return Response(action, payoff, payoff - self.own_payoff, self.low, self.high, search_error, tried, paid, bound)
