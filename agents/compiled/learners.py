"""Every player of a finite game, learning by one rule."""

from collections.abc import Sequence

import numpy as np

from ...iso import InputError
from ...iso.arrays import Floats, Ints
from ..game.players import Roster
from ..strategies.bandits import LEAST_EXPLORATION, Exp3
from ..strategies.base import Strategy
from ..strategies.menus import PAYOFF_DIGITS
from ..strategies.no_regret import Hedge, RegretMatching
from ..strategies.q_learning import QLearning, first_values
from ..weather import stream
from . import loops

BLOCK = 32_768  # days whose random numbers are drawn at once. Ctrl-C is heard between them.
NEVER = 2**62
RULES: dict[type[Strategy], int] = {Hedge: loops.HEDGE, RegretMatching: loops.REGRET_MATCHING, Exp3: loops.EXP3}


def stream_names(roster: Roster) -> list[str]:
    """In the model, a player draws from the stream of the first of its levers by name."""
    return [min(roster.names[k] for k in player.levers) for player in roster.players]


class Learners:
    """`payoffs[i]` is player i's table, with an axis for each player. `names` name their random streams."""

    def __init__(self, payoffs: Floats, names: Sequence[str], seed: int) -> None:
        self.sizes = np.array(payoffs.shape[1:], dtype=np.int64)
        self.strides = np.r_[np.cumprod(self.sizes[:0:-1])[::-1], 1].astype(np.int64)
        self._payoffs = np.ascontiguousarray(np.round(payoffs, PAYOFF_DIGITS).reshape(len(payoffs), -1).T)
        self._streams = [stream(seed, "exploration", name) for name in names]

    def play(self, days: int) -> Ints:
        """The cells of the next days."""
        raise NotImplementedError

    def _next(self, days: int) -> tuple[Floats, Ints, Ints, Floats, Ints]:
        uniforms = np.empty((len(self._streams), days))
        for row, rng in zip(uniforms, self._streams, strict=True):
            rng.random(out=row)
        return self._payoffs, self.sizes, self.strides, uniforms, np.empty(days, dtype=np.int64)


class QLearners(Learners):
    def __init__(self, payoffs: Floats, names: Sequence[str], seed: int, rule: QLearning) -> None:
        super().__init__(payoffs, names, seed)
        self.rule, self._clock = rule, np.zeros(3, dtype=np.int64)
        self.values = np.full((len(payoffs), len(self._payoffs) if rule.memory else 1, self.sizes.max()), -np.inf)
        for i, own in enumerate(payoffs):
            self.values[i, :, : self.sizes[i]] = first_values(own, i, rule.discount)
        self.greedy = self.values.argmax(axis=2).astype(np.int64)

    @property
    def days(self) -> int:
        return int(self._clock[loops.DAY])

    @property
    def state(self) -> int:
        return int(self._clock[loops.STATE])

    @property
    def following(self) -> Ints:
        """For each cell, the one that greedy play goes to next."""
        return np.broadcast_to(self.strides @ self.greedy, len(self._payoffs))

    def play(self, days: int, enough: int = NEVER) -> Ints:
        game, rule = self._next(days), self.rule
        numbers = float(rule.rate), float(rule.discount), float(rule.decay)
        return game[-1][: loops.q_learning(*game, self.values, self.greedy, self._clock, *numbers, enough)]

    def converge(self, stable_days: int, max_days: int) -> bool:
        """Play until no greedy action has changed for `stable_days`. False if `max_days` came first."""
        while self._clock[loops.UNCHANGED] < stable_days and self.days < max_days:
            self.play(min(BLOCK, max_days - self.days), stable_days)
        return bool(self._clock[loops.UNCHANGED] >= stable_days)


class WeighingLearners(Learners):
    def __init__(self, payoffs: Floats, names: Sequence[str], seed: int, rule: Strategy) -> None:
        super().__init__(payoffs, names, seed)
        rate, floor = float(getattr(rule, "rate", 1.0)), bool(getattr(rule, "floor", False))
        self._rule, self.days = (RULES[type(rule)], rate, floor, LEAST_EXPLORATION), 0
        self.scores, self._running = np.zeros((len(payoffs), self.sizes.max())), np.zeros((len(payoffs), 3))

    def play(self, days: int) -> Ints:
        game = self._next(days)
        loops.weighing(*game, self.scores, self._running, self.days, *self._rule)
        self.days += days
        return game[-1]


def require_compiled(rule: Strategy, roster: Roster) -> None:
    if type(rule) not in (QLearning, *RULES):
        raise InputError(
            f"only q-learning, hedge, regret-matching and exp3 are compiled, and not {type(rule).__name__}"
        )
    if type(rule) is Exp3 and (firms := [player.name for player in roster.players if len(player.levers) > 1]):
        raise InputError(f"exp3 is compiled for players with one lever, and {firms[0]} has more")


def learners_for(rule: Strategy, payoffs: Floats, names: Sequence[str], seed: int) -> Learners:
    if isinstance(rule, QLearning):
        return QLearners(payoffs, names, seed, rule)
    return WeighingLearners(payoffs, names, seed, rule)
