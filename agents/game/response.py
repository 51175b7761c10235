"""What a search for a best response is given, and what it returns."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Flags, Floats
from .clock import Clock
from .effort import Effort

SURE = 3.0  # standard errors that settle a comparison of sampled payoffs
Ranges = tuple[tuple[float, float], ...]  # of one lever, in rising order


def is_unsettled(hopes: Floats, ends: Floats, errors: Floats, best: float, goal: float) -> Flags:
    """Which intervals need another action tried inside, given how high each might be and its better end is.

    One that might top the best payoff does. So does one that only sampling error may keep below it, until an end
    stands for its peak: a verdict weighs the errors of the actions that were tried, and of no others.
    """
    might_top = hopes - best > np.maximum(goal, errors)
    hides_peak = (hopes + SURE * errors - best > goal) & (hopes - ends > np.maximum(goal, errors / 2))
    return np.asarray(might_top | (hides_peak & (errors > 0)))


class Scope(NamedTuple):
    """How far a search goes."""

    effort: Effort
    hints: Floats | None = None  # actions that it must not miss, a row each
    within: Ranges | None = None  # an earlier response's `contested`, if the rest need no new search
    proves: bool = False  # whether to bound the payoff, where the game allows that
    clock: Clock = Clock()
    missed: float | None = None  # the `search_error` of an earlier response, on fewer samples

    def with_hints(self, actions: Floats) -> "Scope":
        return self._replace(hints=actions if self.hints is None else np.vstack([self.hints, actions]))


class Response(NamedTuple):
    action: Floats  # one number for each of the player's levers
    payoff: float
    gain: float  # over the action that was given
    low: Floats  # the box that was searched
    high: Floats
    search_error: float  # an estimate of what a longer search could still add to the gain
    tried: Floats  # actions whose payoffs were worked out, a row each; the given one is first
    payoffs: Floats  # theirs, on each block of the sample
    bound: float | None = None  # a payoff that no action in the box exceeds, if one was proved
    contested: Ranges | None = None  # outside these, more samples would show no better action
