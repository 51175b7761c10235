"""The one step from the players' actions to the offers that the ISO clears."""

from collections.abc import Collection, Sequence

import numpy as np

from .arrays import Floats, Ints
from .levers import LEVERS, Lever
from .market import Market
from .offers import Offer
from .supply import Supply
from .supply_batch import SupplyBatch


class Bidding:
    """The levers of one period, and what its generators can give. `values` have one number for each lever.

    `idle` names the levers that have no effect in this period. A generator that is `limited_by_series` can offer no
    more than its true `max`, and one that is `out_of_service` nothing but its true offer.
    """

    def __init__(
        self,
        levers: Sequence[Lever],
        generators: Sequence[str],
        *,
        idle: Collection[str] = (),
        out_of_service: Collection[str] = (),
        limited_by_series: Collection[str] = (),
    ) -> None:
        self.levers, self._out_of_service, self._limited_by_series = levers, out_of_service, limited_by_series
        place = {name: g for g, name in enumerate(generators)} if levers else {}
        self._generator = np.array([place[lever.generator] for lever in levers], dtype=np.int64)
        self.in_force = [k for k, x in enumerate(levers) if x.name not in idle and x.generator not in out_of_service]
        self._of_kind = {
            kind: np.array([k for k in self.in_force if type(levers[k]) is kind], dtype=np.int64)
            for kind in LEVERS.values()
        }
        # A user's own lever is written for one offer at a time.
        self.has_batches = sum(map(len, self._of_kind.values())) == len(self.in_force)

    def as_available(self, offer: Offer, true: Offer) -> Offer:
        """A changed offer, held to what the generator can give in this period."""
        if offer.name in self._out_of_service:
            return true
        if offer.name in self._limited_by_series and offer.max > true.max:
            return offer._replace(min=min(offer.min, true.max), max=true.max)
        return offer

    def offers(self, offers: Sequence[Offer], values: Sequence[float] | Floats) -> tuple[Offer, ...]:
        """The offers that are submitted in place of these."""
        if len(values) != len(self.levers):
            raise ValueError(f"{len(self.levers)} levers need as many values, not {len(values)}")
        submitted = list(offers)
        for k in self.in_force:
            g = self._generator[k]
            submitted[g] = self.as_available(self.levers[k].apply(submitted[g], float(values[k])), submitted[g])
        return tuple(submitted)

    def market(self, market: Market, values: Sequence[float] | Floats) -> Market:
        """The market on the submitted offers. `market` holds them as they are before any lever."""
        return market.with_offers(self.offers(market.offers, values)) if self.levers else market

    def moved_by(self, values: Floats) -> Ints:
        """The generators whose offers may differ among these profiles × levers."""
        return np.asarray(self._generator[(values != values[0]).any(axis=0)])

    def batch(self, supply: Supply, generators: Ints, values: Floats) -> SupplyBatch:
        """`offers` for profiles × levers at once, and for some generators only."""
        batch = SupplyBatch(supply, generators, len(values))
        for kind, levers in self._of_kind.items():
            own = levers[batch.place[self._generator[levers]] >= 0]
            if len(own):
                kind.apply_to_batch(batch, batch.place[self._generator[own]], values[:, own])
        return batch
