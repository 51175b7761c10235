"""A limit on the time that the searches may take."""

import math
import time
from typing import NamedTuple


class OutOfTime(Exception):
    """Ends a search. Whoever set the limit catches it, and answers with what is known by then."""


class Clock(NamedTuple):
    deadline: float = math.inf

    @classmethod
    def allowing(cls, seconds: float | None) -> "Clock":
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, share: float) -> "Clock":
        """A clock that runs out after this share of what is left."""
        return Clock.allowing(share * self.seconds_left)

    def check(self) -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfTime
