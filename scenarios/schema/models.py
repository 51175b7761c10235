"""Every field of a scenario, with its type and default. docs/scenarios.md says what each one means."""

import re
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from ...iso.levers import FLEET_LEVERS, LEVERS
from ...iso.mitigation import TESTS
from .. import limits
from ..faults import shown
from ..loading.tree import typed
from .fields import Flag, Lower, Name, Names, Number, Size, Upper, UpperSize, any_case, to_name, to_number, whole

FORMAT = 1
ALL = "all"


class StrategySpec(NamedTuple):
    """A strategy's name, or `file.py:Class`, and its parameters."""

    name: str
    params: dict[str, Any]


def code_of(name: str) -> tuple[str, str]:
    """The file and the class of a strategy named `file.py:Class`. For any other name, both are empty."""
    file, _, class_name = name.rpartition(":")
    return (file, class_name) if file.lower().endswith(".py") else ("", "")


def _to_strategy(value: Any) -> StrategySpec:
    if isinstance(value, StrategySpec):
        return value
    name = value.get("name") if isinstance(value, dict) else value
    if not isinstance(name, str) or not name.strip():
        raise ValueError("must be a strategy's name, or a map with `name` and its parameters")
    params = {key: item for key, item in typed(value).items() if key != "name"} if isinstance(value, dict) else {}
    return StrategySpec(str(name).strip(), params)


def plain_strategy(strategy: StrategySpec) -> Any:
    return {"name": strategy.name, **strategy.params} if strategy.params else strategy.name


def _to_points(value: Any) -> Any:
    """In a table's cell, a curve is written `0 0; 50 900; 100 2100`, or as in YAML."""
    if isinstance(value, str):
        text = value.replace("],", ";").replace("[", " ").replace("]", " ").replace(",", " ")
        return [point.split() for point in text.split(";") if point.strip()]
    return value


def _to_correlation(value: Any) -> Any:
    def one(item: Any) -> float:
        number = to_number(item)
        if abs(number) > 1:
            raise ValueError(f"must lie between -1 and 1, not {shown(item)}")
        return number

    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        return [[one(item) for item in row] for row in value]
    if isinstance(value, dict) and all(isinstance(row, dict) for row in value.values()):
        return {to_name(a): {to_name(b): one(item) for b, item in row.items()} for a, row in value.items()}
    if isinstance(value, list | dict):
        raise ValueError("must be a number, a matrix, or pairs such as {W4: {W11: 0.3}}")
    return one(value)


def _to_ends(value: Any) -> Any:
    """In a table's cell, a range is written `0 15`, `0; 15`, `0..15`, or as in YAML."""
    ends = re.split(r"\s*(?:[,;]|\.\.|\sto\s)\s*|\s+", value.strip("[]() ")) if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError(f"must be a range of two numbers, [low, high], not {shown(value)}")
    if any(end is None or end == "" for end in ends):
        raise ValueError("is an open range; give both of its ends")
    return ends


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"its lower end ({ends[0]:g}) is above its upper end ({ends[1]:g})")
    return ends


def _positive(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] <= 0:
        raise ValueError(f"is a factor on the marginal cost, so both ends must be above 0, not {ends[0]:g}")
    return ends


def _shares(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] < 0 or ends[1] > 1:
        raise ValueError(f"is a share, so it must lie between 0 and 1, not {ends[0]:g} to {ends[1]:g}")
    return ends


def _hedged_share(share: float) -> float:
    if share > limits.HEDGED:
        raise ValueError(f"is a share, such as 0.8 for 80%, and at most {limits.HEDGED:g}, not {share:g}")
    return share


def _to_mitigation(value: Any) -> Any:
    """A test's name alone stands for that test with its usual thresholds."""
    if isinstance(value, str):
        return {"test": value}
    if not isinstance(value, dict | Model | None):
        raise ValueError(f"must be a test's name, or a map with `test` and its thresholds, not {shown(value)}")
    return value


def _known_test(name: str) -> str:
    if name not in TESTS:
        raise ValueError(f"must be {' or '.join(TESTS)}, not {shown(name)}")
    return name


def _to_entries(value: Any) -> Any:
    """In a table's cell, a list is written `a; b`, `a, b`, on several lines, or as in YAML."""
    if not isinstance(value, str):
        return value
    is_bracketed = value.startswith("[") and value.endswith("]")
    entries = re.split(r"[;\r\n]" if ";" in value else r"[,\r\n]", value[1:-1] if is_bracketed else value)
    return [entry.strip().strip("'\"") for entry in entries if entry.strip()]


