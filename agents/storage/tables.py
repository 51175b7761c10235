"""The tables of a stretch of periods, each from the stretch's outcome and its ledger."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...iso import Outcome, Payment, Trades
from ...iso.arrays import Flags, Floats, Ints, total
from ...iso.contracts import Contracts
from ...iso.mitigation.cuts import Cuts
from ..game.players import Player
from .branch_columns import branch_tables, outage_table
from .day_columns import DayColumns
from .remedy_columns import contract_columns, cut_columns

Columns = dict[str, Any]  # each is periods × rows


class Names(NamedTuple):
    bidders: Sequence[str]  # the producers, or their parts, and then the generators' levers
    generators: Sequence[str]
    demands: Sequence[str]
    storage: Sequence[str]


class Stretch(NamedTuple):
    """Periods with the same grid, rules and players. Arrays, the outcome's too, have a row for each period."""

    day: Ints
    hour: Ints
    time: Sequence[str | None]
    outcome: Outcome  # each part of a split producer is a producer in it
    forecasts: Floats
    values: Floats  # of every bidder
    policies: Floats
    playing: Flags  # by bidder, in all the periods
    active: Flags  # by producer
    owners: Sequence[Player]
    joined: DayColumns | None
    reserves: Sequence[str]
    cuts: Cuts | None


