"""Who is paid what. Every amount is in $, and positive when the account receives it.

The last axis of an array follows the plants. Any axes before it, such as profiles, periods or samples, are kept.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .arrays import Floats, Ints, total
from .results import Clearing
from .settlement import Payment, SettlementRule, Trades

if TYPE_CHECKING:
    from .outcome import Outcome

Entry = tuple[float, float, float, float, float]  # a plant's output, its DA and RT prices, and its DA and RT payments


class Owner(Protocol):
    """A name, and the places of its plants."""

    @property
    def name(self) -> str: ...

    @property
    def producers(self) -> Sequence[int]: ...

    @property
    def generators(self) -> Sequence[int]: ...

    @property
    def stores(self) -> Sequence[int]: ...


def profit(rule: SettlementRule, producers: Trades | None, generators: Trades | None, true_cost: Any) -> Floats:
    """What the owner of these plants earns under the rule, summed over the last axis.

    `true_cost` is each generator's, in both markets together.
    """
    earned: Any = 0.0
    if producers is not None:
        earned = earned + total(rule.producers(producers).total)
    if generators is not None:
        earned = earned + total(_generator_profits(rule, generators, true_cost))
    return earned  # type: ignore[no-any-return]


def _generator_profits(rule: SettlementRule, generators: Trades, true_cost: Any) -> Floats:
    return np.asarray(rule.generators(generators).total - true_cost)


def _trades(
    day_ahead: Clearing, real_time: Clearing, bus: Ints, *sold: Floats, names: Sequence[str] | None = None
) -> Trades:
    return Trades(day_ahead.lmp.take(bus, -1), real_time.lmp.take(bus, -1), *sold, names=names)


def _producer_trades(
    day_ahead: Clearing,
    real_time: Clearing,
    bus: Ints,
    commitments: Floats,
    outputs: Floats,
    names: Sequence[str] | None,
) -> Trades:
    return _trades(day_ahead, real_time, bus, commitments, outputs - commitments, names=names)


def producers_entries(
    rule: SettlementRule,
    day_ahead: Clearing,
    real_time: Clearing,
    bus: Ints,
    commitments: list[float],
    outputs: Floats,
    names: Sequence[str],
) -> list[Entry]:
    """One period's entry for each producer, as plain numbers for its learner."""
    if rule.is_linear:  # it pays the LMPs. For a few producers, arrays would add a tenth to a simulated day.
        entries = []
        for k, commitment in enumerate(commitments):
            output, da, rt = outputs.item(k), day_ahead.lmp.item(bus.item(k)), real_time.lmp.item(bus.item(k))
            entries.append((output, da, rt, da * commitment, rt * (output - commitment)))
        return entries
    trades = _producer_trades(day_ahead, real_time, bus, np.array(commitments), outputs, names)
    return _entries(outputs, trades, _in_full(rule.producers(trades), trades))


def _entries(outputs: Floats, trades: Trades, paid: Payment) -> list[Entry]:
    columns = outputs, trades.da_price, trades.rt_price, *paid
    return list(zip(*(column.tolist() for column in columns), strict=True))


def of_plants(trades: Trades, places: list[int]) -> Trades:
    own = (values.take(places, -1) if isinstance(values, np.ndarray) else values for values in trades)
    names = trades._names
    return Trades(*own, names=None if names is None else [names[place] for place in places])


def _in_full(paid: Payment, trades: Trades) -> Payment:
    """A rule may give one number for everyone, such as a real-time payment of 0."""
    ahead, later = paid
    if isinstance(ahead, np.ndarray) and isinstance(later, np.ndarray):
        return paid
    return Payment(ahead + np.zeros(trades.da_quantity.shape), later + np.zeros(trades.rt_quantity.shape))


