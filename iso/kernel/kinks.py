"""LMPs where the cost of load has a kink, so that more than one set of prices supports the dispatch.

The dispatch comes with the highest such prices overall. In a meshed grid, one bus's price can still fall short of
the cost of one more MW at that bus alone. So each bus whose price is open is asked for its extra MW separately.
"""

import copy
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .dispatch import Solution, solve_batch, solve_one
from .problem import UNBOUNDED, Problem

ALONE = 1e-4  # MW more at one bus: far above the nudge that every bus gets
EVERY_BUS = 50  # on a grid this small, it is cheap to ask them all


def nudged(problem: Problem, nudge: Floats) -> Problem:
    """The same problem, whose pattern is found with this much more load at each bus."""
    rules = copy.copy(problem.rules)
    rules.nudge = nudge
    return replace(problem, rules=rules)


def one_more_megawatt(
    problem: Problem, samples: Floats, lmp: Floats, near: Solution | None = None, buses: Ints | None = None
) -> Floats:
    """Samples × buses of prices, each raised to its own bus's cost of one more MW.

    `near` solves a lone sample. With `buses`, only those are raised.
    """
    rules = problem.rules
    if rules.cap >= UNBOUNDED:  # one more MW may not be there to have
        return lmp

    def prices(nudge: Floats, buses: Ints) -> Floats:
        if near is None:
            return solve_batch(nudged(problem, nudge), samples, buses).prices
        return solve_one(nudged(problem, nudge), samples[0], near).lmp[None, buses]

    is_open = np.abs(prices(-rules.nudge, rules.all_buses) - lmp) > 1e-6
    if len(rules.all_buses) <= EVERY_BUS:  # two opposite nudges can agree on a price that is open all the same
        is_open |= is_open.any(axis=1, keepdims=True)
    raised = lmp.copy()
    asked = np.flatnonzero((is_open & (lmp < rules.cap))[:, : len(rules.grid.buses)].any(axis=0))
    for bus in asked if buses is None else np.intersect1d(asked, buses):
        own = prices(rules.nudge + ALONE * (rules.all_buses == bus), rules.all_buses[bus : bus + 1])[:, 0]
        raised[:, bus] = np.where(is_open[:, bus] & (own > lmp[:, bus] + 1e-6), own, lmp[:, bus])
    return raised