class Tables:
    def __init__(self, stretch: Stretch, names: Names) -> None:
        self.stretch, self.names = stretch, names
        self.outcome, self.ledger, self.joined = stretch.outcome, stretch.outcome.ledger, stretch.joined

    def all(self) -> dict[str, pa.Table]:
        """Those that the scenario has."""
        branches = {
            f"{key}s": self._table(key, names, columns) for key, (names, columns) in branch_tables(self.outcome).items()
        }
        tables = {"producers": self._producers(), "generators": self._generators(), "buses": self._buses()}
        tables |= {"lines": branches.pop("lines"), "system": self._system()}
        if self.names.demands:
            tables["demands"] = self._demands()
        if self.joined and self.names.storage:
            stores = self.joined.storage(self.outcome)
            tables["storage"] = self._table("storage", self.names.storage, stores, self.joined.share.storage_bus)
        if self.stretch.owners:
            tables |= {"players": self._players(), "levers": self._levers()}
        if reserved := self.outcome.day_ahead.reserves:
            columns = {"required": reserved.required, "shortage": reserved.shortage, "price": reserved.price}
            tables["reserves"] = self._table("reserve", self.stretch.reserves, columns)
        if len(self.outcome.physical.grid.contingencies):
            tables["outages"] = outage_table(self.outcome, self.stretch.day, self.stretch.hour)
        if self.outcome.contracts:
            tables["contracts"] = self._contracts(self.outcome.contracts)
        return tables | branches

    def _producers(self) -> pa.Table:
        stretch, outcome, own = self.stretch, self.outcome, slice(len(self.outcome.producer_bus))
        columns = {"forecast": stretch.forecasts, "policy": stretch.policies[:, own]}
        columns |= {"commitment": outcome.commitments, "output": outcome.outputs}
        paid = self.ledger.producer_payments
        columns |= _prices_and_payments(self.ledger.producer_trades, paid, paid.total)
        return self._table("producer", self.names.bidders[own], columns, outcome.producer_bus, stretch.active)

    def _generators(self) -> pa.Table:
        outcome, ledger = self.outcome, self.ledger
        sold, costs = ledger.generator_trades, outcome.generator_costs
        columns = {"da_dispatch": sold.da_quantity, "da_cost": costs.day_ahead}
        columns |= {"rt_dispatch": sold.rt_quantity, "rt_cost": costs.real_time}
        if outcome.redispatched is not None:
            columns |= {"redispatch": outcome.redispatch, "redispatch_cost": ledger.redispatch_payments}
        if reserved := outcome.day_ahead.reserves:
            columns |= {"reserve": reserved.held, "reserve_cost": reserved.cost, "reserve_payment": reserved.payment}
        if self.joined:
            columns |= self.joined.generators
        if cuts := self.stretch.cuts:
            columns |= {name: outcome.of_generators(values) for name, values in cut_columns(cuts).items()}
        columns |= _prices_and_payments(sold, ledger.generator_payments, ledger.generator_receipts)
        return self._table("generator", self.names.generators, columns, outcome.generator_bus)

    def _buses(self) -> pa.Table:
        outcome = self.outcome
        columns = {"load": outcome.day_ahead.load}
        for market, priced, run in (
            ("da", outcome.day_ahead, outcome.day_ahead),
            ("rt", outcome.real_time, outcome.physical),
        ):
            own = {"price": priced.lmp, "energy_price": priced.energy_price}
            own |= {"congestion_price": priced.congestion_price, "shed": run.shed, "spill": run.spill}
            columns |= {f"{market}_{name}": values for name, values in own.items()}
        table = self._table("bus", outcome.physical.grid.buses, columns)
        return table.append_column("da_price_set_by", self.joined.set_by) if self.joined else table

    def _system(self) -> pa.Table:
        stretch, outcome, ledger = self.stretch, self.outcome, self.ledger
        costs, links, accounts = outcome.generator_costs, outcome.link_costs, ledger.accounts
        columns = {
            "day": stretch.day,
            "hour": stretch.hour,
            "time": pa.array(stretch.time, pa.string()),
            "load": total(outcome.day_ahead.load),
            "commitment": total(outcome.commitments),
            "output": total(outcome.outputs),
            "da_cost": total(costs.day_ahead) + links.day_ahead + outcome.storage_cost,
            "rt_cost": total(costs.real_time) + links.real_time,
            "da_shed": total(outcome.day_ahead.shed),
            "da_spill": total(outcome.day_ahead.spill),
            "rt_shed": total(outcome.physical.shed),
            "rt_spill": total(outcome.physical.spill),
            "system_cost": outcome.system_cost,
        }
        columns |= {f"{name}_payment": paid for name, paid in accounts.items()}
        if outcome.redispatched is not None:
            columns["redispatch_up"] = total(np.maximum(outcome.redispatch, 0.0))
            columns["redispatch_down"] = total(np.maximum(-outcome.redispatch, 0.0))
            columns["redispatch_cost"] = ledger.redispatch_cost
        if self.names.demands:
            columns |= {"served": total(outcome.served), "demand_worth": total(outcome.demand_worth)}
        if reserved := outcome.day_ahead.reserves:
            own = {"reserve": reserved.held, "reserve_cost": reserved.cost, "reserve_shortage": reserved.shortage}
            columns |= {name: total(values) for name, values in own.items()}
            columns["reserve_bill"] = total(reserved.payment)
        if self.joined:
            columns |= self.joined.system
        if stretch.owners or "operator" in accounts:
            columns["consumer_cost"] = ledger.consumer_cost
        return pa.table(columns)

    def _demands(self) -> pa.Table:
        outcome, bus = self.outcome, self.outcome.demand_bus
        columns = {"served": outcome.served, "worth": outcome.demand_worth}
        columns |= {"da_price": outcome.day_ahead.lmp[:, bus], "payment": self.ledger.demand_payments}
        return self._table("demand", self.names.demands, columns, bus)

    def _contracts(self, contracts: Contracts) -> pa.Table:
        table = self._table("contract", contracts.names, contract_columns(contracts, self.ledger), contracts.bus)
        for place, (name, parties) in enumerate((("seller", contracts.sellers), ("buyer", contracts.buyers)), 3):
            table = table.add_column(place, name, pa.array(parties * len(self.stretch.day), pa.string()))
        return table

    def _players(self) -> pa.Table:
        profits = self.ledger.by_player(self.stretch.owners)
        return self._table("player", list(profits), {"profit": np.transpose(list(profits.values()))})

    def _levers(self) -> pa.Table:
        columns = {"policy": self.stretch.policies, "value": self.stretch.values}
        return self._table("lever", self.names.bidders, columns, keep=self.stretch.playing)

    def _table(
        self,
        key: str,
        names: Sequence[str],
        columns: Mapping[str, Any],
        bus: Ints | None = None,
        keep: Flags | None = None,
    ) -> pa.Table:
        """A row for each period and each of the names that is kept."""
        kept, day, hour = slice(None) if keep is None else keep, self.stretch.day, self.stretch.hour
        which = np.arange(len(names), dtype=np.int32)[kept]
        index = np.tile(which, len(day))
        head = {"day": np.repeat(day, len(which)), "hour": np.repeat(hour, len(which)), key: _labels(index, names)}
        if bus is not None:
            head["bus"] = _labels(bus[index].astype(np.int32), self.outcome.physical.grid.buses)
        return pa.table(head | {name: values[:, kept].ravel() for name, values in columns.items()})


def _prices_and_payments(trades: Trades, paid: Payment, in_all: Floats) -> Columns:
    prices = {"da_price": trades.da_price, "rt_price": trades.rt_price}
    return prices | {"da_payment": paid.day_ahead, "rt_payment": paid.real_time, "payment": in_all}


def _labels(index: Any, names: Sequence[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(index, pa.array(names, pa.string()))
