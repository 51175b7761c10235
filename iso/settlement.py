"""Who is paid what. Every amount is in $, and positive when the account receives it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, total
from .results import Clearing


class Payment(NamedTuple):
    day_ahead: Floats
    real_time: Floats

    @property
    def total(self) -> Floats:
        return self.day_ahead + self.real_time


class Trades(NamedTuple):
    """What some participants sold, and the LMPs at their buses. The arrays broadcast to samples × participants.

    A producer sells its commitment a day ahead, and the rest of its output, x − c, in real time. A generator sells its
    schedule and then its adjustment; `da_offer` and `rt_offer` are the areas under its own offer for those MW, in $.
    """

    da_price: Any
    rt_price: Any
    da_quantity: Any
    rt_quantity: Any
    da_offer: Any = 0.0
    rt_offer: Any = 0.0

    def at_market_prices(self) -> Payment:
        return Payment(self.da_price * self.da_quantity, self.rt_price * self.rt_quantity)


class DayShare(NamedTuple):
    """What a joined day adds to an hour's books: what each store gives and costs, and each generator's make-whole."""

    storage_bus: Ints
    storage_output: Floats
    make_whole: Floats
    storage_cost: Floats


class LinearPayoff(NamedTuple):
    """A producer's expected payment at market prices, as a line in its commitment while the prices stand still."""

    day_ahead: Any  # λᴰ
    real_time: Any  # E[λᴿ]
    revenue: Any  # E[λᴿ·x], which holds the covariance of the price with the output

    @property
    def slope(self) -> Any:
        return self.day_ahead - self.real_time

    def at(self, commitment: Any) -> Any:
        return self.slope * commitment + self.revenue


class SettlementRule:
    """Pays everyone the LMPs, as in the paper. For another rule, subclass it and override either method.

    The history, the learners and every expected payoff are paid by these two methods. What they leave over or cost,
    against the LMPs, goes to the operator's account. Each pays a participant from its own trades alone.
    """

    def producers(self, trades: Trades) -> Payment:
        return trades.at_market_prices()

    def generators(self, trades: Trades) -> Payment:
        return trades.at_market_prices()

    @property
    def is_linear(self) -> bool:
        """Whether `LinearPayoff` is a producer's expected payment, which allows a much faster search."""
        return type(self).producers is SettlementRule.producers

    @property
    def is_custom_for_generators(self) -> bool:
        """If not, real time pays a generator that stands still nothing, and one at its true margin only its cost."""
        return type(self).generators is not SettlementRule.generators

    @property
    def is_standard(self) -> bool:
        return self.is_linear and type(self).generators is SettlementRule.generators


STANDARD = SettlementRule()


def last_resort_cost(resort: Floats, shed_price: Any, spill_price: Any) -> Any:
    """What shedding (resort > 0) and spilling in real time add to the system cost."""
    return total(np.where(resort > 0, shed_price, spill_price) * resort)


def _resort_cost(real_time: Clearing) -> Any:
    """Where it sheds or spills, the LMP is the cap or the floor."""
    return last_resort_cost(real_time.quantities().resort, real_time.lmp, real_time.lmp)


