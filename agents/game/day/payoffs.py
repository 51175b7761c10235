"""The game of a joined day. Every profile goes through the simulator's own bidding step, clearing and ledger."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from ....iso import MarketError, Outcome
from ....iso.arrays import Flags, Floats
from ....iso.ledger import of_plants, profit
from ....iso.settlement import LinearPayoff
from ..markets import ClearedHour
from ..payoffs import RELATIVE_TOLERANCE, Earnings, Game
from ..players import Player
from ..sample import Sample
from ..threads import days_across_cores
from .markets import DayMarkets
from .roster import DayRoster


class DayGame(Game):
    """Payoffs and costs are the day's, with make-whole payments. Those of `by_hour` are one hour's part of them."""

    is_day = True
    markets: DayMarkets
    roster: DayRoster

    def __init__(
        self,
        markets: DayMarkets,
        samples: int | Sample | None = None,
        *,
        tolerance: float = RELATIVE_TOLERANCE,
        default_samples: int | None = None,
    ) -> None:
        super().__init__(markets.period, samples, market=markets, tolerance=tolerance, default_samples=default_samples)
        periods = markets.day.periods
        self.counted = list(range(len(periods)))  # the hours whose money counts
        is_for_the_day = self.roster.is_daily[self.roster.sites[self.roster.levers]].any()
        self.periods = tuple(periods) if markets.hour is None or is_for_the_day else (periods[markets.hour],)
        is_shared = self.outputs.shape[1] == len(self.period.producers)
        own = [self.outputs] * len(periods) if is_shared else np.hsplit(self.outputs, len(periods))
        self.hourly_outputs = [np.ascontiguousarray(outputs) for outputs in own]

    def on(self, samples: int | Sample) -> "DayGame":
        game = self._with(self.markets, samples)
        if game.outputs is self.outputs:  # only the weights differ
            game._real_time = self._real_time
        return game

    def at_tighter_gap(self) -> "DayGame":
        """The same game, if the ISO searched on from each plan. It only tells how much that matters."""
        return self.remembered("tighter", lambda: self._with(self.markets.tighter, self.sample))

    def _with(self, markets: DayMarkets, samples: int | Sample) -> "DayGame":
        game = DayGame(markets, samples, tolerance=self.relative_tolerance)
        game.counted, game.periods = self.counted, self.periods
        return game

    def by_hour(self) -> list["DayGame"]:
        """For reports. No search may be handed one of these."""
        games = [copy.copy(self) for _ in self.counted]
        for game, hour in zip(games, self.counted, strict=True):
            game.counted, game.periods = [hour], (self.markets.day.periods[hour],)
            game._answers = copy.copy(self._answers)
        return games

    @property
    def hour(self) -> int | Literal["all"]:
        """In which its levers move."""
        is_hourly = ~self.roster.is_daily[self.roster.sites[self.roster.levers]]
        return self.markets.hour if self.markets.hour is not None and is_hourly.any() else "all"

    @property
    def is_papers_game(self) -> bool:
        return False

    def require_clearing(self) -> None:
        self.payoffs(self.truthful)

    def hours(self, profile: Floats) -> list[ClearedHour]:
        markets, values = self.markets, self.roster.spread(profile)[:, : len(self.period.producers)]
        cleared = markets.cleared(profile)
        return [
            ClearedHour(markets.day.periods[h], cleared[h].market, cleared[h].day_ahead, values[h])
            for h in self.counted
        ]

    def outcomes(self, profile: Floats) -> Iterator[tuple[slice, Outcome]]:
        return ((rows, outcome) for _, rows, outcome in self._outcomes(profile, self.counted))

    # Payoffs

    def payments(self, player: Player, profile: Floats, own: Floats | None = None) -> Floats:
        return np.asarray(self.hourly_payments(player, profile, own).sum(axis=0))

    def hourly_payments(self, player: Player, profile: Floats, own: Floats | None = None) -> Floats:
        """Hours × samples."""
        if player.parts > 1 and own is not None:
            return self._paid_to_part(player, profile, own)
        paid = self._profits(profile).get(player.name)
        if paid is None:  # nobody has asked about this plant, which has no lever and no owner
            paid = self._settle(profile, [player])[player.name]
        return paid[self.counted] / player.parts

    def payoffs(self, profiles: Floats) -> Floats:
        def row(profile: Floats) -> list[float]:
            return [player.parts * self.payoff(player, profile) for player in self.players]

        if profiles.ndim == 1:
            return np.array(row(profiles))
        return np.reshape(days_across_cores(self.period, row, list(profiles)), (len(profiles), len(self.players)))

    def earnings(self, player: Player, others: Floats, actions: Floats) -> Earnings:
        """Its prices and sales have a column for each plant in each hour."""
        width = len(self.counted) * (len(player.producers) + len(player.generators) + len(player.stores))

        def row(tried: tuple[Floats, Floats]) -> tuple[Floats, Floats, Floats]:
            try:
                blocks = self.sample.block_means(self.payments(player, *tried))
            except MarketError:
                return np.full(len(self.sample.starts), -np.inf), np.zeros(width), np.zeros(width)
            buses_and_sales = [(hour, *hour.sales(player)) for hour in self.hours(tried[0])]
            prices = np.concatenate([hour.day_ahead.lmp[buses] for hour, buses, _ in buses_and_sales])
            return blocks, prices, np.concatenate([sold for _, _, sold in buses_and_sales])

        rows = days_across_cores(self.period, row, list(zip(player.joining(others, actions), actions, strict=True)))
        return Earnings(*map(np.array, zip(*rows, strict=True)))

    def mitigated(self, profiles: Floats) -> Flags:
        """With a column for each generator in each hour."""
        flags = np.zeros((len(profiles), len(self.hourly_outputs), len(self.market.offers)), dtype=bool)
        for own, profile in zip(flags, profiles, strict=True):
            with suppress(MarketError):
                for row, hour in zip(own, self.markets.cleared(profile), strict=True):
                    row[:] = hour.market.cuts.mitigated if hour.market.cuts else False
        return flags.reshape(len(profiles), -1)

    def _profits(self, profile: Floats) -> dict[str, Floats]:
        """Those of every player and firm, since most of the work is the same for all."""
        owners = list({owner.name: owner for owner in (*self.roster.firms, *self.players)}.values())
        size = 1_000 + 8 * len(owners) * len(self.hourly_outputs) * len(self.outputs)
        return self._real_time.recall(profile.tobytes(), lambda: self._settle(profile, owners), size)

    def _settle(self, profile: Floats, owners: Sequence[Player]) -> dict[str, Floats]:
        paid = {owner.name: np.zeros((len(self.hourly_outputs), len(self.outputs))) for owner in owners}
        for hour, rows, outcome in self._outcomes(profile, range(len(self.hourly_outputs))):
            for name, earned in outcome.ledger.by_player(owners).items():
                paid[name][hour, rows] = earned
        return paid

    def _paid_to_part(self, player: Player, profile: Floats, own: Floats) -> Floats:
        """A part of a split producer commits `own`, and has its share of the output and of everything else."""
        (k,), parts = player.producers, player.parts
        if_all_did = profile.copy()
        if_all_did[list(player.levers)] = parts * own
        committed, paid = self.roster.spread(if_all_did)[:, k] / parts, self.hourly_payments(player, profile)
        for hour, rows, outcome in self._outcomes(profile, self.counted):
            whole = of_plants(outcome.ledger.producer_trades, [k])
            rest = outcome.outputs[..., [k]] / parts - committed[hour]
            part = whole._replace(da_quantity=committed[[hour]], rt_quantity=rest)
            as_part, as_whole = (profit(outcome.settlement, trades, None, 0.0) for trades in (part, whole))
            paid[self.counted.index(hour), rows] += as_part - as_whole / parts
        return paid

    def _outcomes(self, profile: Floats, hours: Sequence[int]) -> Iterator[tuple[int, slice, Outcome]]:
        """Each hour's, for one batch of the samples after another."""
        cleared, values = self.markets.cleared(profile), self.roster.spread(profile)
        for hour in hours:
            commitments, start = values[hour, : len(self.period.producers)], 0
            for outputs in cleared[hour].market.chunks(self.hourly_outputs[hour]):
                outcome = cleared[hour].settled(commitments, outputs if len(outputs) > 1 else outputs[0])
                yield hour, slice(start, start := start + len(outputs)), outcome

    # Prices at the producers' buses

    def prices(self, profile: Floats) -> LinearPayoff:
        """For each commitment, their means over the hours that it is for."""

        def work() -> LinearPayoff:
            (ahead, later), places = self._hourly_prices(profile), self.roster.places[:, : len(self.period.producers)]
            revenue = later * np.transpose(self.hourly_outputs, (0, 2, 1))
            own, count = places[places >= 0], self.roster.commitments.stop
            means = (values[places >= 0] for values in (ahead, self.sample.mean(later), self.sample.mean(revenue)))
            return LinearPayoff(*(np.bincount(own, mean, count) / np.bincount(own, None, count) for mean in means))

        return self.remembered(profile.tobytes(), work)

    def sampled_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        """Their means over the hours in play."""
        ahead, later = (prices[[period.hour for period in self.periods]] for prices in self._hourly_prices(profile))
        return ahead.mean(axis=0), later.mean(axis=0)

    def _hourly_prices(self, profile: Floats) -> tuple[Floats, Floats]:
        """Hours × producers of day-ahead prices, and hours × producers × samples of real-time ones."""
        buses, hours = self.market.producer_bus, self.markets.cleared(profile)
        later = [
            hour.market.real_time_prices(hour.market.real_time_problem(hour.day_ahead.dispatch), outputs, buses).T
            for hour, outputs in zip(hours, self.hourly_outputs, strict=True)
        ]
        return np.array([hour.day_ahead.lmp[buses] for hour in hours]), np.array(later)

    # Costs

    def system_costs(self, profile: Floats) -> Floats:
        return self._summed(profile, "system_cost")

    def consumer_cost(self, profile: Floats) -> float:
        # Unless real time reaches the operator's account, any one sample will do.
        if len(self.outputs) > 1 and not self.market.has_operator:
            return self.on(Sample(self.outputs[:1], np.ones(1), (0,))).consumer_cost(profile)
        return float(self.sample.mean(self._summed(profile, "consumer_cost")))

    def _summed(self, profile: Floats, figure: str) -> Floats:
        def work() -> Floats:
            total = np.zeros(len(self.outputs))
            for rows, outcome in self.outcomes(profile):
                total[rows] += getattr(outcome, figure)
            return total

        return self.remembered((figure, profile.tobytes()), work, 500 + 8 * len(self.outputs))
