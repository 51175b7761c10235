"""The settlement history: one flat row a period while the model runs, turned into tables in bulk."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...iso import Clearing, Grid, Outcome, SettlementRule
from ...iso.arrays import Flags, Floats, Ints, total
from ...iso.results import Quantities
from ...scenarios import Period
from ..game.players import Player, Roster
from ..participants import IsoAgent
from .branch_columns import branch_tables
from .day_columns import DayColumns, DayRecord

if TYPE_CHECKING:
    import pandas as pd

# A scenario need not have those after `system`.
TABLES = ("producers", "generators", "buses", "lines", "system", "players", "levers", "demands", "borders", "storage")
ADDED_COLUMNS: dict[str, dict[str, Any]] = {}  # by table: what each column holds in runs stored before it was added


class _Setting(NamedTuple):
    """What a stretch of periods has in common."""

    grids: tuple[Grid, ...]  # of each clearing: day-ahead, real time, and any redispatch
    playing: tuple[int, ...]  # the levers in play
    producer_bus: bytes
    offer_bus: bytes  # the generators', then the demands'
    settlement: SettlementRule
    owners: tuple[Player, ...]


class History:
    """The periods that have been played and not yet taken away. Each table is also an attribute, as a DataFrame."""

    def __init__(self, seats: Iterable[str], sites: Sequence[int], first: Period, has_firms: bool) -> None:
        self._seats, self._parts, self._has_firms = list(seats), Roster(first).parts[: len(first.producers)], has_firms
        self._generators, self._demands = ([offer.name for offer in side] for side in (first.offers, first.demands))
        self._sites = np.array(sites, dtype=int)
        self._periods: list[tuple[_Setting, int, int, str | None, DayRecord | None, Floats]] = []
        self._storage = first.joining.storage if first.joining else ()
        self._latest: tuple[Period, _Setting] | None = None

    def record(self, day: int, hour: int, roster: Roster, iso: IsoAgent, outputs: Floats, choices: list[float]) -> None:
        """`choices` is every seat's value, then every seat's policy."""
        period, da, rt = roster.period, iso.day_ahead, iso.real_time
        moved = (iso.outcome.physical,) if period.redispatches and iso.outcome else ()
        if self._latest is None or self._latest[0] is not period:
            buses = period.producer_bus.tobytes(), iso.market.supply.bus.tobytes()
            owners = tuple(roster.owners) if self._has_firms else ()
            grids = tuple(clearing.grid for clearing in (da, rt, *moved))
            self._latest = period, _Setting(grids, tuple(roster.levers), *buses, period.settlement, owners)
        parts: Any = (choices, outputs, period.mean, da.load, da.lmp, *da.quantities(), rt.lmp, *rt.quantities())
        for clearing in moved:
            parts += (clearing.lmp, *clearing.quantities())
        joined = iso.joined_hour and DayRecord.of(iso.joined_hour)
        self._periods.append((self._latest[1], day, hour, period.time, joined, np.concatenate(parts)))

    @property
    def bytes_held(self) -> int:
        return len(self._periods) * (self._periods[0][-1].nbytes + 300) if self._periods else 0

    def take(self, through_day: int) -> dict[str, pa.Table]:
        """Hand over the whole days up to `through_day` as Arrow tables, and forget everything held."""
        self._periods = [period for period in self._periods if period[1] <= through_day]
        tables = self._tables()
        self._periods = []
        return tables

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name not in TABLES:
            raise AttributeError(name)
        return to_frame(self._tables().get(name, pa.table({})))

    def _tables(self) -> dict[str, pa.Table]:
        stretches = [
            self._stretch(setting, list(periods)) for setting, periods in groupby(self._periods, lambda p: p[0])
        ]
        return (
            {name: pa.concat_tables(tables[name] for tables in stretches) for name in stretches[0]} if stretches else {}
        )

    def _stretch(self, setting: _Setting, periods: list[Any]) -> dict[str, pa.Table]:
        grid, playing = setting.grids[-1], np.isin(self._sites, setting.playing)
        sites = self._sites[self._sites < len(self._parts)]
        parts = self._parts[sites]
        _, day, hour, time, records, rows = zip(*periods, strict=True)
        producer_bus, offer_bus = (np.frombuffer(b, dtype=np.int64) for b in (setting.producer_bus, setting.offer_bus))
        generator_bus, demand_bus = np.split(offer_bus, [len(self._generators)])
        buses, offers = len(grid.buses), len(offer_bus)
        widths = [len(self._sites)] * 2 + [len(producer_bus)] * 2 + [buses]
        for lines in (len(own.branches.names) for own in setting.grids):
            widths += [buses, offers, offers, buses, lines, lines, offers]
        values, policies, outputs, mean, load, *markets = np.split(np.array(rows), np.cumsum(widths)[:-1], axis=1)
        da, rt, *moved = (
            Clearing(own, load, markets[7 * i], Quantities(*markets[7 * i + 1 : 7 * i + 7]))
            for i, own in enumerate(setting.grids)
        )
        commitment, policy, output = values[:, : len(sites)], policies[:, : len(sites)], outputs[:, sites] / parts
        storage_bus = np.array([store.bus for store in self._storage], dtype=np.int64)
        joined = DayColumns(records, storage_bus) if records[0] else None
        outcome = Outcome(
            da, rt, commitment, output, producer_bus[sites], generator_bus, setting.settlement, demand_bus,
            moved[0] if moved else None, joined.share if joined else None,
        )  # fmt: skip
        when = np.array(day, dtype=np.int64), np.array(hour, dtype=np.int64)

        def table(
            key: str, names: Sequence[str], bus: Ints | None, columns: dict[str, Any], keep: Flags | None = None
        ) -> pa.Table:
            which = np.arange(len(names), dtype=np.int32)[slice(None) if keep is None else keep]
            index = np.tile(which, len(day))
            head = {
                "day": np.repeat(when[0], len(which)),
                "hour": np.repeat(when[1], len(which)),
                key: _names(index, names),
            }
            head |= {} if bus is None else {"bus": _names(bus[index].astype(np.int32), grid.buses)}
            return pa.table(head | {name: (v if keep is None else v[:, keep]).ravel() for name, v in columns.items()})

        def both(**attributes: str) -> dict[str, Any]:
            markets = (("da", da), ("rt", rt))
            return {
                f"{m}_{column}": getattr(c, attribute) for m, c in markets for column, attribute in attributes.items()
            }

        def paid(payments: Any, bus: Ints) -> dict[str, Any]:
            prices = {"da_price": da.lmp[:, bus], "rt_price": rt.lmp[:, bus]}
            return prices | {
                "da_payment": payments.day_ahead,
                "rt_payment": payments.real_time,
                "payment": payments.total,
            }

        own = {"forecast": mean[:, sites] / parts, "policy": policy, "commitment": commitment, "output": output}
        prices = both(
            price="lmp", energy_price="energy_price", congestion_price="congestion_price", shed="shed", spill="spill"
        )
        prices |= {"rt_shed": outcome.physical.shed, "rt_spill": outcome.physical.spill}
        system = {"day": when[0], "hour": when[1], "time": pa.array(time, pa.string()), "load": total(load)}
        sold, costs = outcome.ledger.generator_trades, outcome.generator_costs
        run = {"da_dispatch": sold.da_quantity, "da_cost": costs.day_ahead}
        run |= {"rt_dispatch": sold.rt_quantity, "rt_cost": costs.real_time}
        system |= {"commitment": total(commitment), "output": total(output)}
        system |= {
            name: total(run[name]) + links
            for name, links in zip(("da_cost", "rt_cost"), outcome.link_costs, strict=True)
        }
        system["da_cost"] += outcome.storage_cost
        system |= {name: total(values) for name, values in prices.items() if name.endswith(("shed", "spill"))}
        system |= {"system_cost": outcome.system_cost} | {f"{name}_payment": v for name, v in outcome.accounts.items()}
        if moved:
            run |= {"redispatch": outcome.redispatch, "redispatch_cost": outcome.redispatch_payments}
            system |= {"redispatch_up": total(np.maximum(outcome.redispatch, 0.0))}
            system |= {"redispatch_down": total(np.maximum(-outcome.redispatch, 0.0))}
            system |= {"redispatch_cost": outcome.redispatch_cost}
        branches = {f"{key}s": table(key, names, None, of) for key, (names, of) in branch_tables(outcome).items()}
        firms = {}
        if self._demands:
            bought = {"served": outcome.served, "worth": outcome.demand_worth, "da_price": da.lmp[:, demand_bus]}
            firms["demands"] = table("demand", self._demands, demand_bus, bought | {"payment": outcome.demand_payments})
            system |= {"served": total(outcome.served), "demand_worth": total(outcome.demand_worth)}
        by_bus = table("bus", grid.buses, None, {"load": load} | prices)
        if joined:
            run, system = run | joined.generators, system | joined.system
            by_bus = by_bus.append_column("da_price_set_by", joined.set_by)
            if names := [store.name for store in self._storage]:
                firms["storage"] = table("storage", names, storage_bus, joined.storage(outcome))
        if setting.owners or "operator_payment" in system:
            system |= {"consumer_cost": outcome.consumer_cost}
        if owners := setting.owners:
            profits = [
                outcome.profit(np.flatnonzero(np.isin(sites, o.producers)).tolist(), o.generators) for o in owners
            ]
            firms["players"] = table("player", [o.name for o in owners], None, {"profit": np.transpose(profits)})
            firms["levers"] = table("lever", self._seats, None, {"policy": policies, "value": values}, playing)
        return {
            "producers": table(
                "producer", self._seats[: len(sites)], producer_bus[sites],
                own | paid(outcome.producer_payments, producer_bus[sites]), playing[: len(sites)],
            ),
            "generators": table(
                "generator", self._generators, generator_bus,
                run | paid(outcome.generator_payments, generator_bus) | {"payment": outcome.ledger.generator_receipts},
            ),
            "buses": by_bus,
            "lines": branches.pop("lines"),
            "system": pa.table(system),
        } | firms | branches  # fmt: skip


def _names(index: Any, names: Sequence[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(index, pa.array(names, pa.string()))


def to_frame(table: pa.Table) -> "pd.DataFrame":
    """A DataFrame whose names are plain text."""
    plain = [field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field for field in table.schema]
    return table.cast(pa.schema(plain)).to_pandas()
