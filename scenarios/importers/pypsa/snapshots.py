"""PyPSA's weighted snapshots as the hours of whole days."""

from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....iso.arrays import Floats, Ints
from ...schema.spec import HOURS
from ...series.stamps import parse_stamp
from ...series.zones import moment
from ...tables.table import cell_text
from ..networks.network import Network, varies
from ..networks.record import Record


class Weights(NamedTuple):
    """`objective` and `stores` are PyPSA's weights for each hour that a snapshot lasts here."""

    hours: Ints
    objective: Floats
    stores: Floats

    @property
    def switching(self) -> float:
        """PyPSA weights every cost but those of starts and stops. This factor on those keeps its balance."""
        return 1.0 if varies(self.objective) or self.objective[0] <= 0 else float(1 / self.objective[0])


def set_hours(network: Network, snapshots: list[Record]) -> Weights:
    objective, stores = (
        np.array([row.number(key, row.number("weightings", 1.0)) for row in snapshots] or [1.0])
        for key in ("objective", "stores")
    )
    if not (stores > 0).all():
        raise network.origin.error("the snapshots' weights for stores must be above 0")
    network.snapshots = count = len(objective)
    hours = np.ones(count, dtype=np.int64)
    if count > 1:
        times = _times(network, snapshots)
        hours = _lengths(objective, stores, times)
        _set_days(network, times, hours)
    return Weights(hours, objective / hours, stores / hours)


def _lengths(objective: Floats, stores: Floats, times: list[datetime]) -> Ints:
    """The hours that each snapshot lasts. A weight is that, or else how often a typical day occurs, or both."""
    gaps = np.array([(later - time) / timedelta(hours=1) for time, later in pairwise(times)])

    def fits(weights: Floats) -> bool:
        return 2 * int((gaps == weights[: len(gaps)]).sum()) > len(gaps)  # typical days may jump between days

    whole = [weights for weights in (objective, stores) if np.isin(weights, np.arange(1, HOURS + 1)).all()]
    fitting = [weights for weights in whole if fits(weights)]
    fills_days, is_hourly = len(objective) % HOURS == 0, fits(np.ones(len(gaps)))
    is_repeated = (objective != stores).any()  # storage lives through a typical day only once
    is_typical = (is_hourly and fills_days) or (is_repeated and (is_hourly or fills_days))
    if fitting:
        chosen = fitting[0]
    elif whole and whole[0] is objective and not is_typical:
        chosen = objective
    else:
        chosen = np.ones(len(objective))
    return chosen.astype(np.int64)


def _span(values: Floats | Ints) -> str:
    return f"{values.min():g}" + f" to {values.max():g}" * bool(np.ptp(values))


def note_weights(network: Network, weights: Weights) -> None:
    """What the weights mean for the answer depends on whether anything joins the hours."""
    notes, joins, filled = network.notes, network.joins_hours, int(weights.hours.sum())
    if weights.hours.max() > 1:
        notes.append(f"Each snapshot lasts as many hours as its weight, {_span(weights.hours)}.")
    if (weights.objective != 1).any():
        weighted = float(weights.objective @ weights.hours)
        text = (
            f"Each hour counts once, although its objective weight is {_span(weights.objective)}. So totals differ: "
            f"they are over {filled:,} hours where PyPSA's are over {weighted:,g}."
        )
        if joins and varies(weights.objective):
            notes.append(f"{text} Storage, ramps and starts trade hours of unequal weight. {network.differing}")
        elif any(plant.joined.get(key) for plant in network.plants for key in ("startup_cost", "shutdown_cost")):
            scaled = (
                f"the costs of starts and stops, which PyPSA does not weight, are {weights.switching:g} times its own"
            )
            notes.append(f"{text} To keep its plan and prices, {scaled}.")
        else:
            notes.append(f"{text} Prices are unchanged.")
    if network.storage and (weights.stores != 1).any():
        text = (
            f"By the weights for stores, an hour lasts {_span(weights.stores)} for storage; its MWh are over the mean."
        )
        notes.append(f"{text} {network.differing}" if varies(weights.stores) else text)
    if extra := len(network.hours) - filled:
        text = (
            f"The snapshots fill {filled:,} hours. To make whole days, {extra} more repeat them from the first; "
            "leave those out when you compare totals."
        )
        notes.append(f"{text} Storage, ramps and starts plan for them too. {network.differing}" if joins else text)


def _set_days(network: Network, times: list[datetime], repeats: Ints) -> None:
    hours = np.repeat(np.arange(len(repeats)), repeats)
    network.hours = np.resize(hours, len(hours) + -len(hours) % HOURS)
    if times:
        network.start = times[0].replace(minute=0, second=0)
    starts = [network.start + timedelta(hours=hour) for hour in (np.cumsum(repeats) - repeats).tolist()]
    if times != starts:
        network.notes.append(
            f"Hours are stamped one after another from {network.start}, not with the snapshots' labels."
        )


def _times(network: Network, snapshots: list[Record]) -> list[datetime]:
    """A spreadsheet saves dates in its own way. Of the two readings of 01/02/2024, the one that spans less is meant."""
    readings = set()
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            readings.add(tuple(parse_stamp(cell_text(row.cells["snapshot"]), day_first).wall for row in snapshots))
    shortest = [walls for walls in readings if np.ptp(walls) == min(map(np.ptp, readings))]
    if len(shortest) > 1:
        network.notes.append("The snapshots' dates could be day-first or month-first; write them like 2024-03-31.")
    return [moment(wall, None) for wall in shortest[0]] if len(shortest) == 1 else []
