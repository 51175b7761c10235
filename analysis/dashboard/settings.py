"""What the dashboard's controls have set."""

from dataclasses import dataclass
from typing import Any

from ...agents.game.players import Roster
from ...iso import InputError
from ...scenarios import Scenario
from ..experiments.designs import NETWORKS
from ..oracle.regret import need_producers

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
    imbalance: str
    deviation_fee: float
    pricing: str
    network: str  # one of NETWORKS
    uncertainty: float = 100.0  # % of the scenario's forecast errors
    line: str | None = None
    limit: float | None = None  # of `line`; None keeps the scenario's

    @classmethod
    def of(cls, base: Scenario) -> "Settings":
        learner, rules = "adaptive" if base.days else "best-response", base._spec.market
        strategies = tuple(OWN if own else learner for own in own_strategies(base))
        network = next(name for name, pair in NETWORKS.items() if pair == (rules.day_ahead, rules.real_time))
        return cls(base, strategies, base.split, rules.imbalance, rules.deviation_fee, rules.pricing, network)

    def changes(self) -> dict[str, Any]:
        """The overrides of the scenario. The strategies are no part of them, nor of the oracle's game."""
        base, (ahead, later) = self.base, NETWORKS[self.network]
        rules = {"imbalance": self.imbalance, "deviation_fee": self.deviation_fee, "pricing": self.pricing}
        rules |= {"day_ahead": ahead, "real_time": later}
        changes = {f"market.{key}": value for key, value in rules.items() if value != getattr(base._spec.market, key)}
        changes["split"] = self.split  # even if it is the same, so that `scenario` always gives a new copy
        if self.line is not None and self.limit is not None:
            changes[f"lines.{self.line}.limit"] = self.limit
        if self.uncertainty != 100 and base.producers:  # an event scales every distribution's errors, and a series'
            changes["events"] = [*base.events, {"day": 1, "producer": "*", "error_scale": self.uncertainty / 100}]
        return changes

    def scenario(self) -> Scenario:
        most = max(MOST_PARTS, self.base.split)
        if not 1 <= self.split <= most:
            raise InputError(f"the split must be from 1 to {most}, not {self.split}")
        if not self.uncertainty >= 0:
            raise InputError(f"the uncertainty must be at least 0%, not {self.uncertainty:g}%")
        need_producers(self.base)
        return self.base.with_overrides(self.changes())

    def chosen(self) -> dict[str, str]:
        named = zip(Roster(self.base.period()).names, self.strategies, strict=True)
        return {lever: strategy for lever, strategy in named if strategy != OWN}
