"""Many copies of the market, stepped together."""

import copy
from typing import Any

import numpy as np

from ...iso import InputError, Market
from ...iso.arrays import Floats
from ...iso.levers import generators_of
from ...iso.paired_batch import PairedBatch
from ...scenarios import Period, Scenario
from ..game.steps import nearest_open
from ..lineup import Lineup
from ..strategies.simple import Fixed, Truthful
from .layout import LAST, Steered, Vectors, View, wanted
from .parallel import MarketEnv

MOST_COPIES = 1_000_000
Arrays = dict[str, Any]  # by agent, with a row for each copy


class BatchedMarketEnv:
    """`copies` of a `MarketEnv`, which takes the same options. Every array has a row for each copy.

    The copies start on the same day and end together, and each has its own weather. They clear as one batch, unless
    hours are joined, producers are split, a lever is your own, or a rival is neither `truthful` nor `fixed`. Then they
    take turns, and `is_batched` is false. The spaces are one copy's.
    """

    def __init__(self, scenario: Scenario, copies: int, days: int = 100, reach: float = 5.0, **options: Any) -> None:
        if not (isinstance(copies, int | np.integer) and 1 <= copies <= MOST_COPIES):
            raise InputError(f"copies must be a whole number from 1 to {MOST_COPIES:,}, not {copies!r}")
        self.copies, self.agents = int(copies), list[str]()
        self._one = one = MarketEnv(scenario, days, reach, **options)
        self.levers, self.possible_agents, self.state_space = one.levers, one.possible_agents, one.state_space
        self.observation_space, self.action_space = one.observation_space, one.action_space
        periods = [scenario.period(day) for day in scenario.regime_starts]
        self.is_batched = (
            not scenario.joins_hours
            and scenario.split == 1
            and all(type(bidder.strategy) in (Steered, Truthful, Fixed) for bidder in one.model.bidders.values())
            and all(period.bidding.has_batches(period.build_market()) for period in periods)
        )
        self._copies = Together(one, self.copies) if self.is_batched else InTurn(one, self.copies)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Arrays, Arrays]:
        observations = self._copies.reset(*self._one.episodes.draw(seed, options))
        self.agents = list(self.possible_agents)
        return observations, {name: {} for name in self.agents}

    def step(self, actions: Arrays) -> tuple[Arrays, Arrays, Arrays, Arrays, Arrays]:
        """The infos are empty: what was settled is in the observations."""
        if not (names := self.agents):
            raise InputError("the episode has ended or not begun; call reset()")
        observations, rewards, over = self._copies.step(self._one.layout.split(actions, self.copies))
        self.agents = [] if over else names
        ended, cut_off = ({name: np.full(self.copies, flag) for name in names} for flag in (False, over))
        return observations, rewards, ended, cut_off, {name: {} for name in names}

    def state(self) -> Vectors:
        return self._copies.state()


class InTurn:
    def __init__(self, one: MarketEnv, copies: int) -> None:
        self._envs = [copy.copy(one) for _ in range(copies)]  # a reset gives each a model of its own
        for env in self._envs:
            env.episodes = copy.copy(one.episodes)

    def reset(self, seed: int, day: int) -> Arrays:
        seeds = np.random.default_rng(seed).integers(2**53, size=len(self._envs)).tolist()
        return _stacked([env.reset(own, {"start_day": day})[0] for env, own in zip(self._envs, seeds, strict=True)])

    def step(self, by_lever: dict[str, Floats]) -> tuple[Arrays, Arrays, bool]:
        levers = self._envs[0].levers
        actions = {agent: np.hstack([by_lever[lever] for lever in own]) for agent, own in levers.items()}
        steps = [env.step({agent: rows[i] for agent, rows in actions.items()}) for i, env in enumerate(self._envs)]
        return _stacked([step[0] for step in steps]), _stacked([step[1] for step in steps]), not self._envs[0].agents

    def state(self) -> Vectors:
        return np.array([env.state() for env in self._envs])


