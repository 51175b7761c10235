"""The plants that the user makes producers."""

import math
from dataclasses import dataclass

from ....iso.errors import InputError
from ...faults import some
from ..bidders import Asset, Patterns, matching
from .network import Network, Plant, free_name

_USUAL_ERROR = 0.2


@dataclass(frozen=True)
class Players:
    producers: Patterns = ()
    largest: int | None = None
    error: float | None = None


def assets_of(network: Network) -> list[Asset]:
    """Those that the tool itself has, and that are in service."""
    plants = (plant for plant in network.plants if plant.labels and plant.in_service)
    return [
        *(Asset(one.name, one.labels, float(one.low.min()), float(one.high.max())) for one in plants),
        *(Asset(one.name, one.labels, is_producer=True) for one in network.producers),
    ]


def add_producers(network: Network, players: Players) -> None:
    if not players.producers:
        if players.largest is not None or players.error is not None:
            raise InputError("`largest` and `error` apply to the plants that `producers` names, and it names none")
        return
    error = _USUAL_ERROR if players.error is None else players.error
    if not 0 <= error <= 1:
        raise InputError(f"error: must be a share of the forecast from 0 to 1, such as 0.15, not {error:g}")
    if players.largest is not None and players.largest < 1:
        raise InputError(f"largest: must be at least 1, not {players.largest}")
    named = {asset.name for asset in matching(assets_of(network), players.producers, "producers")}
    matches = [plant for plant in network.plants if plant.name in named]
    chosen = sorted(matches, key=lambda plant: (-plant.capacity, plant.name))[: players.largest]
    if unfit := [p.name for p in chosen if p.alpha or p.curve or p.low.min() < 0 or not 0 < p.capacity < math.inf]:
        raise InputError(
            f"producers: {some(unfit)} cannot be one, since a producer has a flat cost and an output between 0 and a "
            "capacity; use `markup` or `withhold` to make such a generator strategic"
        )
    names = {plant.name for plant in chosen}
    network.plants = [plant for plant in network.plants if plant.name not in names]
    network.producers, network.forecast_error = chosen, error
    for plant in chosen:
        text = f"Producers forecast their available output, with independent errors whose std is {100 * error:g}% of it"
        network.remark(text, plant.name, plant.capacity)
        if plant.outage is not None:
            plant.low, plant.high = plant.low * ~plant.outage, plant.high * ~plant.outage
        if plant.joined:
            network.depart("Producers have no ramp limits, and are always on", plant.name, plant.capacity)
        if plant.beta or plant.constant:
            network.remark("Producers' own costs are in the system's cost, but not in their payoffs", plant.name)
        # The ISO takes a producer's whole output, so a buyer at its cost stands for what the tool could curtail.
        spare, cost = plant.high - plant.low, plant.constant + plant.beta * float(plant.high[network.hours].mean())
        if spare.any() or cost:
            name = free_name(f"{plant.name} curtailed", [*names, *(other.name for other in network.plants)])
            network.plants.append(Plant(name, plant.bus, -spare, network.steady(0), beta=plant.beta, constant=cost))
            text = "The ISO can curtail up to the forecast, through a generator named `PRODUCER curtailed`"
            network.remark(text, plant.name)
