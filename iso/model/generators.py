"""Offers as the model's bounds and costs, for the reference and the optimum.

This reads the offers themselves, not the kernel's arrays, so that the two can check each other.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..offers import BentCurve, Offer
from .program import Columns
from .shape import Pieces
from .statement import Statement

Lines = tuple[Floats, Floats]  # each piece's slope, and its price where it begins


class Generators:
    """A curve has a piece for each segment, and a parabola one. The first counts from zero, the others from a kink."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        def column(field: str) -> Floats:
            return np.array([getattr(offer, field) for offer in offers], dtype=float)  # None becomes NaN

        self.names = tuple(offer.name for offer in offers)
        self.bus = np.array([offer.bus for offer in offers], dtype=np.int64)
        self.in_da = np.array([offer.market != "rt" for offer in offers], dtype=bool)
        self.in_rt = np.array([offer.market != "da" for offer in offers], dtype=bool)
        self.min, self.max, self.constant = column("min"), column("max"), column("constant")
        self.ramp = np.where(self.in_rt, np.where(self.in_da, column("ramp"), np.inf), 0.0)
        self.ramp_cost = column("ramp_cost") * self.in_rt
        smooth = np.array([offer.curve is None for offer in offers], dtype=bool)
        self.alpha, self.beta = column("alpha") * smooth, column("beta") * smooth
        repriced = smooth & self.in_da & self.in_rt
        self.rt_alpha = np.where(repriced & ~np.isnan(column("rt_alpha")), column("rt_alpha"), self.alpha)
        self.rt_beta = np.where(repriced & ~np.isnan(column("rt_beta")), column("rt_beta"), self.beta)
        self._read_curves(offers)

    def _read_curves(self, offers: Sequence[Offer]) -> None:
        segments: list[tuple[float, ...]] = []
        for g, offer in enumerate(offers):
            if isinstance(offer.curve, BentCurve):
                segments += [(g, *piece) for piece in offer.curve]
                continue
            megawatts, dollars = np.transpose(offer.curve or ((0.0, 0.0), (1.0, 0.0)))
            prices, kinks = np.diff(dollars) / np.diff(megawatts), megawatts[1:-1]
            spans = zip([-np.inf, *kinks], [*kinks, np.inf], prices, strict=True)
            segments += [(g, start, end, 0.0, price, 0.0, price) for start, end, price in spans]
            self.constant[g] += dollars[0] - prices[0] * megawatts[0]
        owner, self._start, self._end, slope, price, rt_slope, rt_price = np.reshape(segments, (-1, 7)).T
        self.owner, self._origin = owner.astype(np.int64), np.nan_to_num(self._start, neginf=0.0)
        self._ahead = self.alpha[self.owner] + slope, self.beta[self.owner] + price + slope * self._origin
        self._later = (
            self.rt_alpha[self.owner] + rt_slope,
            self.rt_beta[self.owner] + rt_price + rt_slope * self._origin,
        )
        is_bent = np.array([isinstance(offer.curve, BentCurve) for offer in offers], dtype=bool)
        self.constant -= is_bent * (self._cost(self._ahead, np.zeros(len(offers))) - self.constant)  # as at no output

    def _on_pieces(self, output: Floats) -> Floats:
        return np.asarray(np.clip(output[self.owner], self._start, self._end) - self._origin)

    def _pieces(self, lines: Lines, low: Floats, high: Floats) -> Pieces:
        return Pieces(*(row[:, None] for row in (*lines, self._on_pieces(low), self._on_pieces(high))))

    def _cost(self, lines: Lines, output: Floats) -> Floats:
        (slope, price), own = lines, self._on_pieces(output)
        return np.asarray(np.bincount(self.owner, (slope / 2 * own + price) * own, len(output)) + self.constant)

    @property
    def schedule_range(self) -> tuple[Floats, Floats]:
        return np.where(self.in_da, self.min, 0.0), np.where(self.in_da, self.max, 0.0)

    def day_ahead(self) -> Pieces:
        """The paper's problem (1): Cᴰ(q)."""
        return self._pieces(self._ahead, *self.schedule_range)

    def real_time(self) -> Pieces:
        """The paper's problem (3): Cᴿ(q + r). `bound_adjustments` has the rest."""
        low, high = np.where(self.in_rt, self.min, -np.inf), np.where(self.in_rt, self.max, np.inf)
        return self._pieces(self._later, low, high)

    def bound_adjustments(self, columns: Columns, model: Statement) -> None:
        columns.set(model.adjustment, -self.ramp[:, None], self.ramp[:, None], slope=self.ramp_cost[:, None])

    def day_ahead_cost(self, schedule: Floats) -> Floats:
        return np.where(self.in_da, self._cost(self._ahead, schedule), 0.0)

    def real_time_cost(self, schedule: Floats, output: Floats) -> Floats:
        """Cᴿ(q + r) − Cᴿ(q), and ramping."""
        after, before = (self._cost(self._later, at) for at in (output, schedule))
        return np.asarray(after - before * self.in_da + self.ramp_cost / 2 * (output - schedule) ** 2)
