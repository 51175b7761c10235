"""The plants that the user makes strategic."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ....iso.errors import InputError
from ...faults import some, suggest_or_list
from .network import Network, Plant, free_name

Patterns = str | Sequence[str]


@dataclass(frozen=True)
class Players:
    """A pattern is a plant's name or carrier, in any letter case, and may hold `*` and `?`."""

    producers: Patterns = ()
    largest: int | None = None
    error: float | None = None
    owners: Mapping[str, Patterns] | None = None
    markup: Mapping[str, float] | None = None
    withhold: Mapping[str, float] | None = None


_USUAL_ERROR = 0.2


def add_players(network: Network, players: Players) -> None:
    if not players.producers and (players.largest is not None or players.error is not None):
        raise InputError("`largest` and `error` apply to the plants that `producers` names, and it names none")
    for owner, patterns in (players.owners or {}).items():
        for plant in _matching(network, patterns, "owner"):
            if plant.owner not in (None, owner):
                raise InputError(f"owner: {plant.name} is given to both {plant.owner} and {owner}")
            plant.owner = owner
    if players.producers:
        _add_producers(network, players)
    for pattern, most in (players.markup or {}).items():
        if not 0 < most < math.inf:
            raise InputError(f"markup: the most for {pattern!r} must be above 0 $/MWh, not {most:g}")
        for plant in _matching(network, pattern, "markup"):
            plant.markup = (0.0, most)
    for pattern, share in (players.withhold or {}).items():
        if not 0 < share <= 1:
            raise InputError(f"withhold: the share for {pattern!r} must be above 0 and at most 1, not {share:g}")
        for plant in _matching(network, pattern, "withhold"):
            least, most = float(plant.low.min()), float(plant.high.max())
            if not 0 <= most < math.inf:
                raise InputError(f"withhold: {plant.name} has no maximum output to withhold a share of")
            plant.offered = (max(least, (1 - share) * most), most)


def _matching(network: Network, patterns: Patterns, option: str) -> list[Plant]:
    plants = [plant for plant in network.plants if plant.labels and plant.in_service]
    chosen: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        wanted = pattern.strip().casefold()
        found = {
            plant.name
            for plant in plants
            for label in map(str.casefold, (plant.name, *plant.labels))
            if label == wanted or fnmatchcase(label, wanted)
        }
        if not found:
            known = [*sorted({label for plant in plants for label in plant.labels}), *(plant.name for plant in plants)]
            hint = suggest_or_list(pattern, dict.fromkeys(known))
            raise InputError(f"{option}: no generator in service has the name or carrier {pattern!r}{hint}")
        chosen |= found
    return [plant for plant in plants if plant.name in chosen]


def _add_producers(network: Network, players: Players) -> None:
    error = _USUAL_ERROR if players.error is None else players.error
    if not 0 <= error <= 1:
        raise InputError(f"error: must be a share of the forecast from 0 to 1, such as 0.15, not {error:g}")
    if players.largest is not None and players.largest < 1:
        raise InputError(f"largest: must be at least 1, not {players.largest}")
    matches = _matching(network, players.producers, "producers")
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
