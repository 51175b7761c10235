"""`test: conduct-impact`: offers far above their references return to them, if together they raise a price enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .base import DayAhead, MitigationTest, Supplier
from .review import ROUNDING, Review, crossing, price_at


@dataclass(frozen=True)
class ConductImpact(MitigationTest):
    """Each threshold is the lesser of so many $/MWh and a share of a price. Either may be infinite."""

    conduct: float = 100.0
    conduct_share: float = 3.0
    impact: float = 100.0
    impact_share: float = 2.0

    def mitigate(self, hours: Sequence[Review], market: DayAhead, suppliers: Sequence[Supplier]) -> None:
        fails = np.stack([self.fails_conduct(offers) for offers in hours], axis=1)  # profiles × hours × generators
        tested = np.flatnonzero(fails.any(axis=(1, 2)))
        if not len(tested):
            return
        trial = [offers.of_profiles(tested) for offers in hours]
        before = market.prices(trial, tested)
        for hour, offers in enumerate(trial):
            offers.restore(fails[tested, hour])
        after = market.prices(trial, tested)
        has_impact = before - after > _threshold(self.impact, self.impact_share, after)
        fails[tested] &= (has_impact & fails[tested].any(axis=1, keepdims=True)).any(axis=(1, 2), keepdims=True)
        for hour, offers in enumerate(hours):
            offers.restore(fails[:, hour])
            offers.mitigated |= fails[:, hour]

    def fails_conduct(self, offers: Review) -> Flags:
        """Profiles × generators. An offer is furthest over at an end of a piece, or where its reference is zero."""
        pieces = np.flatnonzero((offers.lines != offers.reference).any(axis=(0, 1, 2)))
        low, high = (ends[:, None, pieces] for ends in offers.spans(for_sale=True))
        lines, reference = (both[..., pieces].swapaxes(0, 1) for both in (offers.lines, offers.reference))
        is_over = np.zeros(lines.shape[1:], dtype=bool)
        for megawatts in (low, high, crossing(reference, np.zeros(2), low, high)):
            cost = price_at(reference, megawatts)
            is_over |= price_at(lines, megawatts) - cost > _threshold(self.conduct, self.conduct_share, cost)
        return offers.any_piece(np.asarray((is_over & (low < high)).any(axis=1)), pieces)


def _threshold(amount: float, share: float, price: Floats) -> Floats | float:
    return ROUNDING + (amount if share == math.inf else np.minimum(amount, share * np.abs(price)))
