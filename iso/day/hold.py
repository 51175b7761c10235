"""One hour of a day's plan, as the limits within which that hour clears on its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..offers import Offer


class Hold(NamedTuple):
    """The first five follow the generators. `storage_output` is the MW that each store gives, less what it takes."""

    on: Flags
    low: Floats
    high: Floats
    startup_cost: Floats  # paid in this hour, for a start or a stop
    make_whole: Floats  # this hour's part of the day's payment
    storage_bus: Ints
    storage_output: Floats
    storage_cost: Floats

    def without_ramps(self) -> "Hold":
        """On and off, and the stores' schedule, alone."""
        return self._replace(low=np.full(len(self.on), -np.inf), high=np.full(len(self.on), np.inf))

    def limited(self, g: int, offer: Offer) -> Offer:
        """An offer within the plan's limits. A ramp that keeps a unit up goes before a lower `max`."""
        if not self.on[g]:
            return Offer(offer.name, offer.bus, offer.market, min=0.0, max=0.0)
        low = max(offer.min, float(self.low[g]))
        return offer._replace(min=low, max=max(min(offer.max, float(self.high[g])), low))

    def applied(self, offers: Sequence[Offer]) -> tuple[Offer, ...]:
        """The offers of this hour. A start-up counts as a part of the constant cost."""
        held = list(offers)
        for g in np.flatnonzero(~self.on | np.isfinite(self.low) | np.isfinite(self.high)).tolist():
            held[g] = self.limited(g, held[g])
        for g in np.flatnonzero(self.startup_cost).tolist():
            held[g] = held[g]._replace(constant=held[g].constant + float(self.startup_cost[g]))
        return tuple(held)


def ramping_room(schedule: Floats, on: Flags, ramp: Floats, scheduled: Floats, produced: Floats) -> Floats:
    """The least and the most output, 2 × generators × hours, such that no mix of moves within them breaks a ramp.

    `ramp` is 2 × generators: up, and down.

    Two neighbouring hours each get half of what the schedule leaves of the limit between them. `scheduled` and
    `produced` are of the hour before the day, whose move is known by now. Tomorrow's schedule is not, so the last hour
    may move by one limit, the most that half of a room can be, and tomorrow starts within reach of where it ends.
    """
    running, limit = np.where(on, schedule, np.nan), ramp.mean(axis=0)[:, None]
    rise = np.diff(running, prepend=scheduled[:, None])  # NaN at a start or a stop, which are exempt
    spare_up, spare_down = np.where(np.isnan(rise), np.inf, ramp[:, :, None] - [rise, -rise]) / 2
    up = np.minimum(spare_up, np.hstack([spare_down[:, 1:], limit]))
    down = np.minimum(spare_down, np.hstack([spare_up[:, 1:], limit]))
    up[:, 0] = np.fmin(up[:, 0], ramp[0] - (running[:, 0] - produced))
    down[:, 0] = np.fmin(down[:, 0], ramp[1] + (running[:, 0] - produced))
    return np.array([schedule - np.maximum(down, 0.0), schedule + np.maximum(up, 0.0)])
