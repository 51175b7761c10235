"""The one step from the players' actions to the offers that the ISO clears: levers, then the cap, then mitigation."""

from collections.abc import Collection, Sequence

import numpy as np

from .arrays import Flags, Floats, Ints
from .day import Storage
from .levers import LEVERS, Lever, StoreLever, generators_of, is_firm_wide
from .levers.base import BatchedLever
from .levers.withholding import Withholding
from .market import Market
from .mitigation.oversight import Oversight
from .mitigation.review import Review
from .offers import Offer
from .supply import Supply
from .supply_batch import SupplyBatch


class Bidding:
    """The levers of one period, and what its generators can give. `values` have one number for each lever.

    `idle` names the levers that have no effect in this period. A generator that is `limited_by_series` can offer no
    more than its true `max`, and one that is `out_of_service` nothing but its true offer. One that is
    `committable` can be withheld whole.
    """

    def __init__(
        self,
        levers: Sequence[Lever],
        generators: Sequence[str],
        *,
        idle: Collection[str] = (),
        out_of_service: Collection[str] = (),
        limited_by_series: Collection[str] = (),
        committable: Collection[str] = (),
        oversight: Oversight | None = None,
    ) -> None:
        self.oversight = oversight
        self.levers, self._out_of_service, self._limited_by_series = levers, out_of_service, limited_by_series
        place = {name: g for g, name in enumerate(generators)} if levers else {}
        self._committable = np.array([name in committable for name in place], dtype=bool)
        # Each setting is a lever's place and a generator's, in the order in which they are applied.
        self._settings = [
            (k, place[name])
            for k in sorted(range(len(levers)), key=lambda k: _turn(levers[k]))
            for name in generators_of(levers[k])
            if levers[k].name not in idle and name not in out_of_service
        ]
        self._lever, self._generator = np.array(self._settings, dtype=np.int64).reshape(-1, 2).T
        # No generator is twice in one of these.
        turns = np.array([_turn(levers[k]) for k in self._lever])
        self._rounds = [np.flatnonzero(turns == turn) for turn in np.unique(turns)]
        # A user's own lever is written for one offer at a time.
        self._has_batches = all(type(levers[k]) in LEVERS.values() for k in self._lever)

    def has_batches(self, market: Market) -> bool:
        """Whether `batch` and `reviewed` can stand for `market`."""
        if self.oversight and (market.reserves or market.supply is not market.true_supply):
            return False
        return self._has_batches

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
        for k, g in self._settings:
            lever, before, value = self.levers[k], submitted[g], float(values[k])
            if self._committable[g] and isinstance(lever, Withholding):
                submitted[g] = lever.apply_to_committable(before, value)
            else:
                submitted[g] = self.as_available(lever.apply(before, value), before)
        return tuple(submitted)

    def market(self, market: Market, values: Sequence[float] | Floats, commitments: Floats) -> Market:
        """The market of an hour that clears alone, on the offers that come out of the whole step."""
        submitted = self.submitted(market, values)
        return self.oversight.markets([submitted], commitments[None])[0] if self.oversight else submitted

    def reviewed(self, market: Market, values: Floats, commitments: Floats) -> Review | None:
        """Those offers for many profiles at once, if there is a cap or a test."""
        if not self.oversight or not self._settings:
            return None
        everyone = np.arange(len(market.offers))
        return self.oversight.batch(market, self.batch(market.supply, everyone, values), commitments)

    def submitted(self, market: Market, values: Sequence[float] | Floats) -> Market:
        """The market on the submitted offers. `market` holds them as they are before any lever."""
        return market.with_offers(self.offers(market.offers, values)) if self._settings else market

    def stores(self, stores: Sequence[Storage], values: Floats) -> tuple[Storage, ...]:
        """The stores as they are offered for a day. `values` is hours × levers."""
        offered = {store.name: store for store in stores}
        for lever, own in zip(self.levers, values.T, strict=True):
            if isinstance(lever, StoreLever):
                offered[lever.generator] = lever.apply_to_store(offered[lever.generator], own)
        return tuple(offered.values())

    def may_switch_off(self, lever: Lever) -> bool:
        """Whether it withholds a committable unit, which can then be off."""
        own = self._generator[self._lever == self.levers.index(lever)]
        return isinstance(lever, Withholding) and bool(self._committable[own].any())

    def moved_by(self, values: Floats) -> Ints:
        """The generators whose offers may differ among these profiles × levers."""
        return np.asarray(self._generator[(values != values[0]).any(axis=0)[self._lever]])

    def batch(self, supply: Supply, generators: Ints, values: Floats) -> SupplyBatch:
        """`offers` for profiles × levers at once, and for some generators only."""
        batch = SupplyBatch(supply, generators, len(values), self._committable_among(generators))
        for settings in self._rounds:
            own = settings[batch.place[self._generator[settings]] >= 0]
            if len(own):
                lever = self.levers[self._lever[own[0]]]
                assert isinstance(lever, BatchedLever)
                lever.apply_to_batch(batch, batch.place[self._generator[own]], values[:, self._lever[own]])
        return batch

    def _committable_among(self, generators: Ints) -> Flags | None:
        return np.isin(generators, np.flatnonzero(self._committable)) if self._committable.any() else None


def _turn(lever: Lever) -> int:
    """The kinds of lever come in the order of `LEVERS`, a unit's before its firm's, and the user's own last."""
    kinds: list[type[Lever]] = list(LEVERS.values())
    return 2 * kinds.index(type(lever)) + is_firm_wide(lever) if type(lever) in kinds else 2 * len(kinds)
