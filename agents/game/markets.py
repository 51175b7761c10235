"""A period's players and markets: the part of a game that does not depend on its samples."""

from typing import NamedTuple

import numpy as np

from ...iso import Clearing, Market
from ...iso.arrays import Floats, Ints
from ...scenarios import Period
from .memory import Memory
from .players import Player, Roster


class ClearedHour(NamedTuple):
    """One hour's day-ahead market under a profile. `market` holds the offers that were cleared."""

    period: Period
    market: Market
    day_ahead: Clearing
    commitments: Floats

    def sales(self, owner: Player) -> tuple[Ints, Floats]:
        """The buses of its producers, generators and stores, and the MW that each sells."""
        market, farms, units, stores = self.market, list(owner.producers), list(owner.generators), list(owner.stores)
        buses = [market.producer_bus[farms], market.supply.bus[units]]
        sold = [self.commitments[farms], self.day_ahead.dispatch[units]]
        if hold := market.hold:
            buses.append(hold.storage_bus[stores])
            sold.append(hold.storage_output[stores])
        return np.concatenate(buses), np.concatenate(sold)


class Markets:
    """`market` holds the offers before any lever. The games on different samples of a period share one of these."""

    def __init__(self, period: Period, market: Market | None = None, split: int | None = None) -> None:
        self.period, self.market = period, market or period.build_market()
        self.split = period.split if split is None else split
        self.roster = Roster(period, self.split, None if self.market.hold else self.market.offers)
        self.coarse_games = Memory(4)
        self._submitted, self._cleared = Memory(2**25), Memory(2**25)

    def at(self, profile: Floats) -> tuple[Market, Floats]:
        """The market on the offers that a profile submits, and the profile's commitments."""
        values, commitments = profile[self.roster.offer_levers], profile[self.roster.commitments]
        bidding = self.period.bidding
        if not len(values) and not bidding.oversight:
            return self.market, commitments
        # What mitigation does depends on the commitments too.
        key, size = (profile if self.period.mitigation else values).tobytes(), 2_000 * (len(self.market.offers) + 5)
        return self._submitted.recall(key, lambda: bidding.market(self.market, values, commitments), size), commitments

    def day_ahead(self, profile: Floats) -> tuple[Market, Clearing]:
        market, commitments = self.at(profile)
        size = 5_000 + 20 * market.day_ahead_problem.detail_size
        return market, self._cleared.recall(profile.tobytes(), lambda: market.clear_day_ahead(commitments), size)
