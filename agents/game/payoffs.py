"""The exact game of one period: expected payoffs over a fixed sample of outputs. It knows no solver."""

import copy
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

import numpy as np

from ...iso import Clearing, Market, Trades
from ...iso.arrays import Floats
from ...iso.settlement import LinearPayoff
from ...iso.supply import Supply
from ...scenarios import Period
from .effort import Effort
from .memory import Memory
from .players import Mix, Player, Roster, outcomes
from .sample import Sample, plain_sample

Result = TypeVar("Result")
RELATIVE_TOLERANCE, LEAST_TOLERANCE = 1e-4, 0.01


class Game:
    """A profile holds every lever, as `roster` lays them out. Under a split, equal parts share a commitment.

    Every profile is scored on the same samples, so a difference of payoffs is far more exact than either of them.
    `market` holds the offers before any lever.
    """

    holds_real_time = False  # whether real-time prices are taken as given

    def __init__(
        self,
        period: Period,
        samples: int | None = None,
        *,
        market: Market | None = None,
        split: int | None = None,
        tolerance: float = RELATIVE_TOLERANCE,
        effort: Effort | None = None,
    ) -> None:
        self.period, self.market = period, market or period.build_market()
        self.split = period.split if split is None else split
        self.relative_tolerance = tolerance
        self.effort = effort or Effort.suited_to(period)
        self.requested_samples = self.effort.samples if samples is None else samples
        self.samples_were_given = samples is not None
        self.roster = Roster(period, self.split, None if self.market.hold else self.market.offers)
        self.players, self.scale, self.clip = self.roster.players, self.roster.scale, self.roster.clip
        self._markets, self._cleared, self._coarse = Memory(2**25), Memory(2**26), Memory(4)
        firms, offers = [firm for firm in self.roster.firms if firm.generators], self.market.true_offers
        self._plants = {firm.name: Supply([offers[g] for g in firm.generators]) for firm in firms}
        buses = sorted({offers[g].bus for firm in firms for g in firm.generators})
        self._rows = {bus: row for row, bus in enumerate(buses, len(period.producers))}  # in the real-time prices
        self._buses = np.array([*self.market.producer_bus, *buses], dtype=np.int64)
        self._use(plain_sample(period, self.requested_samples))

    def _use(self, sample: Sample) -> None:
        self.sample, self.outputs, self.is_exact = sample, sample.outputs, sample.is_exact
        self.outputs_by_producer = np.ascontiguousarray(sample.outputs.T)  # sums along rows are many times faster
        self._answers, self._batches = Memory(2**25), Memory(2**26)

    def on(self, sample: Sample) -> "Game":
        """The same game, on other outputs."""
        game = copy.copy(self)
        game._use(sample)
        if np.array_equal(sample.outputs, self.outputs):
            game._batches = self._batches
        return game

    def trying(self, effort: Effort) -> "Game":
        game = self.on(self.sample)
        game.effort = effort
        return game

    def variant(self, samples: int, split: int | None = None) -> "Game":
        split, tolerance = split or self.split, self.relative_tolerance
        return Game(self.period, samples, market=self.market, split=split, tolerance=tolerance, effort=self.effort)

    def coarse(self, samples: int) -> "Game":
        """The game on a few plain samples. Its answers are shared by all copies of this one."""
        return self._coarse.recall(samples, lambda: self.variant(samples), 1)

    def remembered(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """The result of `work`, kept for the other agents and searches that would each work it out."""
        return self._answers.recall(key, work, 8_000)

    @property
    def truthful(self) -> Floats:
        """The forecasts and the true offers, as far as the levers' ranges allow."""
        return self.roster.profile()

    @property
    def is_papers_game(self) -> bool:
        """Whether every player is one producer, under the paper's rules."""
        return self.market.is_papers_market and all(player.is_lone_producer for player in self.players)

    def require_clearing(self) -> None:
        """Raise if the market cannot clear at the forecasts. A search would report that as "none found"."""
        self.prices(self.truthful)

    def tolerance(self, payoff: float) -> float:
        """The most regret that a certified equilibrium may leave to one with this payoff."""
        return max(self.relative_tolerance * abs(payoff), LEAST_TOLERANCE)

    def regret_ratio(self, best_payoff: float, gain: float) -> float:
        """A deviation's gain, in tolerances. An equilibrium leaves at most 1."""
        return gain / self.tolerance(best_payoff - gain)

    def market_at(self, profile: Floats) -> tuple[Market, Floats]:
        """The market on the offers that a profile submits, and the profile's commitments."""
        market, values = self.market, profile[self.roster.offer_levers]
        if len(values):
            market = self._markets.recall(
                values.tobytes(),
                lambda: self.market.with_offers(self.period.apply_levers(self.market.offers, values.tolist())),
                2_000 * (len(market.offers) + 5),
            )
        return market, profile[self.roster.commitments]

    def payments(self, player: Player, profile: Floats, own: Floats | None = None) -> Floats:
        """What a player earns on each sample. Under a split, that is one part, whose action is `own`."""
        paid = np.zeros(len(self.outputs))
        if player.producers:
            held = list(player.producers)
            sold = profile[held] / player.parts if own is None or player.parts == 1 else own
            day_ahead, real_time = self.sampled_prices(profile)
            rest = self.outputs_by_producer[held].T / player.parts - sold
            trades = Trades(day_ahead[held], real_time[held].T, sold, rest)
            paid += self.market.settlement.producers(trades).total.sum(axis=1)
        if player.generators:
            paid += self._generator_profits(player, profile)
        return paid

    def payoff(self, player: Player, profile: Floats, own: Floats | None = None) -> float:
        return float(self.sample.mean(self.payments(player, profile, own)))

    def payoffs(self, profile: Floats) -> list[float]:
        """Of all the players."""
        if self.is_papers_game and self.split == 1:
            return list(self.prices(profile).at(profile[self.roster.commitments])[self.roster.levers])
        return [self.payoff(player, profile) for player in self.players]

    def mixed_payoff(self, player: Player, mixes: Mapping[Player, Mix]) -> float:
        profiles, chances = outcomes(self.truthful, mixes)
        return float(chances @ [self.payoff(player, profile) for profile in profiles])

    def system_costs(self, profile: Floats) -> Floats:
        market, commitments = self.market_at(profile)
        return market.system_costs(market.clear_day_ahead(commitments).dispatch, self.outputs)

    def consumer_cost(self, profile: Floats) -> float:
        market, commitments = self.market_at(profile)
        # With no operator's account, load pays day-ahead prices alone, so any one sample will do.
        if not market.has_operator:
            return float(market.clear(commitments, self.outputs[0]).consumer_cost)
        costs = [market.clear(commitments, chunk).consumer_cost for chunk in market.chunks(self.outputs)]
        return float(self.sample.mean(np.concatenate(costs)))

    def prices(self, profile: Floats) -> LinearPayoff:
        """The mean prices at the producers' buses."""

        def work() -> LinearPayoff:
            day_ahead, real_time = self.sampled_prices(profile)
            mean = self.sample.mean
            return LinearPayoff(day_ahead, mean(real_time), mean(real_time * self.outputs_by_producer))

        return self.remembered(profile.tobytes(), work)

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        """At the producers' buses: the day-ahead prices, and the real-time ones as producers × samples."""
        market, day_ahead = self._day_ahead(profile)
        return day_ahead.lmp[market.producer_bus], self._real_time(market, day_ahead)[: len(market.producer_bus)]

    def _day_ahead(self, profile: Floats) -> tuple[Market, Clearing]:
        def work() -> tuple[Market, Clearing]:
            market, commitments = self.market_at(profile)
            return market, market.clear_day_ahead(commitments)

        if not self.roster.has_firms:  # then no profile is asked for twice
            return work()
        return self._cleared.recall(profile.tobytes(), work, 5_000 + 200 * self.market.day_ahead_problem.detail_size)

    def _real_time(self, market: Market, day_ahead: Clearing) -> Floats:
        """Prices at the producers' buses and then at the firms' generators', as buses × samples.

        Many schedules leave the same real-time market, where offers are the same in both and ramps are loose.
        """
        problem = market.real_time_problem(day_ahead.dispatch)
        return self._batches.recall(
            problem.units.tobytes(),
            lambda: np.ascontiguousarray(market.real_time_prices(problem, self.outputs, self._buses).T),
            8 * len(self.outputs) * len(self._buses) + problem.units.nbytes + 500,
        )

    def _generator_profits(self, player: Player, profile: Floats) -> Floats:
        """On each sample, or as one number where real time cannot change it."""
        (market, day_ahead), held = self._day_ahead(profile), list(player.generators)
        rule, scheduled = market.settlement, day_ahead.dispatch[held]
        prices, moved, cost, offered = np.zeros((4, 1, len(held)))
        if rule.is_custom_for_generators or any(market.offers[g].market != "da" for g in held):
            at_buses = self._real_time(market, day_ahead)[[self._rows[market.offers[g].bus] for g in held]]
            outputs = market.real_time_outputs(day_ahead.dispatch, self.outputs, held, at_buses)
            prices, moved = at_buses.T, outputs.T - scheduled
            cost = offered = self._plants[player.name].cost_of(moved, scheduled)
            if not rule.is_standard:
                bids = self._plants[player.name].revised([market.offers[g] for g in held])
                offered = bids.area(bids.cost_of(moved, scheduled), real_time=True)
        da_prices = day_ahead.lmp[market.supply.bus[held]]
        paid = rule.generators(Trades(da_prices, prices, scheduled, moved, day_ahead.offered_cost[held], offered))
        return np.asarray((paid.total - day_ahead.generator_cost[held] - cost) @ np.ones(len(held)))
