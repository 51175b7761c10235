"""The price floor and cap of an import. The other tool has none, so they must not undercut any solution of its own."""

import math
from typing import NamedTuple

import numpy as np

from ....iso.errors import MarketError
from ...scenario import Scenario
from ...schema.models import MarketRules
from .network import Network, Plant

_DEAREST = 1e8  # $/MWh; beyond it, the solvers lose ordinary offers in their rounding
_NOTHING = 1e-6  # MWh
# The most that an import clears, which takes some seconds:
_MOST_DAYS, _MOST_ROW_HOURS, _MOST_UNIT_HOURS = 7, 20_000, 1_000


class LastResort(NamedTuple):
    floor: float
    cap: float

    @property
    def fields(self) -> dict[str, float]:
        return {"price_cap": self.cap, "price_floor": self.floor}


def usual_last_resort(network: Network) -> LastResort:
    """The defaults, unless they would undercut an offer."""
    prices = _prices(network)
    return _covering(min(prices), max(prices))


def choose_last_resort(network: Network, scenario: Scenario) -> LastResort:
    """Prices that the truthful market does not reach, where that is possible. `scenario` has the usual ones."""
    usual = usual_last_resort(network)
    try:
        chosen = _by_clearing(network, scenario, usual) if _is_small(network) else _by_estimate(network)
    except MarketError as error:
        network.notes.append(f"The truthful market does not clear: {error}.")
        chosen = usual
    network.notes.append(
        f"Where {network.tool} would find no solution, load is shed at ${chosen.cap:,.0f}/MWh "
        f"or power spilled at ${chosen.floor:,.0f}."
    )
    return chosen


def _is_small(network: Network) -> bool:
    hours, rows = len(network.hours), len(network.buses) + len(network.branches) + len(network.plants)
    units = sum(bool(plant.joined.get("committable")) for plant in network.plants)
    return network.days <= _MOST_DAYS and rows * hours <= _MOST_ROW_HOURS and units * hours <= _MOST_UNIT_HOURS


def _by_clearing(network: Network, scenario: Scenario, usual: LastResort) -> LastResort:
    """No formula is safe: a start may serve a hundredth of a MW, and congestion can lift a price above every offer."""
    prices, first = usual, _unserved(scenario)
    shed, spilled = first
    while max(shed, spilled) > _NOTHING:
        wider = LastResort(
            prices.floor * (10 if spilled > _NOTHING else 1), prices.cap * (10 if shed > _NOTHING else 1)
        )
        if max(-wider.floor, wider.cap) > max(_DEAREST, 10 * usual.cap, -10 * usual.floor):
            network.notes.append(
                f"The truthful market sheds {first[0]:,.6g} MWh and spills {first[1]:,.6g} MWh, and no price up to "
                f"${_DEAREST:,.0f}/MWh prevents both. {network.differing}"
            )
            return usual
        prices = wider
        shed, spilled = _unserved(scenario.with_overrides({f"market.{key}": at for key, at in prices.fields.items()}))
    if prices != usual:
        network.notes.append(
            f"The price cap and floor are widened from ${usual.cap:,.0f} and ${usual.floor:,.0f}/MWh, at which "
            "shedding or spilling would undercut a start, a loss or a detour. They hold in real time too."
        )
    return prices


def _unserved(scenario: Scenario) -> tuple[float, float]:
    """The MWh that are shed, and spilled, a day ahead under truthful play."""
    shed = spilled = 0.0
    for day, hour in np.ndindex(scenario.days or 1, scenario.hours_per_day):
        period = scenario.period(day + 1, hour)
        cleared = period.build_market().clear(period.mean, period.mean).day_ahead
        shed, spilled = shed + float(cleared.shed.sum()), spilled + float(cleared.spill.sum())
    return shed, spilled


def _by_estimate(network: Network) -> LastResort:
    """The dearest offer, with a start and a stop for one MW, after two links and a store at their worst."""
    prices = _prices(network)
    switching = max(map(_switching_cost, network.plants), default=0.0)
    links = sorted(min(link.efficiency, 1 / link.efficiency) for link in network.links)[:2]
    stores = [row.get("charge_efficiency", 1.0) * row.get("discharge_efficiency", 1.0) for row in network.storage]
    kept = math.prod(links) * min(stores, default=1.0)
    tolls = max((abs(link.cost) for link in network.links), default=0.0)
    tolls += max((row.get("discharge_cost", 0.0) for row in network.storage), default=0.0)
    usual = usual_last_resort(network)
    wide = _covering((min(prices) - switching) / kept, (max(prices) + tolls + switching) / kept)
    network.notes.append(
        "The network is too large to clear while importing. If a truthful run sheds or spills where "
        f"{network.tool} does not, widen market.price_cap or market.price_floor."
    )
    return LastResort(min(usual.floor, max(wide.floor, -_DEAREST)), max(usual.cap, min(wide.cap, _DEAREST)))


def _switching_cost(plant: Plant) -> float:
    return float(plant.joined.get("startup_cost", 0.0) + plant.joined.get("shutdown_cost", 0.0))


def _covering(lowest: float, highest: float) -> LastResort:
    usual = MarketRules()
    assert usual.price_floor is not None and usual.price_cap is not None
    return LastResort(min(usual.price_floor, 2 * lowest), max(usual.price_cap, 2 * highest))


def _prices(network: Network) -> list[float]:
    prices = [price for plant in network.plants if plant.in_service for price in _end_prices(plant)]
    prices += [link.cost for link in network.links]
    return [0.0, *prices, *(row.get("discharge_cost", 0.0) for row in network.storage)]


def _end_prices(plant: Plant) -> list[float]:
    if plant.curve:
        power, cost = np.array(plant.curve).T
        return list((np.diff(cost) / np.diff(power)).tolist())
    ends = [end for end in (float(plant.low.min()), float(plant.high.max())) if abs(end) < 1e6]
    return [plant.beta + plant.alpha * end for end in (0.0, *ends)]
