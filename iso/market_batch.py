"""The markets of many profiles, cleared together for what a few plants sell in them.

This is the fast path behind expected payoffs. It is tested against `Market.clear`, profile by profile.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Floats, Ints
from .bidding import Bidding
from .kernel import HIGH, LOW, PRICE, PRICE_TIE, SLOPE, TIED, Problem, Revisions, unique_outputs
from .ledger import of_plants
from .market import Market
from .settlement import Trades
from .supply import IN_DA, IN_RT
from .supply_batch import SupplyBatch

FEW_SAMPLES = 256  # with more, the kernel's closed forms pay, and each profile's real time is a batch of its own


class Sales(NamedTuple):
    """Each array broadcasts to profiles × samples × plants."""

    producers: Trades | None
    generators: Trades | None
    true_cost: Floats  # the generators', in both markets, less their profit on reserves
    from_contracts: Floats | None = None  # with the parties in place of the plants


class MarketBatch:
    """`market` holds the offers before any lever. `values` is profiles × levers, and `generators` are in rising order.

    `parties` are the owners whose contracts are wanted. It raises `MarketError` if any profile's market cannot clear.
    """

    def __init__(
        self,
        market: Market,
        bidding: Bidding,
        values: Floats,
        commitments: Floats,
        producers: Sequence[int],
        generators: Sequence[int],
        parties: Sequence[str] = (),
    ) -> None:
        self.bidding, self.values, self.commitments = bidding, values, np.array(commitments, order="C")
        self._reviewed = bidding.reviewed(market, values, self.commitments)
        self.market = market.with_supply(self._reviewed.layout) if self._reviewed else market
        self._parties, self._contracts = parties, market.contracts and market.contracts.among(parties)
        self.producers, self._owned = np.array(producers, dtype=np.int64), np.array(generators, dtype=np.int64)
        self._metered = self._contracts.metered_generators if self._contracts else self._owned[:0]
        self.generators = np.union1d(self._owned, self._metered) if len(self._metered) else self._owned
        self._everyone = np.arange(len(market.offers))
        self._buses = np.concatenate([market.producer_bus[self.producers], market.supply.bus[self.generators]])
        self._priced_ahead = np.concatenate([self._buses, self._contracts.bus]) if self._contracts else self._buses
        self._offers = self._offers_of(self.generators)
        self._true = SupplyBatch(market.true_supply, self.generators, len(values))

    def _offers_of(self, generators: Ints, profiles: slice = slice(None)) -> SupplyBatch:
        if self._reviewed:
            return self._reviewed.batch(generators, profiles)
        return self.bidding.batch(self.market.supply, generators, self.values[profiles])

    def sales(self, outputs: Floats) -> Sales:
        """For samples × all the market's producers of outputs."""
        market, count = self.market, len(self.producers)
        has_real_time = self._real_time_matters(outputs)
        if market.reserves:
            ahead, schedule, on_reserves = self._day_ahead_with_reserves(whole=has_real_time)
        else:
            (ahead, schedule), on_reserves = self._day_ahead(whole=has_real_time), np.zeros(1)
        scheduled = schedule[:, self.generators] if has_real_time else schedule
        (ahead, at_contracts), sold = np.split(ahead[:, None], [len(self._buses)], axis=-1), scheduled[:, None]
        later, total = self._real_time(market, schedule, outputs) if has_real_time else (ahead, sold)
        cost = self._true.costs(sold)[0] + (self._true.costs(total, scheduled)[0] if has_real_time else 0.0)
        producers = generators = None
        if count:
            committed = self.commitments[:, None, self.producers]
            names = market.producer_names and [market.producer_names[k] for k in self.producers]
            rest = outputs[..., self.producers] - committed
            producers = Trades(ahead[..., :count], later[..., :count], committed, rest, names=names)
        if len(self.generators):
            areas: tuple[Floats, ...] = ()
            if not market.settlement.is_standard:
                areas = self._offers.costs(sold)[1], self._offers.costs(total, scheduled)[1]
            names = [market.supply.names[g] for g in self.generators]
            generators = Trades(ahead[..., count:], later[..., count:], sold, total - sold, *areas, names=names)
        cost = cost - on_reserves
        if not self._contracts:
            return Sales(producers, generators, cost)
        if market.redispatches and has_real_time and len(self._metered):
            total = self._real_time(market.physical, schedule, outputs)[1]
        volumes = self._contracts.volumes(outputs, total[..., self.generators.searchsorted(self._metered)])
        payments = self._contracts.payments(at_contracts, volumes)
        income = np.stack([self._contracts.income(party, payments) for party in self._parties], axis=-1)
        own = self.generators.searchsorted(self._owned).tolist()
        return Sales(producers, of_plants(generators, own) if generators and own else None, cost[..., own], income)

    def _real_time_matters(self, outputs: Floats) -> bool:
        """Whether it can move these plants, or pay them anything."""
        market, supply = self.market, self.market.supply
        rule = market.settlement
        if rule.is_custom_for_generators or (len(self.producers) and not rule.is_linear):
            return True
        if market.redispatches and len(self._metered):
            return True
        if not len(self.producers) and not supply.traits[IN_RT, self.generators].any():
            return False
        is_balanced = len(outputs) == 1 and (outputs == self.commitments).all()
        return not (is_balanced and supply.traits[IN_DA, self.generators].all() and market.real_time_repeats)

    def _earns_at_the_margin(self) -> Flags:
        """Profiles × generators. If not, any output on a flat piece that sets the price gives the same profit."""
        offers, true = self._offers, self._true
        if self.market.settlement.is_custom_for_generators or not np.array_equal(offers.owner, true.owner):
            return np.ones((len(self.values), len(self.generators)), dtype=bool)
        earns = offers.by_generator(1.0 * (offers.pieces != true.pieces).any(axis=1)) > 0
        return earns | np.isin(self.generators, self._metered) if len(self._metered) else earns

    def _day_ahead(self, *, whole: bool) -> tuple[Floats, Floats]:
        """The prices at the plants' buses, and the schedule: these generators' or, if `whole`, everyone's."""
        market, bidding, own = self.market, self.bidding, self._offers
        first = self._offers_of(self._everyone, slice(1))
        moving = np.union1d(self._reviewed.moving if self._reviewed else bidding.moved_by(self.values), self.generators)
        moved = own if len(moving) == len(self.generators) else self._offers_of(moving)
        units = moved.day_ahead_units()
        problem = market.problem(first.day_ahead_units()[0], market.day_ahead_problem.rules)
        problem = replace(problem, revisions=Revisions(moved.units, units, np.arange(len(units))))
        prices, detail, status = market.solve_samples(
            problem, self.commitments, self._priced_ahead, "day-ahead", detail=True
        )
        tied = np.flatnonzero(status & TIED)
        if len(tied) and not whole:  # a tie among other offers changes nothing for these
            own_units = units[tied][:, :, np.searchsorted(moved.units, own.units)]
            tied = tied[self._sets_price(own_units, prices[tied], self._earns_at_the_margin()[tied])]
        share_ties(problem, self.commitments, detail, tied)
        scheduled = first if whole else own
        return prices, scheduled.by_generator(detail[:, scheduled.units])

    def _day_ahead_with_reserves(self, *, whole: bool) -> tuple[Floats, Floats, Floats]:
        """The same, and these generators' profit on reserves. The model clears one profile at a time."""
        prices, schedule, profit = [], [], []
        for values, commitments in zip(self.values, self.commitments, strict=True):
            cleared = self.bidding.market(self.market, values, commitments).clear_day_ahead(commitments)
            assert cleared.reserves is not None
            prices.append(cleared.lmp[self._priced_ahead])
            schedule.append(cleared.dispatch if whole else cleared.dispatch[self.generators])
            profit.append(cleared.reserves.profit[None, self.generators])
        return np.array(prices), np.array(schedule), np.array(profit)

    def _sets_price(self, units: Floats, prices: Floats, earns: Flags) -> Flags:
        """For each profile, whether one of these generators earns something on a flat offer at the price."""
        owner = self._offers.owner
        at_price = np.abs(prices[:, len(self.producers) + owner] - units[:, PRICE]) <= PRICE_TIE
        is_flat = (units[:, SLOPE] == 0) & (units[:, LOW] < units[:, HIGH])
        return np.asarray((at_price & is_flat & earns[:, owner]).any(axis=1))

    def _real_time(self, market: Market, schedule: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """Profiles × samples × plants of prices, and the same of the generators' whole output."""
        own, shape = self._offers, (len(schedule), len(outputs))
        everyone = self._offers_of(self._everyone)
        units, profile = everyone.real_time_units(schedule), np.arange(shape[0]).repeat(shape[1])
        problem = replace(market.problem(units[0], market.rules), revisions=Revisions(everyone.units, units, profile))
        if len(outputs) <= FEW_SAMPLES:
            order = np.argsort(outputs.sum(axis=1))  # neighbours mostly have the same pattern
            prices = market.real_time_prices(problem, np.tile(outputs[order], (shape[0], 1)), self._buses)
            prices = prices.reshape(*shape, -1)[:, np.argsort(order)]
        else:
            each = (market.problem(own_units, market.rules) for own_units in units)
            prices = np.array([market.real_time_prices(one, outputs, self._buses) for one in each])
        at_generators = prices[..., len(self.producers) :]
        total, is_open = own.outputs_at(units[:, :, own.units], at_generators, self._earns_at_the_margin())
        for some in market.chunks(np.flatnonzero(is_open)):
            profiles, samples = np.divmod(some, len(outputs))
            part = problem.of_samples(some)
            _, detail, status = market.solve_samples(part, outputs[samples], self._buses[:0], "real-time", detail=True)
            share_ties(part, outputs[samples], detail, np.flatnonzero(status & TIED))
            total[profiles, samples] = own.by_generator(detail[:, own.units])
        return prices, total


def share_ties(problem: Problem, samples: Floats, detail: Floats, tied: Ints) -> None:
    if len(tied):
        problem.split(detail).output[tied] = unique_outputs(problem.of_samples(tied), samples[tied])
