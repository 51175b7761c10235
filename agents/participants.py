"""The three kinds of Mesa agent."""

import logging
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mesa

from ..iso import Clearing, InputError, Market, Offer
from ..iso.arrays import Floats
from ..scenarios import Period
from .board import MarketView
from .strategies.base import Observation, Settlement, Strategy

log = logging.getLogger("gridnash")


class StrategyError(InputError):
    """A strategy raised an error, or committed something that is not a finite number."""


class ProducerAgent(mesa.Agent):  # type: ignore[misc]
    """A wind or solar producer, or one part of a split one. `settlement` is its latest."""

    strategy: Strategy

    def __init__(self, model: mesa.Model, name: str, view: MarketView) -> None:
        super().__init__(model)
        self.name, self.site, self._view, self.active = name, view.producer, view, False
        self.commitment = self.policy = 0.0
        self.settlement: Settlement | None = None
        self.seen: Observation | None = None
        self.forecast = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0)  # the observation's mean, std, low, high, scale and start
        self._warned = False

    def commit(self, day: int, hour: int) -> float:
        strategy = self.strategy
        seen = self.seen = Observation(day, hour, *self.forecast, self._view if strategy.knows_market else None)
        try:
            wanted = _finite(strategy.commit(seen), "commit")
            self.commitment = seen.clip(wanted)
            self.policy = self.learnt_commitment()
        except Exception as error:
            raise self._failure(error) from error
        if abs(wanted - self.commitment) > 1e-9 and not self._warned:
            self._warned = True
            log.warning(
                f"{self.name} wanted {wanted:g} MW on day {day}; its bounds allow {self.commitment:g}, so that is used"
            )
        return self.commitment

    def learnt_commitment(self) -> float:
        """The strategy's policy as it now stands, for the latest forecast."""
        policy = None if self.seen is None else self.strategy.policy(self.seen)
        return self.commitment if policy is None or self.seen is None else self.seen.clip(_finite(policy, "policy"))

    def receive(self, settlement: Settlement) -> None:
        self.settlement = settlement
        try:
            self.strategy.learn(settlement)
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> StrategyError:
        assert self.seen is not None
        when = f"day {self.seen.day}" + (f", hour {self.seen.hour}" if self.model.hours_per_day > 1 else "")
        name, frame = type(self.strategy).__name__, traceback.extract_tb(error.__traceback__)[-1]
        own_code = not Path(frame.filename).resolve().is_relative_to(Path(__file__).resolve().parent)
        name += f" ({Path(frame.filename).name}, line {frame.lineno})" if own_code else ""
        return StrategyError(f"producer {self.name}, {when}: strategy {name} failed: {type(error).__name__}: {error}")


def _finite(value: Any, method: str) -> float:
    if value is None or isinstance(value, str | bytes) or not abs(number := float(value)) < 1e12:
        raise ValueError(f"{method}() returned {value!r}, which is not a finite number of MW")
    return number


class GeneratorSettlement(NamedTuple):
    da_dispatch: float
    rt_dispatch: float
    da_price: float
    rt_price: float

    @property
    def payment(self) -> float:
        return self.da_price * self.da_dispatch + self.rt_price * self.rt_dispatch


class GeneratorAgent(mesa.Agent):  # type: ignore[misc]
    """A conventional generator. It offers its true costs and limits until told otherwise by `revise`."""

    def __init__(self, model: mesa.Model, true_offer: Offer) -> None:
        super().__init__(model)
        self.name, self.true_offer = true_offer.name, true_offer
        self.revisions: dict[str, Any] = {}
        self.settlement: GeneratorSettlement | None = None

    @property
    def offer(self) -> Offer:
        """What it submits. Assigning an offer keeps its differences from the true one as revisions."""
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
        self._period: Period | None = None

    def take_offers(self, period: Period, offers: tuple[Offer, ...]) -> Market:
        if period is not self._period or offers != self.market.offers:
            prices = {"price_cap": period.price_cap, "price_floor": period.price_floor}
            self.market, self._period = Market(period.grid, offers, period.load, period.producer_bus, **prices), period
            self._producer_bus, self._generator_bus = period.producer_bus.tolist(), self.market.supply.bus.tolist()
        return self.market

    def clear_day_ahead(self, commitments: Floats) -> None:
        self.day_ahead = self.market.clear_day_ahead(commitments)

    def clear_real_time(self, outputs: Floats) -> None:
        self.real_time = self.market.clear_real_time(self.day_ahead.dispatch, outputs)

    def settle(
        self,
        day: int,
        hour: int,
        producers: Sequence[ProducerAgent],
        outputs: list[float],
        generators: Sequence[GeneratorAgent],
    ) -> None:
        """`outputs` has one agent's share for each producer of the scenario."""
        da_prices, rt_prices = self.day_ahead.lmp.tolist(), self.real_time.lmp.tolist()
        dispatch = zip(
            generators,
            self._generator_bus,
            self.day_ahead.dispatch.tolist(),
            self.real_time.dispatch.tolist(),
            strict=True,
        )
        for generator, bus, scheduled, adjusted in dispatch:
            generator.settlement = GeneratorSettlement(scheduled, adjusted, da_prices[bus], rt_prices[bus])
        for producer in producers:
            bus, output, commitment = self._producer_bus[producer.site], outputs[producer.site], producer.commitment
            ahead, later = da_prices[bus] * commitment, rt_prices[bus] * (output - commitment)
            producer.receive(
                Settlement(day, hour, commitment, output, da_prices[bus], rt_prices[bus], ahead, later, ahead + later)
            )