class Ledger:
    """The books of an outcome: by plant, by player and by account. Each part is worked out when it is first read."""

    def __init__(self, outcome: "Outcome") -> None:
        self.outcome, self.rule = outcome, outcome.settlement
        self.day_ahead, self.real_time = outcome.day_ahead, outcome.real_time

    # By plant

    @cached_property
    def producer_trades(self) -> Trades:
        outcome = self.outcome
        sold = outcome.commitments, outcome.outputs
        return _producer_trades(self.day_ahead, self.real_time, outcome.producer_bus, *sold, outcome.producer_names)

    @cached_property
    def generator_trades(self) -> Trades:
        outcome, da, rt = self.outcome, self.day_ahead, self.real_time
        sold = map(outcome.of_generators, (da.dispatch, rt.dispatch, da.offered_cost, rt.offered_cost))
        return _trades(da, rt, outcome.generator_bus, *sold, names=outcome.generator_names)

    @cached_property
    def producer_payments(self) -> Payment:
        return _in_full(self.rule.producers(self.producer_trades), self.producer_trades)

    @cached_property
    def _generator_sales(self) -> Payment:
        return _in_full(self.rule.generators(self.generator_trades), self.generator_trades)

    @property
    def redispatch_payments(self) -> Floats:
        """Each generator is paid its true cost of the move. One that is turned down pays."""
        return self.outcome.of_generators(self.outcome.physical.generator_cost - self.real_time.generator_cost)

    @property
    def make_whole(self) -> Floats:
        share = self.outcome.day_share
        return np.zeros(len(self.outcome.generator_bus)) if share is None else share.make_whole

    @property
    def reserve_payments(self) -> Floats:
        reserved = self.day_ahead.reserves
        return reserved.payment if reserved else np.zeros(len(self.outcome.generator_bus))

    @property
    def generator_payments(self) -> Payment:
        """In the two markets. Real time includes any redispatch."""
        paid = self._generator_sales
        if self.outcome.redispatched is None:
            return paid
        return Payment(paid.day_ahead, paid.real_time + self.redispatch_payments)

    @property
    def generators_entries(self) -> dict[str, Entry]:
        """By name, for an outcome of one period and one sample."""
        sold = self.generator_trades
        own = _entries(sold.da_quantity + sold.rt_quantity, sold, self.generator_payments)
        return dict(zip(sold.names, own, strict=True))

    @property
    def generator_receipts(self) -> Floats:
        """Each generator's payments in both markets, and for its reserves, and its make-whole payment."""
        return self.generator_payments.total + self.reserve_payments + self.make_whole

    @cached_property
    def _cost_borne(self) -> Floats:
        """Each generator's true cost, less what the operator pays: for a redispatch, for reserves, and make-whole."""
        in_markets = self.day_ahead.generator_cost + self.real_time.generator_cost
        borne = self.outcome.of_generators(in_markets) - self.make_whole
        return borne - reserved.profit if (reserved := self.day_ahead.reserves) else borne

    @property
    def generator_profits(self) -> Floats:
        return _generator_profits(self.rule, self.generator_trades, self._cost_borne)

    @property
    def demand_payments(self) -> Floats:
        """Negative at a positive price, since demands pay."""
        return 0.0 - self.day_ahead.lmp[..., self.outcome.demand_bus] * self.outcome.served

    @property
    def storage_payments(self) -> Floats:
        """Negative while a store charges at a positive price."""
        if (share := self.outcome.day_share) is None:
            return np.zeros(0)
        return self.day_ahead.lmp[..., share.storage_bus] * share.storage_output + 0.0

    @property
    def storage_profits(self) -> Floats:
        share = self.outcome.day_share
        return self.storage_payments - (0.0 if share is None else share.storage_cost)

    # By contract

    @cached_property
    def contract_volumes(self) -> Floats:
        """A generator's metered output is what it really runs, after any redispatch."""
        outcome, generated = self.outcome, None
        if not outcome.contracts:
            return np.zeros(0)
        if len(metered := outcome.contracts.metered_generators):
            generated = (self.day_ahead.dispatch + outcome.physical.dispatch)[..., metered]
        return outcome.contracts.volumes(outcome.outputs, generated)

    @cached_property
    def contract_payments(self) -> Floats:
        """To each one's seller."""
        if not (contracts := self.outcome.contracts):
            return np.zeros(0)
        return contracts.payments(self.day_ahead.lmp[..., contracts.bus], self.contract_volumes)

    def contract_income(self, party: str | None) -> Any:
        """What its contracts pay an owner or, for None, the consumers."""
        return contracts.income(party, self.contract_payments) if (contracts := self.outcome.contracts) else 0.0

    # By player

    def profit(self, producers: Sequence[int], generators: Sequence[int], stores: Sequence[int] = ()) -> Floats:
        """What the owner of the plants at these places earns."""
        earned = self._in_markets(list(producers), list(generators))
        return earned + total(self.storage_profits.take(stores, -1)) if len(stores) else earned

    def _in_markets(self, farms: list[int], units: list[int]) -> Floats:
        if not units:  # then a batch never works out its dispatch
            return profit(self.rule, of_plants(self.producer_trades, farms), None, 0.0)
        committed = of_plants(self.producer_trades, farms) if farms else None
        return profit(self.rule, committed, of_plants(self.generator_trades, units), self._cost_borne.take(units, -1))

    def by_player(self, owners: Iterable[Owner]) -> dict[str, Floats]:
        """What each earns from its plants and its contracts."""
        return {x.name: self.profit(x.producers, x.generators, x.stores) + self.contract_income(x.name) for x in owners}

    # By account

    @property
    def accounts(self) -> dict[str, Any]:
        """The totals of producers, generators, load, last_resort and congestion_rent.

        With demands there is also `demands`, and with redispatch, reserves or any but the standard rule `operator`. A
        joined day has that and `storage`. With contracts there is that and `contracts`, the owners' side of them. The
        rent is worked out from the flows, not as what is left, so that a zero sum is a real check.
        """
        outcome, da, rt = self.outcome, self.day_ahead, self.real_time
        zero = np.zeros(rt.lmp.shape[:-1])  # gives what is settled a day ahead the samples' axis
        resort = self._worth(np.arange(len(da.grid.buses)), da.shed - da.spill, rt.shed - rt.spill)
        accounts = {
            "producers": total(self.producer_payments.total),
            "generators": total(self.generator_receipts),
            "load": -total(da.lmp * da.load) + zero,
            "last_resort": total(resort) + outcome.redispatch_resort_cost,
            "congestion_rent": self._congestion_rent(),
        }
        if len(outcome.demand_bus):
            accounts["demands"] = total(self.demand_payments) + zero
        if outcome.day_share is not None:
            accounts["storage"] = total(self.storage_payments) + zero
        if outcome.contracts:
            accounts["contracts"] = zero - self.contract_income(None)
            return accounts | {"operator": self.operator_payment}
        is_plain = (
            self.rule.is_standard and outcome.redispatched is None and outcome.day_share is None and not da.reserves
        )
        return accounts if is_plain else accounts | {"operator": self.operator_payment}

    @property
    def redispatch_cost(self) -> Any:
        """What redispatch costs the operator: the generators' payments, and the change in shedding and spilling."""
        return total(self.redispatch_payments) + self.outcome.redispatch_resort_cost

    @property
    def operator_payment(self) -> Any:
        """What the settlement rule saves against paying everyone the LMPs, less redispatch, reserves and make-whole."""
        left = np.zeros(self.real_time.lmp.shape[:-1]) - total(self.make_whole) - total(self.reserve_payments)
        left = left + self.contract_income(None)  # the consumers' side goes through this account
        if self.outcome.redispatched is not None:
            left = left - self.redispatch_cost
        if self.rule.is_standard:
            return left
        sides = (self.producer_trades, self.producer_payments), (self.generator_trades, self._generator_sales)
        return left + sum(total(trades.at_market_prices().total - paid.total) for trades, paid in sides)

    @property
    def consumer_cost(self) -> Any:
        """What load and demands pay, less the operator's account."""
        return total(self.day_ahead.lmp * self.day_ahead.load) - total(self.demand_payments) - self.operator_payment

    def _worth(self, bus: Ints, ahead: Floats, in_the_end: Floats) -> Floats:
        return _trades(self.day_ahead, self.real_time, bus, ahead, in_the_end - ahead).at_market_prices().total

    def _congestion_rent(self) -> Any:
        outcome, da, rt = self.outcome, self.day_ahead, self.real_time
        if da.grid.branches.columns is rt.grid.branches.columns:  # both markets have the same branches
            branches, flows = da.grid.branches, (da.quantities().flow, rt.quantities().flow)
            arriving = map(da.grid.arriving, flows)
            return total(self._worth(branches.to_bus, *arriving) - self._worth(branches.from_bus, *flows))
        # Real time earns the rent on its own flows, and buys back at its own prices what was scheduled on the zones.
        scheduled = (
            (outcome.producer_bus, outcome.commitments),
            (np.concatenate([outcome.generator_bus, outcome.demand_bus]), da.dispatch),
            (np.arange(len(da.grid.buses)), da.quantities().resort - da.load),
            *([outcome.day_share[:2]] if outcome.day_share else []),
        )
        return _rent(da) + _rent(rt) + sum(total(rt.lmp[..., bus] * megawatts) for bus, megawatts in scheduled)


def _rent(market: Clearing) -> Any:
    branches, lmp, flow = market.grid.branches, market.lmp, market.quantities().flow
    return total(lmp[..., branches.to_bus] * market.grid.arriving(flow) - lmp[..., branches.from_bus] * flow)
