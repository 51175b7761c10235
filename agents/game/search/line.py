"""The highest payoff on a line through a player's box.

The payoff may have several peaks, kinks and jumps. Within one day-ahead pattern, though, the player's prices and sales
are straight lines. Where they bend, the dispatch crosses a border, and the payoff there could be as high as one end's
sales at the other end's prices. Elsewhere the trends on both sides say how high it could be. The search splits every
interval whose hope tops the best payoff, so it follows the dispatch from border to border wherever that could pay.
"""

import numpy as np

from ....iso.arrays import Flags, Floats
from ....iso.levers.multiplier import Multiplier
from ..response import SURE, is_unsettled
from .thresholds import beside_thresholds
from .trials import Trials

NARROWEST = 3e-7  # MW or $/MWh; the kernel treats anything closer to a jump as on it
NEAR = 4.0 ** -np.arange(1, 5)  # shares of the scan's step, on both sides of the start and of the truthful action
STRAIGHT = 1e-6  # MW or $/MWh that a straight stretch may be off its neighbour's line
CURVED = 0.1  # the share by which a slope may change without a border, where a multiplier bends every line


def search_line(trials: Trials, start: Floats, direction: Floats, points: int) -> tuple[Floats, float, float]:
    """The best action on the box's chord through `start`, its payoff, and how much a longer search might add."""
    line, is_cheap = _Line(trials, start, direction), trials.is_cheap
    if (trials.steps[direction != 0] > 0).any():
        return _best_step(trials, line, points)
    step = (line.last - line.first) / max(points, 1)
    centres = np.array([0.0, (trials.truthful - start) @ line.direction / (line.direction @ line.direction)])
    shares = NEAR if is_cheap else NEAR[::2]
    near = np.add.outer(centres, step * np.r_[0, shares, -shares]).ravel()
    line.add(np.r_[np.linspace(line.first, line.last, points + 1), near])
    parts, at_once = (6, 8) if is_cheap else (2, 2)
    if trials.game.period.mitigation:
        line.add(beside_thresholds(line.mitigated, line.places, centres[1], 2 if trials.game.is_day else 6))
    budget = trials.scope.effort.nodes * parts // 2
    while True:
        hopes, best = line.hopes(), max(line.payoffs.max(), -1e30)
        ends, errors = (np.maximum(values[:-1], values[1:]) for values in (line.payoffs, line.errors))
        is_open = is_unsettled(hopes, np.maximum(ends, -1e30), errors, best, trials.least_goal)
        hope = hopes - best + np.where(is_open, SURE * errors, 0.0)
        hopeful = np.flatnonzero(is_open)[np.argsort(-hope[is_open], kind="stable")[:at_once]]
        if not len(hopeful) or budget <= 0:
            break
        widths = np.diff(line.places)[hopeful, None]
        budget -= line.add((line.places[hopeful, None] + widths * np.arange(1, parts) / parts).ravel()) or budget
    line.add(line.vertex())
    top = line.top
    return line.action(line.places[top]), float(line.payoffs[top]), float(hope.max(initial=0.0))


def _best_step(trials: Trials, line: "_Line", points: int) -> tuple[Floats, float, float]:
    """Every step of the levers that have steps. Other levers on the line are left to their own axes."""
    places = [np.zeros(1)]
    for i in np.flatnonzero(line.direction):
        values = np.linspace(trials.low[i], trials.high[i], trials.steps[i] or points + 1)
        places.append(np.clip((values - line.start[i]) / line.direction[i], line.first, line.last))
    line.add(np.concatenate(places))
    return line.action(line.places[line.top]), float(line.payoffs[line.top]), 0.0


