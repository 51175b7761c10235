"""How reserves, and the limits after an outage, look as tables and as JSON."""

from typing import TYPE_CHECKING, Any

from .output import table

if TYPE_CHECKING:
    from ..iso import Clearing, Market

_OF_GENERATORS = {"reserves": "held", "reserve_cost": "cost", "reserve_payments": "payment"}
_OF_RESERVES = {"reserve_required": "required", "reserve_shortage": "shortage", "reserve_price": "price"}


def outage_limits_json(clearing: "Clearing") -> list[dict[str, Any]]:
    lines = clearing.grid.lines
    return [
        limit._asdict() | {"line": lines[limit.line], "outage": lines[limit.outage]}
        for limit in clearing.outage_limits()[0]
    ]


def reserves_json(market: "Market", day_ahead: "Clearing") -> dict[str, dict[str, float]]:
    reserves, reserved = market.reserves, day_ahead.reserves
    if not (reserves and reserved):
        return {key: {} for key in _OF_GENERATORS | _OF_RESERVES}
    return {
        key: dict(zip(names, getattr(reserved, field).tolist(), strict=True))
        for names, fields in ((reserves.generators, _OF_GENERATORS), (reserves.names, _OF_RESERVES))
        for key, field in fields.items()
    }


def show_reserves(day_ahead: dict[str, Any]) -> None:
    if not day_ahead["reserve_price"]:
        return
    rows = ([name, *(day_ahead[key][name] for key in _OF_RESERVES)] for name in day_ahead["reserve_price"])
    table("Reserves", ["reserve", "required (MW)", "short (MW)", "price ($/MWh)"], rows)
    holders = [name for name, held in day_ahead["reserves"].items() if held]
    rows = ([name, *(day_ahead[key][name] for key in _OF_GENERATORS)] for name in holders)
    table("Held in reserve", ["generator", "held (MW)", "cost ($)", "payment ($)"], rows)


def show_outage_limits(markets: dict[str, dict[str, Any]]) -> None:
    rows = [
        [market, *limit.values()]
        for market, clearing in markets.items()
        for limit in sorted(clearing["outage_limits"], key=lambda limit: -limit["shadow_price"])
    ]
    if rows:
        table("Limits that bind after an outage", ["market", "line", "outage", "flow then (MW)", "shadow price"], rows)
