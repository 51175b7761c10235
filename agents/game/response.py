"""What a search for a best response returns."""

from typing import NamedTuple

from ...iso.arrays import Floats


class Response(NamedTuple):
    action: Floats  # one number for each of the player's levers
    payoff: float
    gain: float  # over the action that was given
    low: Floats  # the box that was searched
    high: Floats
    search_error: float  # an estimate of what a longer search could still add to the gain
    last_resort_at: float | None  # the nearest commitment that drives the day-ahead market to its last resort
    tried: Floats  # every action whose payoff was worked out, a row each; the given one is first
    payoffs: Floats  # theirs, on each block of the sample
