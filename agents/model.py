"""The Mesa model: one step is one market day."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mesa
import numpy as np

from ..iso import InputError, Market, MarketError, Outcome
from ..iso.arrays import Floats
from ..scenarios import Period, Scenario
from ..scenarios.faults import suggest_or_list
from ..scenarios.periods.plans import Known
from ..scenarios.schema.models import StrategySpec
from .board import Board, MarketView
from .game.players import Roster
from .joined_day import JoinedDay, OpenBids, carry_from_state, carry_to_state
from .participants import GeneratorAgent, IsoAgent, ProducerAgent
from .seat import Seat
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
        places = [f"producers.{n}" for n in period.producers] + [f"generators.{x.generator}" for x in period.levers]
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


def _specs(period: Period) -> tuple[StrategySpec | None, ...]:
    return period.strategies + period.lever_strategies


def _seed_of(rng: int | np.random.Generator | None) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))
    if not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {rng!r}")
    return int(rng)


class MarketModel(mesa.Model):  # type: ignore[misc]
    """Producers, generators and the ISO, playing a scenario day by day.

    `strategy` is one for all, or a map to strategies from the names of levers, plants or owners (and "*"); it
    replaces the scenario's own, which default to truthful. An event can still change it later. Each lever gets its own
    copy. `start` gives learners their first values, by lever. With `record`, `history` keeps every period in memory;
    `simulate` writes long runs to disk instead.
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
        self._registered = 0
        self.market_scenario, self.run_seed = scenario, seed  # Mesa keeps `scenario` and `seed` for itself
        self.day, self.hours_per_day = 0, scenario.hours_per_day
        self._hour = self.hours_per_day
        first = scenario.period()
        self._roster = roster = Roster(first)
        self._start = dict(start or {})
        for name in self._start.keys() - set(roster.names):
            raise InputError(f"a start is given for {name!r}{suggest_or_list(name, roster.names)}")
        sites = [k for k, parts in enumerate(roster.parts) for _ in range(int(parts))]
        self._board, self._weather = Board(sites, scenario.samples, seed), Weather(seed)
        self.iso = IsoAgent(self)
        self.generators = {offer.name: GeneratorAgent(self, offer) for offer in first.offers}
        self.producers: dict[str, ProducerAgent] = {}
        self.seats: dict[str, Seat] = {}  # the producers, then the generators' levers
        for i, site in enumerate(sites):
            name = roster.names[site] + (f"/{i - sites.index(site) + 1}" if roster.parts[site] > 1 else "")
            view = MarketView(self._board, i)
            if site < len(first.producers):
                self.seats[name] = self.producers[name] = ProducerAgent(self, name, view)
            else:
                self.seats[name] = Seat(name, view, self.hours_per_day > 1, name, roster.units[site])
                self.generators[roster.plants[site]].levers[name] = self.seats[name]
        self._generators, self._seats = list(self.generators.values()), list(self.seats.values())
        self._period: Period | None = None
        self._is_copy = False
        self._carry = first.joining and first.joining.before_day_one()
        self._joined: JoinedDay | None = None
        self._specs = _specs(first)
        self.keep_strategies = False  # set it to ignore the events that change a strategy
        self._assigned: dict[str, OneStrategy | None] = {}
        self.strategy_labels: dict[str, str] = {}
        self._assign(strategy)
        has_firms = any(Roster(scenario.period(day)).has_firms for day in scenario.regime_starts)
        self.history = History(self.seats, sites, first, has_firms) if record else None

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a table that would hold this model for good, so the model counts them itself.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        super().register_agent(agent)
        agent.unique_id = self._registered = self._registered + 1

    def _set_clock(self) -> None:
        """Put Mesa at the end of `day`. From 3.5 on, a step is scheduled only by the end of the one before."""
        self.steps = self.day
        if hasattr(self, "time"):
            self.time = float(self.day)
        if (schedule := getattr(self, "_default_schedule", None)) is not None:
            schedule.stop()
            schedule.schedule = replace(schedule.schedule, start=self.time + 1)
            schedule.start()

    def _assign(self, strategy: Strategies) -> None:
        roster = self._roster
        known_as = [(seat.name, roster.plants[seat.site], roster.holder(seat.site).name) for seat in self._seats]
        chosen = registry.by_producer(strategy, list(dict.fromkeys(name for names in known_as for name in names)))
        check_strategies(self.market_scenario)
        for seat, names in zip(self._seats, known_as, strict=True):
            options = (chosen.get(key) for key in (*names, EVERYONE))
            self._assigned[seat.name] = next((o for o in options if o is not None), self._specs[seat.site])
            self._give(seat, self._assigned[seat.name])

    def _give(self, seat: Seat, chosen: OneStrategy | None) -> None:
        chosen = "truthful" if chosen is None else chosen
        rng = seat.strategy.rng if hasattr(seat, "strategy") else stream(self.run_seed, "exploration", seat.name)
        seat.strategy = registry.build(chosen)
        seat.strategy.rng = rng
        self.strategy_labels[seat.name] = registry.label(chosen)

    def step(self) -> None:
        """Play one market day. After an error, the next step takes up the period that was not cleared."""
        try:
            self.play_period()
            while self._hour < self.hours_per_day:
                self.play_period()
        except BaseException:
            self._set_clock()
            raise
        self.steps = self.day

    def play_period(self) -> None:
        """Play the next hour alone. The first hour of a joined day also takes and clears the whole day's bids."""
        day, hour = (self.day + 1, 0) if self._hour == self.hours_per_day else (self.day, self._hour)
        iso = self.iso
        values, outputs = (self._play_alone if self._carry is None else self._play_joined)(day, hour)
        self.day, self._hour = day, hour + 1
        self.running = day != self.market_scenario.days or self._hour < self.hours_per_day
        if self.history is not None:
            self.history.record(day, hour, self._roster, iso, outputs, values + [s.policy for s in self._seats])
        iso.settle(day, hour, self._active, self._roster)

    def _play_alone(self, day: int, hour: int) -> tuple[list[float], Floats]:
        """Returns the seats' values, and the outputs."""
        board, period = self._board, self._open(day, hour)
        try:
            for i, seat in self._in_turn:
                board.today[i] = seat.commit(day, hour)
            outputs = self._weather.outputs(period, board.index)
            self._clear(day, hour, board.totals(board.today), outputs)
        except BaseException:
            board.today = list(board.before)
            raise
        return board.today, outputs

    def _play_joined(self, day: int, hour: int) -> tuple[list[float], Floats]:
        if hour == 0:
            board, standing = self._board, (list(self._board.today), list(self._board.means))
            try:
                self._joined = self._clear_day(day)
            except BaseException:
                board.today, board.means = standing
                raise
        joined, iso = self._joined, self.iso
        assert joined is not None
        period = self._enter(day, hour, joined.periods[hour])
        outputs = self._weather.outputs(period, (day - 1) * self.hours_per_day + hour)
        iso.take_hour(period, joined.hours[hour], joined.profiles[hour, self._roster.commitments])
        try:
            iso.clear_real_time(outputs)
        except MarketError as error:
            raise MarketError(f"day {day}, hour {hour}: {error}") from None
        for bids in joined.bids:
            bids.recall(hour)
        if hour == self.hours_per_day - 1:
            moved = self.outcome.physical.dispatch[: len(self._generators)]
            self._carry = joined.after._replace(produced=joined.after.scheduled + moved)
        return joined.values[hour], outputs

    def _clear_day(self, day: int) -> JoinedDay:
        """Take every hour's bids, and clear them as one. A strategy that knows the market sees the truthful plan."""
        from ..iso.day.clearing import clear_day, plan_day

        board, hours = self._board, range(self.hours_per_day)
        periods = [replace(self.market_scenario.period(day, hour), plan=None) for hour in hours]
        markets = [self._take_offers(self._enter(day, hour, periods[hour])) for hour in hours]
        joining, carry, holds = periods[0].joining, self._carry, None
        assert joining is not None and carry is not None
        if any(seat.strategy.knows_market for seat in self._active):
            forecasts = np.array([np.clip(period.mean, period.low, period.high) for period in periods])
            holds = plan_day(joining, markets, forecasts, carry, day).holds
        bids, values = {i: OpenBids(seat) for i, seat in self._in_turn}, []
        for hour, period, market in zip(hours, periods, markets, strict=True):
            self._enter(day, hour, period)
            if holds:
                period, market = replace(period, plan=Known(holds[hour])), market.holding(holds[hour])
            board.index = (day - 1) * self.hours_per_day + hour
            board.open(period, self._roster, market)
            for i, own in bids.items():
                board.today[i] = own.commit(day, hour)
            values.append(list(board.today))
        profiles, roster = np.array([board.totals(own) for own in values]), self._roster
        if periods[0].levers:
            markets = [
                market.with_offers(period.apply_levers(market.offers, profile[roster.offer_levers].tolist()))
                for period, market, profile in zip(periods, markets, profiles, strict=True)
            ]
        cleared, after = clear_day(joining, markets, profiles[:, roster.commitments], carry, day)
        return JoinedDay(periods, list(bids.values()), values, profiles, cleared, after)

    def _open(self, day: int, hour: int) -> Period:
        if self._is_copy and self._period is not None:  # its scenario builds periods anew, which is no change
            self._period = self._board.period = self.iso.period = self.market_scenario.period(*self._entered)
        period, self._is_copy = self.market_scenario.period(day, hour), False
        if period is not self._period:
            period = self._enter(day, hour, period)
        self._board.index = (day - 1) * self.hours_per_day + hour
        self._board.open(period, self._roster, self._take_offers(period))
        return period

    def _take_offers(self, period: Period) -> Market:
        offers = tuple([generator.offer for generator in self._generators])
        true = tuple([generator.true_offer for generator in self._generators])
        return self.iso.take_offers(period, offers, true)

    def _clear(self, day: int, hour: int, profile: Floats, outputs: Floats) -> None:
        try:
            if len(profile) > len(outputs):
                self.iso.apply_levers(profile[self._roster.offer_levers].tolist())
            self.iso.clear_day_ahead(profile[self._roster.commitments])
            self.iso.clear_real_time(outputs)
        except MarketError as error:
            raise MarketError(f"day {day}, hour {hour}: {error}") from None

    def _enter(self, day: int, hour: int, period: Period) -> Period:
        """Hand the agents a new hour's, or a new regime's, offers, forecasts and strategies."""
        period = self._period = replace(period, plan=None) if period.plan else period  # a run makes its own plans
        roster = self._roster = Roster(period)
        self._entered, specs, load = (day, hour), _specs(period), float(period.load.sum())
        for generator, offer in zip(self._generators, period.offers, strict=True):
            generator.true_offer = offer
        start = [self._start.get(name, mean) for name, mean in zip(roster.names, roster.truthful.tolist(), strict=True)]
        std = np.append(period.std, np.zeros(len(period.levers)))
        own = np.array([roster.truthful, std, roster.low, roster.high, roster.scale, start]) / roster.parts
        forecasts = own.T.tolist()
        for seat in self._seats:
            seat.active, seat.forecast = seat.site in roster.levers, tuple(forecasts[seat.site])
            seat.known = seat.known | {"load": load}
            if specs[seat.site] != self._specs[seat.site] and not self.keep_strategies:
                ended = specs[seat.site] == _specs(self.market_scenario.period())[seat.site]
                self._give(seat, self._assigned[seat.name] if ended else specs[seat.site])  # back to the run's choice
        self._specs = specs

        def turn(pair: tuple[int, Seat]) -> tuple[str, str]:
            player = roster.holder(pair[1].site)  # the seats of one player move together
            return pair[1].name if player.parts > 1 else player.name, pair[1].name

        self._in_turn = sorted(((i, seat) for i, seat in enumerate(self._seats) if seat.active), key=turn)
        self._active = [seat for _, seat in self._in_turn]
        return period

    @property
    def outcome(self) -> Outcome:
        """The latest period's markets and settlement."""
        if self.iso.outcome is None:
            raise InputError("no period has been played yet")
        return self.iso.outcome

    @property
    def final_commitments(self) -> dict[str, float]:
        """Each active producer's learnt policy, without exploration noise."""
        return {name: agent.learnt_commitment() for name, agent in self.producers.items() if agent.active}

    @property
    def final_actions(self) -> dict[str, float]:
        """The same for every lever."""
        return {name: seat.learnt_commitment() for name, seat in self.seats.items() if seat.active}

    def policy_profile(self) -> Floats:
        """The policies played in the latest period: each of the scenario's producers, then each other lever."""
        return self._board.totals([seat.policy if seat.active else 0.0 for seat in self._seats])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_is_copy": True}

    def get_state(self) -> dict[str, Any]:
        """A copy of all that the coming days depend on. Call it between days."""
        state = {
            "day": self.day,
            "standing": self._board.today,
            "revisions": {name: agent.revisions for name, agent in self.generators.items() if agent.revisions},
            "producers": {
                name: {"strategy": seat.strategy.get_state(), "rng": seat.strategy.rng.bit_generator.state}
                for name, seat in self.seats.items()
            },
        }
        return copy.deepcopy(state | ({"midnight": carry_to_state(self._carry)} if self._carry else {}))

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Continue a new model, built with the same arguments, from `get_state`'s result."""
        day, state = state["day"], copy.deepcopy(state)
        for name, revisions in state["revisions"].items():
            self.generators[name].revise(**revisions)
        if day:
            for start in (start for start in self.market_scenario.regime_starts if start <= day):
                self._enter(start, 0, self.market_scenario.period(start))
            self._open(day, self.hours_per_day - 1)
            self._board.today = list(state["standing"])
        if self._carry:
            self._carry = carry_from_state(state["midnight"])
        self.day = day
        self._set_clock()
        for name, saved in state["producers"].items():
            registry.restore(self.seats[name].strategy, saved["strategy"])
            self.seats[name].strategy.rng.bit_generator.state = saved["rng"]
