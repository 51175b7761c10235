"""Checks of links, zones and borders."""

from typing import Any

from ..faults import some
from ..schema.models import Border, Link, MarketRules
from .checks import Known, Tables, check_line, check_reference
from .rows import Checked


def check_links(links: list[Checked[Any]], known: Known) -> None:
    for item in links:
        row: Link = item.row
        check_line(item, known)
        if row.name in (known["lines"] or ()):
            item.fault("name", "is a line's name too; results list lines and links together")
        if row.least > row.max and not item.bad & {"min", "max"}:
            given = "min" if row.min is not None else "min, which defaults to −max,"
            item.fault("min" if row.min is not None else "max", f"{given} ({row.least:g}) is above max ({row.max:g})")


def check_zones(tables: Tables, market: Checked[MarketRules], known: Known) -> None:
    is_zonal = market.row.day_ahead == "zonal"
    if market.row.real_time == "zonal" and not is_zonal and "day_ahead" not in market.bad:
        market.fault("real_time", "can be zonal only after a zonal day-ahead market; set `day_ahead: zonal` too")
    if known["buses"] is None:
        return
    zones = {zone for item in tables["buses"] if (zone := item.row.zone or item.row.area)}
    lacking = [item for item in tables["buses"] if not (item.row.zone or item.row.area or item.bad & {"zone", "area"})]
    if is_zonal and lacking:
        others = f"; {some(item.row.id for item in lacking[1:])} too" if lacking[1:] else ""
        lacking[0].fault("zone", f"is missing: a zonal market needs a zone, or an area, for every bus{others}")
    first: dict[frozenset[str], str] = {}
    for item in tables["borders"]:
        row: Border = item.row
        check_reference(item, "from", row.from_zone, "zone", zones)
        check_reference(item, "to", row.to_zone, "zone", zones)
        if item.bad:
            continue
        if row.from_zone == row.to_zone:
            item.fault("to", "is the same zone as `from`")
        elif (other := first.setdefault(frozenset((row.from_zone, row.to_zone)), row.name)) != row.name:
            item.fault("to", f"these zones have the border {other} already, and its limit holds either way")
