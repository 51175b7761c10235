"""Reinforcement learners that choose among a few values of a lever, from their own payments alone."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso.arrays import Floats
from .base import Observation, Settlement, Strategy
from .parameters import CHECKED, Actions, Reach


@dataclass(config=CHECKED)
class Bandit(Strategy):
    actions: Actions = 21
    reach: Reach = 3.0

    def __post_init__(self) -> None:
        self.scores = np.zeros(self.actions)
        self.pending: dict[int, tuple[int, float]] = {}  # by hour: the action chosen, and its chance
        self.periods = 0
        self.usual = self.spread = 0.0

    def probabilities(self) -> Floats:
        raise NotImplementedError

    def reinforce(self, chosen: int, chance: float, reward: float) -> None:
        raise NotImplementedError

    def _commitment(self, seen: Observation, action: int) -> float:
        if seen.lever is not None:
            return seen.low + (seen.high - seen.low) * action / (self.actions - 1)
        return seen.clip(seen.mean + self.reach * seen.scale * (2 * action / (self.actions - 1) - 1))

    def commit(self, seen: Observation) -> float:
        chances = self.probabilities()
        chosen = min(int(chances.cumsum().searchsorted(self.rng.random())), self.actions - 1)
        self.pending[seen.hour] = chosen, float(chances[chosen])
        return self._commitment(seen, chosen)

    def policy(self, seen: Observation) -> float:
        """The likeliest action; the forecast while all are equal."""
        return self._commitment(seen, int(self.scores.argmax())) if self.periods else seen.clip(seen.mean)

    def learn(self, settlement: Settlement) -> None:
        """The reward is the payment, mapped to [0, 1] by its recent mean and spread, so no scale is built in."""
        self.periods += 1
        surprise, weight = settlement.payment - self.usual, max(1 / self.periods, 0.005)
        reward = 0.5 + surprise / (4 * self.spread) if self.spread else 0.5
        self.usual += weight * surprise
        if self.periods > 1:
            self.spread += max(1 / (self.periods - 1), 0.005) * (abs(surprise) - self.spread)
        self.reinforce(*self.pending.pop(settlement.hour), min(max(reward, 0.0), 1.0))

    def set_state(self, state: dict[str, Any]) -> None:
        # Earlier releases saved the last choice, which was already settled.
        super().set_state({name: value for name, value in state.items() if name not in ("chosen", "chance")})


@dataclass(config=CHECKED)
class RothErev(Bandit):
    """Roth–Erev reinforcement, in the modified form of Nicolaisen, Petrov and Tesfatsion."""

    recency: Annotated[float, Field(gt=0, lt=1, description="share of each propensity forgotten a period")] = 0.02
    experimentation: Annotated[float, Field(ge=0, lt=1, description="share of a reward spread to other actions")] = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.scores += 1.0

    def probabilities(self) -> Floats:
        return np.asarray(self.scores / self.scores.sum())

    def reinforce(self, chosen: int, chance: float, reward: float) -> None:
        own = self.scores[chosen]
        self.scores *= 1 - self.recency + self.experimentation / (self.actions - 1)
        self.scores[chosen] = (1 - self.recency) * own + (1 - self.experimentation) * reward
        np.clip(self.scores, 1e-100, 1e100, out=self.scores)


@dataclass(config=CHECKED)
class Exp3(Bandit):
    """EXP3: exponential weights on importance-weighted losses, with a rate that needs no horizon."""

    rate: Annotated[float, Field(gt=0, description="multiplies the learning rate √(ln n / (n·t))")] = 1.0

    def probabilities(self) -> Floats:
        rate = self.rate * math.sqrt(math.log(self.actions) / (self.actions * (self.periods + 1)))
        weights = np.exp(rate * (self.scores - self.scores.max()))
        return np.asarray(weights / weights.sum())

    def reinforce(self, chosen: int, chance: float, reward: float) -> None:
        self.scores[chosen] -= (1 - reward) / chance
