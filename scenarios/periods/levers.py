"""The levers of generators, firms and stores in each regime, and the strategy that sets each."""

from typing import Any

from numpy.typing import NDArray

from ...iso.arrays import Ints
from ...iso.levers import FLEET_LEVERS, LEVERS, STORE_LEVERS, Lever, StoreLever, is_firm_wide
from ..schema.models import EVENT_TABLES, Event, StrategySpec
from ..schema.spec import Spec

State = dict[str, dict[str, NDArray[Any]]]  # kind of target → field → a value for each row
FIELDS = {"generator": tuple(LEVERS), "firm": FLEET_LEVERS}  # by the kind of row that has levers


class Levers:
    """Every lever that any day has, so that all days lay out a profile alike. An event comes with its kind and rows."""

    def __init__(self, spec: Spec, events: list[tuple[Event, str, Ints]]) -> None:
        self.names = {kind: spec.names(EVENT_TABLES[kind]) for kind in FIELDS}
        self.places: list[tuple[str, int, str]] = []  # the kind, the row and the field
        for kind, keys in FIELDS.items():
            given = [(row, [place]) for place, row in enumerate(getattr(spec, EVENT_TABLES[kind]))]
            given += [(event, rows.tolist()) for event, its_kind, rows in events if its_kind == kind]
            found = {(at, key) for row, rows in given for key in keys if getattr(row, key) for at in rows}
            self.places += [(kind, at, key) for at, key in sorted(found, key=lambda one: (one[0], keys.index(one[1])))]
        self.of_stores = [
            kind(row.name, ends[0], ends[1], row.steps, power=row.power)
            for row in spec.storage
            for key, kind in STORE_LEVERS.items()
            if (ends := getattr(row, key))
        ]
        rows = [(getattr(spec, EVENT_TABLES[kind])[at], key) for kind, at, key in self.places]
        rows += [(row, key) for row in spec.storage for key in STORE_LEVERS if getattr(row, key)]
        self.daily = frozenset(
            [f"{row.name}.{key}" for row, key in rows if row.per == "day"]
            + [row.name for row in spec.producers if row.per == "day"]
        )

    def in_regime(self, state: State) -> tuple[tuple[Lever, ...], frozenset[str]]:
        """The levers, and the names of those that have no range in this regime."""
        fleets: dict[str | None, list[str]] = {}
        for name, owner in zip(self.names["generator"], state["generator"]["owner"], strict=True):
            fleets.setdefault(owner, []).append(name)
        levers, idle = [], []
        for kind, row, key in self.places:
            name, ends = self.names[kind][row], state[kind][key][row]
            low, high = ends or (LEVERS[key].neutral,) * 2
            fleet = tuple(fleets.get(name, ())) if kind == "firm" else None
            levers.append(LEVERS[key](name, low, high, state[kind]["steps"][row], fleet))
            idle += [] if ends else [levers[-1].name]
        return (*levers, *self.of_stores), frozenset(idle)


class Strategies:
    """A plant's own strategy goes before its firm's, and that before the scenario's."""

    def __init__(self, spec: Spec, state: State) -> None:
        self._state, self._default = state, spec.header.strategy
        self._of_firm = dict(zip(spec.names("firms"), state["firm"]["strategy"], strict=True))
        self._generator = {name: row for row, name in enumerate(spec.names("generators"))}
        self._stores = {row.name: row for row in spec.storage}

    def producer(self, row: int) -> StrategySpec | None:
        return self._of_plant("producer", row)

    def lever(self, lever: Lever) -> StrategySpec | None:
        if is_firm_wide(lever):
            return self._of_firm[lever.generator] or self._default
        if isinstance(lever, StoreLever):
            store = self._stores[lever.generator]
            return store.strategy or self._of_firm.get(store.owner or "") or self._default
        return self._of_plant("generator", self._generator[lever.generator])

    def _of_plant(self, kind: str, row: int) -> StrategySpec | None:
        fields = self._state[kind]
        return fields["strategy"][row] or self._of_firm.get(fields["owner"][row]) or self._default
