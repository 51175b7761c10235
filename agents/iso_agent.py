"""The system operator: it takes offers and bids, clears both markets, and tells each bidder what the ledger pays it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import mesa
import numpy as np

from ..iso import Clearing, Market, MarketError, Offer, Outcome
from ..iso.arrays import Floats
from ..iso.ledger import Entry, Ledger, producers_entries
from ..iso.levers import StoreLever, generators_of
from ..scenarios import Period
from .bidder import StrategyError
from .joined_day import JoinedDays
from .lineup import Lineup
from .strategies.base import PublicRecord, Settlement

if TYPE_CHECKING:
    from ..iso.day.clearing import Hour


class Bids(NamedTuple):
    """One hour's. `market` holds the offers before any lever, `values` are the bidders', and `profile` their totals."""

    lineup: Lineup
    market: Market
    values: list[float]
    profile: Floats

    @property
    def commitments(self) -> Floats:
        return self.profile[self.lineup.roster.commitments]


def _together(entries: list[Entry]) -> Entry:
    """A fleet's: its output and payments in all, and the means of its generators' prices."""
    if len(entries) == 1:
        return entries[0]
    output, da_price, rt_price, ahead, later = np.reshape(entries, (-1, 5)).sum(axis=0).tolist()
    return output, da_price / max(len(entries), 1), rt_price / max(len(entries), 1), ahead, later


class IsoAgent(mesa.Agent):  # type: ignore[misc]
    """The system operator. It clears the offers and commitments that it is given, and pays every agent."""

    market: Market
    day_ahead: Clearing
    real_time: Clearing

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.bids: Mapping[int, Bids] = {}  # by hour, for the latest day-ahead market
        self.joined_days: JoinedDays | None = None
        self.joined_hour: Hour | None = None
        self._taken: tuple[Any, Market] | None = None
        self._submitted: tuple[Any, Market] | None = None
        self._latest: tuple[Any, ...] = ()
        self._outcome: Outcome | None = None

    def take_offers(self, period: Period, offers: tuple[Offer, ...], true: tuple[Offer, ...]) -> Market:
        """The market on these offers, each held to what its generator can give. It is built only when they change."""
        if self._taken is None or self._taken[0] != (period, offers, true):
            available = offers if offers == true else tuple(map(period.bidding.as_available, offers, true))
            self.market = period.build_market(available, true)
            self._taken = (period, offers, true), self.market
        return self._taken[1]

    def take_bids(self, day: int, bids: Mapping[int, Bids]) -> None:
        """Joined hours are cleared here, as one. An hour alone is cleared when it comes."""
        self.bids = bids
        if self.joined_days:
            hours = bids.values()
            periods, markets = [own.lineup.period for own in hours], [own.market for own in hours]
            self.joined_days.clear(day, periods, markets, np.array([own.profile for own in hours]))

    def _as_cleared(self, bids: Bids) -> Market:
        """The market of an hour alone, on the offers that come out of the bidding step."""
        period, market = bids.lineup.period, bids.market
        if not period.levers and not period.bidding.oversight:
            return market
        values = bids.profile[bids.lineup.roster.offer_levers].tolist()
        key = market, bids.profile.tolist() if period.mitigation else values
        if self._submitted is None or self._submitted[0] != key:
            self._submitted = key, period.bidding.market(market, values, bids.commitments)
        return self._submitted[1]

    def clear_hour(self, day: int, hour: int, outputs: Floats) -> None:
        bids, joined = self.bids[hour], self.joined_days
        try:
            if joined:
                self.joined_hour = cleared = joined.hours[hour]
                self.market, self.day_ahead, self._commitments = cleared.market, cleared.day_ahead, bids.commitments
            else:
                self.market = self._as_cleared(bids)
                self.clear_day_ahead(bids.commitments)
            self.clear_real_time(outputs)
        except MarketError as error:
            raise MarketError(f"day {day}, hour {hour}: {error}") from None
        if joined and hour == len(joined.hours) - 1:
            joined.end_day(self._ledger().outcome)

    def clear_day_ahead(self, commitments: Floats) -> None:
        self.day_ahead, self._commitments = self.market.clear_day_ahead(commitments), commitments

    def clear_real_time(self, outputs: Floats) -> None:
        self.real_time = self.market.clear_real_time(self.day_ahead.dispatch, outputs)
        self._latest, self._outcome = (self.market, self.day_ahead, self.real_time, self._commitments, outputs), None

    @property
    def outcome(self) -> Outcome | None:
        """The latest period's markets and settlement."""
        if self._outcome is None and self._latest:
            market, *cleared = self._latest
            self._outcome = market.settle(*cleared)
        return self._outcome

    def _ledger(self) -> Ledger:
        assert self.outcome is not None
        return self.outcome.ledger

    def settle(self, day: int, hour: int) -> None:
        """Pay every bidder. A learner that fails keeps no other from its settlement."""
        lineup, _, values, _ = self.bids[hour]
        entries, profits = self._producers_entries(lineup, values), None
        if lineup.firms:
            ledger = self._ledger()
            of_generators, profits = ledger.generators_entries, ledger.by_player(lineup.firms)
            entries += [
                self._store_entry(lineup.period, x.generator)
                if isinstance(x, StoreLever)
                else _together([of_generators[g] for g in generators_of(x)])
                for x in lineup.period.levers
            ]
        for place, bidder in lineup.price_takers:
            entry = entries[place]
            bidder.settlement = Settlement(day, hour, bidder.commitment, *entry, sum(entry[-2:]))
        failure = record = None
        for place, bidder in lineup.in_turn:
            if (learner := bidder.learner) is not None and learner.sees_public:
                learner.public = record = record or self._publish(day, hour)
            output, da_price, rt_price, ahead, later = entries[place]
            payment = ahead + later
            if profits:
                payment = float(profits.get(lineup.roster.holder(bidder.site).name, payment))
            if lineup.period.contracts and (player := lineup.roster.holder(bidder.site)).is_lone_producer:
                payment += float(self._ledger().contract_income(player.name)) / player.parts
            own = day, hour, bidder.commitment, output, da_price, rt_price, ahead, later, payment
            try:
                bidder.receive(Settlement._make(own))
            except StrategyError as error:
                failure = failure or error
        if failure:
            raise failure

    def _store_entry(self, period: Period, name: str) -> Entry:
        hold = self.market.hold
        assert period.joining is not None and hold is not None
        place = [store.name for store in period.joining.storage].index(name)
        ahead, later = (market.lmp.item(hold.storage_bus[place]) for market in (self.day_ahead, self.real_time))
        return hold.storage_output.item(place), ahead, later, self._ledger().storage_payments.item(place), 0.0

    def _publish(self, day: int, hour: int) -> PublicRecord:
        bids = self.bids[hour]
        buses, lmps = bids.lineup.period.grid.buses, (self.day_ahead.lmp.tolist(), self.real_time.lmp.tolist())
        ahead, later = (dict(zip(buses, lmp, strict=True)) for lmp in lmps)
        return PublicRecord(day, hour, bids.lineup.roster.named(bids.profile), ahead, later)

    def _producers_entries(self, lineup: Lineup, values: list[float]) -> list[Entry]:
        """For each producer's bidder. `outcome` has only the totals of a split producer, whose parts may differ."""
        market, day_ahead, real_time, _, outputs = self._latest
        if len(lineup.parts) > len(outputs):
            outputs = outputs[lineup.producer_sites] / lineup.parts
        bus, commitments, names = lineup.producer_bus, values[: len(outputs)], lineup.producer_names
        return producers_entries(market.settlement, day_ahead, real_time, bus, commitments, outputs, names)
