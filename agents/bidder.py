"""One lever in the hands of one strategy."""

import logging
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..iso import InputError
from ..scenarios.schema.spec import HOURS
from .public_state import MarketView
from .rewinding import Rewinder
from .strategies.base import FirmStrategy, Observation, PublicRecord, Settlement, Strategy
from .strategies.registry import OneStrategy, is_built_in

log = logging.getLogger("gridnash")
LARGEST = 1e12


class StrategyError(InputError):
    """A strategy raised an error, or committed something that is not a finite number."""


class Bidder:
    """A producer's commitment or, with `lever`, a lever of a generator's offer. `settlement` is its latest.

    `mates` are its player's active bidders, in turn. Of those that hold one kind of `FirmStrategy`, the first one's
    copy acts for all. `learner` is the strategy that made the latest bids, unless a mate's did.

    One that `is_daily` bids once for a joined day. It learns when the day is over, and so does one whose player
    `has_stores`, since what a store does in one hour pays in others.
    """

    _strategy: Strategy
    swap: Callable[["Bidder", OneStrategy], None]

    def __init__(self, name: str, view: MarketView, hourly: bool, lever: str | None = None, unit: str = "MW") -> None:
        self.name, self.site, self._view, self.active = name, view.producer, view, False
        self.commitment = self.policy = 0.0
        self.settlement: Settlement | None = None
        self.seen: Observation | None = None
        # The observation's mean, std, low, high, scale and start.
        self.forecast: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        self.lever, self.load = lever, 0.0
        self.steps: int | None = None
        self._bids: dict[int, tuple[Observation, float, float]] = {}  # by hour: `seen`, `commitment` and `policy`
        self._rewinder: Rewinder | None = None
        self._hourly, self._unit, self._warned = hourly, unit, False
        self.mates: Sequence[Bidder] = (self,)
        self.learner: Strategy | None = None
        self.learns = self.explores = True  # a policy is scored without either
        self.lotteries: list[list[Any]] = []  # the day, the hour and the strategy's `drawn_from`, when that changes
        self.is_daily = self.has_stores = False
        self._unlearnt: list[tuple[Settlement, PublicRecord | None]] = []
        self._leader = self
        self._seen_by_all: dict[str, Observation] = {}
        self._wanted_by_all: Mapping[str, Any] = {}

    @property
    def strategy(self) -> Strategy:
        """Assign a name, a class or an object, and it plays from the next bid on."""
        return self._strategy

    @strategy.setter
    def strategy(self, chosen: OneStrategy) -> None:
        self.swap(self, chosen)

    def take(self, strategy: Strategy) -> None:
        self._strategy = strategy

    def commit(self, day: int, hour: int) -> float:
        strategy = self.learner = self._strategy
        seen = self.seen = self._observe(day, hour)
        try:
            if isinstance(strategy, FirmStrategy):
                wanted = self._finite(self._commit_together(strategy, day, hour), "commit_all")
            else:
                wanted, self._leader = self._finite(strategy.commit(seen), "commit"), self
            self.commitment = seen.clip(wanted)
            self.policy = self.learnt_commitment()
            if not self.explores:
                wanted = self.commitment = self.policy
        except Exception as error:
            raise self._failure(error) from error
        if abs(wanted - self.commitment) > 1e-9 and not (self._warned or seen.low <= wanted <= seen.high):
            self._warned = True
            log.warning(
                f"{self.name} wanted {wanted:g} {self._unit} on day {day}; "
                f"its bounds allow {self.commitment:g}, so that is used"
            )
        if strategy.drawn_from != (self.lotteries[-1][-1] if self.lotteries else None):
            self.lotteries.append([day, hour, strategy.drawn_from])
        self._bids[hour] = seen, self.commitment, self.policy
        if self._rewinder:
            self._rewinder.note(hour)
        return self.commitment

    def repeat(self, hour: int) -> float:
        """The day's one bid again, in a later hour."""
        self._bids[hour] = self._bids[0]
        return self._bids[0][1]

    def _observe(self, day: int, hour: int) -> Observation:
        view = self._view if self._strategy.knows_market else None
        seen = Observation._make((day, hour, *self.forecast, view))
        seen.lever, seen.load, seen.steps = self.lever, self.load, self.steps
        return seen

    def _commit_together(self, strategy: FirmStrategy, day: int, hour: int) -> Any:
        team = [mate for mate in self.mates if type(mate.strategy) is type(strategy) and mate.is_daily == self.is_daily]
        self._leader = team[0]
        if self._leader is self:
            self._seen_by_all = {mate.name: mate._observe(day, hour) for mate in team}
            self._wanted_by_all = self._by_lever(strategy.commit_all(self._seen_by_all), "commit_all")
        else:
            self.learner = None
        return self._leader._wanted_by_all[self.name]

    def _by_lever(self, values: Any, method: str) -> Mapping[str, Any]:
        names = self._seen_by_all.keys()
        if isinstance(values, Mapping) and values.keys() == names:
            return values
        if not isinstance(values, Mapping | str) and hasattr(values, "__len__") and len(values) == len(names):
            return dict(zip(names, values, strict=True))
        raise ValueError(f"{method}() returned {values!r}, and not one number for each of {', '.join(names)}")

    def open_joined_day(self) -> None:
        """All the day's bids will be made before the first is settled."""
        self._unlearnt, self._view.by_day = [], self.is_daily or is_built_in(self.strategy)
        self._rewinder = None if self.is_daily or is_built_in(self.strategy) else Rewinder(self.strategy)

    def recall(self, hour: int) -> None:
        """Go back to the bid of the hour that is about to be settled."""
        self.seen, self.commitment, self.policy = self._bids[hour]
        if self._rewinder:
            self._rewinder.rewind(hour)

    def learnt_commitment(self) -> float:
        """The strategy's policy as it now stands, for the latest forecast."""
        leader, seen = self._leader, self.seen
        if seen is None or (strategy := leader.learner) is None:
            return self.commitment
        if isinstance(strategy, FirmStrategy):
            policies = strategy.policy_all(leader._seen_by_all)
            policy = None if policies is None else leader._by_lever(policies, "policy_all")[self.name]
        else:
            policy = strategy.policy(seen)
        return self.commitment if policy is None else seen.clip(self._finite(policy, "policy"))

    def receive(self, settlement: Settlement) -> None:
        self.settlement = settlement
        try:
            if self.learner is None or not self.learns:
                return
            if not (self.is_daily or self.has_stores):
                self.learner.learn(settlement)
                return
            self._unlearnt.append((settlement, self.learner.public))
            if settlement.hour == HOURS - 1:
                self._learn_the_day(self.learner)
        except Exception as error:
            raise self._failure(error) from error

    def _learn_the_day(self, learner: Strategy) -> None:
        """A day's bid gets the day's totals and mean prices. Each of the hourly ones gets the hours' mean payment."""
        hours, self._unlearnt = self._unlearnt, []
        first, totals = hours[0][0], Settlement._make(np.sum([settlement for settlement, _ in hours], axis=0).tolist())
        if self.is_daily:
            prices = {key: getattr(totals, key) / len(hours) for key in ("da_price", "rt_price")}
            hours = [(totals._replace(day=first.day, hour=0, commitment=first.commitment, **prices), hours[0][1])]
        for settlement, public in hours:
            self.recall(settlement.hour)
            if learner.sees_public:
                learner.public = public
            learner.learn(settlement if self.is_daily else settlement._replace(payment=totals.payment / len(hours)))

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
