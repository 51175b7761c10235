"""Regimes: the stretches of days between events, each with the market as the events have left it."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...iso.arrays import Floats, by_name
from ...iso.day import Joining, Storage, Unit
from ...iso.day.assets import ANY
from ...iso.errors import InputError
from ...iso.grid import Grid, Link
from ...iso.levers import LEVERS
from ...iso.offers import Offer, demand_bid
from ...iso.rules import settlement_rule
from ...iso.rules.zones import Border, ZonalGrid
from .. import extensions
from ..loading.checks import generator_range
from ..schema.curves import convex_curve
from ..schema.models import ALL, EVENT_CHANGES, EVENT_TABLES, Event, Generator
from ..schema.spec import Spec
from ..uncertainty.correlation import correlation_matrix
from ..uncertainty.distributions import Beta, Copula, Distribution, Normal, Table, clipped_moments
from .contracts import in_force
from .levers import Levers, State, Strategies
from .oversight import mitigation_test, oversight_of
from .period import Period
from .reserves import reserves_of

A = TypeVar("A", bound=NDArray[Any])

_SCALES = {"cost_scale": ("alpha", "beta"), "load_scale": ("load",), "error_scale": ("std",)}


class RegimeError(InputError):
    """A market that cannot be, from `day` on. `name` and `key` say which row of which kind is at fault."""

    def __init__(self, day: int, kind: str, name: str, key: str, message: str) -> None:
        super().__init__(message)
        self.day, self.kind, self.name, self.key = day, kind, name, key


@dataclass(frozen=True, eq=False)
class Regime:
    """`period` is the market without its series; `state` holds what the events did, for the series to follow."""

    start: int
    period: Period
    state: State


def frozen(array: A) -> A:
    array.flags.writeable = False
    return array


def regime_starts(events: tuple[Event, ...]) -> list[int]:
    return sorted({1, *(event.day for event in events), *(event.until + 1 for event in events if event.until)})


def kind_of(event: Event) -> str:
    return next(kind for kind in EVENT_CHANGES if getattr(event, kind))


def numbers(rows: tuple[Any, ...], key: str, missing: float = math.nan) -> Floats:
    return np.array([missing if (value := getattr(row, key)) is None else value for row in rows], dtype=float)


def objects(rows: tuple[Any, ...], key: str) -> NDArray[np.object_]:
    return np.fromiter((getattr(row, key) for row in rows), dtype=object, count=len(rows))


class Bounds:
    """Commitment bounds for a forecast. A producer's own bound replaces the market's on that side."""

    def __init__(self, spec: Spec) -> None:
        self.sides = []
        shares = spec.market.commitment_range or (None, None)
        for share, key, far in zip(shares, ("min_commitment", "max_commitment"), (-math.inf, math.inf), strict=True):
            own = numbers(spec.producers, key)
            free = np.isnan(own)
            self.sides.append((np.where(free, far if share is None else 0.0, own), free * (share or 0.0)))

    def at(self, mean: Floats, active: NDArray[Any], strategic: NDArray[Any]) -> tuple[Floats, Floats]:
        ends = (np.where(strategic, fixed + share * mean, mean) for fixed, share in self.sides)
        low, high = (frozen(np.where(active, end, 0.0)) for end in ends)
        return low, high


class RegimeBuilder:
    """Regimes share their Grid and Offer objects wherever the events left them alone."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.index = {
            kind: {name: row for row, name in enumerate(spec.names(table))} for kind, table in EVENT_TABLES.items()
        }
        self.producers = tuple(spec.names("producers"))
        self.order = by_name(self.producers)
        self.copula = Copula(correlation_matrix(spec.uncertainty.correlation, self.producers), self.order)
        self.bounds = Bounds(spec)
        self.events = [(event, kind_of(event)) for event in sorted(spec.events, key=lambda event: event.day)]
        self.targets = [self.rows_of(event) for event, _ in self.events]
        self.initial = self._initial_state()
        self.added_levers, own_rule = extensions.resolve(spec.header.python)
        self.settlement = settlement_rule(
            own_rule, **spec.market.model_dump(include={"imbalance", "deviation_fee", "pricing"})
        )
        self.levers = Levers(spec, [(*event, rows) for event, rows in zip(self.events, self.targets, strict=True)])
        self._grids: dict[bytes, Grid] = {}
        self._zones: dict[Grid, ZonalGrid] = {}
        self._offers: dict[tuple[Any, ...], Offer] = {}

    def rows_of(self, event: Event) -> NDArray[np.int64]:
        names, index = getattr(event, kind_of(event)), self.index[kind_of(event)]
        return np.array(list(index.values()) if "*" in names else [index[name] for name in names], dtype=np.int64)

    def _initial_state(self) -> State:
        spec = self.spec
        state: State = {
            "line": {"limit": numbers(spec.lines, "limit", math.inf), "in_service": numbers(spec.lines, "in_service")},
            "generator": {key: numbers(spec.generators, key) for key in ("alpha", "beta", "in_service")},
            "bus": {"load": numbers(spec.buses, "load"), "fixed": np.zeros(len(spec.buses), dtype=bool)},
            "producer": {key: numbers(spec.producers, key) for key in ("mean", "std", "active", "strategic")},
        }
        state["demand"] = {key: numbers(spec.demands, key, math.inf) for key in EVENT_CHANGES["demand"]}
        state["producer"] |= {key: objects(spec.producers, key) for key in ("strategy", "owner", "steps")}
        state["generator"] |= {key: objects(spec.generators, key) for key in ("strategy", "owner", "steps", *LEVERS)}
        state["firm"] = {key: objects(spec.firms, key) for key in EVENT_CHANGES["firm"]}
        state["contract"] = {key: numbers(spec.contracts, key, 0.0) for key in EVENT_CHANGES["contract"]}
        for kind, scale in (("generator", "cost_scale"), ("bus", "load_scale"), ("producer", "error_scale")):
            state[kind][scale] = np.ones(len(self.index[kind]))
        return state

    def state(self, day: int) -> State:
        """Every event in force on this day, applied in order of its day and then of its row."""
        state = {kind: {key: values.copy() for key, values in fields.items()} for kind, fields in self.initial.items()}
        for (event, kind), rows in zip(self.events, self.targets, strict=True):
            if not event.day <= day <= (event.until or day):
                continue
            fields = state[kind]
            for key in (key for key in EVENT_CHANGES[kind] if key in event.model_fields_set):
                value = getattr(event, key)
                if key in _SCALES:
                    for scaled in (key, *_SCALES[key]):
                        fields[scaled][rows] = np.clip(fields[scaled][rows] * value, -1e100, 1e100)
                elif fields[key].dtype == object:
                    for row in rows:
                        fields[key][row] = value
                else:
                    fields[key][rows] = math.inf if value is None else value
                if key == "load":
                    fields["fixed"][rows] = True
        return state

    def build(self, day: int) -> Regime:
        spec, state = self.spec, self.state(day)
        producer = state["producer"]
        active = frozen(producer["active"] > 0)
        mean, std = producer["mean"] * active, producer["std"] * active
        capacity = frozen(numbers(spec.producers, "capacity", math.inf))
        distribution, expected, std = self._distribution(mean, std, capacity, active)
        low, high = self.bounds.at(mean, active, producer["strategic"] > 0)
        generator, generators = state["generator"], self.index["generator"]
        levers, idle = self.levers.in_regime(state)
        levers += tuple(self.added_levers)
        strategy_of = Strategies(spec, state)
        grid = self._grid(day, state["line"])
        period = Period(
            grid=grid,
            zones=self._zonal(grid) if spec.market.day_ahead == "zonal" else None,
            joining=self._joining(generator) if spec.joins_hours else None,
            reserves=reserves_of(spec, state["generator"]["cost_scale"]),
            redispatches=spec.market.real_time == "zonal",
            load=frozen(state["bus"]["load"] + numbers(spec.buses, "shunt")),
            offers=self._all_offers(state["generator"]),
            producers=self.producers,
            producer_bus=frozen(np.array([self.index["bus"][row.bus] for row in spec.producers], dtype=np.int64)),
            active=active,
            mean=frozen(mean),
            std=frozen(std),
            expected_output=frozen(expected),
            low=low,
            high=high,
            capacity=capacity,
            actual=None,
            time=None,
            strategies=tuple(map(strategy_of.producer, range(len(self.producers)))),
            price_cap=spec.market.price_cap,
            price_floor=spec.market.price_floor,
            split=spec.header.split,
            distribution=distribution,
            demands=self._demands(state["demand"]),
            levers=levers,
            idle_levers=idle,
            lever_strategies=tuple(map(strategy_of.lever, levers)),
            price_takers=frozenset(compress(self.producers, producer["strategic"] == 0)),
            commitment_steps=tuple(producer["steps"]),
            producer_owners={name: own for name, own in zip(self.producers, producer["owner"], strict=True) if own},
            generator_owners={name: own for name, own in zip(generators, generator["owner"], strict=True) if own},
            settlement=self.settlement,
            contracts=in_force(spec, state, self.index),
            hedged={
                name: share for name, share in zip(self.index["firm"], state["firm"]["hedged"], strict=True) if share
            },
            offer_cap=spec.market.offer_cap,
            mitigation=mitigation_test(spec.market.mitigation) if spec.market.mitigation else None,
            value_of_lost_load=None if spec.market.price_cap is None else spec.market.value_of_lost_load,
            out_of_service=frozenset(compress(spec.names("generators"), state["generator"]["in_service"] == 0)),
            limited_by_series=frozenset(spec.series.table("available").names if spec.series else ()),
        )
        if period.joining:
            period = replace(period, joining=period.joining._replace(oversight=oversight_of(period)))
        return Regime(day, period, state)

    def _joining(self, state: dict[str, NDArray[Any]]) -> Joining:
        spec, bus = self.spec, self.index["bus"]
        columns = numbers(spec.generators, "hourly_ramp", math.inf), state["cost_scale"], state["in_service"] > 0
        units = [
            Unit(
                ramp, x.committable, x.startup_cost * scale, x.min_up, x.min_down, x.initially_on, running,
                x.hourly_ramp_down, x.shutdown_cost * scale, x.initial_hours, x.start_range or ANY, x.stop_range or ANY,
                initial_output=x.initial_output,
            )
            for x, ramp, scale, running in zip(spec.generators, *(one.tolist() for one in columns), strict=True)
        ]  # fmt: skip
        storage = [
            Storage(
                x.name, bus[x.bus], x.power, x.energy, x.first_level, x.charge_efficiency,
                x.discharge_efficiency, x.discharge_cost, x.standing_loss, x.final, x.cyclic, x.owner,
            )
            for x in spec.storage
        ]  # fmt: skip
        daily = self.levers.daily | {x.name for x in self.added_levers if self._is_daily(x.generator)}
        return Joining(tuple(units), tuple(storage), spec.market.mip_gap, spec.market.mip_nodes, daily)

    def _is_daily(self, generator: str) -> bool:
        return self.spec.generators[self.index["generator"][generator]].per == "day"

    def _demands(self, state: dict[str, NDArray[Any]]) -> tuple[Offer, ...]:
        columns = (state[key].tolist() for key in ("value", "slope", "max"))
        return tuple(
            demand_bid(row.name, self.index["bus"][row.bus], *bid)
            for row, *bid in zip(self.spec.demands, *columns, strict=True)
        )

    def _distribution(
        self, mean: Floats, std: Floats, capacity: Floats, active: NDArray[Any]
    ) -> tuple[Distribution, Floats, Floats]:
        """The distribution, its true mean, and the std to report."""
        if self.spec.outputs is not None:
            rows = np.column_stack([self.spec.outputs.column(name) for name in self.producers]) * active
            expected, spread = (np.array([moment(column) for column in rows.T]) for moment in (np.mean, np.std))
            return Table(frozen(rows), self.order), expected, spread * (np.ptp(rows, axis=0) > 0)
        if self.spec.uncertainty.distribution == "beta":
            return Beta(mean, std, capacity, self.copula), mean, std
        clipped = np.isfinite(capacity)
        expected = np.where(clipped, clipped_moments(mean, std, capacity)[0], mean)
        return Normal(mean, std, np.where(clipped, 0.0, -np.inf), capacity, self.copula), expected, std

    def _grid(self, day: int, state: dict[str, NDArray[Any]]) -> Grid:
        key = state["limit"].tobytes() + state["in_service"].tobytes()
        if key not in self._grids:
            lines, bus, lost = self.spec.lines, self.index["bus"], self.spec.contingencies
            reactance = numbers(lines, "reactance")
            try:
                self._grids[key] = Grid(
                    list(bus),
                    list(self.index["line"]),
                    [bus[line.from_bus] for line in lines],
                    [bus[line.to_bus] for line in lines],
                    reactance,
                    state["limit"],
                    shift_flow=0.0 - self.spec.base_mva * np.radians(numbers(lines, "shift")) / reactance,
                    in_service=state["in_service"] > 0,
                    links=[
                        Link(x.name, bus[x.from_bus], bus[x.to_bus], x.least, x.max, x.efficiency, x.cost)
                        for x in self.spec.links
                    ],
                    contingencies=[self.index["line"][name] for name in (self.index["line"] if lost == ALL else lost)],
                    emergency_share=self.spec.emergency_share,
                )
            except InputError as error:
                raise RegimeError(day, "line", "", "reactance", str(error)) from error
        return self._grids[key]

    def _zonal(self, grid: Grid) -> ZonalGrid:
        if grid not in self._zones:
            limits = numbers(self.spec.borders, "limit", math.inf).tolist()
            given = [
                Border(x.name, x.from_zone, x.to_zone, mw) for x, mw in zip(self.spec.borders, limits, strict=True)
            ]
            self._zones[grid] = ZonalGrid(grid, [bus.zone or bus.area or "" for bus in self.spec.buses], given)
        return self._zones[grid]

    def _all_offers(self, state: dict[str, NDArray[Any]]) -> tuple[Offer, ...]:
        columns = (state[key].tolist() for key in ("in_service", "alpha", "beta", "cost_scale"))
        keys = list(zip(range(len(self.spec.generators)), *columns, strict=True))
        for key in keys:
            if key not in self._offers:
                self._offers[key] = self._offer(self.spec.generators[key[0]], *key[1:])
        return tuple(self._offers[key] for key in keys)

    def _offer(self, row: Generator, in_service: float, alpha: float, beta: float, scale: float) -> Offer:
        bus = self.index["bus"][row.bus]
        if not in_service:
            return Offer(row.name, bus, row.market, min=0.0, max=0.0)
        low, high = generator_range(row)
        curve = row.curve and convex_curve(tuple((power, cost * scale) for power, cost in row.curve))
        offer = Offer(row.name, bus, row.market, alpha, beta, row.constant * scale, curve, min=low, max=high)
        if row.market != "both":
            return offer
        return offer._replace(
            rt_alpha=None if row.rt_alpha is None else row.rt_alpha * scale,
            rt_beta=None if row.rt_beta is None else row.rt_beta * scale,
            ramp_cost=row.ramp_cost,
            ramp=math.inf if row.ramp is None else row.ramp,
        )
