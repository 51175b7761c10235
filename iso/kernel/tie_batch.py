"""The ties of many samples at once, as `ties.py` shares them. An offer cap makes most samples tie."""

import numpy as np

from ..arrays import Flags, Floats
from .dispatch import solve_batch, solve_uniquely
from .problem import CONGESTED, HIGH, LEAST, LOW, MOST, PRICE, PRICE_TIE, SLOPE, Problem

FEW = 8  # samples, which are quicker one by one
ROUNDING = 1e-8  # MW


def unique_outputs(problem: Problem, samples: Floats) -> Floats:
    """Samples × units, as `solve_uniquely` gives them."""
    rules, grid = problem.rules, problem.rules.grid
    is_plain = rules.supported and grid.island_count == 1 and not (grid.links or grid.security.outage_limits)
    if is_plain and len(samples) > FEW and not rules.softness:
        outputs, is_shared = _shared_without_lines(problem, samples)
    else:
        outputs, is_shared = np.empty((len(samples), len(problem.unit_bus))), np.zeros(len(samples), dtype=bool)
    for i in np.flatnonzero(~is_shared).tolist():
        outputs[i] = problem.split(solve_uniquely(problem.of_sample(i), samples[i]).detail).output
    return outputs


def _shared_without_lines(problem: Problem, samples: Floats) -> tuple[Floats, Flags]:
    """Each tie is shared as if there were no lines. Where that keeps to them, it is the answer."""
    rules, revisions = problem.rules, problem.revisions
    lmp, detail, _ = solve_batch(problem, samples, rules.all_buses, detail=True)
    at, units = problem.split(detail), problem.units[None].repeat(len(samples), axis=0)
    if problem.is_revised:
        units[..., revisions.unit] = revisions.rows[revisions.of_sample]
    is_tied = (units[:, SLOPE] == 0) & (units[:, LOW] < units[:, HIGH])
    is_tied &= np.abs(lmp[:, problem.unit_bus] - units[:, PRICE]) < PRICE_TIE
    own = np.flatnonzero(is_tied.any(axis=0))
    moves = _evened(at.output[:, own], units[..., own], is_tied[:, own]) - at.output[:, own]
    at.output[:, own] += moves

    change = rules.grid.flow_change(rules.grid.at_buses(problem.unit_bus[own]) @ moves.T).T
    least, most = np.minimum(rules.limits[LEAST] - at.flow, 0.0), np.maximum(rules.limits[MOST] - at.flow, 0.0)
    is_free = np.abs(at.shadow) <= CONGESTED
    fits = (change >= np.where(is_free, least, 0.0) - ROUNDING) & (change <= np.where(is_free, most, 0.0) + ROUNDING)
    has_last_resort = ((lmp > rules.cap - PRICE_TIE) | (lmp < rules.floor + PRICE_TIE)).any(axis=1)
    return at.output, fits.all(axis=1) & ~has_last_resort & (np.abs(moves.sum(axis=1)) < ROUNDING)


def _evened(output: Floats, units: Floats, is_tied: Flags) -> Floats:
    """The tied units move from their preferred output in proportion to their widths, and stop at their limits."""
    low, high, preferred, share = units[:, LOW:].swapaxes(0, 1)
    width, total, is_free = np.maximum(share, 1e-3), output.sum(axis=1, keepdims=True), is_tied.copy()
    while True:
        start, pace = np.where(is_free, preferred, output), np.where(is_free, width, 0.0)
        level = (total - start.sum(axis=1, keepdims=True)) / np.maximum(pace.sum(axis=1, keepdims=True), 1e-3)
        wanted = start + level * pace
        output = np.where(is_free, np.clip(wanted, low, high), output)
        # The side that overshoots more is at its limits in the answer too.
        excess = np.where(is_free, wanted - output, 0.0)
        stops = np.where(excess.sum(axis=1, keepdims=True) >= 0, excess > 0, excess < 0)
        if not stops.any():
            return output
        is_free &= ~stops
