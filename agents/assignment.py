"""Which strategy each bidder plays: the run's choice or the scenario's, and then what events change."""

from collections.abc import Sequence

from ..iso import InputError
from ..iso.levers import Lever, StoreLever, is_firm_wide
from ..scenarios import Period, Scenario
from ..scenarios.schema.models import StrategySpec
from .bidder import Bidder
from .game.players import Roster
from .strategies import registry
from .strategies.base import Strategy
from .strategies.registry import EVERYONE, OneStrategy, Strategies
from .weather import stream


def check_strategies(scenario: Scenario, *, skip_code: bool = False) -> list[str]:
    """Refuse, all at once, the scenario's unknown strategies, bad parameters, and code that was not allowed.

    With `skip_code`, strategies in files are not looked at, and their names are returned.
    """
    faults: dict[str, str] = {}
    skipped = {}
    for period in map(scenario.period, scenario.regime_starts):
        places = [f"producers.{name}" for name in period.producers]
        places += [f"{_table_of(x)}.{x.generator}" for x in period.levers]
        for place, spec in zip(places, _specs(period), strict=True):
            try:
                if spec is None:
                    continue
                if registry.in_a_file(spec) and skip_code:
                    skipped[spec.name] = True
                elif registry.in_a_file(spec) and not scenario.allow_code:
                    raise InputError(
                        f"{spec.name} is Python code; if you trust it, pass --allow-code (allow_code=True)"
                    )
                else:
                    registry.build(spec)
            except InputError as error:
                faults.setdefault(str(error), f"{scenario.name}: {place}.strategy: {error}")
    if faults:
        raise InputError("\n".join(faults.values()))
    return list(skipped)


def _table_of(lever: Lever) -> str:
    return "storage" if isinstance(lever, StoreLever) else "firms" if is_firm_wide(lever) else "generators"


def _specs(period: Period) -> tuple[StrategySpec | None, ...]:
    return period.strategies + period.lever_strategies


class Assignment:
    """Gives each bidder its own copy of a strategy. `labels` names them, by bidder."""

    def __init__(
        self, scenario: Scenario, roster: Roster, bidders: Sequence[Bidder], strategy: Strategies, seed: int
    ) -> None:
        self._bidders, self._seed = bidders, seed
        self._first = self._current = _specs(roster.period)
        self._chosen: dict[str, OneStrategy | None] = {}
        self.labels: dict[str, str] = {}
        known_as = [(one.name, roster.plants[one.site], roster.holder(one.site).name) for one in bidders]
        given = registry.by_producer(strategy, list(dict.fromkeys(name for names in known_as for name in names)))
        check_strategies(scenario)
        for bidder, names in zip(bidders, known_as, strict=True):
            options = (given.get(key) for key in (*names, EVERYONE))
            self._chosen[bidder.name] = next((o for o in options if o is not None), self._first[bidder.site])
            self._give(bidder, self._chosen[bidder.name])
            bidder.swap = self.swap

    def swap(self, bidder: Bidder, chosen: OneStrategy) -> None:
        """Make this the run's own choice for a bidder. An object plays as it is, unless another bidder has it."""
        is_free = isinstance(chosen, Strategy) and all(
            chosen is not x.strategy for x in self._bidders if x is not bidder
        )
        self._give(bidder, chosen, as_it_is=is_free)
        self._chosen[bidder.name] = chosen

    def follow_events(self, period: Period) -> None:
        """Swap the strategies that events have changed. When an event ends, the run's own choice comes back."""
        specs = _specs(period)
        for bidder in self._bidders:
            if (spec := specs[bidder.site]) != self._current[bidder.site]:
                self._give(bidder, self._chosen[bidder.name] if spec == self._first[bidder.site] else spec)
        self._current = specs

    def _give(self, bidder: Bidder, chosen: OneStrategy | None, *, as_it_is: bool = False) -> None:
        chosen = "truthful" if chosen is None else chosen
        rng = bidder.strategy.rng if bidder.name in self.labels else stream(self._seed, "exploration", bidder.name)
        bidder.take(chosen if as_it_is and isinstance(chosen, Strategy) else registry.build(chosen))
        bidder.strategy.rng = rng
        self.labels[bidder.name] = registry.label(chosen)
