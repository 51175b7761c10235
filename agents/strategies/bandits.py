"""Reinforcement learners that choose among a few values of a lever, from their own payments alone."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso.arrays import Floats
from .base import Observation, Settlement, Strategy
from .menus import PAYOFF_DIGITS, draw, exponential_weights, menu_size, menu_value, raised_to_floor
from .parameters import CHECKED, Actions, Floor, Reach

LEAST_EXPLORATION = 25.0  # under the root of its share; with less, one of a few actions may never show a rare spike
CUT_OFF = 0.02  # of the mean propensity
REFERENCE_WEIGHT = 0.005  # of the latest payment
Recency = Annotated[float, Field(gt=0, lt=1, description="share of each propensity forgotten a period")]
Experimentation = Annotated[float, Field(ge=0, lt=1, description="share of a reward spread to other actions")]
Rate = Annotated[float, Field(gt=0, description="multiplies the learning rate √(ln n / (n·t))")]


@dataclass(config=CHECKED)
class Bandit(Strategy):
    """The action with the highest of the `scores` is the likeliest."""

    actions: Actions = 21
    reach: Reach = 3.0

    def __post_init__(self) -> None:
        self.begin(self.actions)

    def begin(self, count: int) -> None:
        self.scores = np.zeros(count)
        self.pending: dict[int, tuple[int, float]] = {}  # by hour: the action chosen, and its chance
        self.periods = 0

    def probabilities(self) -> Floats:
        raise NotImplementedError

    def reinforce(self, chosen: int, chance: float, payment: float) -> None:
        raise NotImplementedError

    def commit(self, seen: Observation) -> float:
        if len(self.scores) != menu_size(seen, self.actions):
            self.begin(menu_size(seen, self.actions))
        chances = self.probabilities()
        chosen = draw(chances, self.rng.random())
        self.pending[seen.hour] = chosen, float(chances[chosen])
        return menu_value(seen, chosen, self.actions, self.reach)

    def policy(self, seen: Observation) -> float:
        """The likeliest action; the forecast while all are equal."""
        if not self.periods:
            return seen.clip(seen.mean)
        return menu_value(seen, int(self.scores.argmax()), self.actions, self.reach)

    def learn(self, settlement: Settlement) -> None:
        self.periods += 1
        self.reinforce(*self.pending.pop(settlement.hour), settlement.payment)


@dataclass(config=CHECKED)
class RothErev(Bandit):
    """Roth–Erev reinforcement, in the modified form of Nicolaisen, Petrov and Tesfatsion.

    A reward is the payment above a reference point, which follows the recent payments at two mean deviations below
    them. A payment under it weakens its action. As in Erev and Roth, a cut-off keeps every action in play.
    """

    recency: Recency = 0.02
    experimentation: Experimentation = 0.2

    def begin(self, count: int) -> None:
        super().begin(count)
        self.scores += 1.0
        self.usual = self.deviation = 0.0

    def probabilities(self) -> Floats:
        propensities = np.maximum(self.scores, CUT_OFF * np.abs(self.scores).mean() + 1e-100)
        return np.asarray(propensities / propensities.sum())

    def reinforce(self, chosen: int, chance: float, payment: float) -> None:
        surprise, others = round(payment - self.usual, PAYOFF_DIGITS), len(self.scores) - 1
        reward = 0.5 + surprise / (4 * self.deviation) if self.deviation else 0.5
        self.usual += max(1 / self.periods, REFERENCE_WEIGHT) * surprise
        if self.periods > 1:
            self.deviation += max(1 / (self.periods - 1), REFERENCE_WEIGHT) * (abs(surprise) - self.deviation)
        shared = self.experimentation
        if shared >= self.recency * others:  # with so few actions, those not played would grow, and drown every reward
            shared = self.recency * others / 2
        own = self.scores[chosen]
        self.scores *= 1 - self.recency + shared / others
        self.scores[chosen] = (1 - self.recency) * own + (1 - shared) * reward


@dataclass(config=CHECKED)
class Exp3(Bandit):
    """EXP3 of Auer et al.: exponential weights on importance-weighted payments, mixed with uniform exploration.

    It needs no horizon and no bounds on the payments. Each is taken from the mean of those before it, which leaves
    the estimates unbiased, and the rate is per standard deviation of the payments of uniform play.
    """

    rate: Rate = 1.0
    floor: Floor = True

    def begin(self, count: int) -> None:
        super().begin(count)
        self.usual = self.squares = 0.0

    def probabilities(self) -> Floats:
        count = len(self.scores)
        if not self.squares:
            return np.full(count, 1 / count)
        exploring = math.sqrt(max(count * math.log(count) / (math.e - 1), LEAST_EXPLORATION) / self.periods)
        exploring, rate = min(exploring, 1.0), self.rate * math.sqrt(math.log(count) / self.squares)
        if self.floor:
            self.scores = raised_to_floor(self.scores, rate, self.periods)
        return (1 - exploring) * exponential_weights(self.scores, rate) + exploring / count

    def reinforce(self, chosen: int, chance: float, payment: float) -> None:
        surprise = round(payment, PAYOFF_DIGITS) - self.usual
        self.usual += surprise / self.periods
        if self.periods > 1:
            self.scores[chosen] += surprise / chance
            self.squares += surprise**2 / chance
