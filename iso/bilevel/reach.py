"""The lines that a firm's levers can fill, and the part of each curve that they can reach.

The levers' box is connected, and so are the optimal dispatches and prices over it. Take a window on each curve, around
one such point. If no solution of the relaxed conditions within the windows touches the end of one, then none of the
true solutions can get out. The windows grow until that holds. So they may be guessed, and the result is still proved.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import UNBOUNDED
from .conditions import Conditions, Reach
from .curves import Curve
from .dispatch import Dispatch
from .firm import Case, Firm
from .program import Program
from .solvers import Clock, NoBound, Relaxation

NEARLY_FULL = 1e-3  # MW from a limit: more than the market adds to a load when it asks for the next MW
GROWTH = 0.25  # a window is wider, on each side, by this share of what has been seen of its curve
LEAST_GROWTH = 0.05  # of the scale on which the levers move the market
MARGIN = 1e-3  # of that scale, and far above the solver's tolerance: nearer than this, a point touches
MOST_ROUNDS = 100


def reach_of(case: Case, firm: Firm, clock: Clock) -> tuple[Dispatch, Reach]:
    """A dispatch with only the limits that can bind. The rest have room to spare, whatever the action."""
    withholding = np.where(firm.sets_quantity, firm.box[::-1], firm.box)  # the least, and the most
    watched = np.zeros(0, dtype=np.int64)
    while True:
        dispatch = Dispatch(case, firm, watched)
        prices, quantities, values = map(np.array, zip(*map(dispatch.solved, withholding), strict=True))
        if not len(filled := _filled(dispatch, values)):
            reach, relaxed = _Windows(dispatch, prices, quantities).grown(clock)
            if not len(filled := relaxed.filled()):
                return dispatch, reach
        watched = np.union1d(watched, filled)


def _excess(dispatch: Dispatch, least: Floats, most: Floats) -> Floats:
    """2 × the unwatched rows: by how much these values pass `NEARLY_FULL`, downward and upward."""
    rows, unwatched = dispatch.rows, dispatch.unwatched
    return np.array([rows.low[unwatched] - least, most - rows.high[unwatched]]) + NEARLY_FULL


def _filled(dispatch: Dispatch, values: Floats) -> Ints:
    """The row that these values overload most. Once that is held, others may have room again."""
    excess = _excess(dispatch, values.min(axis=0), values.max(axis=0)).max(axis=0)
    return dispatch.unwatched[np.argsort(-excess)[: min(1, (excess > 0).sum())]]


class _Relaxed:
    """The conditions within a reach, with no integers. A measure is an array of values at each point's vertices."""

    def __init__(self, dispatch: Dispatch, reach: Reach, clock: Clock) -> None:
        program, self.dispatch = Program(), dispatch
        levers = [program.variable(*ends) for ends in dispatch.firm.effective_box(dispatch.case.market).T]
        self.conditions = Conditions(program, dispatch, reach, levers)
        self.points, self._solver = self.conditions.points, Relaxation(program, clock)
        self._weights = np.array([one.number for point in self.points for one in point.start + point.end])
        self._owner = np.repeat(np.arange(len(self.points)), [2 * len(point.here) for point in self.points])

    def spread(self, measures: list[Floats]) -> Floats:
        """From the vertices, on the last axis, to the weights."""
        return np.concatenate([part for one in measures for part in (one[..., :-1], one[..., 1:])], axis=-1)

    def highest(self, values: Floats) -> Floats:
        """The weights at which a sum of them is highest."""
        return np.asarray(self._solver.highest(self._weights, values)[self._weights])

    def extremes(self, measure: Floats, faces: Iterator[tuple[int, int]]) -> Iterator[Floats]:
        """Each point's measure, where one of them is lowest (side 0) or highest (side 1)."""
        for side, point in faces:
            weights = self.highest((2 * side - 1) * measure * (self._owner == point))
            yield np.bincount(self._owner, measure * weights).astype(float)

    def filled(self) -> Ints:
        sellers = zip(self.conditions.sellers, self.points, strict=True)
        adds = [seller.unwatched @ point.curve.outputs.T for seller, point in sellers]
        least, most = (sum(pick(one, axis=1) for one in adds) for pick in (np.min, np.max))
        values, found = self.spread(adds), []
        for side, row in np.argwhere(_excess(self.dispatch, np.asarray(least), np.asarray(most)) > 0):
            found.append(values @ self.highest((2 * side - 1) * values[row]))
        return _filled(self.dispatch, np.array(found)) if found else self.dispatch.unwatched[:0]


