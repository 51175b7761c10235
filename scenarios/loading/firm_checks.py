"""Checks of owners, levers and demands. An event that sets one of them is held to the same rules as a row."""

from collections.abc import Iterator
from typing import Any

from ...iso.levers import FLEET_LEVERS, LEVERS, STORE_LEVERS
from ..faults import some
from ..schema.models import Event
from .checks import Tables, generator_range
from .rows import Checked

Setting = tuple[Checked[Any], Any]  # a row or an event, with a plant or a firm that it applies to


def check_firms(tables: Tables, events: list[Checked[Event]], split: int) -> None:
    generators, producers = (list(_settings(tables, events, kind)) for kind in ("generator", "producer"))
    taken = {
        kind: {item.row.name for item in tables[f"{kind}s"] if "name" not in item.bad}
        for kind in ("generator", "producer", "demand")
    }
    stores = [(item, item.row) for item in tables["storage"]]
    _check_owners(generators + producers + stores, tables)
    _check_stores(tables, generators + producers + stores)
    for item, plant in generators:
        low, high = generator_range(plant)
        low = min(low, 0.0) if plant.committable else low  # it can be withheld whole
        if (ends := item.row.offered) and not low <= ends[0] <= ends[1] <= high:
            item.fault("offered", f"must lie within the limits of {plant.name}, {low:g} to {high:g} MW")
        for key in (key for key in LEVERS if getattr(item.row, key)):
            for name in taken["producer"] & {plant.name, f"{plant.name}.{key}"}:
                item.fault(key, f"the name {name!r} clashes with a producer's; rename one of them")
    for item, plant in producers:
        if split > 1 and (item.row.owner is None) != (plant.owner is None) and "owner" in item.node:
            item.fault("owner", f"under a split, {plant.name} has an owner on every day or on none")
    for item in tables["demands"]:
        if item.row.name in taken["generator"]:
            item.fault("name", "clashes with a generator's name; rename one of them")
    with_lever = {plant.name for item, plant in generators if any(getattr(item.row, key) for key in LEVERS)}
    idle = [item for item in tables["generators"] if item.row.name not in with_lever]
    for item in (item for item in idle if item.row.strategy):
        item.log.note(f"The strategy of {item.row.name} has no lever to set.")
    if stepped := [item for item in idle if item.row.steps]:
        stepped[0].log.note(f"steps is ignored for {some(item.row.name for item in stepped)}: there is no lever.")
    _check_fleets(tables, events, generators, producers + stores)


def _check_stores(tables: Tables, settings: list[Setting]) -> None:
    """A store with a lever and no owner is a player, under its own name."""
    others = {item.row.name for table in ("generators", "producers", "firms") for item in tables[table]}
    owners = {item.row.owner for item, _ in settings}
    for item in tables["storage"]:
        row = item.row
        if not any(getattr(row, key) for key in STORE_LEVERS):
            if given := [key for key in ("steps", "strategy") if getattr(row, key)]:
                item.log.note(f"{given[0]} is ignored for the store {row.name}: there is no lever.")
            continue
        if row.offered and "power" not in item.bad and not 0 <= row.offered[0] <= row.offered[1] <= row.power:
            item.fault("offered", f"must lie within the power of {row.name}, 0 to {row.power:g} MW")
        if row.owner != row.name and row.name in others | owners:
            item.fault("name", "a store with a lever needs a name that no generator, producer or owner has")


def _check_fleets(
    tables: Tables, events: list[Checked[Event]], generators: list[Setting], others: list[Setting]
) -> None:
    with_generator, with_other = ({item.row.owner for item, _ in plants} for plants in (generators, others))
    taken = {
        f"{plant.name}.{key}" for item, plant in generators + others for key in LEVERS if getattr(item.row, key, None)
    }
    taken |= {plant.name for _, plant in others}
    is_sound = not any(item.bad for item in tables["firms"])  # otherwise some plants may have found no owner
    with_lever = set()
    for item, firm in _settings(tables, events, "firm"):
        for key in (key for key in FLEET_LEVERS if getattr(item.row, key)):
            with_lever.add(firm.name)
            if is_sound and firm.name not in with_generator:
                cure = "list some under `plants`, or name the firm as their `owner`"
                item.fault(key, f"{firm.name} has a lever and no generator; {cure}")
            elif f"{firm.name}.{key}" in taken:
                item.fault(key, f"there is another lever called {firm.name}.{key}; give the firm a name of its own")
    for item in (item for item in tables["firms"] if is_sound and item.row.name not in with_lever):
        if item.row.name not in with_generator | with_other:
            item.log.note(f"The firm {item.row.name} owns no plant.")
        elif item.row.steps:
            item.log.note(f"steps is ignored for the firm {item.row.name}: it is for the levers of that row alone.")


def _settings(tables: Tables, events: list[Checked[Event]], kind: str) -> Iterator[Setting]:
    plants = {item.row.name: item.row for item in tables[f"{kind}s"]}
    yield from ((item, item.row) for item in tables[f"{kind}s"])
    for event in (event for event in events if event.node.keys() & {"owner", *LEVERS}):
        names = getattr(event.row, kind) or ()
        yield from ((event, plants[name]) for name in (plants if "*" in names else names) if name in plants)


def _check_owners(settings: list[Setting], tables: Tables) -> None:
    """An owner may share its name only with a plant that names it as its owner."""
    others: dict[str, list[str]] = {}
    for kind in ("generator", "producer", "demand"):
        for item in tables[f"{kind}s"]:
            if getattr(item.row, "owner", None) != item.row.name:
                others.setdefault(item.row.name, []).append(f"the {kind} {item.row.name}")
    levers = {f"{plant.name}.{key}" for item, plant in settings for key in LEVERS if getattr(item.row, key, None)}
    for item, _ in settings:
        owner = item.row.owner
        if owner in others:
            item.fault("owner", f"{owner!r} clashes with {some(others[owner])}; give the firm a name of its own")
        elif owner == "*" or owner in levers:
            item.fault("owner", f"{owner!r} clashes with a name that stands for levers")