def _to_outages(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == ALL:
        return ALL
    entries = _to_entries(value)
    return tuple(dict.fromkeys(map(to_name, entries if isinstance(entries, list | tuple) else [entries]))) or None


def _to_date(value: Any) -> str:
    try:
        return date.fromisoformat(str(value).strip() if "-" in str(value) else "").isoformat()
    except ValueError:
        raise ValueError(f"must be a date such as 2020-07-26, not {shown(value)}") from None


def _not_zero(reactance: float) -> float:
    if abs(reactance) < 1 / limits.MAGNITUDE:
        raise ValueError("must not be zero; merge the two buses, or give a small value")
    return reactance


def _positive_limit(limit: float | None) -> float | None:
    if limit == 0:
        raise ValueError("must be above 0: leave it out for no limit, or set in_service to false to open the line")
    return limit


Strategy = Annotated[
    StrategySpec,
    PlainValidator(_to_strategy, json_schema_input_type=str | dict[str, Any]),
    PlainSerializer(plain_strategy),
]
Curve = Annotated[
    tuple[tuple[Number, Number], ...], Field(min_length=2, max_length=limits.CURVE_POINTS), BeforeValidator(_to_points)
]
Range = Annotated[tuple[Number, Number], BeforeValidator(_to_ends), AfterValidator(_in_order)]
Factors = Annotated[Range, AfterValidator(_positive)]
Shares = Annotated[Range, AfterValidator(_shares)]
Steps = Annotated[int, Field(ge=2, le=limits.STEPS), whole]
Per = Annotated[Literal["hour", "day"], any_case]
Hedged = Annotated[Size, AfterValidator(_hedged_share)]
Plants = Annotated[Names, BeforeValidator(_to_entries)]
Outages = Annotated[str | tuple[Name, ...] | None, BeforeValidator(_to_outages)]
Limit = Annotated[UpperSize, AfterValidator(_positive_limit)]
Day = Annotated[int, Field(ge=1, le=limits.DAY), whole]
Hours = Annotated[int, Field(ge=0, le=limits.DAY), whole]
Efficiency = Annotated[float, Field(gt=0, le=1), BeforeValidator(to_number)]
SeriesFiles = str | dict[str, Any] | list[Any] | None  # each file is checked on its own, as a SeriesFile
Correlation = float | list[list[float]] | dict[str, dict[str, float]]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Bus(Model):
    """A node of the grid. `load` and `shunt` are in MW; `x` and `y` place it in drawings."""

    id: Name
    load: Number = 0.0
    shunt: Number = 0.0
    area: Name | None = None
    zone: Name | None = None
    x: Number | None = None
    y: Number | None = None


class Line(Model):
    """A line or transformer. `reactance` is per unit, `limit` in MW and `shift` in degrees."""

    name: Name
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    reactance: Annotated[Number, AfterValidator(_not_zero)]
    limit: Limit = None
    shift: Number = 0.0
    in_service: Flag = True


class Link(Model):
    """A DC line, whose flow the ISO chooses from `min` (by default −max) to `max` MW, at `cost` $/MWh."""

    name: Name
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    min: Number | None = None
    max: Number
    efficiency: Annotated[float, Field(gt=0), BeforeValidator(to_number)] = 1.0
    cost: Number = 0.0

    @property
    def least(self) -> float:
        return 0.0 - self.max if self.min is None else self.min


class Border(Model):
    """The most MW that two zones may trade, either way, in a zonal market. Its name defaults to `FROM-TO`."""

    name: Name = "border"
    from_zone: Name = Field(alias="from")
    to_zone: Name = Field(alias="to")
    limit: UpperSize = None


class Generator(Model):
    """A conventional generator, at a cost of ½·alpha·q² + beta·q + constant, or along a curve of (MW, $) points."""

    name: Name
    bus: Name
    market: Annotated[Literal["da", "rt", "both"], any_case] = "both"
    alpha: Size = 0.0
    beta: Number = 0.0
    constant: Number = 0.0
    curve: Curve | None = None
    rt_alpha: Size | None = None
    rt_beta: Number | None = None
    ramp_cost: Size = 0.0
    min: Lower = None
    max: Upper = None
    ramp: UpperSize = None
    in_service: Flag = True
    owner: Name | None = None
    markup: Range | None = None
    offered: Range | None = None
    strategy: Strategy | None = None
    hourly_ramp: UpperSize = None
    committable: Flag = False
    startup_cost: Size = 0.0
    min_up: Hours = 1
    min_down: Hours = 1
    initially_on: Flag = True
    hourly_ramp_down: Size | None = None
    shutdown_cost: Size = 0.0
    initial_hours: Hours | None = None
    start_range: Range | None = None
    stop_range: Range | None = None
    multiplier: Factors | None = None
    withheld: Shares | None = None
    steps: Steps | None = None
    per: Per = "hour"
    initial_output: Number | None = None
    reserve_max: Size = 0.0
    reserve_cost: Size = 0.0


class Firm(Model):
    """The owner of some `plants`, by name or by a pattern with * and ?. Each lever moves all of its generators."""

    name: Name
    plants: Plants | None = None
    multiplier: Factors | None = None
    markup: Range | None = None
    withheld: Shares | None = None
    steps: Steps | None = None
    strategy: Strategy | None = None
    per: Per = "hour"
    hedged: Hedged = 0.0


class Storage(Model):
    """A store of `energy` MWh that takes or gives up to `power` MW. It ends each day with at least `final` MWh."""

    name: Name
    bus: Name
    power: Size
    energy: Size
    initial: Size | None = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    discharge_cost: Size = 0.0
    standing_loss: Annotated[float, Field(ge=0, lt=1), BeforeValidator(to_number)] = 0.0
    final: Size | None = None
    cyclic: Flag = False
    owner: Name | None = None
    markup: Range | None = None
    offered: Range | None = None
    steps: Steps | None = None
    per: Per = "hour"
    strategy: Strategy | None = None

    @property
    def first_level(self) -> float:
        return self.energy / 2 if self.initial is None else self.initial


class Demand(Model):
    """A buyer of up to `max` MW a day ahead, whose d-th MW is worth value − slope·d, in $/MWh."""

    name: Name
    bus: Name
    value: Number
    slope: Size = 0.0
    max: UpperSize = None


class Producer(Model):
    """A renewable producer. `mean` is its forecast and `std` the forecast's error, both in MW."""

    name: Name
    bus: Name
    mean: Size = 0.0
    std: Size = 0.0
    capacity: UpperSize = None
    min_commitment: Lower = None
    max_commitment: Upper = None
    strategy: Strategy | None = None
    active: Flag = True
    owner: Name | None = None
    strategic: Flag = True
    steps: Steps | None = None
    per: Per = "hour"


class Contract(Model):
    """It pays `seller` (strike − the day-ahead LMP) on `mw` at a `bus`, or on the metered output of a `plant`."""

    name: Name
    seller: Name | None = None
    buyer: Name | None = None
    bus: Name | None = None
    mw: Number | None = None
    plant: Name | None = None
    strike: Number
    in_service: Flag = True


class Reserve(Model):
    """`mw` that generators hold back a day ahead, anywhere or in some `areas`. Each MW short costs `shortage_price`."""

    name: Name
    mw: Size = 0.0
    areas: Plants | None = None
    shortage_price: Size | None = None


class Event(Model):
    """A change to some lines, generators, buses, producers, demands or firms, from `day` through `until`."""

    day: Day
    until: Day | None = None
    line: Names | None = None
    generator: Names | None = None
    bus: Names | None = None
    producer: Names | None = None
    demand: Names | None = None
    in_service: Flag = True
    limit: Limit = None
    cost_scale: Size = 1.0
    alpha: Size = 0.0
    beta: Number = 0.0
    load: Number = 0.0
    load_scale: Size = 1.0
    mean: Size = 0.0
    std: Size = 0.0
    error_scale: Size = 1.0
    active: Flag = True
    strategy: Strategy | None = None
    owner: Name | None = None
    markup: Range | None = None
    offered: Range | None = None
    value: Number = 0.0
    slope: Size = 0.0
    max: UpperSize = None
    firm: Names | None = None
    multiplier: Factors | None = None
    withheld: Shares | None = None
    steps: Steps | None = None
    strategic: Flag = True
    hedged: Hedged = 0.0
    contract: Names | None = None
    mw: Number = 0.0
    strike: Number = 0.0


class GridSettings(Model):
    """The network: tables of buses and lines, a MATPOWER case, or a case with changes."""

    matpower: str | None = None
    min_alpha: Size | None = None
    ramp_share: Size | None = None
    dc_lines: Flag = False
    base_mva: Annotated[float, Field(gt=0), BeforeValidator(to_number)] = 100.0
    contingencies: Outages | None = None
    emergency_share: Annotated[float, Field(gt=0), BeforeValidator(to_number)] = 1.0


class Mitigation(Model):
    """A test of offers against their true marginal costs. A threshold that is null does not count."""

    test: Annotated[str, any_case, AfterValidator(_known_test), Field(json_schema_extra={"enum": [*TESTS]})]
    conduct: UpperSize = 100.0
    conduct_share: UpperSize = 3.0
    impact: UpperSize = 100.0
    impact_share: UpperSize = 2.0
    suppliers: Annotated[int, Field(ge=1, le=limits.DAY), whole] = 1
    adder: Size = 0.1


class MarketRules(Model):
    """The last resort's prices in $/MWh, the bounds on commitments as shares of the forecast, and who is paid what."""

    price_cap: Number | None = 10_000.0
    price_floor: Number | None = -1_000.0
    commitment_range: tuple[Lower, Upper] | None = None
    imbalance: Annotated[Literal["single", "dual"], any_case] = "single"
    deviation_fee: Size = 0.0
    pricing: Annotated[Literal["marginal", "pay-as-bid"], any_case] = "marginal"
    day_ahead: Annotated[Literal["nodal", "zonal"], any_case] = "nodal"
    real_time: Annotated[Literal["nodal", "zonal"], any_case] = "nodal"
    mip_gap: Annotated[float, Field(ge=0, le=1), BeforeValidator(to_number)] = 0.001
    mip_nodes: Annotated[int, Field(ge=1, le=limits.DAY), whole] = 10_000
    offer_cap: Upper = None
    mitigation: Annotated[Mitigation | None, BeforeValidator(_to_mitigation)] = None
    value_of_lost_load: Size | None = None


class Uncertainty(Model):
    """The joint distribution of the producers' outputs."""

    distribution: Annotated[Literal["normal", "beta", "table"], any_case] = "normal"
    correlation: Annotated[Correlation, BeforeValidator(_to_correlation)] = 0.0
    table: str | None = None
    samples: Annotated[int, Field(ge=1, le=limits.SAMPLES), whole] | None = None


class SeriesSettings(Model):
    """Files of hourly values, how to read their time stamps, and how to fit the forecast errors."""

    load: SeriesFiles = None
    area_load: SeriesFiles = None
    available: SeriesFiles = None
    must_take: SeriesFiles = None
    forecast: SeriesFiles = None
    actual: SeriesFiles = None
    timezone: str | None = None
    dates: Annotated[Literal["day-first", "month-first"], any_case] | None = None
    stamps: Annotated[Literal["start", "end"], any_case] = "start"
    prior_error: Size = 0.2
    fit_days: Day = 90
    must_run: SeriesFiles = None
    outage: SeriesFiles = None
    reserves: SeriesFiles = None
    contracts: SeriesFiles = None
    start: Annotated[str, BeforeValidator(_to_date)] | None = None


class Header(Model):
    """A gridnash scenario."""

    format: Annotated[int, Field(ge=1, le=FORMAT), whole] = FORMAT
    name: Name = "scenario"
    description: str | None = None
    extends: str | None = None
    strategy: Strategy | None = None
    split: Annotated[int, Field(ge=1, le=limits.SPLIT), whole] = 1
    notes: tuple[str, ...] = ()
    python: tuple[str, ...] = ()  # written by `Scenario.extended`


TABLES: dict[str, type[Model]] = {
    "buses": Bus,
    "lines": Line,
    "generators": Generator,
    "producers": Producer,
    "demands": Demand,
    "links": Link,
    "borders": Border,
    "storage": Storage,
    "firms": Firm,
    "reserves": Reserve,
    "contracts": Contract,
}
SECTIONS: dict[str, type[Model]] = {
    "grid": GridSettings,
    "market": MarketRules,
    "uncertainty": Uncertainty,
    "series": SeriesSettings,
}
GRID_TABLES = ("buses", "lines", "links", "borders")
PLANT_TABLES = ("generators", "producers", "storage")  # their rows may have an owner
TOP_KEYS = (*Header.model_fields, *SECTIONS, *(table for table in TABLES if table not in GRID_TABLES), "events")
SERIES_FILES = (
    "load",
    "area_load",
    "available",
    "must_take",
    "forecast",
    "actual",
    "must_run",
    "outage",
    "reserves",
    "contracts",
)
EVENT_CHANGES = {
    "line": ("in_service", "limit"),
    "generator": ("in_service", "alpha", "beta", "cost_scale", "owner", *LEVERS, "steps", "strategy"),
    "bus": ("load", "load_scale"),
    "producer": ("mean", "std", "error_scale", "active", "strategy", "owner", "strategic", "steps"),
    "demand": ("value", "slope", "max"),
    "firm": (*FLEET_LEVERS, "steps", "strategy", "hedged"),
    "contract": ("in_service", "mw", "strike"),
}
EVENT_TABLES = {
    "line": "lines",
    "generator": "generators",
    "bus": "buses",
    "producer": "producers",
    "demand": "demands",
    "firm": "firms",
    "contract": "contracts",
}


def key_of(table: str) -> str:
    """The field that names a table's rows."""
    return "id" if table == "buses" else "name"


def keys_of(model: type[Model]) -> list[str]:
    """A model's fields as users write them."""
    return [field.alias or name for name, field in model.model_fields.items()]


def required_keys(model: type[Model]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items() if field.is_required()]
