"""The Mesa agents that sell: producers and generators."""

from typing import Any, NamedTuple

import mesa

from ..iso import InputError, Offer
from .bidder import Bidder
from .public_state import MarketView
from .strategies.base import Strategy
from .strategies.registry import OneStrategy


class ProducerAgent(Bidder, mesa.Agent):  # type: ignore[misc]
    """A wind or solar producer, or one part of a split one. `settlement` is its latest."""

    def __init__(self, model: mesa.Model, name: str, view: MarketView) -> None:
        mesa.Agent.__init__(self, model)
        Bidder.__init__(self, name, view, model.hours_per_day > 1)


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
        self.levers: dict[str, Bidder] = {}

    @property
    def strategy(self) -> Strategy | None:
        """That of its first lever. One that is assigned plays all of its levers, from the next bid on."""
        return next((bidder.strategy for bidder in self.levers.values()), None)

    @strategy.setter
    def strategy(self, chosen: OneStrategy) -> None:
        if not self.levers:
            raise InputError(f"generator {self.name} has no lever for a strategy to set; give it a `markup` range")
        for bidder in self.levers.values():
            bidder.strategy = chosen

    @property
    def settlement(self) -> GeneratorSettlement | None:
        """Its latest."""
        outcome = self.model.iso.outcome
        if outcome is None:
            return None
        ledger = outcome.ledger
        g = ledger.generator_trades.names.index(self.name)
        da_price, rt_price, scheduled, adjusted = (float(values[g]) for values in ledger.generator_trades[:4])
        settlement = GeneratorSettlement(scheduled, adjusted, da_price, rt_price)
        settlement.payment = float(ledger.generator_receipts[g])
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