def _rent(market: Clearing) -> Any:
    branches, lmp, flow = market.grid.branches, market.lmp, market.quantities().flow
    return total(lmp[..., branches.to_bus] * market.grid.arriving(flow) - lmp[..., branches.from_bus] * flow)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Both markets of a period, and their settlement. The accounts and the operator's payment add up to zero.

    After a zonal real-time market, `redispatched` is the nodal one that the ISO moves to. Each generator's real-time
    cost and payment then both include the true cost of its move.
    """

    day_ahead: Clearing
    real_time: Clearing
    commitments: Floats
    outputs: Floats
    producer_bus: Ints
    generator_bus: Ints
    settlement: SettlementRule = STANDARD
    demand_bus: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    redispatched: Clearing | None = None
    day_share: DayShare | None = None

    @property
    def make_whole(self) -> Any:
        """This hour's part of what each generator is paid on top of the markets, on a joined day."""
        return np.zeros(len(self.generator_bus)) if self.day_share is None else self.day_share.make_whole

    @property
    def storage_payments(self) -> Floats:
        """Negative while a store charges at a positive price."""
        if (share := self.day_share) is None:
            return np.zeros(0)
        return self.day_ahead.lmp[..., share.storage_bus] * share.storage_output + 0.0

    @property
    def storage_cost(self) -> Any:
        """What discharging costs the stores, in all."""
        return 0.0 if self.day_share is None else total(self.day_share.storage_cost)

    @property
    def physical(self) -> Clearing:
        """Real time as it runs on the lines, after any redispatch."""
        return self.redispatched or self.real_time

    @property
    def redispatch(self) -> Floats:
        """The MW by which the ISO moves each generator after the real-time market."""
        return self._of_generators(self.physical.dispatch - self.real_time.dispatch)

    @property
    def redispatch_payments(self) -> Floats:
        """What each generator is paid for that: its true cost of the move. One that is turned down pays."""
        return self._of_generators(self.physical.generator_cost - self.real_time.generator_cost)

    @property
    def redispatch_cost(self) -> Any:
        """What redispatch costs the operator: those payments, and the change in shedding and spilling."""
        return total(self.redispatch_payments) + self._resort_for_redispatch

    @property
    def _resort_for_redispatch(self) -> Any:
        return 0.0 if self.redispatched is None else _resort_cost(self.redispatched) - _resort_cost(self.real_time)

    def _of_generators(self, values: Floats) -> Floats:
        return values[..., : len(self.generator_bus)]

    @property
    def served(self) -> Floats:
        """The MW that each demand buys."""
        return 0.0 - self.day_ahead.dispatch[..., len(self.generator_bus) :]

    @property
    def demand_worth(self) -> Floats:
        """What those MW are worth to each demand."""
        return 0.0 - self.day_ahead.generator_cost[..., len(self.generator_bus) :]

    @property
    def demand_payments(self) -> Floats:
        """Negative at a positive price, since demands pay."""
        return 0.0 - self.day_ahead.lmp[..., self.demand_bus] * self.served

    @property
    def generator_costs(self) -> Payment:
        """Each generator's true cost in each market."""
        return Payment(*(self._of_generators(market.generator_cost) for market in (self.day_ahead, self.physical)))

    def _trades(self, bus: Ints | slice, *sold: Any) -> Trades:
        return Trades(self.day_ahead.lmp[..., bus], self.real_time.lmp[..., bus], *sold)

    @property
    def producer_trades(self) -> Trades:
        return self._trades(self.producer_bus, self.commitments, self.outputs - self.commitments)

    @property
    def generator_trades(self) -> Trades:
        da, rt = self.day_ahead, self.real_time
        sold = da.dispatch, rt.dispatch, da.offered_cost, rt.offered_cost
        return self._trades(self.generator_bus, *map(self._of_generators, sold))

    @cached_property
    def producer_payments(self) -> Payment:
        return self.settlement.producers(self.producer_trades)

    @cached_property
    def _generator_sales(self) -> Payment:
        return self.settlement.generators(self.generator_trades)

    @property
    def generator_payments(self) -> Payment:
        paid = self._generator_sales
        return paid if self.redispatched is None else Payment(paid.day_ahead, paid.real_time + self.redispatch_payments)

    @property
    def generator_receipts(self) -> Floats:
        """Each generator's payments in both markets, and its make-whole payment."""
        paid = self.generator_payments.total
        return paid if self.day_share is None else paid + self.day_share.make_whole

    @property
    def generator_profits(self) -> Floats:
        """Each generator's payments, less its true cost."""
        return self.generator_receipts - self.generator_costs.total

    def profit(self, producers: Sequence[int], generators: Sequence[int]) -> Any:
        """What the owner of these plants earns."""
        paid = self.producer_payments.total[..., list(producers)].sum(axis=-1)
        return paid + self.generator_profits[..., list(generators)].sum(axis=-1) if generators else paid

    @property
    def accounts(self) -> dict[str, Any]:
        """The totals of producers, generators, load, last_resort and congestion_rent.

        With demands there is also `demands`, and with redispatch or any but the standard rule `operator`. A joined
        day has that and `storage`. The rent is worked out from the flows, not as what is left, so that a zero sum is a
        real check.
        """
        da, rt = self.day_ahead, self.real_time
        planned, used = da.shed - da.spill, rt.shed - rt.spill
        accounts = {
            "producers": total(self.producer_payments.total),
            "generators": total(self.generator_receipts),
            "load": -total(da.lmp * da.load) + np.zeros(rt.lmp.shape[:-1]),
            "last_resort": total(self._worth(slice(None), planned, used)) + self._resort_for_redispatch,
            "congestion_rent": self._congestion_rent(),
        }
        if len(self.demand_bus):
            accounts["demands"] = total(self.demand_payments) + np.zeros(rt.lmp.shape[:-1])
        if self.day_share is not None:
            accounts["storage"] = total(self.storage_payments) + np.zeros(rt.lmp.shape[:-1])
        is_plain = self.settlement.is_standard and self.redispatched is None and self.day_share is None
        return accounts if is_plain else accounts | {"operator": self.operator_payment}

    def _worth(self, bus: Ints | slice, ahead: Floats, in_the_end: Floats) -> Floats:
        return self._trades(bus, ahead, in_the_end - ahead).at_market_prices().total

    def _congestion_rent(self) -> Any:
        da, rt = self.day_ahead, self.real_time
        if da.grid.branches.columns is rt.grid.branches.columns:  # both markets have the same branches
            branches, flows = da.grid.branches, (da.quantities().flow, rt.quantities().flow)
            arriving = map(da.grid.arriving, flows)
            return total(self._worth(branches.to_bus, *arriving) - self._worth(branches.from_bus, *flows))
        # Real time earns the rent on its own flows, and buys back at its own prices what was scheduled on the zones.
        scheduled = (
            (self.producer_bus, self.commitments),
            (np.concatenate([self.generator_bus, self.demand_bus]), da.dispatch),
            (np.arange(len(da.grid.buses)), da.quantities().resort - da.load),
            *([self.day_share[:2]] if self.day_share else []),
        )
        return _rent(da) + _rent(rt) + sum(total(rt.lmp[..., bus] * megawatts) for bus, megawatts in scheduled)

    @property
    def operator_payment(self) -> Any:
        """What the settlement rule saves against paying everyone the LMPs, less redispatch and make-whole payments."""
        left = np.zeros(self.real_time.lmp.shape[:-1]) if self.redispatched is None else 0.0 - self.redispatch_cost
        if self.day_share is not None:
            left = left - total(self.day_share.make_whole)
        if self.settlement.is_standard:
            return left
        sides = (self.producer_trades, self.producer_payments), (self.generator_trades, self._generator_sales)
        return left + sum(total(trades.at_market_prices().total - paid.total) for trades, paid in sides)

    @property
    def consumer_cost(self) -> Any:
        """What load and demands pay, less the operator's account."""
        return total(self.day_ahead.lmp * self.day_ahead.load) - total(self.demand_payments) - self.operator_payment

    @property
    def link_costs(self) -> Payment:
        """What the links' day-ahead flows cost, and then the change. It comes out of the congestion rent."""
        ahead, in_the_end = (one.grid.cost_of(one.quantities().flow) for one in (self.day_ahead, self.physical))
        return Payment(ahead, in_the_end - ahead)

    @property
    def system_cost(self) -> Any:
        """True DA and RT costs − demands' worth + price_cap·(RT shed) − price_floor·(RT spill)."""
        others = self.link_costs.total + self.storage_cost
        return self.day_ahead.cost + self.physical.cost + others + _resort_cost(self.physical)