class _Line:
    """Places run from `first` to `last`, and 0 is the start. A step of 1 moves no lever by more than 1."""

    def __init__(self, trials: Trials, start: Floats, direction: Floats) -> None:
        self.trials, self.start, self.direction = trials, start, direction / np.abs(direction).max()
        moving = self.direction != 0
        reach = (np.array([trials.low, trials.high]) - start)[:, moving] / self.direction[moving]
        # A lever that meets its bound stays there, while the others go on.
        self.first, self.last = float(reach.min()), float(reach.max())
        units = np.array(trials.game.roster.units)[list(trials.situation.player.levers)]
        self._curves = bool((units[moving] == Multiplier.unit).any())
        self.places, self.payoffs, self.errors = np.zeros((3, 0))
        self.prices, self.sold = np.zeros((2, 0, 0))

    def action(self, place: float) -> Floats:
        return self.trials.inside(self.start + place * self.direction)

    def mitigated(self, places: Floats) -> Flags:
        return self.trials.mitigated(self.start + places[:, None] * self.direction)

    def add(self, places: Floats) -> int:
        """Returns how many were new."""
        places = np.unique(places[(places >= self.first) & (places <= self.last)])
        places = places[(np.diff(places, prepend=-np.inf) > NARROWEST / 8) | (places == 0)]
        places = places[~np.isin(places, self.places)]
        if len(places):
            payoffs, earned = self.trials.earnings(self.start + places[:, None] * self.direction)
            order = np.argsort(np.r_[self.places, places])
            self.places, self.payoffs = np.r_[self.places, places][order], np.r_[self.payoffs, payoffs][order]
            self.errors = np.r_[self.errors, self.trials.errors(earned.blocks)][order]
            columns = (len(self.prices), earned.prices.shape[1])
            self.prices = np.vstack([self.prices.reshape(columns), earned.prices])[order]
            self.sold = np.vstack([self.sold.reshape(columns), earned.sold])[order]
        return len(places)

    @property
    def top(self) -> int:
        """Of the places that are as good as the highest, the nearest to the start."""
        is_best = self.payoffs >= self.trials.as_good_as(self.payoffs.max())
        return int(np.where(is_best, np.abs(self.places), np.inf).argmin())

    def hopes(self) -> Floats:
        """How high the payoff might be between each two places."""
        clears, width = np.isfinite(self.payoffs), np.diff(self.places)
        if len(width) < 2 or not clears.any():
            return np.full(len(width), -np.inf)
        payoffs = np.maximum(self.payoffs, self.payoffs[clears].min())
        rise = np.diff(self.prices, axis=0)
        from_left = payoffs[:-1] + (rise * self.sold[:-1]).sum(axis=1)
        from_right = payoffs[1:] - (rise * self.sold[1:]).sum(axis=1)
        has_border = ~self._is_straight() & clears[:-1] & clears[1:]
        hope = np.maximum(_by_trend(width, payoffs), np.where(has_border, np.maximum(from_left, from_right), -np.inf))
        return np.where(width > NARROWEST, hope, -np.inf)

    def _is_straight(self) -> Flags:
        """For each interval, whether prices and sales go on as they do in one of its neighbours."""
        width = np.diff(self.places)
        slopes = np.diff(np.hstack([self.prices, self.sold]), axis=0) / width[:, None]
        allowed = STRAIGHT / np.minimum(width[:-1], width[1:])[:, None]
        if self._curves:
            allowed = allowed + CURVED * np.minimum(np.abs(slopes[:-1]), np.abs(slopes[1:]))
        agree = (np.abs(np.diff(slopes, axis=0)) < allowed).all(axis=1)
        return np.asarray(np.r_[agree, False] | np.r_[False, agree])

    def vertex(self) -> Floats:
        """The peak of the parabola through the top and its neighbours, if it has one between them."""
        i = min(max(self.top, 1), len(self.places) - 2)
        if i < 1 or not np.isfinite(self.payoffs[i - 1 : i + 2]).all():
            return np.zeros(0)
        (a, b, c), (at_a, at_b, at_c) = self.places[i - 1 : i + 2], self.payoffs[i - 1 : i + 2]
        rise = (at_b - at_a) / (b - a)
        bend = ((at_c - at_b) / (c - b) - rise) / (c - a)
        return np.array([peak] if bend < 0 and a < (peak := (a + b - rise / bend) / 2) < c else [])


def _by_trend(width: Floats, payoffs: Floats) -> Floats:
    """The trends on both sides of each interval, carried across it."""
    slope, ends = np.diff(payoffs) / width, np.maximum(payoffs[:-1], payoffs[1:])
    trends = np.concatenate([[abs(slope[1])], slope, [-abs(slope[-2])]])
    hope = np.maximum(payoffs[:-1] + trends[:-2] * width, payoffs[1:] - trends[2:] * width)
    # A jump next door gives a wild trend, which the slope beyond it tames.
    steep = np.abs(np.concatenate([slope[1::-1], slope, slope[:-3:-1]]))
    usual = np.sort([steep[i : i + len(slope)] for i in range(5)], axis=0)[-2]
    return np.asarray(np.maximum(np.minimum(hope, ends + 2 * usual * width), ends))
