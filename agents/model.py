"""The Mesa model: one step is one market day."""

import itertools
from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np

from ..iso import InputError, MarketError, Outcome
from ..iso.arrays import Floats
from ..scenarios import Period, Scenario
from ..scenarios.faults import suggest_or_list
from .board import Board, MarketView
from .game.payoffs import natural_scale
from .participants import GeneratorAgent, IsoAgent, ProducerAgent
from .storage.history import History
from .strategies import registry
from .strategies.registry import EVERYONE, OneStrategy, Strategies
from .weather import Weather, stream


def check_strategies(scenario: Scenario, *, skip_code: bool = False) -> list[str]:
    """Refuse, all at once, the scenario's unknown strategies, bad parameters, and code that was not allowed.

    With `skip_code`, strategies in files are not looked at, and their names are returned.
    """
    faults: dict[str, str] = {}
    skipped = {}
    for period in map(scenario.period, scenario.regime_starts):
        for name, spec in zip(period.producers, period.strategies, strict=True):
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
                faults.setdefault(str(error), f"{scenario.name}: producers.{name}.strategy: {error}")
    if faults:
        raise InputError("\n".join(faults.values()))
    return list(skipped)


def _seed_of(rng: int | np.random.Generator | None) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))
    if not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {rng!r}")
    return int(rng)


