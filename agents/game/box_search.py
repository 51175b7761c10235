"""Any player's best action, under any settlement rule: a scan of its box, and then climbs from the best places.

A climb takes turns at two things. Searches along whole lines cross plateaus and valleys. Nelder and Mead's simplex
then follows the ridges and cliffs that run at a slant to every line.
"""

from itertools import combinations, product

import numpy as np

from ...iso import MarketError
from ...iso.arrays import Floats
from .line_search import Line
from .payoffs import Game
from .players import Player
from .response import Response

Action = tuple[float, ...]
SAME_PEAK = 0.03  # of the box


class BoxSearch:
    def __init__(self, game: Game, player: Player, others: Floats, own: Floats, weights: Floats) -> None:
        self.game, self.player, self.others, self.own, self.weights = game, player, others, own, weights
        levers, roster = list(player.levers), game.roster
        # An open range of commitments is searched as far as the whole load.
        reach = np.abs(roster.truthful[levers]) + np.abs(game.period.load).sum() + 10 * roster.scale[levers]
        low, high = roster.low[levers], roster.high[levers]
        self.low = np.where(np.isfinite(low), low, np.minimum(-reach, high)) / player.parts
        self.high = np.where(np.isfinite(high), high, np.maximum(reach, low)) / player.parts
        self.free = np.flatnonzero(self.high > self.low)
        self.truthful = np.clip(roster.truthful[levers] / player.parts, self.low, self.high)
        self.scale = roster.scale[levers] / player.parts
        self.paid: dict[Action, float] = {}
        self.blocks: dict[Action, Floats] = {}
        self.shares = np.add.reduceat(game.sample.weights, game.sample.starts)  # of the blocks
        self.doubt = 0.0  # what the latest climb might have left
        self._pay(own)

    def _pay(self, action: Floats) -> None:
        game, player = self.game, self.player
        paid = sum(
            weight * game.payments(player, player.joining(others, action), action)
            for weight, others in zip(self.weights, self.others, strict=True)
        )
        key, blocks = tuple(action.tolist()), game.sample.block_means(np.asarray(paid))
        self.paid[key], self.blocks[key] = float(blocks @ self.shares), blocks

    def _inside(self, action: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(action, self.low), self.high))

    def _value(self, action: Floats) -> float:
        """The payoff, or −∞ where a market without a last resort cannot clear."""
        action = self._inside(action)
        key = tuple(action.tolist())
        if key not in self.paid:
            try:
                self._pay(action)
            except MarketError:
                self.paid[key] = -np.inf
        return self.paid[key]

    def _line(self, start: Floats, direction: Floats) -> Line:
        """The chord of the box through `start`, measured in scales from there."""
        direction = direction / np.abs(direction / self.scale).max()
        moving = direction != 0
        reach = (np.array([self.low, self.high]) - start)[:, moving] / direction[moving]
        first, last = float(reach.min(axis=0).max()), float(reach.max(axis=0).min())

        def action(step: float) -> Floats:
            # Rounding lets the scans from other starts find these markets in the game's memory.
            return self._inside(np.where(moving, (start + step * direction).round(10), start)) if step else start

        return Line(action, self._value, first, last)

    def _along(self, start: Floats, direction: Floats, points: int, goal: float) -> Floats:
        """The best action on a whole line. It looks closest near the start, and near the truthful action."""
        line = self._line(start, direction)
        unit = direction / np.abs(direction / self.scale).max()
        line.scan(points, [0.0, float((self.truthful - start) @ unit / (unit @ unit))])
        self.doubt = max(
            self.doubt, line.refine(goal, max(self.game.effort.nodes // len(self.free) ** 2, 4 * points // 3))
        )
        return line.best

    def _directions(self) -> list[Floats]:
        """Each lever alone, then those together that only pay together, as two mark-ups do at one price."""
        axes = np.eye(len(self.low))[self.free]
        in_pairs = len(axes) <= 4 and self.game.effort.fine
        pairs = [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)] if in_pairs else []
        return [*axes, *pairs, *([axes.sum(axis=0)] if len(axes) > 2 or not in_pairs else [])]

    def _simplex(self, start: Floats, size: float, goal: float, narrow: float = 0.1) -> Floats:
        """Nelder and Mead's search, from a simplex of `size` scales. Beyond a wall, it sees the wall's payoff."""
        from scipy.optimize import minimize

        axes, base = np.diag(self.scale)[self.free], self._value(start)

        def loss(steps: Floats) -> float:
            action = start + steps @ axes
            beyond = np.abs((action - self._inside(action)) / self.scale).sum()
            return float(min(base - self._value(action), 1e30) + goal * beyond)

        inward = np.where(start - self.low > self.high - start, -size, size)[self.free]
        simplex = np.vstack([np.zeros(len(axes)), np.diag(inward)])
        options = {"initial_simplex": simplex, "fatol": goal, "xatol": narrow * size, "adaptive": len(axes) > 2}
        options["maxfev"] = self.game.effort.nodes * len(axes) // 2
        return self._inside(start + minimize(loss, simplex[0], method="Nelder-Mead", options=options).x @ axes)

    def _climb(self, action: Floats, goal: float, peaks: list[Floats]) -> Floats:
        """Until nothing gains, or the climb has come to a peak that is known already."""
        most, points = len(self.paid) + 2 * self.game.effort.nodes * len(self.free), 10 if self.game.effort.fine else 4
        while True:
            start, self.doubt = action, 0.0
            for direction in self._directions():
                action = self._along(action, direction, points, 10 * goal)
                if self._is_below(action, peaks):
                    return action
            for size in (0.5, 0.03, 0.2):  # a fresh simplex frees one that has collapsed onto a ridge
                before, action = self._value(action), self._simplex(action, size, goal)
                if self._is_below(action, peaks):
                    return action
                if self._value(action) - before <= goal and (size < 0.5 or not self.game.effort.fine):
                    break
            gained = self._value(action) - self._value(start)
            if gained <= 10 * goal or len(self.paid) > most:
                self.doubt += gained
                return action

    def _is_below(self, action: Floats, peaks: list[Floats]) -> bool:
        """Whether a higher action lies close by."""
        near = SAME_PEAK * (self.high - self.low)
        return any(self._value(p) >= self._value(action) and (np.abs(action - p) <= near).all() for p in peaks)

    def _scan(self) -> list[Floats]:
        """The most promising actions, well apart, among the corners and a quasi-random fill of the box.

        The fill spills over onto the walls, where best actions often lie. A third of it is drawn in toward the truthful
        action, since most of a wide range may price a plant out of the market.
        """
        from scipy.stats import qmc

        count, effort = len(self.free), self.game.effort
        fill = qmc.Halton(count + 1, rng=np.random.default_rng(0)).random(effort.scan_points * count)
        corners = np.array(list(product((0.0, 1.0), repeat=count)) if count <= 5 else [[0.0] * count, [1.0] * count])
        shares = np.zeros((len(fill) + len(corners), len(self.low)))
        shares[:, self.free] = np.vstack([1.2 * fill[:, :count] - 0.1, corners])
        pull = np.r_[np.minimum(2 ** (15 * fill[:, count] - 5), 1), np.ones(len(corners))][:, None]
        spread = self._inside(self.low + shares * (self.high - self.low))
        actions = [self._inside(self.own), self.truthful, *self._inside(spread + (1 - pull) * (self.truthful - spread))]
        ranked = [action for action in sorted(actions, key=self._value, reverse=True) if self._value(action) > -np.inf]
        places = np.array(ranked)[:, self.free] / (self.high - self.low)[self.free]
        # One that is high, and far from any higher one, is likely to lie on a peak of its own.
        alone = [
            np.abs(places[:i] - place).max(axis=1).min(initial=1.0) / (i + 5) ** 0.4 for i, place in enumerate(places)
        ]
        # Equal payoffs are one plateau, on which a lever does nothing.
        is_new = np.diff([np.inf, *map(self._value, ranked)]) < -1e-6
        return [ranked[i] for i in sorted(np.argsort(-np.array(alone) * is_new)[: 3 * effort.climbs - 2])]

    def _goal(self) -> float:
        return self.game.tolerance(max(self.paid.values())) * self.game.effort.precision

    def run(self) -> Response:
        inside, error = self._inside(self.own), 0.0
        if not np.isfinite(self._value(inside)):
            inside = self.truthful
        if len(self.free) == 1:
            self._along(inside, self._directions()[0], self.game.effort.scan_points, self._goal())
            error = self.doubt
        elif len(self.free):
            starts, peaks = self._scan(), list[Floats]()
            if len(starts) > 1:
                starts = [self._simplex(start, 0.5, 300 * self._goal(), 1.0) for start in starts]
            for start in sorted([*starts, inside], key=self._value, reverse=True):
                if len(peaks) < self.game.effort.climbs and not self._is_below(start, peaks):
                    best = max(map(self._value, peaks), default=-np.inf)
                    peaks.append(self._climb(start, self._goal(), peaks))
                    error = self.doubt if self._value(peaks[-1]) > best else error
        return self._response(error)

    def from_hint(self, hint: Floats) -> Response:
        """Climb from the given action and from another, which a search on few samples has found."""
        peaks, left = list[Floats](), 0.0
        for action in sorted([self._inside(self.own), hint], key=self._value, reverse=True):
            if np.isfinite(self._value(action)) and not self._is_below(action, peaks):
                for _ in range(1 if peaks else 4):
                    before, action = self._value(action), self._uphill(action)
                    if (gained := self._value(action) - before) <= self._goal():
                        break
                left = gained if all(self._value(action) > self._value(peak) for peak in peaks) else left
                peaks.append(action)
        return self._response(left)

    def nearby(self, *, glance: bool = False) -> Response:
        self._uphill(self._inside(self.own), glance=glance)
        return self._response(0.0)

    def _uphill(self, start: Floats, *, glance: bool = False) -> Floats:
        """A cheap move, a lever at a time. With `glance`, it first looks at a few points of each whole range."""
        action = start
        for direction in np.eye(len(start))[self.free]:
            line = self._line(action, direction)
            if glance:
                line.scan(6, [])
            line.climb(self._goal())
            action = line.best
        if (action != start).sum() > 1:
            line = self._line(action, action - start)
            line.climb(self._goal())
            action = line.best
        return action

    def _response(self, error: float) -> Response:
        own, tried = tuple(self.own.tolist()), np.array(list(self.blocks))
        allowed = [
            a for a, inside in zip(self.blocks, (tried == self._inside(tried)).all(axis=1), strict=True) if inside
        ]
        top = max(allowed, key=self.paid.__getitem__)
        if own in allowed and self.paid[top] - self.paid[own] <= 1e-12 * (1 + abs(self.paid[own])):
            top = own
        return Response(
            np.array(top), self.paid[top], self.paid[top] - self.paid[own], self.low, self.high, error, None,
            tried, np.array(list(self.blocks.values())),
        )  # fmt: skip
