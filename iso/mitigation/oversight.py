"""The cap and the test together, for one profile or for many."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..supply_batch import SupplyBatch
from .base import DayAhead, MitigationTest, Supplier
from .cuts import Cuts
from .day_ahead import AllAtOnce, Clear, OneByOne, clear_alone
from .offer_cap import apply_cap
from .review import Review


class Oversight(NamedTuple):
    """`suppliers` are the players."""

    offer_cap: float | None = None
    test: MitigationTest | None = None
    suppliers: tuple[Supplier, ...] = ()

    def markets(
        self, markets: Sequence[Market], commitments: Floats, clear: Clear = clear_alone, start: Hashable = None
    ) -> list[Market]:
        """The hours of one day-ahead market, on the offers that come out. The rest is as for `OneByOne`."""
        if all(market.supply is market.true_supply for market in markets):
            return list(markets)
        everyone = np.arange(len(markets[0].offers))
        hours = [Review(SupplyBatch(market.supply, everyone, 1), market.true_supply) for market in markets]
        self._apply(hours, OneByOne(markets, commitments[None], clear, start))
        return [_as_reviewed(market, offers) for market, offers in zip(markets, hours, strict=True)]

    def batch(self, market: Market, submitted: SupplyBatch, commitments: Floats) -> Review:
        """An hour's offers, everyone's, under profiles × producers of commitments."""
        offers = Review(submitted, market.true_supply)
        self._apply([offers], AllAtOnce([market], commitments[:, None]))
        return offers

    def _apply(self, hours: Sequence[Review], market: DayAhead) -> None:
        if self.offer_cap is not None:
            for offers in hours:
                apply_cap(offers, self.offer_cap)
        if self.test:
            self.test.mitigate(hours, market, self.suppliers)


def _as_reviewed(market: Market, offers: Review) -> Market:
    if not offers.changed.any():
        return market
    reviewed = market.with_offers(offers.offers(market.offers))
    most = float(np.abs(market.load).sum() - market.supply.min[market.demands].clip(-1e4).sum())
    reviewed.cuts = Cuts.between(market.supply, reviewed.supply, offers.capped[0], offers.mitigated[0], most)
    return reviewed
