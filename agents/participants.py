"""The Mesa agents."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import mesa

from ..iso import Clearing, InputError, Market, Offer, Outcome, Trades
from ..iso.arrays import Floats
from ..scenarios import Period
from .board import MarketView
from .game.players import Roster
from .seat import Seat, StrategyError
from .strategies.base import Settlement, Strategy

if TYPE_CHECKING:
    from ..iso.day.clearing import Hour


class ProducerAgent(Seat, mesa.Agent):  # type: ignore[misc]
    """A wind or solar producer, or one part of a split one. `settlement` is its latest."""

    strategy: Strategy

    def __init__(self, model: mesa.Model, name: str, view: MarketView) -> None:
        mesa.Agent.__init__(self, model)
        Seat.__init__(self, name, view, model.hours_per_day > 1)


class _Dispatched(NamedTuple):
    da_dispatch: float
    rt_dispatch: float
    da_price: float
    rt_price: float


class GeneratorSettlement(_Dispatched):
    payment: float


class GeneratorAgent(mesa.Agent):  # type: ignore[misc]
    """A conventional generator. It offers its true costs and limits, but for `revise` and its `levers`."""

    def __init__(self, model: mesa.Model, true_offer: Offer) -> None:
        super().__init__(model)
        self.name, self.true_offer = true_offer.name, true_offer
        self.revisions: dict[str, Any] = {}
        self.levers: dict[str, Seat] = {}

    @property
    def settlement(self) -> GeneratorSettlement | None:
        """Its latest."""
        outcome = self.model.iso.outcome
        if outcome is None:
            return None
        g = self.model.iso.market.supply.names.index(self.name)
        da_price, rt_price, scheduled, adjusted = (float(values[g]) for values in outcome.ledger.generator_trades[:4])
        settlement = GeneratorSettlement(scheduled, adjusted, da_price, rt_price)
        settlement.payment = float(outcome.ledger.generator_receipts[g])
        return settlement

    @property
    def offer(self) -> Offer:
        """What it submits, before its levers. Assigning one keeps its differences from the true one as revisions."""
        return self.true_offer._replace(**self.revisions) if self.revisions else self.true_offer

    @offer.setter
    def offer(self, offer: Offer) -> None:
        self.revisions = {}
        self.revise(**{key: value for key, value in offer._asdict().items() if value != getattr(self.true_offer, key)})

    def revise(self, **fields: Any) -> None:
        """Change fields of the offer from the next period on, such as `revise(beta=25)`."""
        allowed = Offer._fields[2:]
        if unknown := fields.keys() - set(allowed):
            raise InputError(f"an offer's {unknown.pop()!r} cannot be revised; these can: {', '.join(allowed)}")
        if (
            self.true_offer.curve
            and fields.get("curve", True)
            and fields.keys() & {"alpha", "beta", "rt_alpha", "rt_beta"}
        ):
            raise InputError(f"generator {self.name} offers a curve; revise that, or set curve=None")
        if fields.get("curve") is not None:
            fields["curve"] = tuple(map(tuple, fields["curve"]))
        self.revisions |= fields


class IsoAgent(mesa.Agent):  # type: ignore[misc]
    """The system operator. It clears the offers and commitments that it is given, and pays every agent."""

    market: Market
    day_ahead: Clearing
    real_time: Clearing

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.period: Period | None = None
        self.joined_hour: Hour | None = None
        self._latest: tuple[Any, ...] = ()
        self._outcome: Outcome | None = None

    def take_offers(self, period: Period, offers: tuple[Offer, ...], true: tuple[Offer, ...] | None = None) -> Market:
        """The market on these offers, each held to what its generator can give."""
        true = period.offers if true is None else true
        if period is not self.period or (offers, true) != self._taken:
            available = offers if offers == true else tuple(map(period.as_available, offers, true))
            self.market = self._before_levers = period.build_market(available, true)
            self.period, self._producer_bus = period, period.producer_bus.tolist()
            self._taken: tuple[Any, Any] = offers, true
            self._lever_values: list[float] = []
        return self._before_levers

    def apply_levers(self, values: list[float]) -> None:
        if self.period is not None and values != self._lever_values:
            self.market = self._before_levers.with_offers(self.period.apply_levers(self._before_levers.offers, values))
            self._lever_values = values

    def clear_day_ahead(self, commitments: Floats) -> None:
        self.day_ahead, self._commitments = self.market.clear_day_ahead(commitments), commitments

    def take_hour(self, period: Period, hour: "Hour", commitments: Floats) -> None:
        """In place of the last three steps, one hour of a day that has been cleared as a whole."""
        self.period, self._producer_bus, self._taken = period, period.producer_bus.tolist(), (None, None)
        self.joined_hour, self.market, self.day_ahead, self._commitments = (
            hour,
            hour.market,
            hour.day_ahead,
            commitments,
        )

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

    def settle(self, day: int, hour: int, seats: Sequence[Seat], roster: Roster) -> None:
        """Pay every seat. A learner that fails keeps no other from its settlement."""
        da_prices, rt_prices, rule = self.day_ahead.lmp.tolist(), self.real_time.lmp.tolist(), self.market.settlement
        outputs = self._latest[-1].tolist()
        failure = None
        for seat in seats:
            if seat.site < len(outputs):
                bus, output = self._producer_bus[seat.site], outputs[seat.site] / roster.parts.item(seat.site)
                trades = Trades(da_prices[bus], rt_prices[bus], seat.commitment, output - seat.commitment)
                paid = rule.producers(trades)
                ahead, later = float(paid[0]), float(paid[1])
                own = (output, da_prices[bus], rt_prices[bus], ahead, later, ahead + later)
            else:
                own = self._generator_result(seat.site - len(outputs))
            if roster.has_firms and not (player := roster.holder(seat.site)).is_lone_producer:
                assert self.outcome is not None
                own = (*own[:-1], float(self.outcome.profit(player.producers, player.generators)))
            try:
                seat.receive(Settlement(day, hour, seat.commitment, *own))
            except StrategyError as error:
                failure = failure or error
        if failure:
            raise failure

    def _generator_result(self, lever: int) -> tuple[float, float, float, float, float, float]:
        assert self.period is not None and self.outcome is not None
        g = self.market.supply.names.index(self.period.levers[lever].generator)
        trades, paid = self.outcome.ledger.generator_trades, self.outcome.generator_payments
        output, ahead, later = trades.da_quantity[g] + trades.rt_quantity[g], paid.day_ahead[g], paid.real_time[g]
        prices = float(trades.da_price[g]), float(trades.rt_price[g])
        return float(output), *prices, float(ahead), float(later), float(self.outcome.ledger.generator_receipts[g])
