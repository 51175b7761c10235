"""One lever in the hands of one strategy."""

import logging
import traceback
from pathlib import Path
from typing import Any

from ..iso import InputError
from .public_state import MarketView
from .rewinding import Rewinder
from .strategies.base import Observation, Settlement, Strategy
from .strategies.registry import is_built_in

log = logging.getLogger("gridnash")
LARGEST = 1e12


class StrategyError(InputError):
    """A strategy raised an error, or committed something that is not a finite number."""


class Bidder:
    """A producer's commitment or, with `lever`, a lever of a generator's offer. `settlement` is its latest."""

    strategy: Strategy

    def __init__(self, name: str, view: MarketView, hourly: bool, lever: str | None = None, unit: str = "MW") -> None:
        self.name, self.site, self._view, self.active = name, view.producer, view, False
        self.commitment = self.policy = 0.0
        self.settlement: Settlement | None = None
        self.seen: Observation | None = None
        self.forecast = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0)  # the observation's mean, std, low, high, scale and start
        self.lever, self.load = lever, 0.0
        self.steps: int | None = None
        self._bids: dict[int, tuple[Observation, float, float]] = {}  # by hour: `seen`, `commitment` and `policy`
        self._rewinder: Rewinder | None = None
        self._hourly, self._unit, self._warned = hourly, unit, False

    def commit(self, day: int, hour: int) -> float:
        strategy = self.strategy
        view = self._view if strategy.knows_market else None
        seen = self.seen = Observation._make((day, hour, *self.forecast, view))
        seen.lever, seen.load, seen.steps = self.lever, self.load, self.steps
        try:
            wanted = self._finite(strategy.commit(seen), "commit")
            self.commitment = seen.clip(wanted)
            self.policy = self.learnt_commitment()
        except Exception as error:
            raise self._failure(error) from error
        if abs(wanted - self.commitment) > 1e-9 and not (self._warned or seen.low <= wanted <= seen.high):
            self._warned = True
            log.warning(
                f"{self.name} wanted {wanted:g} {self._unit} on day {day}; "
                f"its bounds allow {self.commitment:g}, so that is used"
            )
        self._bids[hour] = seen, self.commitment, self.policy
        if self._rewinder:
            self._rewinder.note(hour)
        return self.commitment

    def open_joined_day(self) -> None:
        """All the day's bids will be made before the first is settled."""
        self._rewinder = None if is_built_in(self.strategy) else Rewinder(self.strategy)

    def recall(self, hour: int) -> None:
        """Go back to the bid of the hour that is about to be settled."""
        self.seen, self.commitment, self.policy = self._bids[hour]
        if self._rewinder:
            self._rewinder.rewind(hour)

    def learnt_commitment(self) -> float:
        """The strategy's policy as it now stands, for the latest forecast."""
        policy = None if self.seen is None else self.strategy.policy(self.seen)
        if policy is None or self.seen is None:
            return self.commitment
        return self.seen.clip(self._finite(policy, "policy"))

    def receive(self, settlement: Settlement) -> None:
        self.settlement = settlement
        try:
            self.strategy.learn(settlement)
        except Exception as error:
            raise self._failure(error) from error

    def _finite(self, value: Any, method: str) -> float:
        if type(value) is float and -LARGEST < value < LARGEST:  # nearly always, and quick to see
            return value
        if value is None or isinstance(value, (str, bytes)) or not abs(number := float(value)) < LARGEST:
            raise ValueError(f"{method}() returned {value!r}, which is not a finite number of {self._unit or 'units'}")
        return number

    def _failure(self, error: Exception) -> StrategyError:
        assert self.seen is not None
        when = f"day {self.seen.day}" + (f", hour {self.seen.hour}" if self._hourly else "")
        name, frame = type(self.strategy).__name__, traceback.extract_tb(error.__traceback__)[-1]
        own_code = not Path(frame.filename).resolve().is_relative_to(Path(__file__).resolve().parent)
        name += f" ({Path(frame.filename).name}, line {frame.lineno})" if own_code else ""
        kind = "lever" if self.lever else "producer"
        return StrategyError(f"{kind} {self.name}, {when}: strategy {name} failed: {type(error).__name__}: {error}")