def _stacked(each: list[dict[str, Any]]) -> Arrays:
    return {name: np.array([own[name] for own in each]) for name in each[0]}


class Together:
    """`one` is never stepped. Its bidders say what the levers' ranges are, and what the rivals play."""

    def __init__(self, one: MarketEnv, copies: int) -> None:
        self._one, self._copies = one, copies
        self.reset(0, one.start_day)

    def reset(self, seed: int, day: int) -> Arrays:
        one, layout = self._one, self._one.layout
        one.begin(seed, day)
        self._rng, self._played = np.random.default_rng(seed), 0
        self._latest: tuple[Lineup, Market] | None = None
        self._last = np.zeros((self._copies, len(layout.sites), 1, LAST))
        self._prices = np.zeros((self._copies, 2, layout.buses))
        return self._view().observations()

    def step(self, by_lever: dict[str, Floats]) -> tuple[Arrays, Arrays, bool]:
        one = self._one
        day, hour, (period,) = one.coming(self._played)
        lineup, market = self._enter(period)
        roster, profiles = lineup.roster, self._profiles(lineup, day, hour, by_lever)
        holders = [roster.holder(one.layout.sites[levers[0]]) for levers in one.levers.values()]
        values, commitments = profiles[:, roster.offer_levers], profiles[:, roster.commitments]
        settled = PairedBatch(market, period.bidding, values, commitments, holders).settle(self._outputs(period))
        self._played += 1
        self._prices[:, 0], self._prices[:, 1] = settled.da_prices, settled.rt_prices
        self._note(lineup, profiles, settled.producers, settled.generators)
        playing = {bidder.name for _, bidder in lineup.in_turn}
        rewards = {
            agent: settled.profits[:, i] * bool(playing & {*levers})
            for i, (agent, levers) in enumerate(one.levers.items())
        }
        return self._view().observations(), rewards, self._played == one.days * one.scenario.hours_per_day

    def state(self) -> Vectors:
        return self._view().state()

    def _enter(self, period: Period) -> tuple[Lineup, Market]:
        if self._latest is None or self._latest[0].period is not period:
            self._latest = Lineup(period, list(self._one.model.bidders.values()), {}), period.build_market()
            self._latest[0].tell_bidders()
        return self._latest

    def _profiles(self, lineup: Lineup, day: int, hour: int, by_lever: dict[str, Floats]) -> Floats:
        roster = lineup.roster
        profiles = roster.profile()[None].repeat(self._copies, axis=0)
        for _, bidder in lineup.in_turn:
            profiles[:, bidder.site] = bidder.commit(day, hour)
            if bidder.name in by_lever and bidder.seen:
                profiles[:, bidder.site] = wanted(bidder.seen, by_lever[bidder.name][:, 0], self._one.reach)
        return nearest_open(profiles, roster.low, roster.high, roster.steps)

    def _outputs(self, period: Period) -> Floats:
        if period.actual is not None:
            return period.actual[None].repeat(self._copies, axis=0)
        return np.ascontiguousarray(period.outputs(self._rng.standard_normal((self._copies, len(period.producers)))))

    def _note(self, lineup: Lineup, profiles: Floats, producers: Floats, generators: Floats) -> None:
        """As the settlements of a model would have them. A fleet has its output in all, and the means of its prices."""
        period, count = lineup.period, len(lineup.period.producers)
        places = {offer.name: g for g, offer in enumerate(period.offers)}
        for _, bidder in (*lineup.in_turn, *lineup.price_takers):
            last = self._last[:, bidder.site, 0]
            last[:, 0] = profiles[:, bidder.site]
            if bidder.site < count:
                last[:, 1:] = producers[:, bidder.site]
            else:
                own = [places[name] for name in generators_of(period.levers[bidder.site - count])]
                last[:, 1:] = generators[:, own].sum(axis=1) / [1, len(own) or 1, len(own) or 1]

    def _view(self) -> View:
        _, hour, periods = self._one.coming(self._played)
        return self._one.layout.view(periods, hour, self._last, self._prices, np.zeros((self._copies, 0)))
