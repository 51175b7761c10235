"""The bandits as earlier releases played them, with each reward clipped. They serve only to resume those runs."""

import math
from typing import Any

import numpy as np
from pydantic.dataclasses import dataclass

from ...iso.arrays import Floats
from .bandits import Bandit, Exp3, Experimentation, Rate, Recency, RothErev
from .base import Strategy
from .parameters import CHECKED


@dataclass(config=CHECKED)
class Clipped(Bandit):
    def begin(self, count: int) -> None:
        super().begin(count)
        self.usual = self.spread = 0.0

    def reward(self, payment: float) -> float:
        surprise = payment - self.usual
        reward = 0.5 + surprise / (4 * self.spread) if self.spread else 0.5
        self.usual += max(1 / self.periods, 0.005) * surprise
        if self.periods > 1:
            self.spread += max(1 / (self.periods - 1), 0.005) * (abs(surprise) - self.spread)
        return min(max(reward, 0.0), 1.0)

    def set_state(self, state: dict[str, Any]) -> None:
        # The first release saved the last choice, which was already settled.
        super().set_state({name: value for name, value in state.items() if name not in ("chosen", "chance")})


@dataclass(config=CHECKED)
class ClippedRothErev(Clipped):
    recency: Recency = 0.02
    experimentation: Experimentation = 0.2

    def probabilities(self) -> Floats:
        return np.asarray(self.scores / self.scores.sum())

    def reinforce(self, chosen: int, chance: float, payment: float) -> None:
        own = self.scores[chosen]
        self.scores *= 1 - self.recency + self.experimentation / (self.actions - 1)
        self.scores[chosen] = (1 - self.recency) * own + (1 - self.experimentation) * self.reward(payment)
        np.clip(self.scores, 1e-100, 1e100, out=self.scores)


@dataclass(config=CHECKED)
class ClippedExp3(Clipped):
    rate: Rate = 1.0

    def probabilities(self) -> Floats:
        rate = self.rate * math.sqrt(math.log(self.actions) / (self.actions * (self.periods + 1)))
        weights = np.exp(rate * (self.scores - self.scores.max()))
        return np.asarray(weights / weights.sum())

    def reinforce(self, chosen: int, chance: float, payment: float) -> None:
        self.scores[chosen] -= (1 - self.reward(payment)) / chance


def as_it_was_saved(strategy: Strategy, state: dict[str, Any]) -> Strategy | None:
    """The earlier bandit, if the state is one's."""
    earlier: dict[type[Strategy], type[Strategy]] = {RothErev: ClippedRothErev, Exp3: ClippedExp3}
    return earlier[type(strategy)]() if type(strategy) in earlier and "spread" in state else None
