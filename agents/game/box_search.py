"""Any player's best action, under any settlement rule: a scan of its box, and then climbs along lines.

Nothing is known of the payoff but its values, which may have several peaks, kinks and jumps. On a line, the trends
on both sides of an interval, carried across it, say how high the payoff could be inside; the search splits the
interval with the highest such hope. That closes in on smooth peaks, on kinks and on the edge of a jump alike.
"""

from itertools import combinations, product

import numpy as np

from ...iso import MarketError
from ...iso.arrays import Floats
from .payoffs import Game
from .players import Player
from .response import Response

NARROWEST = 1e-7  # of the box; the kernel treats anything closer to a jump as on it
Action = tuple[float, ...]


def hopes(places: Floats, values: Floats) -> Floats:
    """How high the payoff might be between each two places on a line."""
    width, slope = np.diff(places), np.diff(values) / np.diff(places)
    ends = np.maximum(values[:-1], values[1:])
    if len(slope) < 2:
        return ends
    from_left = values[:-1] + np.r_[abs(slope[1]), slope[:-1]] * width
    from_right = values[1:] - np.r_[slope[1:], -abs(slope[-2])] * width
    # A jump next door gives a wild trend, which the slope beyond it tames.
    steep = np.abs(np.r_[slope[1], slope[0], slope, slope[-1], slope[-2]])
    usual = np.sort([steep[i : i + len(slope)] for i in range(5)], axis=0)[-2]
    hope = np.clip(np.maximum(from_left, from_right), ends, ends + 2 * usual * width)
    return np.asarray(np.where(width > NARROWEST, hope, ends))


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
        self._pay(own)

    def _pay(self, action: Floats) -> None:
        game, player = self.game, self.player
        paid = self.weights @ [game.payments(player, player.joining(others, action), action) for others in self.others]
        key = tuple(action.tolist())
        self.paid[key], self.blocks[key] = float(game.sample.mean(paid)), game.sample.block_means(paid)

    def _value(self, action: Floats) -> float:
        """The payoff, or −∞ where a market without a last resort cannot clear."""
        action = np.clip(action, self.low, self.high)
        key = tuple(action.tolist())
        if key not in self.paid:
            try:
                self._pay(action)
            except MarketError:
                self.paid[key] = -np.inf
        return self.paid[key]

    def _along(self, start: Floats, direction: Floats, scan: int, goal: float) -> tuple[Floats, float]:
        """The best action on the line through `start`, and what more the line might hold."""
        moving = direction != 0
        reach = (np.array([self.low, self.high]) - start)[:, moving] / direction[moving]
        first, last = float(reach.min(axis=0).max()), float(reach.max(axis=0).min())
        if (last - first) * np.abs(direction / self.scale).max() < 1e-6:
            return start, 0.0

        def action(place: float) -> Floats:
            moved = start if place == here else start + (first + place * (last - first)) * direction
            return np.asarray(np.clip(moved, self.low, self.high))

        here = -first / (last - first)
        step = min(1 / ((last - first) * np.abs(direction / self.scale).max()), 1 / scan)
        near = step * np.r_[0.01, 0.3, 2.0 ** np.arange(np.ceil(-np.log2(step * scan)))]
        places = [p for p in (*np.linspace(0, 1, scan + 1), *(here - near), *(here + near)) if 0 <= p <= 1]
        line = {p: self._value(action(p)) for p in (here, *places) if p == here or abs(p - here) > NARROWEST}
        for _ in range(max(self.game.effort.nodes, 60) if len(self.free) == 1 else 40):
            order = np.array(sorted(line))
            values = np.array([line[p] for p in order.tolist()])
            hope = hopes(order, np.maximum(values, values[np.isfinite(values)].min()))
            i = int(hope.argmax())
            if hope[i] - values.max() <= goal:
                break
            middle = float(order[i] + order[i + 1]) / 2
            line[middle] = self._value(action(middle))
        best = max(line, key=lambda p: (line[p], -abs(p - here)))
        return action(best), max(float(hope[i]) - line[best], 0.0)

    def _directions(self) -> list[Floats]:
        """Each lever alone, then those together that only pay together, as two mark-ups do at one price."""
        axes = np.eye(len(self.low))[self.free]
        pairs = [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)] if len(axes) <= 4 else []
        return [*axes, *pairs, *([axes.sum(axis=0)] if len(axes) > 2 else [])]

    def _climb(self, action: Floats, goal: float, most: int) -> float:
        """Search lines until none gains, or `most` payoffs are known. Returns what more might be had."""
        while True:
            start, left = action, 0.0
            for direction in self._directions():
                action, doubt = self._along(action, direction, 16 if self.game.effort.fine else 6, goal)
                left = max(left, doubt)
            action = self._follow_ridge(start, action, goal)
            gained = self._value(action) - self._value(start)
            if gained <= goal or len(self.paid) > most:
                return left + gained

    def _follow_ridge(self, start: Floats, action: Floats, goal: float) -> Floats:
        """A kink or a cliff at a slant stops every straight move, so step off it, climb back, and go the way it ran."""
        if (action != start).sum() > 1:
            action = self._along(action, action - start, 4, goal)[0]
        axes = np.eye(len(action))[self.free]
        for aside, back in product(axes, axes) if len(axes) <= 3 and self.game.effort.fine else ():
            for sign in (1, -1) if aside @ back == 0 else ():
                stepped = np.clip(action + 0.2 * sign * aside * self.scale, self.low, self.high)
                if (stepped != action).any() and np.isfinite(self._value(stepped)):
                    beside = self._along(stepped, back, 4, goal / 10)[0]
                    if self._value(beside) > self._value(action) - goal:
                        action = self._along(action, beside - action, 4, goal)[0]
                        break
        return action

    def _scan(self) -> list[Floats]:
        """The most promising actions, well apart, among the corners and a quasi-random fill of the box."""
        from scipy.stats import qmc

        count = len(self.free)
        fill = qmc.Sobol(count, rng=np.random.default_rng(0)).random_base2(8 if self.game.effort.fine else 4)
        corners = np.array(list(product((0.0, 1.0), repeat=count)) if count <= 5 else [[0.0] * count, [1.0] * count])
        shares = np.zeros((len(fill) + len(corners), len(self.low)))
        shares[:, self.free] = np.vstack([corners, fill])
        actions = [np.clip(self.own, self.low, self.high), self.truthful, *(self.low + shares * (self.high - self.low))]
        starts: list[Floats] = []
        for action in sorted(actions, key=self._value, reverse=True):
            apart = all((np.abs(action - start) > 0.15 * (self.high - self.low)).any() for start in starts)
            if apart and np.isfinite(self._value(action)) and len(starts) < (4 if self.game.effort.fine else 1):
                starts.append(action)
        return starts

    def run(self) -> Response:
        effort, own = self.game.effort, tuple(self.own.tolist())
        goal, error = self.game.tolerance(self.paid[own]) * max(effort.precision, 0.05), 0.0
        inside = np.clip(self.own, self.low, self.high)
        self._value(inside)
        if len(self.free) == 1:
            error = self._along(inside, self._directions()[0], 48 if effort.fine else 16, goal / 5)[1]
        elif len(self.free):
            starts = self._scan()
            for start in (*starts, inside):
                best = max(self.paid.values())
                left = self._climb(start, goal, len(self.paid) + effort.nodes * len(self.free))
                error = left if max(self.paid.values()) > best or start is starts[0] else error
        allowed = [a for a in self.blocks if (self.low <= a).all() and (self.high >= a).all()]
        top = max(allowed, key=self.paid.__getitem__)
        if own in allowed and self.paid[top] - self.paid[own] <= 1e-12 * (1 + abs(self.paid[own])):
            top = own
        return Response(
            np.array(top), self.paid[top], self.paid[top] - self.paid[own], self.low, self.high, error, None,
            np.array(list(self.blocks)), np.array(list(self.blocks.values())),
        )  # fmt: skip