class _Windows:
    """A position on a curve is its price plus its quantity, each on its own scale. It rises along the curve."""

    def __init__(self, dispatch: Dispatch, prices: Floats, quantities: Floats) -> None:
        self.dispatch, self.count = dispatch, len(dispatch.others)
        self.price_scale, self.quantity_scale = map(_scale, (prices, quantities))
        positions = prices / self.price_scale + quantities / self.quantity_scale
        self.seen = np.array([positions.min(axis=0), positions.max(axis=0)])
        self.positions = [self._position(seller.curve) for seller in dispatch.others]

    def _position(self, curve: Curve) -> Floats:
        return curve.price / self.price_scale + curve.quantity / self.quantity_scale

    def _reach(self, windows: Floats, outputs: Floats) -> Reach:
        parts = zip(self.dispatch.others, self.positions, windows.T, strict=True)
        curves = [seller.curve.cut(position, *window) for seller, position, window in parts]
        if max(np.abs([curve.price, curve.quantity]).max() for curve in curves) > UNBOUNDED / 2:
            raise NoBound("nothing limits a price or a quantity")
        return Reach(curves, outputs)

    def _guess(self) -> Floats:
        growth = GROWTH * (self.seen[1] - self.seen[0]) + LEAST_GROWTH
        windows = self.seen + np.array([-growth, growth])
        for c, (seller, position) in enumerate(zip(self.dispatch.others, self.positions, strict=True)):
            # Within one segment the relaxation is exact, so the window may as well be all of it.
            after = int(np.searchsorted(position, self.seen[0, c]))
            low, high = position[after - 1] + MARGIN, position[after] - MARGIN
            is_finite = (
                np.abs([seller.curve.price, seller.curve.quantity])[:, after - 1 : after + 1].max() < UNBOUNDED / 2
            )
            if is_finite and low < windows[0, c] and windows[1, c] < high:
                windows[:, c] = low, high
        return np.asarray(windows)

    def grown(self, clock: Clock) -> tuple[Reach, _Relaxed]:
        anything = np.tile([-np.inf, np.inf], (len(self.dispatch.plants), 1))
        touches = np.zeros((2, self.count))
        for _ in range(MOST_ROUNDS):
            windows = self._guess()
            relaxed = _Relaxed(self.dispatch, self._reach(windows, anything), clock)
            if (ranges := self._ranges(relaxed, windows, touches)) is not None:
                return self._reach(ranges + np.array([[-MARGIN], [MARGIN]]), self._outputs(relaxed)), relaxed
        raise NoBound("the windows did not stop growing")

    def _ranges(self, relaxed: _Relaxed, windows: Floats, touches: Floats) -> Floats | None:
        """Of the positions; None if one touches its window. The ends that have been touched most often go first."""
        measure = relaxed.spread([self._position(point.curve) for point in relaxed.points])
        faces = (divmod(face, self.count) for face in np.argsort(-touches.ravel(), kind="stable").tolist())
        ranges, touched = np.array([[np.inf], [-np.inf]]), np.zeros(touches.shape, dtype=bool)
        for found in relaxed.extremes(measure, (face for face in faces if not touched[face])):
            at, before = found[: self.count], touched.sum()
            ranges = np.array([np.minimum(ranges[0], at), np.maximum(ranges[1], at)])
            touched |= np.abs(at - windows) < MARGIN
            if 0 < before == touched.sum():
                break
        touches += touched
        self.seen = np.array([np.minimum(self.seen[0], ranges[0]), np.maximum(self.seen[1], ranges[1])])
        return None if touched.any() else ranges

    def _outputs(self, relaxed: _Relaxed) -> Floats:
        own = range(self.count, len(relaxed.points))
        measure = relaxed.spread([point.curve.quantity for point in relaxed.points])
        faces = [(side, point) for point in own for side in range(2)]
        found = [at[point] for at, (_, point) in zip(relaxed.extremes(measure, iter(faces)), faces, strict=True)]
        return np.asarray(np.reshape(found, (-1, 2)) + MARGIN * self.quantity_scale * np.array([-1, 1]))


def _scale(values: Floats) -> float:
    """How far the levers move these, or else a small share of their size."""
    return round(float(max(np.ptp(values, axis=0).max(), 0.1 * np.abs(values).max())), 3) or 1.0
