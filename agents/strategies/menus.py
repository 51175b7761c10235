"""The few values that a learner chooses among, and how it draws one."""

import math

import numpy as np

from ...iso.arrays import Floats
from ..game.steps import step_values
from .base import Observation

PAYOFF_DIGITS = 7  # learners round to these, so that no tie is broken by how a payoff was worked out


def menu_size(seen: Observation, count: int) -> int:
    return seen.steps or count


def menu_value(seen: Observation, index: int, count: int, reach: float) -> float:
    """A lever's steps or, without them, `count` values over its range. A commitment's are `reach` scales each way."""
    if seen.steps or seen.lever is not None:
        return seen.clip(seen.low + (seen.high - seen.low) * index / (menu_size(seen, count) - 1))
    return seen.clip(seen.mean + reach * seen.scale * (2 * index / (count - 1) - 1))


def menu_values(seen: Observation, count: int, reach: float) -> Floats:
    if seen.steps:
        return step_values(seen.low, seen.high, seen.steps, np.arange(seen.steps))
    return np.array([menu_value(seen, index, count, reach) for index in range(count)])


def raised_to_floor(scores: Floats, rate: float, periods: int) -> Floats:
    """So that no exponential weight is below 1/(n·t) of the largest, after Littlestone and Warmuth.

    Without it, play can fall into cycles that grow ever longer. Regret then vanishes over the whole history, but not
    over its later half, nor after the market changes.
    """
    return np.asarray(np.maximum(scores, scores.max() - math.log(len(scores) * (periods + 1)) / rate))


def exponential_weights(scores: Floats, rate: float) -> Floats:
    weights = np.exp(rate * (scores - scores.max()))
    return np.asarray(weights / weights.sum())


def draw(chances: Floats, uniform: float) -> int:
    return min(int(chances.cumsum().searchsorted(uniform)), len(chances) - 1)
