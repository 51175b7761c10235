"""The markets of many profiles, each on outputs of its own, as in many copies of one simulation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .bidding import Bidding
from .kernel import HIGH, LOW, TIED, Revisions
from .ledger import Owner, of_plants, profit
from .market import Market
from .market_batch import MarketBatch, share_ties
from .settlement import Trades


class Settled(NamedTuple):
    """Each array has a row for each profile."""

    profits: Floats  # by owner
    producers: Floats  # by plant: its output, and its day-ahead and real-time prices
    generators: Floats
    da_prices: Floats  # by bus
    rt_prices: Floats


class PairedBatch(MarketBatch):
    """Where expected payoffs may skip what pays nothing, this clears both markets in full."""

    def __init__(
        self, market: Market, bidding: Bidding, values: Floats, commitments: Floats, owners: Sequence[Owner]
    ) -> None:
        plants = range(commitments.shape[1]), range(len(market.offers))
        super().__init__(market, bidding, values, commitments, *plants, [owner.name for owner in owners])
        self._owners, self._every_bus = owners, np.arange(len(market.grid.buses))
        self._priced_ahead = np.concatenate([self._priced_ahead, self._every_bus])

    def settle(self, outputs: Floats) -> Settled:
        """`outputs` is profiles × producers."""
        sales = self.sales(outputs[:, None])
        profits = np.zeros((len(outputs), len(self._owners)))
        for i, owner in enumerate(self._owners):
            sides = zip(sales[:2], (list(owner.producers), list(owner.generators)), strict=True)
            producers, generators = (of_plants(trades, own) if trades and own else None for trades, own in sides)
            cost = sales.true_cost[..., list(owner.generators)]
            profits[:, i] = np.ravel(profit(self.market.settlement, producers, generators, cost))
        if sales.from_contracts is not None:
            profits += sales.from_contracts[:, 0]
        return Settled(profits, _entries(sales.producers), _entries(sales.generators), self._ahead, self._later)

    def _real_time_matters(self, outputs: Floats) -> bool:
        return True

    def _apart(self, prices: Floats) -> Floats:
        self._ahead = prices[:, -len(self._every_bus) :]
        return prices[:, : -len(self._every_bus)]

    def _day_ahead(self, *, whole: bool) -> tuple[Floats, Floats]:
        prices, schedule = super()._day_ahead(whole=whole)
        return self._apart(prices), schedule

    def _day_ahead_with_reserves(self, *, whole: bool) -> tuple[Floats, Floats, Floats]:
        prices, schedule, on_reserves = super()._day_ahead_with_reserves(whole=whole)
        return self._apart(prices), schedule, on_reserves

    def _real_time(self, market: Market, schedule: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        offers, own_outputs = self._offers, np.ascontiguousarray(outputs[:, 0])
        units = offers.real_time_units(schedule)
        revisions = Revisions(offers.units, units, np.arange(len(units)))
        problem = replace(market.problem(units[0], market.rules), revisions=revisions)
        prices, detail, status = market.solve_samples(problem, own_outputs, self._every_bus, "real-time", detail=True)
        can_move = (units[:, HIGH] > units[:, LOW]).any(axis=1)  # if not, a tie is the last resort's alone
        share_ties(problem, own_outputs, detail, np.flatnonzero((status & TIED > 0) & can_move))
        if market is self.market:  # and not the grid behind a redispatch
            self._later = prices
        return prices[:, None, self._buses], offers.by_generator(detail[:, offers.units])[:, None]


def _entries(trades: Trades | None) -> Floats:
    if trades is None:
        return np.zeros((0, 0, 3))
    return np.stack([trades.da_quantity + trades.rt_quantity, trades.da_price, trades.rt_price], axis=-1)[:, 0]
