"""The settlement history: one flat row a period while the model runs, turned into tables in bulk."""

from collections.abc import Iterable, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...iso import Clearing, Grid, Outcome, SettlementRule
from ...iso.arrays import Floats
from ...iso.mitigation.cuts import Cuts
from ...iso.reserves import Reserved
from ...iso.results import Quantities
from ...scenarios import Period
from ..game.players import Player, Roster
from ..iso_agent import IsoAgent
from .day_columns import DayColumns, DayRecord
from .remedy_columns import Terms, settled_terms
from .tables import Names, Stretch, Tables

if TYPE_CHECKING:
    import pandas as pd

TABLES = (
    *("producers", "generators", "buses", "lines", "system"),  # a scenario need not have the others
    *("players", "levers", "demands", "borders", "storage", "reserves", "outages", "contracts"),
)
ADDED_COLUMNS: dict[str, dict[str, Any]] = {}  # by table: what each column holds in runs stored before it was added


class _Setting(NamedTuple):
    """What a stretch of periods has in common."""

    grids: tuple[Grid, ...]  # of each clearing: day-ahead, real time, and any redispatch
    playing: tuple[int, ...]  # the levers in play
    active: bytes  # the producers in the market, with a lever or without
    producer_bus: bytes
    offer_bus: bytes  # the generators', then the demands'
    settlement: SettlementRule
    owners: tuple[Player, ...]
    reserves: tuple[str, ...]
    contracts: Terms


_Period = tuple[_Setting, int, int, str | None, DayRecord | None, Floats]  # with its day, hour, time and flat row


