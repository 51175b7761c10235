"""The Mesa model: one step is one market day."""

import copy
import logging
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..iso import InputError, Market, Outcome
from ..iso.arrays import Floats
from ..iso.levers import generators_of
from ..scenarios import Scenario
from ..scenarios.faults import suggest_or_list
from .assignment import Assignment
from .bidder import Bidder
from .game.players import Roster
from .iso_agent import Bids, IsoAgent
from .joined_day import JoinedDays
from .lineup import Lineup
from .mesa_base import DailyModel
from .participants import GeneratorAgent, ProducerAgent
from .public_day import PublicDay
from .public_state import MarketView, PublicState
from .storage.history import History
from .strategies import registry
from .strategies.registry import Strategies
from .weather import Weather


def _seed_of(rng: int | np.random.Generator | None) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))
    if not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {rng!r}")
    return int(rng)


class MarketModel(DailyModel):
    """Producers, generators and the ISO, playing a scenario day by day.

    `strategy` is one for all, or a map to strategies from the names of levers, plants or owners (and "*"); it
    replaces the scenario's own, which default to truthful. An event can still change it later. Each lever gets its own
    copy. `start` gives learners their first values, by lever. With `record`, `history` keeps every period in memory;
    `simulate` writes long runs to disk instead.

    Mesa agents of your own are stepped after each day is settled, unless a subclass has a `step` of its own.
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
        super().__init__(seed)
        self.market_scenario, self.run_seed = scenario, seed  # Mesa keeps `scenario` and `seed` for itself
        self.day, self.hours_per_day = 0, scenario.hours_per_day
        self._hours_played = self.hours_per_day  # of `day`
        first = scenario.period()
        roster = Roster(first)
        self._start = dict(start or {})
        for name in self._start.keys() - set(roster.names):
            raise InputError(f"a start is given for {name!r}{suggest_or_list(name, roster.names)}")
        sites = [k for k, parts in enumerate(roster.parts) for _ in range(int(parts))]
        public = PublicDay if scenario.joins_hours else PublicState
        self._public, self._weather = public(sites, scenario.samples, seed), Weather(seed)
        self.iso = IsoAgent(self)
        self.iso.joined_days = first.joining and JoinedDays(first.joining)
        self.generators = {offer.name: GeneratorAgent(self, offer) for offer in first.offers}
        self.producers: dict[str, ProducerAgent] = {}
        self.bidders: dict[str, Bidder] = {}  # the producers, then the generators' levers
        self._add_bidders(roster, sites)
        self._generators, self._bidders = list(self.generators.values()), list(self.bidders.values())
        self._assignment = Assignment(scenario, roster, self._bidders, strategy, seed)
        self.strategy_labels = self._assignment.labels
        self.keep_strategies = False  # set it to ignore the events that change a strategy
        self._latest_lineup: tuple[Any, Lineup] | None = None
        self._entered: Lineup | None = None
        has_firms = any(Roster(scenario.period(day)).has_firms for day in scenario.regime_starts)
        has_contracts = any(scenario.period(day).parties for day in scenario.regime_starts)
        self.history = History(self.bidders, sites, first, has_firms, has_contracts) if record else None
        self._cast = set(self.agents)

    def _add_bidders(self, roster: Roster, sites: list[int]) -> None:
        for place, site in enumerate(sites):
            name = roster.names[site] + (f"/{place - sites.index(site) + 1}" if roster.parts[site] > 1 else "")
            view = MarketView(self._public, place)
            if site < len(roster.period.producers):
                self.bidders[name] = self.producers[name] = ProducerAgent(self, name, view)
            else:
                self.bidders[name] = Bidder(name, view, self.hours_per_day > 1, name, roster.units[site])
                for generator in generators_of(roster.period.levers[site - len(roster.period.producers)]):
                    self.generators[generator].levers[name] = self.bidders[name]

    def step(self) -> None:
        """Play one market day. After an error, the next step takes up the period that was not cleared."""
        try:
            self.play_period()
            while self._hours_played < self.hours_per_day:
                self.play_period()
        except BaseException:
            self._set_clock(self.day if self._hours_played == self.hours_per_day else self.day - 1)
            raise

    def play_period(self) -> None:
        """Play the next hour alone. The first hour of a joined day also takes and clears the whole day's bids."""
        day, hour = (self.day + 1, 0) if self._hours_played == self.hours_per_day else (self.day, self._hours_played)
        if hour == 0:
            self._guests()  # it refuses a model that has lost an agent
        iso, standing = self.iso, self._public.snapshot()
        try:
            if not iso.joined_days:
                iso.take_bids(day, {hour: self._collect_bids(day, hour)})
            elif hour == 0:
                iso.take_bids(day, self._collect_joined_bids(day, iso.joined_days))
            lineup, _, values, _ = iso.bids[hour]
            self._enter(lineup)
            outputs = self._weather.outputs(lineup.period, self._index(day, hour))
            iso.clear_hour(day, hour, outputs)
        except BaseException:
            self._public.restore(standing)
            raise
        self.day, self._hours_played = day, hour + 1
        ends_day = self._hours_played == self.hours_per_day
        self.running = not (ends_day and day == self.market_scenario.days)
        if iso.joined_days:
            for _, bidder in lineup.in_turn:
                bidder.recall(hour)
        if self.history is not None:
            policies = [bidder.policy for bidder in self._bidders]
            self.history.record(day, hour, lineup.roster, iso, outputs, values + policies)
        try:
            iso.settle(day, hour)
            if ends_day and self._registered > len(self._cast) and type(self).step is MarketModel.step:
                for agent in self._guests():
                    agent.step()
        finally:
            if ends_day and self.steps < day:
                self._catch_up(day)

    def skip_to(self, day: int) -> None:
        """Make this the first day that a new model plays. Stores and units then start as they would on day 1."""
        self.day = day - 1
        self._set_clock(self.day)

    def _collect_bids(self, day: int, hour: int) -> Bids:
        """The generators offer, and then the bidders bid in turn."""
        lineup, public = self._lineup(day, hour), self._public
        market = self._take_offers(lineup)
        public.open(lineup.period, lineup.roster, market, self._index(day, hour))
        for place, bidder in lineup.in_turn:
            public.today[place] = bidder.commit(day, hour)
        return Bids(lineup, market, public.today.copy(), public.totals(public.today))

    def _collect_joined_bids(self, day: int, joined: JoinedDays) -> dict[int, Bids]:
        """The same for every hour, before any is cleared."""
        lineups, markets = self._open_joined_day(day, joined)
        bids, public = {}, self._public
        assert isinstance(public, PublicDay)
        for hour, (lineup, market) in enumerate(zip(lineups, markets, strict=True)):
            self._enter(lineup)
            public.open(lineup.period, lineup.roster, market, self._index(day, hour))
            if hour == 0:
                self._ready_bidders(lineups)
            for place, bidder in lineup.in_turn:
                public.take(place, bidder.repeat(hour) if hour and bidder.is_daily else bidder.commit(day, hour))
            values = public.within_bounds()
            bids[hour] = Bids(lineup, market, values, public.totals(values))
        return bids

    def _open_joined_day(self, day: int, joined: JoinedDays) -> tuple[list[Lineup], list[Market]]:
        assert isinstance(self._public, PublicDay)
        lineups = [self._lineup(day, hour) for hour in range(self.hours_per_day)]
        markets = [self._take_offers(lineup) for lineup in lineups]
        periods, rosters = [lineup.period for lineup in lineups], [lineup.roster for lineup in lineups]
        self._public.open_day(joined.day(day, periods), rosters, markets)
        return lineups, markets

    def _ready_bidders(self, lineups: list[Lineup]) -> None:
        first = lineups[0]
        for _, bidder in first.in_turn:
            bidder.open_joined_day()
        if any(bidder.is_daily for _, bidder in first.in_turn):
            first.tell_daily_bidders([lineup.period for lineup in lineups])

    def _index(self, day: int, hour: int) -> int:
        return (day - 1) * self.hours_per_day + hour

    def _lineup(self, day: int, hour: int) -> Lineup:
        scenario = self.market_scenario
        # Not by the period's identity: a copied model's scenario builds its periods anew, which is no change.
        key = (scenario, day, hour) if scenario.days else (scenario, bisect_right(scenario.regime_starts, day))
        if self._latest_lineup is None or self._latest_lineup[0] != key:
            period = scenario.period(day, hour)
            period = replace(period, plan=None) if period.plan else period  # a run makes its own plans
            self._latest_lineup = key, Lineup(period, self._bidders, self._start)
        return self._latest_lineup[1]

    def _enter(self, lineup: Lineup) -> None:
        """Hand the agents a new hour's, or a new regime's, offers, forecasts and strategies."""
        if lineup is self._entered:
            return
        for generator, offer in zip(self._generators, lineup.period.offers, strict=True):
            generator.true_offer = offer
        lineup.tell_bidders()
        if not self.keep_strategies:
            self._assignment.follow_events(lineup.period)
        self._entered = lineup

    def _take_offers(self, lineup: Lineup) -> Market:
        self._enter(lineup)
        true = tuple([generator.true_offer for generator in self._generators])
        offers = tuple([generator.offer for generator in self._generators])
        return self.iso.take_offers(lineup.period, offers, true)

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
        return {name: bidder.learnt_commitment() for name, bidder in self.bidders.items() if bidder.active}

    def policy_profile(self) -> Floats:
        """The policies played in the latest period: each of the scenario's producers, then each other lever."""
        standing = zip(self._bidders, self._public.today, strict=True)
        return self._public.totals([bidder.policy if bidder.active else value for bidder, value in standing])

    def get_state(self) -> dict[str, Any]:
        """A copy of all that the coming days depend on. Call it between days."""
        state = {
            "day": self.day,
            "standing": self._public.today,
            "revisions": {name: agent.revisions for name, agent in self.generators.items() if agent.revisions},
            "producers": {
                name: {"strategy": bidder.strategy.get_state(), "rng": bidder.strategy.rng.bit_generator.state}
                for name, bidder in self.bidders.items()
            },
        }
        if lotteries := {name: bidder.lotteries for name, bidder in self.bidders.items() if bidder.lotteries}:
            state["lotteries"] = lotteries
        if self.iso.joined_days:
            state["midnight"] = self.iso.joined_days.get_state()
        if isinstance(self._public, PublicDay):
            state["standing_hours"] = self._public.standing
        return copy.deepcopy(state)

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Continue a new model, built with the same arguments, from `get_state`'s result."""
        day, state = state["day"], copy.deepcopy(state)
        for name, revisions in state["revisions"].items():
            self.generators[name].revise(**revisions)
        if day:
            for start in (start for start in self.market_scenario.regime_starts if start <= day):
                self._enter(self._lineup(start, 0))
            hour = self.hours_per_day - 1
            if isinstance(self._public, PublicDay) and self.iso.joined_days:
                self._open_joined_day(day, self.iso.joined_days)
                self._public.standing = state.get("standing_hours", self._public.standing)
            last = self._lineup(day, hour)
            self._public.open(last.period, last.roster, self._take_offers(last), self._index(day, hour))
            self._public.today = list(state["standing"])
        if self.iso.joined_days:
            self.iso.joined_days.set_state(state["midnight"])
        self.day = day
        self._set_clock(day)
        earlier = []
        for name, saved in state["producers"].items():
            bidder = self.bidders[name]
            restored = registry.restore(bidder.strategy, saved["strategy"])
            earlier += [name] * (restored is not bidder.strategy)
            bidder.take(restored)
            bidder.lotteries = state.get("lotteries", {}).get(name, [])
            restored.rng.bit_generator.state = saved["rng"]
        if earlier:
            logging.getLogger("gridnash").warning(
                f"{', '.join(earlier[:6])} began under an earlier release, and so will go on clipping rewards, which "
                "hides price spikes; a new run does not clip them"
            )
