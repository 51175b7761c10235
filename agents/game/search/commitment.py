"""A lone producer's best commitment over its whole range, where the settlement rule offers its `LinearPayoff`.

With D the day-ahead price, A = E[λᴿ] and B = E[λᴿ·x], committing v pays (D − A)·v + B. D is traced exactly, with all
its kinks and jumps. A and B cost a batch of real-time markets each, so they are known at nodes and interpolated
between. The search keeps adding a node where the payoff, plus the doubt about the interpolation, could be highest.
Where generators have limits, single samples' prices jump, and make the payoff a fine saw; that adds to the doubt.
Contracts add a term that is straight in day-ahead prices, and so is traced with D.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ....iso import MarketError
from ....iso.arrays import Flags, Floats
from ....iso.price_path import Stretch, border_margin, trace_price
from ....iso.settlement import LinearPayoff
from ..payoffs import Game
from ..response import SURE, Ranges, Response, Scope, is_unsettled
from ..situation import Situation

MOST_BORDER_NODES = 24


def _doubt(nodes: Floats, real_time: Floats, revenue: Floats, above_start: Floats, above_end: Floats) -> Floats:
    """How far the payoff in each interval might top its interpolated peak, judged by the trend on either side.

    A kink inside makes both trends overshoot, a jump inside makes one overshoot and one fall short, and a jump next
    door spoils only one of them.
    """
    start, end, span = nodes[:-1], nodes[1:], np.diff(nodes)
    overshoots = []
    for near, far, beyond in (
        (start, end, np.maximum(start - span, nodes[0])),
        (end, start, np.minimum(end + span, nodes[-1])),
    ):
        ratio = np.abs(beyond - near) / span
        price, income = (
            (1 + ratio) * np.interp(near, nodes, y) - ratio * np.interp(far, nodes, y) - np.interp(beyond, nodes, y)
            for y in (real_time, revenue)
        )
        overshoots.append((income - price * far) / np.maximum(ratio, 0.25))
    left, right = overshoots
    left[0], right[-1] = np.abs(right[0]), np.abs(left[-1])  # no trend lies past the ends of the range
    least, most = np.minimum(np.abs(left), np.abs(right)), np.maximum(np.abs(left), np.abs(right))
    envelope = np.max([np.minimum(left, right), left - above_end, right - above_start, np.zeros(len(span))], axis=0)
    return np.asarray(np.minimum(envelope, 3 * least) + 0.1 * most)


class CommitmentSearch:
    def __init__(self, game: Game, situation: Situation, scope: Scope) -> None:
        player, others, self.weights, own = situation
        self.game, self.scope, self.player, self.others = game, scope, player, others
        self.producer, self.own = player.producers[0], float(own[0])
        self.known_nodes = game.real_time_nodes(self.producer)
        self.margin = border_margin(game.market)
        self.nodes: dict[float, tuple[float, float, float]] = {}  # commitment: payoff, A, B
        self.output = game.outputs_by_producer[self.producer] / player.parts
        self.blocks: dict[float, Floats] = {}  # commitment: the payoff on each block of the sample
        self.sampled: dict[float, NDArray[np.float32]] = {}  # commitment: profiles × samples of the real-time price
        self.jumps: dict[tuple[float, float], tuple[float, float, float]] = {}
        self._evaluate(self.own)
        paths = [self._trace(profile) for profile in others]
        self.stretches = [stretch for path in paths for stretch in path]
        self.low, self.high = max(path[0].start for path in paths), min(path[-1].end for path in paths)
        self.knots = np.unique([(s.start, s.end) for s in self.stretches])
        self.day_ahead = self.weights @ [
            np.interp(self.knots, np.ravel([s[:2] for s in path]), np.ravel([s[2:4] for s in path])) for path in paths
        ]
        self.from_contracts = self._trace_contracts()

    def _trace_contracts(self) -> Floats:
        """What they pay at each knot. Every bus's price is straight between two knots."""
        game, player = self.game, self.player
        if not (contracts := game.contracts_of(player)):
            return np.zeros(len(self.knots))
        prices = self.day_ahead[:, None]
        if (contracts.bus != game.market.producer_bus[self.producer]).any():
            prices = np.array(
                [self._prices_ahead(knot)[contracts.bus] for knot in np.clip(self.knots, self.low, self.high)]
            )
        volumes = contracts.volumes(game.sample.mean(game.outputs_by_producer))
        return contracts.income(player.name, contracts.payments(prices, volumes)) / player.parts

    def _prices_ahead(self, commitment: float) -> Floats:
        self.scope.clock.check()
        markets = map(self.game.market_at, self.player.joining(self.others, [commitment]))
        return np.asarray(self.weights @ [market.day_ahead_prices(commitments) for market, commitments in markets])

    def _trace(self, others: Floats) -> list[Stretch]:
        game, k = self.game, self.producer
        low, high = game.period.low[k] / self.player.parts, game.period.high[k] / self.player.parts
        rest = float(others[k])
        path = trace_price(*game.market_at(self.player.joining(others, [self.own])), k, rest + low, rest + high)
        if not path:
            raise MarketError("the day-ahead market is at the very edge of feasibility; set market.price_cap")
        return [
            s._replace(start=min(max(s.start - rest, low), high), end=min(max(s.end - rest, low), high)) for s in path
        ]

    def _evaluate(self, commitment: float) -> None:
        self.scope.clock.check()
        sample, profiles = self.game.sample, self.player.joining(self.others, [commitment])
        ahead, prices = self.game.own_prices(self.producer, profiles)
        day_ahead, real_time = float(self.weights @ ahead), self.weights @ prices
        both = np.array([real_time, real_time * self.output])
        mean = LinearPayoff(day_ahead, *sample.mean(both).tolist())
        if not sample.is_fresh:
            self.sampled[commitment] = prices.astype(np.float32)
        self.nodes[commitment] = (mean.at(commitment), mean.real_time, mean.revenue)
        self.blocks[commitment] = LinearPayoff(day_ahead, *sample.block_means(both)).at(commitment)
        if self.game.contracts_of(self.player):
            paid = self.weights @ [self.game.contract_income(self.player, profile) for profile in profiles]
            paid = np.broadcast_to(paid, len(self.output))
            self.nodes[commitment] = (mean.at(commitment) + float(sample.mean(paid)), mean.real_time, mean.revenue)
            self.blocks[commitment] = self.blocks[commitment] + sample.block_means(paid)

    def _add(self, commitment: float) -> None:
        """Evaluate a node. Where a market without a last resort cannot clear, end the range short of it instead."""
        if commitment in self.nodes or not self.low <= commitment <= self.high:
            return
        try:
            self._evaluate(commitment)
        except MarketError:
            good, bad = self.own, commitment
            for _ in range(20):
                try:
                    self._evaluate(middle := (good + bad) / 2)
                    good = middle
                except MarketError:
                    bad = middle
            self.low, self.high = (good, self.high) if commitment < self.own else (self.low, good)

    def _first_nodes(self) -> list[float]:
        period, k, split = self.game.period, self.producer, self.player.parts
        centre = min(max(self.own, self.low), self.high)
        if self.known_nodes is not None:
            return [self.low, self.high, *self.known_nodes.tolist()]
        # Real-time prices turn over a few standard deviations of output, however small this one part is.
        step = max(float(self.game.scale[k]), abs(period.mean[k]) / 6, float(np.linalg.norm(period.std)) / 2)
        outward = step * np.r_[1:6, 6 * 1.5 ** np.arange(8), 150 * 4.0 ** np.arange(12)]
        borders = [s.start for s in self.stretches[1:]]
        if len(borders) > MOST_BORDER_NODES:
            borders = [b.start for a, b in zip(self.stretches, self.stretches[1:], strict=False) if a.lines != b.lines]
            borders = borders[:: len(borders) // MOST_BORDER_NODES + 1]
        even = np.linspace(self.low, self.high, 5 if split > 1 else 9)
        nodes, apart = [self.low, self.high, centre], min(step, (self.high - self.low) / 8) / 4
        wanted = np.r_[borders, centre - outward, centre + outward, even]
        if within := self.scope.within:
            nodes = [node for ends in within for node in np.linspace(*ends, 3).tolist()]
        for node in wanted[self._is_in_scope(wanted)].tolist():
            if min(abs(node - n) for n in nodes) > apart:
                nodes.append(node)
        return sorted(nodes, key=lambda node: abs(node - self.own))

    def _is_in_scope(self, commitments: Floats) -> Flags:
        low, high = np.array(self.scope.within or [(self.low, self.high)]).T
        return np.asarray(((commitments[:, None] > low) & (commitments[:, None] < high)).any(axis=1))

    def _outlook(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The nodes and, for each interval between them, the interpolated payoff's peak, its place, and the doubt."""
        nodes = np.array(sorted(v for v in self.nodes if self.low <= v <= self.high))
        real_time, revenue = np.array([self.nodes[v][1:] for v in nodes.tolist()]).T
        edges = np.union1d(nodes, self.knots[(self.knots > nodes[0]) & (self.knots < nodes[-1])])
        gap = np.interp(edges, self.knots, self.day_ahead) - np.interp(edges, nodes, real_time)
        rest, width = (
            np.interp(edges, nodes, revenue) + np.interp(edges, self.knots, self.from_contracts),
            np.diff(edges),
        )
        # Between two edges the payoff is a parabola in the share t of the way.
        square, linear = np.diff(gap) * width, np.diff(gap) * edges[:-1] + gap[:-1] * width + np.diff(rest)
        concave = (square < 0) & (width > 3 * self.margin)
        t = np.where(concave, np.clip(-linear / np.where(concave, 2 * square, -1.0), 0, 1), linear + square > 0)
        value = gap[:-1] * edges[:-1] + rest[:-1] + t * (linear + t * square)
        place = np.where(t == 1, edges[1:], edges[:-1] + t * width)
        interval = np.searchsorted(nodes, edges[:-1], side="right") - 1
        order = np.lexsort((value, interval))
        top = order[np.r_[np.flatnonzero(np.diff(interval[order])), -1]]

        peak, paid = value[top], np.array([self.nodes[v][0] for v in nodes.tolist()])
        if self.known_nodes is not None:
            return nodes, peak, place[top], np.zeros(len(peak))
        doubt = _doubt(nodes, real_time, revenue, peak - paid[:-1], peak - paid[1:])
        if not self.game.sample.is_fresh:  # fresh samples stand for a distribution, which has no teeth
            doubt += self._teeth(nodes, paid)
        if self.scope.within:
            peak = np.where(self._is_in_scope((nodes[:-1] + nodes[1:]) / 2), peak, -np.inf)
        return nodes, peak, place[top], np.where(np.diff(nodes) > 4 * self.margin, doubt, 0.0)

    def _teeth(self, nodes: Floats, paid: Floats) -> Floats:
        """How far single samples' price jumps might lift the payoff in each interval."""
        up, net, spread = np.array([self._jumps(*interval) for interval in pairwise(nodes.tolist())]).T
        # At best, every upward jump comes before any other; more likely, they mix like a random walk.
        at_best = paid[:-1] + up + np.maximum(np.diff(paid) - net, 0) - np.maximum(paid[:-1], paid[1:])
        teeth = np.minimum(at_best, 1.5 * spread) - 0.4 * self.game.tolerance(self.nodes[self.own][0])
        return np.asarray(np.maximum(teeth, 0))

    def _jumps(self, start: float, end: float) -> tuple[float, float, float]:
        """The payoff's steps from samples whose price jumps in an interval: upward sum, net sum, root square sum."""
        if (start, end) not in self.jumps:
            change = self.sampled[end] - self.sampled[start]
            size = np.abs(change)
            glimpse = np.sort(size[:, :255], axis=None)
            profile, sample = np.divmod(np.flatnonzero(size > 3 * glimpse[len(glimpse) // 2] + 1e-4), size.shape[1])
            chance = self.weights[profile] * self.game.sample.weights[sample]
            steps = chance * change[profile, sample] * (self.output[sample] - (start + end) / 2)
            self.jumps[start, end] = float(steps[steps > 0].sum()), float(steps.sum()), float(np.sqrt(steps @ steps))
        return self.jumps[start, end]

    def _best(self) -> float:
        allowed = [v for v in self.nodes if self.low <= v <= self.high]
        return max(allowed, key=lambda v: (self.nodes[v][0], -abs(v - self.own)))

    def _refine(self) -> float:
        """Add nodes until no interval can matter, or the budget ends. Returns what might still be gained."""
        effort = self.scope.effort
        budget = min(effort.nodes, max(30, 2**26 // len(self.output)))
        while True:
            best = self.nodes[self._best()][0]
            nodes, peak, place, doubt = self._outlook()
            goal = self.game.tolerance(best) * effort.precision
            errors = self._errors(nodes) if self.game.sample.is_fresh else np.zeros(len(peak))
            paid = np.array([self.nodes[v][0] for v in nodes.tolist()])
            hopes, ends = peak + doubt, np.maximum(paid[:-1], paid[1:])
            wanted = np.where(is_unsettled(hopes, ends, errors, best, goal), hopes + SURE * errors, -np.inf)
            i, budget = int(wanted.argmax()), budget - 1
            if wanted[i] == -np.inf or budget < 0:
                self._add(float(place[np.argmax(peak)]))
                return max(float(max(hopes.max(), wanted[i])) - self.nodes[self._best()][0], 0.0)
            span = nodes[i + 1] - nodes[i]
            if peak[i] - (ends[i] if errors[i] else best) <= goal / 2 or place[i] in self.nodes:
                self._add(float(nodes[i] + span / 2))
            elif place[i] in self.knots:
                self._add(float(place[i]))
            else:
                self._add(float(np.clip(place[i], nodes[i] + 0.1 * span, nodes[i + 1] - 0.1 * span)))

    def _errors(self, nodes: Floats) -> Floats:
        """The standard error of a gain in each interval: the larger of those at its ends."""
        errors = self.game.sample.error(np.array([self.blocks[v] for v in nodes.tolist()]) - self.blocks[self.own])
        return np.asarray(np.maximum(errors[:-1], errors[1:]))

    def _try_hints(self, hints: Floats) -> None:
        """The trace has every hint's day-ahead price. Real time is cleared for those that might beat the best."""
        nodes, _, _, doubt = self._outlook()
        hints = hints[self._is_in_scope(hints) & (hints > nodes[0]) & (hints < nodes[-1])]
        real_time, revenue = (np.interp(hints, nodes, [self.nodes[v][i] for v in nodes.tolist()]) for i in (1, 2))
        hopes = LinearPayoff(np.interp(hints, self.knots, self.day_ahead), real_time, revenue).at(hints)
        hopes += np.interp(hints, self.knots, self.from_contracts)
        hopes += doubt[np.searchsorted(nodes, hints, side="right") - 1]
        for i in np.argsort(-hopes):
            best = self.nodes[self._best()][0]
            if hopes[i] > best + self.scope.effort.precision * self.game.tolerance(best):
                self._add(float(hints[i]))

    def _contested(self) -> Ranges:
        """The intervals that the sampling error leaves in the running, and those beside the best node."""
        nodes, peak, _, doubt = self._outlook()
        best = self._best()
        least = self.nodes[best][0] - SURE * float(self.game.sample.error(self.blocks[best] - self.blocks[self.own]))
        is_running = peak + doubt + SURE * self._errors(nodes) >= max(least, self.nodes[self.own][0])
        is_running |= ((nodes[:-1] == best) | (nodes[1:] == best)) & np.isfinite(peak)
        ends = nodes[np.flatnonzero(np.diff(np.r_[False, is_running, False]))].tolist()
        return tuple(zip(ends[::2], ends[1::2], strict=True))

    def run(self) -> Response:
        for node in self._first_nodes():
            self._add(node)
        error, contested = 0.0, None
        if self.high > self.low:
            error = self._refine()
            if self.scope.hints is not None:
                self._try_hints(self.scope.hints[:, 0])
            contested = self._contested() if self.game.sample.is_fresh else None
        best, current = self._best(), self.nodes[self.own][0]
        if self.low <= self.own <= self.high and self.nodes[best][0] - current <= 1e-12 * (1 + abs(current)):
            best = self.own
        payoff = self.nodes[best][0]
        tried = [v for v in self.nodes if v == self.own or self.low <= v <= self.high]
        return Response(
            np.array([best]), payoff, payoff - current, np.array([self.low]), np.array([self.high]), error,
            np.array(tried)[:, None], np.array([self.blocks[v] for v in tried]), None, contested,
        )  # fmt: skip