class History:
    """The periods that have been played and not yet taken away. Each table is also an attribute, as a DataFrame."""

    def __init__(
        self, bidders: Iterable[str], sites: Sequence[int], first: Period, has_firms: bool, has_contracts: bool
    ) -> None:
        """The flags are for any day of the scenario, so that all days have the same columns."""
        self._has_contracts, self._has_cuts = has_contracts, first.bidding.oversight is not None
        self._value_of_lost_load = first.value_of_lost_load
        stores = first.joining.storage if first.joining else ()
        others = ([plant.name for plant in plants] for plants in (first.offers, first.demands, stores))
        self._names, self._producers, self._has_firms = Names(list(bidders), *others), first.producers, has_firms
        self._sites, self._parts = np.array(sites, dtype=int), Roster(first).parts
        self._storage_bus = np.array([store.bus for store in stores], dtype=np.int64)
        self._periods: list[_Period] = []
        self._latest: tuple[Period, _Setting] | None = None

    def record(self, day: int, hour: int, roster: Roster, iso: IsoAgent, outputs: Floats, choices: list[float]) -> None:
        """`choices` is every bidder's value, then every bidder's policy."""
        period, da, rt = roster.period, iso.day_ahead, iso.real_time
        moved = (iso.outcome.physical,) if period.redispatches and iso.outcome else ()
        if self._latest is None or self._latest[0] is not period:
            buses = period.producer_bus.tobytes(), iso.market.supply.bus.tobytes()
            takers = period.price_takers - period.producer_owners.keys() - set(period.parties)
            owners = tuple(one for one in roster.owners if one.name not in takers) if self._has_firms else ()
            grids = tuple(clearing.grid for clearing in (da, rt, *moved))
            playing = tuple(roster.levers), period.active.tobytes()
            reserves = tuple(iso.market.reserves.names) if iso.market.reserves else ()
            terms = Terms.of(iso.market.contracts)
            self._latest = period, _Setting(grids, *playing, *buses, period.settlement, owners, reserves, terms)
        parts: Any = (
            choices,
            outputs,
            period.mean,
            da.load,
        )
        for clearing in (da, rt, *moved):
            parts += (clearing.lmp, *clearing.quantities()[:-1])
        parts += da.reserves or ()
        if self._has_cuts:
            parts += iso.market.cuts or Cuts.none(len(iso.market.offers))
        parts += settled_terms(iso)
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
        alike = groupby(self._periods, lambda period: period[0])
        parts = [Tables(self._stretch(setting, list(periods)), self._names).all() for setting, periods in alike]
        return {name: pa.concat_tables(tables[name] for tables in parts) for name in parts[0]} if parts else {}

    def _stretch(self, setting: _Setting, periods: list[_Period]) -> Stretch:
        _, day, hour, time, records, rows = zip(*periods, strict=True)
        offers, contracts = len(self._names.generators) + len(self._names.demands), len(setting.contracts.names)
        widths = np.array([len(Cuts._fields) * offers * self._has_cuts, contracts, contracts])
        markets, of_cuts, *settled = np.hsplit(np.array(rows), len(rows[0]) - np.cumsum(widths[::-1])[::-1])
        cuts = Cuts(*np.hsplit(of_cuts, len(Cuts._fields))) if self._has_cuts else None
        values, policies, outputs, mean, (da, rt, *moved) = self._unpacked(setting, markets)
        sites = self._sites[self._sites < len(self._producers)]  # each part of a split producer is settled on its own
        producer_bus, offer_bus = (np.frombuffer(b, dtype=np.int64) for b in (setting.producer_bus, setting.offer_bus))
        generator_bus, demand_bus = np.split(offer_bus, [len(self._names.generators)])
        joined = DayColumns(records, self._storage_bus) if records[0] else None
        outcome = Outcome(
            da,
            rt,
            commitments=values[:, : len(sites)],
            outputs=outputs[:, sites] / self._parts[sites],
            producer_bus=producer_bus[sites],
            generator_bus=generator_bus,
            settlement=setting.settlement,
            demand_bus=demand_bus,
            redispatched=moved[0] if moved else None,
            day_share=joined.share if joined else None,
            producer_names=[self._producers[site] for site in sites],
            generator_names=self._names.generators,
            contracts=setting.contracts.at(*settled) if self._has_contracts else None,
            value_of_lost_load=self._value_of_lost_load,
        )
        owners = [
            owner._replace(producers=tuple(np.flatnonzero(np.isin(sites, owner.producers)).tolist()))
            for owner in setting.owners
        ]
        when = np.array(day, dtype=np.int64), np.array(hour, dtype=np.int64), time
        forecasts, playing = mean[:, sites] / self._parts[sites], np.isin(self._sites, setting.playing)
        active = np.frombuffer(setting.active, dtype=bool)[sites]
        return Stretch(
            *when, outcome, forecasts, values, policies, playing, active, owners, joined, setting.reserves, cuts
        )

    def _unpacked(self, setting: _Setting, rows: Floats) -> tuple[Floats, Floats, Floats, Floats, list[Clearing]]:
        """What `record` joined: the bidders' values and policies, the outputs, the forecasts, and the markets."""
        buses, offers = len(setting.grids[0].buses), len(self._names.generators) + len(self._names.demands)
        widths = [len(self._sites)] * 2 + [len(self._producers)] * 2 + [buses]
        for grid in setting.grids:  # the LMPs, and then the `Quantities` but the last
            lines, outages = len(grid.branches.names), 2 * grid.security.most_binding
            widths += [buses, offers, offers, buses, lines, lines, offers, outages]
        if reserves := len(setting.reserves):
            widths += [len(self._names.generators)] * 3 + [reserves] * 3
        columns: Any = iter(np.split(rows, np.cumsum(widths)[:-1], axis=1))
        values, policies, outputs, mean, load = islice(columns, 5)
        arrays: Any = [list(islice(columns, len(Quantities._fields))) for _ in setting.grids]
        cleared = [(lmp, Quantities(*own)) for lmp, *own in arrays]
        if reserves:
            cleared[0] = cleared[0][0], cleared[0][1]._replace(reserves=Reserved(*columns))
        markets = [Clearing(grid, load, *own) for grid, own in zip(setting.grids, cleared, strict=True)]
        return values, policies, outputs, mean, markets


def to_frame(table: pa.Table) -> "pd.DataFrame":
    """A DataFrame whose names are plain text."""
    plain = [field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field for field in table.schema]
    return table.cast(pa.schema(plain)).to_pandas()
