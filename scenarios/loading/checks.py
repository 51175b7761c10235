"""Checks that involve more than one field or row."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from .. import limits
from ..faults import Log, some, suggest
from ..schema.curves import convex_curve
from ..schema.models import EVENT_CHANGES, EVENT_TABLES, Event, Generator, Line, MarketRules, Producer, key_of
from .rows import Checked

Known = dict[str, Collection[str] | None]  # the names in each table; None where it could not be read
Tables = dict[str, list[Checked[Any]]]


def check_names(table: str, rows: Iterable[Checked[Any]]) -> Collection[str]:
    key = key_of(table)
    first: dict[str, Checked[Any]] = {}
    for item in rows:
        name = getattr(item.row, key)
        if name == "*":
            item.fault(key, "* stands for every inherited row, and there are none")
        elif key not in item.bad and first.setdefault(name, item) is not item:
            where = ", ".join(filter(None, first[name].node.origin))
            # Two rows on one line share a place and a label, so the fault must not depend on them alone.
            item.log.fault(item.node.origin_of(key), f"{item.label}.{key}", f"duplicate: also given at {where}")
    return first.keys()


def check_reference(item: Checked[Any], key: str, name: str, what: str, names: Collection[str] | None) -> None:
    if names is not None and name not in names and key not in item.bad:
        item.fault(key, f"unknown {what} {name!r}{suggest(name, names)}")


def check_line(item: Checked[Line], known: Known) -> None:
    check_reference(item, "from", item.row.from_bus, "bus", known["buses"])
    check_reference(item, "to", item.row.to_bus, "bus", known["buses"])
    if item.row.from_bus == item.row.to_bus and "from" not in item.bad:
        item.fault("to", "is the same bus as `from`")


def check_generator(item: Checked[Generator], known: Known) -> None:
    row = item.row
    check_reference(item, "bus", row.bus, "bus", known["buses"])
    low, high = generator_range(row)
    if low > high:
        item.fault("min", f"min ({low:g}) is above max ({high:g})")
    if row.curve is None:
        return
    try:
        convex_curve(row.curve)
    except ValueError as error:
        item.fault("curve", str(error))
    for key in ("alpha", "beta", "constant", "rt_alpha", "rt_beta"):
        if getattr(row, key) != Generator.model_fields[key].default:
            item.fault(key, "cannot be used with `curve`, which is the whole cost in both markets")


def generator_range(row: Generator) -> tuple[float, float]:
    """Without limits, a curve's ends. The largest number that a limit can be lets a curve go on for ever."""
    ends = sorted((row.curve[0][0], row.curve[-1][0])) if row.curve else (-math.inf, math.inf)
    if row.committable and not row.curve:
        ends = [0.0, math.inf]
    low, high = ends[0] if row.min is None else row.min, ends[1] if row.max is None else row.max
    if row.curve:
        return -math.inf if low == -limits.MAGNITUDE else low, math.inf if high == limits.MAGNITUDE else high
    return low, high


def note_generators(rows: list[Generator], log: Log) -> None:
    for key in ("rt_alpha", "rt_beta", "ramp", "ramp_cost"):
        default = Generator.model_fields[key].default
        if unused := [row.name for row in rows if row.market != "both" and getattr(row, key) != default]:
            log.note(f"{key} is ignored for {some(unused)}: it applies only to generators with `market: both`.")
    if dented := [row.name for row in rows if row.curve and convex_curve(row.curve) != row.curve]:
        log.note(f"The cost curves of {some(dented)} are convex only up to rounding; their upper envelope is used.")


def check_producer(item: Checked[Producer], known: Known) -> None:
    row = item.row
    check_reference(item, "bus", row.bus, "bus", known["buses"])
    if row.min_commitment is not None and row.max_commitment is not None and row.min_commitment > row.max_commitment:
        item.fault("min_commitment", f"{row.min_commitment:g} is above max_commitment ({row.max_commitment:g})")


def check_market(item: Checked[MarketRules]) -> None:
    cap, floor = item.row.price_cap, item.row.price_floor
    if cap is not None and floor is not None and floor >= cap and "price_cap" not in item.bad:
        item.fault("price_floor", f"{floor:g} must be below price_cap ({cap:g})")
    low, high = item.row.commitment_range or (None, None)
    if low is not None and high is not None and low > high:
        item.fault("commitment_range", f"its lower end ({low:g}) is above its upper end ({high:g})")


def check_event(item: Checked[Event], known: Known) -> None:
    event = item.row
    if event.until is not None and event.until < event.day:
        item.fault("until", f"is before day {event.day}")
    kinds = [kind for kind in EVENT_CHANGES if item.node.get(kind) is not None]
    if len(kinds) != 1:
        if kinds or not item.bad - {"day", "until"}:
            item.fault("", f"must name exactly one of {', '.join(EVENT_CHANGES)}")
        return
    kind, allowed = kinds[0], EVENT_CHANGES[kinds[0]]
    for name in getattr(event, kind) or ():
        if name != "*":
            check_reference(item, kind, name, kind, known[EVENT_TABLES[kind]])
    changes = [key for key in item.node if key not in ("day", "until", *EVENT_CHANGES)]
    if not changes:
        item.fault(kind, f"the event changes nothing; give one of {', '.join(allowed)}")
    for key in changes:
        if key not in allowed:
            item.fault(key, f"does not apply to a {kind}, which takes {', '.join(allowed)}")
