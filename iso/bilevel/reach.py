"""The lines that a firm's levers can fill, and the part of each curve that they can reach.

The levers' box is connected, and so are the optimal dispatches and prices over it. Take a window on each curve, around
one such point. If no solution of the relaxed conditions within the windows touches the end of one, then none of the
true solutions can get out. The windows grow until that holds. So they may be guessed, and the result is still proved.
"""

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernel import UNBOUNDED
from .budget import Budget, NoBound, probe_cost
from .conditions import Reach
from .curves import Curve
from .dispatch import Dispatch
from .firm import Case, Firm
from .relaxed import Relaxed

GROWTH = 0.25  # a window is wider, on each side, by this share of what has been seen of its curve
LEAST_GROWTH = 0.05  # of the scale on which the levers move the market
MARGIN = 1e-3  # of that scale, and far above the solver's tolerance: nearer than this, a point touches
WORTH_REPEATING = 0.9  # narrower windows give a tighter relaxation, so they shrink again if they fell to this share


def reach_of(case: Case, firm: Firm, budget: Budget) -> tuple[Dispatch, Reach]:
    """A dispatch with only the limits that can bind. The rest have room to spare, whatever the action."""
    watched = np.zeros(0, dtype=np.int64)
    while True:
        dispatch = Dispatch(case, firm, watched)
        budget.require(2 * len(dispatch.others) * probe_cost(len(dispatch.others)))  # each window has two ends
        prices, quantities, values = dispatch.solved(_samples(dispatch))
        if not len(filled := _most_overloaded(dispatch, values)):
            reach = _Windows(dispatch, prices, quantities, budget).proved()
            if not len(dispatch.unwatched) or not len(filled := Relaxed(dispatch, reach, budget).fillable()):
                return dispatch, reach
        watched = np.union1d(watched, filled)


def _samples(dispatch: Dispatch) -> Floats:
    """Actions to start from: the least and the most withholding, and each at one location with the other elsewhere."""
    firm = dispatch.firm
    least, most = np.where(firm.sets_quantity, firm.box[::-1], firm.box)
    location = np.zeros(len(firm.levers), dtype=np.int64)
    for plant in dispatch.plants:
        location[plant.markups + plant.offered] = plant.location
    alone = location == np.unique(location)[:, None]
    return np.unique(np.vstack([least, most, np.where(alone, least, most), np.where(alone, most, least)]), axis=0)


def _most_overloaded(dispatch: Dispatch, values: Floats) -> Ints:
    """One row at most, since others may have room again once it is watched."""
    low, high = dispatch.nearly_full
    excess = np.maximum(low - values, values - high).max(axis=0)
    return dispatch.unwatched[[excess.argmax()] if (excess > 0).any() else []]


