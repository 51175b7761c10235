"""The exact game of one period: expected payoffs over a fixed sample of outputs. It knows no solver and no budget."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from ...iso import Market, MarketError, Outcome, Trades
from ...iso.arrays import Flags, Floats
from ...iso.bidding import Bidding
from ...iso.contracts import Contracts
from ...iso.ledger import of_plants, profit
from ...iso.market_batch import MarketBatch, Sales
from ...iso.settlement import LinearPayoff
from ...scenarios import Period
from .effort import Effort, parts_for_threads
from .markets import ClearedHour, Markets
from .memory import Memory
from .players import Mix, Player, outcomes
from .sample import Sample, plain_sample
from .threads import across_cores

Result = TypeVar("Result")
RELATIVE_TOLERANCE, LEAST_TOLERANCE = 1e-4, 0.01
BATCH_NUMBERS = 500_000  # in one array of a batch of profiles, so that it stays in the processor's cache
NO_LEVERS = Bidding((), ())


class Earnings(NamedTuple):
    """A player's, with a row for each profile."""

    blocks: Floats  # its payoff on each block of the sample; −∞ where a market without a last resort cannot clear
    prices: Floats  # day-ahead, for each of its plants
    sold: Floats  # by each, a day ahead


class Game:
    """A profile holds every lever, as `roster` lays them out. Under a split, equal parts share a commitment.

    Every profile is scored on the same samples, so a difference of payoffs is far more exact than either of them.
    `market` holds the offers before any lever. `periods` are the hours that are in play.
    """

    is_day = False  # see `DayGame`

    def __init__(
        self,
        period: Period,
        samples: int | Sample | None = None,
        *,
        market: Market | Markets | None = None,
        split: int | None = None,
        tolerance: float = RELATIVE_TOLERANCE,
        default_samples: int | None = None,
    ) -> None:
        self.markets = market if isinstance(market, Markets) else Markets(period, market, split)
        self.period, self.market, self.split = period, self.markets.market, self.markets.split
        self.roster, self.market_at, self.relative_tolerance = self.markets.roster, self.markets.at, tolerance
        self.players, self.scale, self.clip = self.roster.players, self.roster.scale, self.roster.clip
        self.periods: tuple[Period, ...] = (period,)
        self.samples_were_given = samples is not None
        if isinstance(samples, Sample):
            self.sample, self.requested_samples = samples, len(samples.outputs)
        else:
            count = default_samples if samples is None else samples
            self.requested_samples = Effort.suited_to(period).samples if count is None else count
            self.sample = plain_sample(period, self.requested_samples)
        self.outputs, self.is_exact = self.sample.outputs, self.sample.is_exact
        self.outputs_by_producer = np.ascontiguousarray(self.outputs.T)  # sums along rows are many times faster
        self._answers, self._real_time = Memory(2**25), Memory(2**26)

    def on(self, samples: int | Sample) -> "Game":
        """The same game, on other outputs."""
        game = Game(self.period, samples, market=self.markets, tolerance=self.relative_tolerance)
        if game.outputs is self.outputs:  # only the weights differ
            game._real_time = self._real_time
        return game

    def coarse(self, samples: int) -> "Game":
        """The game on a few plain samples. Its answers are shared by the same game on any others."""
        return self.markets.coarse_games.recall((samples, self.relative_tolerance), lambda: self.on(samples), 1)

    def remembered(self, key: Hashable, work: Callable[[], Result], size: int = 8_000) -> Result:
        """The result of `work`, kept for the other agents and searches that would each work it out."""
        return self._answers.recall(key, work, size)

    @property
    def truthful(self) -> Floats:
        """The forecasts and the true offers, as far as the levers' ranges allow."""
        return self.roster.profile()

    @property
    def is_papers_game(self) -> bool:
        """Whether every player is one producer, under the paper's rules."""
        return self.market.is_papers_market and all(player.is_lone_producer for player in self.players)

    def hours(self, profile: Floats) -> list[ClearedHour]:
        """The day-ahead markets of the hours whose money counts."""
        return [ClearedHour(self.period, *self.markets.day_ahead(profile), profile[self.roster.commitments])]

    def outcomes(self, profile: Floats) -> Iterator[tuple[slice, Outcome]]:
        """Both markets and their settlement in those hours, for one batch of the samples after another."""
        (market, commitments), start = self.market_at(profile), 0
        for outputs in market.chunks(self.outputs):
            yield slice(start, start := start + len(outputs)), market.clear(commitments, outputs)

    def by_hour(self) -> Sequence["Game"]:
        """For each of those hours, the game with that hour's money alone."""
        return [self]

    def require_clearing(self) -> None:
        """Raise if the market cannot clear at the forecasts. A search would report that as "none found"."""
        self.prices(self.truthful)

    def tolerance(self, payoff: float) -> float:
        """The most regret that a certified equilibrium may leave to one with this payoff."""
        return max(self.relative_tolerance * abs(payoff), LEAST_TOLERANCE)

    def tolerances(self, payoffs: Floats) -> Floats:
        return np.asarray(np.maximum(self.relative_tolerance * np.abs(payoffs), LEAST_TOLERANCE))

    # Payoffs

    def payments(self, player: Player, profile: Floats, own: Floats | None = None) -> Floats:
        """What a player earns on each sample. Under a split, that is one part, whose action is `own`."""
        if player.generators:
            ((_, sales),) = self._sales([player], profile[None])
            return np.broadcast_to(self._paid(player, sales)[0], len(self.outputs))
        held, (day_ahead, real_time) = list(player.producers), self.sampled_prices(profile)
        sold = profile[held] / player.parts if own is None or player.parts == 1 else own
        rest = self.outputs_by_producer[held].T / player.parts - sold
        trades = Trades(day_ahead[held], real_time[held].T, sold, rest, names=[self.roster.names[k] for k in held])
        paid = profit(self.market.settlement, trades, None, 0.0)
        return np.broadcast_to(paid + self.contract_income(player, profile), len(self.outputs))

    def contracts_of(self, player: Player) -> Contracts | None:
        return self.market.contracts and self.market.contracts.among([player.name])

    def contract_income(self, player: Player, profile: Floats) -> Floats:
        """Its part of those payments, on each sample if that matters. A split producer's parts share its contracts."""
        if not (contracts := self.contracts_of(player)):
            return np.zeros(1)
        if len(contracts.metered_generators):
            ((_, sales),) = self._sales([player], profile[None])
            assert sales.from_contracts is not None
            return sales.from_contracts[0, :, 0] / player.parts
        prices = self.markets.day_ahead(profile)[1].lmp[None, contracts.bus]
        return contracts.income(player.name, contracts.payments(prices, contracts.volumes(self.outputs))) / player.parts

    def _paid(self, player: Player, sales: Sales) -> Floats:
        """For the sales of that player alone."""
        paid = profit(self.market.settlement, *sales[:3])
        return paid if sales.from_contracts is None else paid + sales.from_contracts[..., 0] / player.parts

    def payoff(self, player: Player, profile: Floats, own: Floats | None = None) -> float:
        return float(self.sample.mean(self.payments(player, profile, own)))

    def mixed_payoff(self, player: Player, mixes: Mapping[Player, Mix]) -> float:
        profiles, chances = outcomes(self.truthful, mixes)
        return float(chances @ [self.payoff(player, profile) for profile in profiles])

    def payoffs(self, profiles: Floats) -> Floats:
        """A column for each player, and a row for each profile if there are several. Under a split, totals."""
        if profiles.ndim == 1:
            return np.asarray(self.payoffs(profiles[None])[0])
        producers, generators = _plants(self.players)
        table = np.empty((len(profiles), len(self.players)))
        for rows, sales in self._sales(self.players, profiles):
            for column, player in enumerate(self.players):
                farms = [producers.index(k) for k in player.producers]
                units = [generators.index(g) for g in player.generators]
                trades = _if_any(sales.producers, farms), _if_any(sales.generators, units)
                paid = profit(self.market.settlement, *trades, sales.true_cost[..., units])
                if sales.from_contracts is not None:
                    paid = paid + sales.from_contracts[..., column]
                table[rows, column] = self.sample.mean(paid)
        return table

    def earnings(self, player: Player, others: Floats, actions: Floats) -> Earnings:
        """For a row of the player's `actions` beside each row of `others`, which are profiles without it."""
        profiles, plants = player.joining(others, actions), len(player.producers) + len(player.generators)
        blocks = np.full((len(profiles), len(self.sample.starts)), -np.inf)
        earned = Earnings(blocks, *np.zeros((2, len(profiles), plants)))
        for rows, sales in self._sales([player], profiles, skips_failures=True):
            producers, generators = sales[:2]
            if producers is not None and player.parts > 1:
                sold = actions[rows, None]
                rest = self.outputs[:, player.producers] / player.parts - sold
                producers = producers._replace(da_quantity=sold, rt_quantity=rest)
            blocks[rows] = self.sample.block_means(self._paid(player, sales._replace(producers=producers)))
            sides = [trades for trades in (producers, generators) if trades is not None]
            earned.prices[rows] = np.hstack([trades.da_price[:, 0] for trades in sides])
            earned.sold[rows] = np.hstack([trades.da_quantity[:, 0] for trades in sides])
        return earned

    def _sales(
        self, players: Sequence[Player], profiles: Floats, *, skips_failures: bool = False
    ) -> Iterator[tuple[slice, Sales]]:
        """What the players' plants sell, for one batch of the profiles after another."""
        plants, bidding = _plants(players), self.period.bidding
        numbers = self.market.day_ahead_problem.detail_size + len(self.outputs) * sum(map(len, plants))
        has_batches, names = bidding.has_batches(self.market), [player.name for player in players]
        size = max(BATCH_NUMBERS // numbers, 1) if has_batches else 1
        batches = [(start, min(start + size, len(profiles))) for start in range(0, len(profiles), size)][::-1]
        while batches:
            start, end = batches.pop()
            market, values = self.market, profiles[start:end, self.roster.offer_levers]
            commitments = profiles[start:end, self.roster.commitments]
            try:
                if not has_batches:
                    market, values = self.market_at(profiles[start])[0], values[:, :0]
                batch = MarketBatch(market, bidding if has_batches else NO_LEVERS, values, commitments, *plants, names)
                yield slice(start, end), batch.sales(self.outputs)
            except MarketError:
                if not skips_failures:
                    raise
                batches += [(row, row + 1) for row in range(start, end) if end - start > 1]

    def mitigated(self, profiles: Floats) -> Flags:
        """For each profile, whose offers are mitigated. Nobody's are, where the market cannot clear."""
        bidding, roster = self.period.bidding, self.roster
        with suppress(MarketError):
            if bidding.has_batches(self.market):
                offers = bidding.reviewed(
                    self.market, profiles[:, roster.offer_levers], profiles[:, roster.commitments]
                )
                return offers.mitigated if offers else np.zeros((len(profiles), 0), dtype=bool)
        flags = np.zeros((len(profiles), len(self.market.offers)), dtype=bool)
        for row, profile in zip(flags, profiles, strict=True):
            with suppress(MarketError):
                row[:] = cuts.mitigated if (cuts := self.market_at(profile)[0].cuts) else False
        return flags

    # Prices at the producers' buses

    def prices(self, profile: Floats) -> LinearPayoff:
        """Their means."""

        def work() -> LinearPayoff:
            day_ahead, real_time = self.sampled_prices(profile)
            mean = self.sample.mean
            return LinearPayoff(day_ahead, mean(real_time), mean(real_time * self.outputs_by_producer))

        return self.remembered(profile.tobytes(), work)

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        """The day-ahead prices, and the real-time ones as producers × samples."""
        market, day_ahead = self.markets.day_ahead(profile)
        problem, buses = market.real_time_problem(day_ahead.dispatch), market.producer_bus

        def clear() -> Floats:
            parts = np.array_split(self.outputs, parts_for_threads(self.period, len(self.outputs)))
            cleared = across_cores(
                self.period, len(parts[0]), lambda x: market.real_time_prices(problem, x, buses), parts
            )
            return np.ascontiguousarray(np.vstack(cleared).T)

        # Many schedules leave the same real-time market, where offers are the same in both and ramps are loose.
        size = 8 * len(self.outputs) * len(buses) + problem.units.nbytes + 500
        real_time = self._real_time.recall(problem.price_key, clear, size)
        return day_ahead.lmp[buses], real_time

    def own_prices(self, producer: int, profiles: Floats) -> tuple[Floats, Floats]:
        """One producer's `sampled_prices`, with a row for each profile."""
        cleared = [self.sampled_prices(profile) for profile in profiles]
        return np.array([ahead[producer] for ahead, _ in cleared]), np.array([later[producer] for _, later in cleared])

    def real_time_nodes(self, producer: int) -> Floats | None:
        """Commitments between which the producer's real-time price is known to be straight, if there are such."""
        return None

    # Costs

    def system_costs(self, profile: Floats) -> Floats:
        market, day_ahead = self.markets.day_ahead(profile)
        on_reserves = day_ahead.reserves.cost.sum() if day_ahead.reserves else 0.0
        return market.system_costs(day_ahead.dispatch, self.outputs) + on_reserves

    def consumer_cost(self, profile: Floats) -> float:
        market, commitments = self.market_at(profile)
        # Unless real time reaches the operator's account, any one sample will do.
        if not market.has_operator:
            return float(market.clear(commitments, self.outputs[0]).consumer_cost)
        costs = [market.clear(commitments, chunk).consumer_cost for chunk in market.chunks(self.outputs)]
        return float(self.sample.mean(np.concatenate(costs)))


def _plants(players: Sequence[Player]) -> tuple[list[int], list[int]]:
    return sorted(k for p in players for k in p.producers), sorted(g for p in players for g in p.generators)


def _if_any(trades: Trades | None, places: list[int]) -> Trades | None:
    return of_plants(trades, places) if trades is not None and places else None
