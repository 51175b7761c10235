"""A day whose hours are joined: every seat submits all its hours, the ISO clears them as one, and then they are run."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..iso.arrays import Floats
from ..iso.day import Carry
from ..scenarios import Period
from .seat import Seat
from .strategies.base import Observation

if TYPE_CHECKING:
    from ..iso.day.clearing import Hour


class Bid(NamedTuple):
    """A seat as its strategy's `commit` left it."""

    seen: Observation | None
    commitment: float
    policy: float
    attributes: dict[str, Any]


class OpenBids:
    """One seat's bids of a day, all made before the first is settled.

    A strategy may note in `commit` what its `learn` needs, such as the action that it chose. So the attributes that
    `commit` assigned are put back as each hour left them, before that hour is settled. One that `learn` assigns too,
    other than to clear it, holds what is learnt, and is left alone from then on.
    """

    def __init__(self, seat: Seat) -> None:
        self.seat, self.bids = seat, list[Bid]()
        self._latest, self._noted = dict(vars(seat.strategy)), set[str]()

    def commit(self, day: int, hour: int) -> float:
        seat = self.seat
        seat.commit(day, hour)
        now = dict(vars(seat.strategy))
        self._noted |= {name for name, value in now.items() if self._latest.get(name, self) is not value}
        self._latest = now
        self.bids.append(Bid(seat.seen, seat.commitment, seat.policy, now))
        return seat.commitment

    def recall(self, hour: int) -> None:
        seat, own = self.seat, vars(self.seat.strategy)
        seat.seen, seat.commitment, seat.policy, then = self.bids[hour]
        self._noted -= {name for name in self._noted if _is_learnt(own.get(name), self._latest.get(name))}
        own.update({name: then[name] for name in self._noted if name in then})
        self._latest = dict(own)


def _is_learnt(now: Any, before: Any) -> bool:
    return now is not before and now is not None and now is not False


class JoinedDay(NamedTuple):
    """Each list follows the hours. `values` are the seats', and `profiles` their totals for each lever."""

    periods: Sequence[Period]
    bids: Sequence[OpenBids]
    values: Sequence[list[float]]
    profiles: Floats
    hours: Sequence["Hour"]
    after: Carry


def carry_to_state(carry: Carry) -> dict[str, list[Any]]:
    """As JSON holds it, which has no NaN."""
    return {name: [None if x != x else x for x in values.tolist()] for name, values in carry._asdict().items()}


def carry_from_state(state: Mapping[str, list[Any]]) -> Carry:
    arrays: dict[str, Any] = {name: np.array(values, dtype=float) for name, values in state.items()}
    return Carry(**arrays | {"on": arrays["on"] > 0})