class _Windows:
    """A position on a curve is its price plus its quantity, each on its own scale. Windows are 2 × curves of them."""

    def __init__(self, dispatch: Dispatch, prices: Floats, quantities: Floats, budget: Budget) -> None:
        self.dispatch, self.count, self.budget = dispatch, len(dispatch.others), budget
        self.price_scale, self.quantity_scale = map(_scale, (prices, quantities))
        positions = prices / self.price_scale + quantities / self.quantity_scale
        self.seen = np.array([positions.min(axis=0), positions.max(axis=0)])
        self.positions = [self._position(seller.curve) for seller in dispatch.others]
        self.outputs = np.tile([-np.inf, np.inf], (len(dispatch.plants), 1))

    def _position(self, curve: Curve) -> Floats:
        return curve.price / self.price_scale + curve.quantity / self.quantity_scale

    def proved(self) -> Reach:
        windows, relaxed = self._grown()
        while True:
            self.outputs = self._outputs(relaxed)
            narrower = self.seen + np.array([[-MARGIN], [MARGIN]])
            if not self._is_worth_repeating(windows, narrower):
                return self._reach(narrower)
            windows, relaxed = narrower, Relaxed(self.dispatch, self._reach(narrower), self.budget)
            self.seen = self._ranges(relaxed)

    def _is_worth_repeating(self, before: Floats, after: Floats) -> bool:
        """With no line watched, the market has one curve to an island, and little to gain."""
        shares = np.diff(after, axis=0) / np.diff(before, axis=0)
        return bool(len(self.dispatch.watched) and shares.mean() < WORTH_REPEATING)

    def _reach(self, windows: Floats) -> Reach:
        parts = zip(self.dispatch.others, self.positions, windows.T, strict=True)
        curves = [seller.curve.cut(position, *window) for seller, position, window in parts]
        if not all(map(_is_finite, curves)):
            raise NoBound("nothing limits a price or a quantity")
        return Reach(curves, self.outputs)

    def _grown(self) -> tuple[Floats, Relaxed]:
        """Windows that no solution touches, and the relaxation within them. Then `seen` holds every solution."""
        touches = np.zeros((2, self.count))
        while True:
            windows = self._guess()
            relaxed = Relaxed(self.dispatch, self._reach(windows), self.budget)
            touched = self._probe(relaxed, windows, np.argsort(-touches.ravel(), kind="stable"))
            if not touched.any():
                return windows, relaxed
            touches += touched

    def _guess(self) -> Floats:
        growth = GROWTH * (self.seen[1] - self.seen[0]) + LEAST_GROWTH
        windows, own = self.seen + np.array([-growth, growth]), {plant.location for plant in self.dispatch.plants}
        for c, (seller, position) in enumerate(zip(self.dispatch.others, self.positions, strict=True)):
            # Within one segment the relaxation is exact, so the window may as well be all of it.
            after = int(np.searchsorted(position, self.seen[0, c]))
            low, high = position[after - 1] + MARGIN, position[after] - MARGIN
            is_within = low < windows[0, c] and windows[1, c] < high
            if is_within and c not in own and _is_finite(seller.curve.cut(position, low, high)):
                windows[:, c] = low, high
        return np.asarray(windows)

    def _probe(self, relaxed: Relaxed, windows: Floats, order: Ints) -> Flags:
        """Which ends of the windows are touched. Once one is, it goes on only while it finds more."""
        measure, touched = self._measure(relaxed), np.zeros(windows.shape, dtype=bool)
        for side, curve in (divmod(end, self.count) for end in order.tolist()):
            if not touched[side, curve]:
                at, before = relaxed.extreme(measure, side, curve)[: self.count], touched.sum()
                self.seen = np.array([np.minimum(self.seen[0], at), np.maximum(self.seen[1], at)])
                touched |= np.abs(at - windows) < MARGIN
                if 0 < before == touched.sum():
                    break
        return touched

    def _measure(self, relaxed: Relaxed) -> Floats:
        return relaxed.by_weight([self._position(point.curve) for point in relaxed.points])

    def _ranges(self, relaxed: Relaxed) -> Floats:
        measure = self._measure(relaxed)
        return np.array([[relaxed.extreme(measure, side, c)[c] for c in range(self.count)] for side in range(2)])

    def _outputs(self, relaxed: Relaxed) -> Floats:
        measure = relaxed.by_weight([point.curve.quantity for point in relaxed.points])
        plants = range(self.count, len(relaxed.points))
        found = [[relaxed.extreme(measure, side, plant)[plant] for side in range(2)] for plant in plants]
        return np.asarray(np.reshape(found, (-1, 2)) + MARGIN * self.quantity_scale * np.array([-1, 1]))


def _is_finite(curve: Curve) -> bool:
    return bool(np.abs([curve.price, curve.quantity]).max() < UNBOUNDED / 2)


def _scale(values: Floats) -> float:
    """How far the levers move these, or else a small share of their size."""
    return round(float(max(np.ptp(values, axis=0).max(), 0.1 * np.abs(values).max())), 3) or 1.0
