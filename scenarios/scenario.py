"""The validated scenario, and the function that loads one."""

import math
import operator
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..iso.errors import InputError
from ..iso.levers import Lever
from ..iso.settlement import SettlementRule
from . import extensions
from .faults import Log, Origin, shown, suggest_or_list
from .loading.document import Document, find_source, layers
from .loading.files import Files
from .loading.overrides import Override, Overrides, apply_override, parse_overrides, swap_case, wants_dc_lines
from .loading.regime_checks import checked_regimes
from .loading.tree import Node, from_python
from .loading.validation import Validation
from .paths import user_path
from .periods.period import Period
from .periods.plans import Planned, Plans
from .periods.regimes import Regime, RegimeBuilder, regime_starts
from .periods.truthful_days import TruthfulDays, TruthfulHour
from .readings import Reading
from .schema.models import (
    TABLES,
    Border,
    Bus,
    Contract,
    Demand,
    Event,
    Firm,
    Generator,
    Line,
    Link,
    Producer,
    Reserve,
    Storage,
)
from .schema.spec import HOURS, Spec

if TYPE_CHECKING:
    from ..iso.market import Market
    from .periods.hourly import Hourly


class Recipe(NamedTuple):
    """What a scenario was made from, so that it can be made again with more overrides."""

    source: Path | Node
    overrides: tuple[Override, ...]
    files: Files


