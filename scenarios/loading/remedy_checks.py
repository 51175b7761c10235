"""Checks of contracts, hedges, the offer cap, mitigation and the value of lost load."""

import math
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from ...iso.mitigation import TESTS
from ..faults import some, suggest
from ..schema.curves import convex_curve
from ..schema.models import PLANT_TABLES, Contract, Event, Generator, MarketRules
from .checks import Known, Tables, check_reference, generator_range
from .rows import Checked


def check_contracts(tables: Tables, events: list[Checked[Event]], known: Known) -> None:
    owners = {item.row.name: item.row.owner for table in PLANT_TABLES for item in tables[table]}
    named = [item.row.owner for item in events if item.row.owner]
    are_known = all(known[table] is not None for table in (*PLANT_TABLES, "firms"))
    plants = {*(known["generators"] or ()), *(known["producers"] or ())} if are_known else None
    parties = {*owners, *filter(None, owners.values()), *named, *(known["firms"] or ())} if are_known else None
    for item in tables["contracts"]:
        _check_delivery(item, plants, known)
        _check_parties(item, parties, owners)
        if item.row.plant in (known["generators"] or ()) and item.row.plant in (known["producers"] or ()):
            item.fault("plant", f"{item.row.plant!r} is both a generator and a producer; rename one of them")
    metered = [item.row.name for item in tables["contracts"] if item.row.plant is not None]
    for event in (event for event in events if "mw" in event.node):
        listed = event.row.contract or ()
        if names := [name for name in metered if name in listed or "*" in listed]:
            event.fault("mw", f"{some(names)} is on a plant's metered output, and has no `mw`")
    _note_hedges(tables)


def _check_delivery(item: Checked[Contract], plants: Collection[str] | None, known: Known) -> None:
    row = item.row
    if row.plant is not None:
        check_reference(item, "plant", row.plant, "plant", plants)
        for key in (key for key in ("mw", "bus") if getattr(row, key) is not None):
            item.fault(key, "cannot be used with `plant`: the contract is on that plant's metered output, at its bus")
    elif row.bus is not None:
        check_reference(item, "bus", row.bus, "bus", known["buses"])
    elif "plant" not in item.bad:
        item.fault("bus", "is missing; give `bus` and `mw`, or a `plant` whose metered output is sold")


def _check_parties(item: Checked[Contract], parties: Collection[str] | None, owners: dict[str, Any]) -> None:
    row = item.row
    if row.seller is None and row.plant is None and "plant" not in item.bad:
        item.fault("seller", "is missing")
    for key, name in (("seller", row.seller), ("buyer", row.buyer)):
        if name is not None and parties is not None and name not in parties:
            hint = suggest(name, sorted(parties)) or "; name an owner, a firm or a plant"
            item.fault(key, f"unknown {key} {name!r}{hint}" + ", or leave it out for the consumers" * (key == "buyer"))
    if row.buyer is None:
        return
    seller = row.seller or row.plant or ""
    if row.buyer == seller:
        item.fault("buyer", "is the seller too")
    elif (owners.get(seller) or seller) == (owners.get(row.buyer) or row.buyer):
        item.log.note(f"The contract {row.name} has one owner on both sides, so it changes no profit.")


def check_volumes(contracts: list[Checked[Contract]], hourly: Collection[str]) -> None:
    """`hourly` are the columns of `series.contracts`."""
    for item in contracts:
        row = item.row
        if row.plant is not None and row.name in hourly:
            item.fault("plant", "cannot be used with hourly MW from `series.contracts`")
        elif row.bus is not None and row.plant is None and row.mw is None and row.name not in hourly:
            item.fault("mw", "is missing; give it, or a column in `series.contracts`")


def _note_hedges(tables: Tables) -> None:
    with_generator = {item.row.owner for item in tables["generators"]}
    for item in (item for item in tables["firms"] if item.row.hedged):
        if item.row.name not in with_generator:
            item.log.note(f"hedged is ignored for {item.row.name}, which has no generator; give it a contract instead.")
        elif item.row.hedged > 1:
            item.log.note(f"{item.row.name} sells more forward than it produces under truthful play.")


def check_market_remedies(item: Checked[MarketRules], generators: list[Checked[Generator]]) -> None:
    rules, log = item.row, item.log
    if rules.mitigation:
        own = {"test", *(field.name for field in fields(TESTS[rules.mitigation.test]))}
        if idle := sorted(rules.mitigation.model_fields_set - own):
            log.note(f"The {rules.mitigation.test} test ignores {some(idle)}.")
    if rules.price_cap is None:
        if rules.value_of_lost_load is not None:
            log.note("value_of_lost_load is ignored: with no price_cap, nothing is shed.")
        return
    worth, floor = rules.value_of_lost_load, rules.price_floor
    if worth is not None and floor is not None and worth <= floor:
        item.fault("value_of_lost_load", f"must be above price_floor ({floor:g})")
    running = [one.row for one in generators if one.row.in_service and not one.bad]
    if dearer := [row.name for row in running if _dearest(row) > rules.price_cap]:
        cure = " System cost values it at that cap, unless value_of_lost_load is given."
        log.note(
            f"price_cap ({rules.price_cap:g}) is below the cost of {some(dearer)}, so load that could be served may be "
            f"shed.{cure * (rules.value_of_lost_load is None)} offer_cap limits offers without that."
        )


def _dearest(row: Generator) -> float:
    """The cost of its last MW, or of its first if it has no `max`."""
    top = high if math.isfinite(high := generator_range(row)[1]) else 0.0
    if top <= 0 and math.isfinite(high):
        return -math.inf
    if row.curve is None:
        return row.beta + row.alpha * top
    points = convex_curve(row.curve)
    last = sum(megawatts < top for megawatts, _ in points[1:-1])
    (start, before), (end, after) = points[last : last + 2]
    return (after - before) / (end - start)
