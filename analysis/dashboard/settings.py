"""What the dashboard's controls have set."""

from dataclasses import dataclass, replace
from typing import Any

from ...agents.game.payoffs import Game
from ...agents.game.players import Roster
from ...agents.strategies.q_learning import require_finite
from ...agents.strategies.registry import list_strategies
from ...iso import InputError
from ...scenarios import Scenario
from ..experiments.designs import NETWORKS
from ..oracle.regret import need_producers

OWN = "the scenario's own"
NONE = "none"
MOST_PARTS = 100  # each part is an agent that plays every day


def own_strategies(scenario: Scenario) -> list[bool]:
    """Whether the scenario gives each lever a strategy."""
    period = scenario.period()
    return [bool(own) for own in period.strategies + period.lever_strategies]


def strategies_for(scenario: Scenario) -> list[str]:
    """Those that can play it."""
    names, period = [strategy["name"] for strategy in list_strategies()], scenario.period()
    if scenario.joins_hours or not Game(period, 1).is_papers_game:
        names.remove("pattern-best-response")
    try:
        require_finite(Roster(period))
    except InputError:
        names.remove("q-learning")
    return names


def firms_of(scenario: Scenario) -> list[str]:
    """The players that have generators, and so can sell forward."""
    return [player.name for player in Roster(scenario.period()).listed if player.generators]


@dataclass(frozen=True)
class Settings:
    base: Scenario
    strategies: tuple[str, ...]  # of the levers, in a profile's order
    split: int
    imbalance: str
    deviation_fee: float
    pricing: str
    network: str  # one of NETWORKS
    offer_cap: float | None = None
    mitigation: str = NONE  # or the name of a test
    uncertainty: float = 100.0  # % of the scenario's forecast errors
    hedged: float | None = None  # % of each firm's output; None keeps the scenario's
    limits: tuple[tuple[str, float], ...] = ()  # the lines that have a new one

    @classmethod
    def of(cls, base: Scenario) -> "Settings":
        learner, rules = "adaptive" if base.days else "best-response", base._spec.market
        strategies = tuple(OWN if own else learner for own in own_strategies(base))
        network = next(name for name, pair in NETWORKS.items() if pair == (rules.day_ahead, rules.real_time))
        settlement = rules.imbalance, rules.deviation_fee, rules.pricing
        return cls(base, strategies, base.split, *settlement, network, rules.offer_cap, _test_of(base))

    def with_limit(self, line: str, limit: float | None) -> "Settings":
        """None gives the line the scenario's limit again."""
        limits = dict(self.limits) | {line: limit}
        return replace(self, limits=tuple((name, own) for name, own in sorted(limits.items()) if own is not None))

    def changes(self) -> dict[str, Any]:
        """The overrides of the scenario. The strategies are no part of them, nor of the oracle's game."""
        base, (ahead, later) = self.base, NETWORKS[self.network]
        rules = {"imbalance": self.imbalance, "deviation_fee": self.deviation_fee, "pricing": self.pricing}
        rules |= {"day_ahead": ahead, "real_time": later, "offer_cap": self.offer_cap}
        changes = {f"market.{key}": value for key, value in rules.items() if value != getattr(base._spec.market, key)}
        changes["split"] = self.split  # even if it is the same, so that `scenario` always gives a new copy
        changes |= {f"lines.{line}.limit": limit for line, limit in self.limits}
        if self.mitigation != _test_of(base):
            changes["market.mitigation"] = None if self.mitigation == NONE else {"test": self.mitigation}
        if self.hedged is not None:
            changes |= {f"firms.{name}": {"hedged": self.hedged / 100} for name in firms_of(base)}
        if self.uncertainty != 100 and base.producers:  # an event scales every distribution's errors, and a series'
            changes["events"] = [*base.events, {"day": 1, "producer": "*", "error_scale": self.uncertainty / 100}]
        return changes

    def scenario(self) -> Scenario:
        most = max(MOST_PARTS, self.base.split)
        if not 1 <= self.split <= most or self.split != int(self.split):
            raise InputError(f"the split must be a whole number from 1 to {most}, not {self.split:g}")
        if not self.uncertainty >= 0:
            raise InputError(f"the uncertainty must be at least 0%, not {self.uncertainty:g}%")
        if not 0 <= (self.hedged or 0) <= 100:
            raise InputError(f"the share that is hedged must be from 0% to 100%, not {self.hedged:g}%")
        need_producers(self.base)
        return self.base.with_overrides(self.changes())

    def offered_strategies(self) -> list[str]:
        """Raises if the market, or a chosen strategy, could not be played."""
        offered = strategies_for(self.scenario())
        if unfit := set(self.strategies) - {OWN, *offered}:
            raise InputError(f"{unfit.pop()} cannot play that market; choose another strategy first")
        return offered

    def chosen(self) -> dict[str, str]:
        named = zip(Roster(self.base.period()).names, self.strategies, strict=True)
        return {lever: strategy for lever, strategy in named if strategy != OWN}


def _test_of(scenario: Scenario) -> str:
    mitigation = scenario._spec.market.mitigation
    return NONE if mitigation is None else mitigation.test