class MarketModel(mesa.Model):  # type: ignore[misc]
    """Producers, generators and the ISO, playing a scenario day by day.

    `strategy` is one for all producers, or a map from producers' names (and "*") to strategies; it replaces the
    scenario's own, which default to truthful. An event can still change it later. `start` gives learners their first
    commitments. With `record`, `history` keeps every period in memory; `simulate` writes long runs to disk instead.
    """

    def __init__(
        self,
        scenario: Scenario,
        strategy: Strategies = None,
        *,
        rng: int | np.random.Generator | None = None,
        start: Mapping[str, float] | None = None,
        record: bool = True,
    ) -> None:
        seed = _seed_of(rng)
        super().__init__(rng=seed)
        self.market_scenario, self.run_seed = scenario, seed  # Mesa keeps `scenario` and `seed` for itself
        self.day, self.hours_per_day = 0, scenario.hours_per_day
        self._hour = self.hours_per_day
        first = scenario.period()
        self._start = dict(start or {})
        for name in self._start.keys() - set(first.producers):
            raise InputError(f"a start is given for {name!r}{suggest_or_list(name, first.producers)}")
        parts = [""] if first.split == 1 else [f"/{n + 1}" for n in range(first.split)]
        sites = [k for k in range(len(first.producers)) for _ in parts]
        self._board, self._weather = Board(sites, scenario.samples), Weather(seed)
        self.iso = IsoAgent(self)
        self.generators = {offer.name: GeneratorAgent(self, offer) for offer in first.offers}
        names = [name + part for name, part in itertools.product(first.producers, parts)]
        self.producers = {name: ProducerAgent(self, name, MarketView(self._board, i)) for i, name in enumerate(names)}
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would hold this model for good
        self._generators, self._producers = list(self.generators.values()), list(self.producers.values())
        self._period: Period | None = None
        self._specs = first.strategies
        self.keep_strategies = False  # set it to ignore the events that change a strategy
        self._assigned: dict[str, OneStrategy | None] = {}
        self.strategy_labels: dict[str, str] = {}
        self._assign(registry.by_producer(strategy, [*first.producers, *names]), first)
        self.history = History(self.producers, self.generators, sites) if record else None

    def _assign(self, chosen: dict[str, OneStrategy], first: Period) -> None:
        check_strategies(self.market_scenario)
        for agent in self._producers:
            options = (chosen.get(key) for key in (agent.name, first.producers[agent.site], EVERYONE))
            self._assigned[agent.name] = next((o for o in options if o is not None), first.strategies[agent.site])
            self._give(agent, self._assigned[agent.name])

    def _give(self, agent: ProducerAgent, chosen: OneStrategy | None) -> None:
        chosen = "truthful" if chosen is None else chosen
        rng = agent.strategy.rng if hasattr(agent, "strategy") else stream(self.run_seed, "exploration", agent.name)
        agent.strategy = registry.build(chosen)
        agent.strategy.rng = rng
        self.strategy_labels[agent.name] = registry.label(chosen)

    def step(self) -> None:
        """Play one market day."""
        self.play_period()
        while self._hour < self.hours_per_day:
            self.play_period()

    def play_period(self) -> None:
        """Play the next hour alone."""
        day, hour = (self.day + 1, 0) if self._hour == self.hours_per_day else (self.day, self._hour)
        period, board, iso = self.market_scenario.period(day, hour), self._board, self.iso
        if period is not self._period:
            self._enter(period)
        self.day, self._hour = day, hour + 1
        board.open(period, iso.take_offers(period, tuple([generator.offer for generator in self._generators])))
        for i, producer in self._in_turn:
            board.today[i] = producer.commit(day, hour)
        self._commitments = board.totals(board.today)
        self._outputs = self._weather.outputs(period, (day - 1) * self.hours_per_day + hour)
        try:
            iso.clear_day_ahead(self._commitments)
            iso.clear_real_time(self._outputs)
        except MarketError as error:
            raise MarketError(f"day {day}, hour {hour}: {error}") from None
        iso.settle(day, hour, self._active, (self._outputs / period.split).tolist(), self._generators)
        if self.history is not None:
            self.history.record(
                day, hour, period, iso, self._outputs, board.today + [p.policy for p in self._producers]
            )
        self.running = day != self.market_scenario.days or self._hour < self.hours_per_day

    def _enter(self, period: Period) -> None:
        """Hand the agents a new hour's, or a new regime's, offers, forecasts and strategies."""
        self._period = period
        for generator, offer in zip(self._generators, period.offers, strict=True):
            generator.true_offer = offer
        start = [self._start.get(name, mean) for name, mean in zip(period.producers, period.mean.tolist(), strict=True)]
        own = np.array([period.mean, period.std, period.low, period.high, natural_scale(period), start]) / period.split
        forecasts = own.T.tolist()
        for agent in self._producers:
            agent.active, agent.forecast = bool(period.active[agent.site]), tuple(forecasts[agent.site])
            if period.strategies[agent.site] != self._specs[agent.site] and not self.keep_strategies:
                spec = period.strategies[agent.site]
                ended = spec == self.market_scenario.period().strategies[agent.site]  # back to the run's own choice
                self._give(agent, self._assigned[agent.name] if ended else spec)
        self._specs = period.strategies
        self._in_turn = sorted(
            ((i, p) for i, p in enumerate(self._producers) if p.active), key=lambda pair: pair[1].name
        )
        self._active = [producer for _, producer in self._in_turn]

    @property
    def outcome(self) -> Outcome:
        """The latest period's markets and settlement."""
        if not hasattr(self.iso, "real_time"):
            raise InputError("no period has been played yet")
        market = self.iso.market
        return Outcome(
            self.iso.day_ahead,
            self.iso.real_time,
            self._commitments,
            self._outputs,
            market.producer_bus,
            market.supply.bus,
        )

    @property
    def final_commitments(self) -> dict[str, float]:
        """Each active producer's learnt policy, without exploration noise."""
        return {name: agent.learnt_commitment() for name, agent in self.producers.items() if agent.active}

    def policy_profile(self) -> Floats:
        """The policies played in the latest period, added up for each of the scenario's producers."""
        return self._board.totals([agent.policy if agent.active else 0.0 for agent in self._producers])

    def get_state(self) -> dict[str, Any]:
        """All that the coming days depend on. Call it between days."""
        return {
            "day": self.day,
            "standing": self._board.today,
            "revisions": {name: agent.revisions for name, agent in self.generators.items() if agent.revisions},
            "producers": {
                name: {"strategy": agent.strategy.get_state(), "rng": agent.strategy.rng.bit_generator.state}
                for name, agent in self.producers.items()
            },
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Continue a new model, built with the same arguments, from `get_state`'s result."""
        scenario, day = self.market_scenario, state["day"]
        for name, revisions in state["revisions"].items():
            self.generators[name].revise(**revisions)
        if day:
            for start in (start for start in scenario.regime_starts if start <= day):
                self._enter(scenario.period(start))
            self._enter(period := scenario.period(day, self.hours_per_day - 1))
            self._board.open(period, self.iso.take_offers(period, tuple(agent.offer for agent in self._generators)))
            self._board.today = list(state["standing"])
        self.day = self.steps = day
        for name, saved in state["producers"].items():
            self.producers[name].strategy.set_state(saved["strategy"])
            self.producers[name].strategy.rng.bit_generator.state = saved["rng"]