class Scenario:
    """A market and how it changes from day to day. Make one with `load_scenario`; it never changes afterwards."""

    name: str
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    links: tuple[Link, ...]
    borders: tuple[Border, ...]
    generators: tuple[Generator, ...]
    producers: tuple[Producer, ...]
    demands: tuple[Demand, ...]
    storage: tuple[Storage, ...]
    firms: tuple[Firm, ...]
    contracts: tuple[Contract, ...]
    reserves: tuple[Reserve, ...]
    events: tuple[Event, ...]
    split: int
    samples: int | None
    notes: tuple[str, ...]
    allow_code: bool
    hours_per_day: int
    joins_hours: bool
    days: int | None
    regime_starts: tuple[int, ...]
    _spec: Spec
    _recipe: Recipe

    def __init__(self, spec: Spec, recipe: Recipe, notes: tuple[str, ...], allow_code: bool) -> None:
        days = spec.series.days if spec.series else None
        vars(self).update(
            {key: getattr(spec, key) for key in (*TABLES, "events")},
            name=spec.header.name,
            split=spec.header.split,
            samples=spec.uncertainty.samples,
            notes=notes,
            allow_code=allow_code,
            hours_per_day=HOURS if spec.series else 1,
            joins_hours=spec.joins_hours,
            days=days,
            regime_starts=tuple(day for day in regime_starts(spec.events) if day <= (days or day)),
            _spec=spec,
            _recipe=recipe,
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Scenario cannot be changed; with_overrides() makes a changed copy")

    def __reduce__(self) -> tuple[Any, ...]:
        # A grid's LU factors cannot be pickled, so the regimes are built again on first use.
        added = extensions.known(self._spec.header.python)
        return _unpickle, (added, self._spec, self._recipe, self.notes, self.allow_code)

    @cached_property
    def _regimes(self) -> list[Regime]:
        builder = RegimeBuilder(self._spec)
        return [builder.build(day) for day in self.regime_starts]

    @cached_property
    def _hourly(self) -> "Hourly":
        from .periods.hourly import Hourly

        return Hourly(self._spec, self._regimes)

    @cached_property
    def _plans(self) -> Plans:
        return Plans(self._period)

    @cached_property
    def _truthful_days(self) -> TruthfulDays:
        return TruthfulDays(self._period)

    def period(self, day: int = 1, hour: int = 0) -> Period:
        """The game of one hour. Days count from 1 and hours from 0."""
        try:
            day, hour = operator.index(day), operator.index(hour)
        except TypeError:
            raise InputError(f"day and hour must be whole numbers, not {shown(day)} and {shown(hour)}") from None
        if not 1 <= day <= (self.days or day):
            span = f"the series has days 1 to {self.days}" if self.days else "days count from 1"
            raise InputError(f"there is no day {day}: {span}")
        if not 0 <= hour < self.hours_per_day:
            span = "hours run from 0 to 23" if self.days else "without hourly series, a day has only hour 0"
            raise InputError(f"there is no hour {hour}: {span}")
        period = self._period(day, hour)
        if period.hedged and self.joins_hours:
            period = replace(period, joined_truthful=TruthfulHour(partial(self._truthful_days.hour, day, hour)))
        return replace(period, plan=Planned(self._plans, day, hour)) if self.joins_hours else period

    def _period(self, day: int, hour: int) -> Period:
        regime = self._regimes[bisect_right(self.regime_starts, day) - 1]
        return regime.period if self.days is None else self._hourly.period(regime, day, hour)

    def build_market(self, day: int = 1, hour: int = 0) -> "Market":
        return self.period(day, hour).build_market()

    def with_overrides(self, overrides: Overrides) -> "Scenario":
        """A copy with some fields changed. Files that this scenario has read are not read again."""
        return load_scenario(self, overrides)

    def extended(self, *, levers: Iterable[Lever] = (), settlement: SettlementRule | None = None) -> "Scenario":
        """A copy with levers of your own, or paid by a settlement rule of your own."""
        added: list[extensions.Extension] = []
        generators, taken = self._spec.names("generators"), {lever.name: lever for lever in self.period().levers}
        for lever in levers:
            if lever.generator not in generators:
                raise InputError(f"lever {lever.name}: no such generator{suggest_or_list(lever.generator, generators)}")
            if not -math.inf < lever.low <= lever.high < math.inf:
                raise InputError(f"lever {lever.name}: needs a finite range, from low to high")
            if taken.setdefault(lever.name, lever) != lever:
                raise InputError(f"lever {lever.name}: the scenario has one of that name already")
            added.append(lever)
        if settlement is not None:
            if not isinstance(settlement, SettlementRule):
                raise InputError(f"settlement must be an instance of a SettlementRule, not {shown(settlement)}")
            added.append(settlement)
        new = dict.fromkeys(map(extensions.register, added))
        return self.with_overrides({"python": [*(old for old in self._spec.header.python if old not in new), *new]})

    def fingerprint(self) -> str:
        """A hash of everything that can change a result: not of paths, notes, the name or the description."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        from .loading.saving import fingerprint

        return fingerprint(self._spec)

    def save(self, folder: str | Path) -> Path:
        """Write `scenario.yaml`, and any files that it needs, into a folder. Returns the path of `scenario.yaml`."""
        from .loading.saving import save

        return save(self._spec, self.notes, user_path(folder))

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How each table and series file was read: its columns, units, zone, and first and last hour."""
        return self._spec.readings

    def counts(self) -> dict[str, int]:
        """The rows of each table and, with hourly series, the days."""
        counts = {key: len(getattr(self, key)) for key in ("buses", "lines", "generators", "producers", "events")}
        counts |= {key: len(rows) for key in TABLES if key not in counts and (rows := getattr(self, key))}
        return counts | ({"days": self.days} if self.days else {})

    def __repr__(self) -> str:
        return f"Scenario({self.name!r}, {', '.join(f'{key}={count}' for key, count in self.counts().items())})"

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{key}</th><td>{count:,}</td></tr>" for key, count in self.counts().items())
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"<table><caption>{escape(self.name)}</caption>{rows}</table>" + (notes and f"<ul>{notes}</ul>")


def _unpickle(added: dict[str, extensions.Extension], *arguments: Any) -> Scenario:
    extensions.remember(added)
    return Scenario(*arguments)


def load_scenario(
    source: str | Path | Mapping[str, Any] | Scenario, overrides: Overrides = (), *, allow_code: bool = False
) -> Scenario:
    """Load a preset, a YAML or JSON file, a MATPOWER case, a dict or a Scenario, with some fields overridden.

    Overrides are `{"producers.W4.std": 14}` or `["producers.W4.std=14"]`. `allow_code` records that the user lets
    the scenario name a strategy in a Python file. Raises a ScenarioError with every fault in the input.
    """
    log = Log()
    added = parse_overrides(overrides, log)
    if isinstance(source, Scenario):
        allow_code = allow_code or source.allow_code
        if not overrides and allow_code == source.allow_code:
            return source
        recipe = Recipe(source._recipe.source, source._recipe.overrides + added, Files(source._recipe.files))
    elif isinstance(source, Mapping):
        recipe = Recipe(from_python(source, Origin("scenario"), Path.cwd()), added, Files())
    elif isinstance(source, str | Path):
        text = str(source.absolute()) if isinstance(source, Path) and source.is_file() else str(source)
        recipe = Recipe(find_source(text, Path.cwd(), Origin("")), added, Files())
    else:
        raise Origin("").error(f"a scenario is a preset's name, a path or a dict, not {shown(source)}")
    validation = Validation(_merge(recipe, log))
    spec = validation.spec()
    regimes = checked_regimes(spec, validation)
    scenario = Scenario(spec, recipe, tuple(dict.fromkeys((*spec.header.notes, *log.notes))), allow_code)
    vars(scenario)["_regimes"] = regimes[: len(scenario.regime_starts)]
    return scenario


def _merge(recipe: Recipe, log: Log) -> Document:
    stack: list[Node] = []
    with log.collecting():
        stack = list(layers(recipe.source, recipe.files, log))
    if not stack:
        log.raise_faults()
    document = Document(Node(Origin(stack[-1].origin.file)), recipe.files, log)
    document.dc_lines = wants_dc_lines(stack, recipe.overrides)
    for override in recipe.overrides:
        if override.key == "grid.matpower":
            swap_case(stack, override)
    for layer in stack:
        document.add(layer)
    for override in recipe.overrides:
        if override.key != "grid.matpower":
            with log.collecting():
                apply_override(document, override)
    return document
