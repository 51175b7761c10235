"""What one call of the oracle may spend, and the actions that its searches have met."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...agents.game.clock import Clock, OutOfTime
from ...agents.game.effort import Effort
from ...agents.game.players import Player
from ...agents.game.response import Scope
from ...iso import InputError
from ...iso.arrays import Floats
from ..progress import Progress, quiet

PROPOSERS_TIME = 0.7  # of a time limit; the rest is left for the verifier to judge their best


class Actions:
    """A growing set of each player's actions."""

    def __init__(self) -> None:
        self._order: dict[tuple[str, tuple[float, ...]], int] = {}

    def __len__(self) -> int:
        return len(self._order)

    def add(self, player: Player, actions: Floats) -> None:
        for action in np.atleast_2d(actions).tolist():
            self._order.setdefault((player.name, tuple(action)), len(self._order))

    def of(self, player: Player, since: int = 0) -> Floats | None:
        """A row each. `since` is an earlier `len`."""
        rows = [action for (name, action), place in self._order.items() if name == player.name and place >= since]
        return np.array(rows) if rows else None


class Budget:
    """Proposers and the verifier share one. If it is `interruptible`, Ctrl-C ends the time at once."""

    def __init__(
        self, effort: Effort, progress: Progress = quiet, seconds: float | None = None, *, interruptible: bool = False
    ) -> None:
        require_seconds(seconds)
        self.effort, self.progress = effort, progress
        self.clock = Clock.allowing(seconds)
        self.proposers_clock = self.clock.share(PROPOSERS_TIME)
        self._stops = (OutOfTime, KeyboardInterrupt) if interruptible else (OutOfTime,)
        self.stopped = False  # whether any work was cut short
        self.rounds = self.mixed_rounds = 0  # spent so far
        self.met = Actions()  # by any search; the verifier tries them all
        self.refuting = Actions()  # those by which it refused a profile; proposers try these

    @property
    def is_spent(self) -> bool:
        return not self.clock.seconds_left

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leaves the block quietly when the time is up."""
        try:
            yield
        except self._stops as stop:
            self.stopped = True
            if isinstance(stop, KeyboardInterrupt):
                self.clock = self.proposers_clock = Clock.allowing(0)
                self._stops = (OutOfTime,)  # a second one is meant

    def proposers_scope(self, player: Player) -> Scope:
        return Scope(self.effort.glancing(), self.refuting.of(player), clock=self.proposers_clock)


def require_seconds(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError(f"max_seconds must be above 0, not {seconds}")
