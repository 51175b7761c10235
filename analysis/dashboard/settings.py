"""What the dashboard's controls have set."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ...agents.game.effort import Effort
from ...agents.game.players import Roster
from ...iso import InputError
from ...scenarios import Scenario

OWN = "the scenario's own"
MOST_PARTS = 100  # each part is an agent that plays every day


def own_strategies(scenario: Scenario) -> list[bool]:
    """Whether the scenario gives each lever a strategy."""
    period = scenario.period()
    return [bool(own) for own in period.strategies + period.lever_strategies]


@dataclass(frozen=True)
class Settings:
    base: Scenario
    strategies: tuple[str, ...]  # of the levers, in a profile's order
    split: int
    uncertainty: float = 100.0  # % of the scenario's forecast errors
    line: str | None = None
    limit: float | None = None  # of `line`; None keeps the scenario's
    daily_oracle: bool = True  # with hourly series; without it, only day 1 is solved

    @classmethod
    def of(cls, base: Scenario) -> "Settings":
        learner = "adaptive" if base.days else "best-response"
        strategies = tuple(OWN if own else learner for own in own_strategies(base))
        return cls(base, strategies, base.split, daily_oracle=not base.days or Effort.suited_to(base.period()).fine)

    def scenario(self) -> Scenario:
        most = max(MOST_PARTS, self.base.split)
        if not 1 <= self.split <= most:
            raise InputError(f"the split must be from 1 to {most}, not {self.split}")
        if not self.uncertainty >= 0:
            raise InputError(f"the uncertainty must be at least 0%, not {self.uncertainty:g}%")
        return _changed(self.base, self.split, self.uncertainty, self.line, self.limit)

    def chosen(self) -> dict[str, str]:
        named = zip(Roster(self.base.period()).names, self.strategies, strict=True)
        return {producer: strategy for producer, strategy in named if strategy != OWN}


@lru_cache(maxsize=4)
def _changed(base: Scenario, split: int, uncertainty: float, line: str | None, limit: float | None) -> Scenario:
    overrides: dict[str, Any] = {} if split == base.split else {"split": split}
    if line is not None and limit is not None:
        overrides[f"lines.{line}.limit"] = limit
    if uncertainty != 100 and base.producers:  # an event scales the errors of every distribution, and of hourly series
        overrides["events"] = [*base.events, {"day": 1, "producer": "*", "error_scale": uncertainty / 100}]
    return base.with_overrides(overrides)
