"""What sets each day-ahead price. On a joined day it may be a ramp or a store, and so match nobody's offer."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..kernel import HIGH, LOW, PRICE, SLOPE
from ..market import Market
from ..results import Clearing
from .assets import Joining
from .hold import Hold

CLOSE = 1e-3  # MW, and $/MWh
MOST_NAMES = 3
Setters = list[tuple[str, int]]  # a name, and its bus


def price_setters(
    joining: Joining, markets: Sequence[Market], holds: Sequence[Hold], clearings: Sequence[Clearing], stored: Floats
) -> list[list[str]]:
    """For each hour and bus: `offer: G`, `storage: S`, `ramp: G`, `last resort`, or `congestion`.

    Behind a congested line a price is a blend. Any store or ramp in that blend is named after `congestion; `.
    """
    power = np.reshape([store.power_in(len(markets)) for store in joining.storage], (-1, len(markets)))
    return [
        _of_hour(joining, market, hold, cleared, stored[:2, :, hour], power[:, hour])
        for hour, (market, hold, cleared) in enumerate(zip(markets, holds, clearings, strict=True))
    ]


def _of_hour(
    joining: Joining, market: Market, hold: Hold, cleared: Clearing, flows: Floats, power: Floats
) -> list[str]:
    lmp, supply = cleared.lmp, market.supply
    at_margin, held_back = _generators(market, hold, cleared)
    has_room = np.asarray(((flows > CLOSE) & (flows < power - CLOSE)).any(axis=0))
    stores = [(store.name, store.bus) for store in joining.storage]

    def generators(flags: Flags) -> Setters:
        return [(supply.names[g], int(supply.bus[g])) for g in np.flatnonzero(flags)]

    kinds = [
        ("offer", generators(at_margin)),
        ("storage", [store for store, free in zip(stores, has_room, strict=True) if free]),
        ("ramp", generators(held_back)),
    ]
    island, is_congested = cleared.grid.island, bool(cleared.shadow_price.any())
    if not is_congested:  # a store at a limit may still be the one to give one more MW
        kinds.append(("storage", stores))
    if cleared.grid.links:
        island = np.zeros_like(island)
    labels, between_hours = np.full(len(lmp), "", dtype=object), []
    for price in (market.price_cap, market.price_floor):
        if price is not None:
            labels[np.abs(lmp - price) < CLOSE] = "last resort"
    for kind, setters in kinds:
        for name, bus in sorted(setters):
            if not labels[bus]:
                alike = (np.abs(lmp - lmp[bus]) < CLOSE) & (island == island[bus])
                text = _listed(kind, [other for other, place in setters if alike[place]] or [name])
                labels[alike & (labels == "")] = text
                between_hours += [text] * (kind != "offer")
    blend = "; ".join(["congestion", *between_hours[:MOST_NAMES]]) if is_congested else "other hours"
    return [label or blend for label in labels]


def _listed(kind: str, names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return f"{kind}: {', '.join(sorted(names)[:MOST_NAMES])}{more}"


def _generators(market: Market, hold: Hold, cleared: Clearing) -> tuple[Flags, Flags]:
    """Those whose offer at their schedule is their bus's price, and those that only a ramp keeps from moving to it."""
    supply, count = market.supply, len(market.offers)
    slope, price, low, high = supply.day_ahead_units()[[SLOPE, PRICE, LOW, HIGH]]
    lmp, on = cleared.lmp[supply.unit_bus], np.append(hold.on, np.ones(count - len(hold.on), dtype=bool))
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat piece wants all or nothing
        wanted = [np.clip(np.nan_to_num((lmp + by - price) / slope), low, high) for by in (-CLOSE, CLOSE)]
    least, most = (np.bincount(supply.owner, side, count) for side in wanted)
    content = (cleared.dispatch > least - CLOSE) & (cleared.dispatch < most + CLOSE)
    return on & content & (least < most), on & ~content
