"""One dispatch among the equally cheap ones, where flat offers tie.

Tied generators stay as near their preferred output (zero day-ahead, their schedule in real time) as the lines allow,
moving in proportion to their width. They go before the last resort. Shedding is in proportion to load, and spilling
to surplus. That is a strictly convex problem of the same form as the dispatch, so its answer is unique.
"""

import copy

import numpy as np

from ..arrays import Floats, Ints
from .problem import CONGESTED, LEAST, MOST, PRICE_TIE, Detail, Problem, Rules

LAST = 1e3  # the tie-break price of the last resort; a generator's stays within about ±1


def tie_problem(problem: Problem, sample: Floats, lmp: Floats, detail: Floats) -> tuple[Problem, Ints, Ints]:
    """The problem that shares out a tie, with the units and then the last-resort buses that its own units stand for."""
    slope, price, low, high, preferred, share = problem.units
    at, net = problem.split(detail), problem.injection(sample)
    tied = np.flatnonzero((slope == 0) & (low < high) & (np.abs(lmp[problem.unit_bus] - price) < PRICE_TIE))
    capped = lmp[: len(problem.rules.grid.buses)]
    buses = np.flatnonzero((capped > problem.rules.cap - PRICE_TIE) | (capped < problem.rules.floor + PRICE_TIE))
    units = np.empty((4, len(tied) + len(buses)))
    width, output = np.maximum(share[tied], 1e-3), at.output[tied]
    units[:, : len(tied)] = (
        1 / width,
        -preferred[tied] / width,
        np.minimum(low[tied], output),
        np.maximum(high[tied], output),
    )
    if len(buses):
        sign = np.where(lmp[buses] > problem.rules.cap - PRICE_TIE, 1.0, -1.0)
        need, now = -sign * net[buses], at.resort[buses]
        units[:, len(tied) :] = (
            LAST / np.where(need > 1e-3, need, 1.0),
            sign * LAST * np.where(need > 1e-3, 1.0, 2.0),  # a bus with nothing to shed waits until the others run out
            np.where(sign > 0, np.minimum(now, 0), -np.inf),
            np.where(sign > 0, np.inf, np.maximum(now, 0)),
        )

    rules = copy.copy(problem.rules)
    rules.cap, rules.floor, rules.softness = 1e12, -1e12, 0.0
    rules.constants = rules.constants._replace(cap=rules.cap, floor=rules.floor, softness=0.0, tolerance=1e-7)
    rules.nudge, rules.guess = np.zeros_like(rules.nudge), np.zeros_like(rules.guess)
    rules.limits = np.array([np.minimum(rules.limits[LEAST], at.flow), np.maximum(rules.limits[MOST], at.flow)])
    congested = np.abs(at.shadow) > CONGESTED
    rules.limits[:, congested] = at.flow[congested]
    if rules.grid.security.outage_limits:
        _hold_outage_limits(rules, at)
    others = at.output.copy()
    others[tied] = 0.0
    fixed = net + np.bincount(problem.unit_bus, others, len(net))
    return Problem(rules, units, np.concatenate([problem.unit_bus[tied], buses]), fixed, tied[:0]), tied, buses


def _hold_outage_limits(rules: Rules, at: Detail) -> None:
    """As for the lines' own: those with a price stay as full as they are, and rounding breaks none of the others."""
    security, congested = rules.grid.security, at.congested()
    congested, over = congested[congested >= security.line_count], security.within_reach(at.flow)
    rules.pinned = np.array([congested, security.flows(at.flow, congested)])
    excess = np.abs(security.flows(at.flow, over)) - security.rating(over)
    rules.constants = rules.constants._replace(leeway=float(excess.max(initial=0.0)))
