"""What shedding does to a day's bill. A fraction of a MW lifts every MW of that hour to the price cap."""

from collections.abc import Sequence

import numpy as np

from ..market import SHORTFALL, Market
from ..results import Clearing

LAST = 1e-3  # MW, over which an offer's price at its schedule is measured


def shedding_warning(markets: Sequence[Market], clearings: Sequence[Clearing]) -> str | None:
    """None if the day-ahead market sheds nothing."""
    shed = np.array([cleared.shed.sum() for cleared in clearings])
    if not len(hours := np.flatnonzero(shed > SHORTFALL)):
        return None
    when = f"hour {hours[0]}" if len(hours) == 1 else f"{len(hours)} hours from hour {hours[0]}"
    bill = sum(float(cleared.lmp @ cleared.load) for cleared in clearings)
    said = f"the day-ahead market sheds {shed.sum():,.6g} MWh in {when}, at the price cap. Load pays ${bill:,.0f}"
    dearest = max(map(_dearest_running, markets, clearings))
    if not np.isfinite(dearest):
        return f"{said}."
    without = sum(float(np.minimum(cleared.lmp, dearest) @ cleared.load) for cleared in clearings)
    return (
        f"{said}, and would pay ${without:,.0f} with no price above the dearest offer that runs, ${dearest:,.2f}/MWh."
    )


def _dearest_running(market: Market, cleared: Clearing) -> float:
    at, less = market.supply.cost_of(np.array([cleared.dispatch, cleared.dispatch - LAST]))
    return float(((at - less) / LAST)[cleared.dispatch > LAST].max(initial=-np.inf))
