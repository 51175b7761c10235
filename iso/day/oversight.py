"""The offer cap and mitigation on a joined day, whose hours are one day-ahead market and so take one test."""

from collections.abc import Callable, Sequence

from ..arrays import Floats
from ..market import Market
from ..mitigation import Supplier
from ..results import Clearing
from .assets import Carry, Joining

ClearDay = Callable[[Joining, Sequence[Market], Floats], Sequence[Clearing]]


def as_allowed(
    joining: Joining, markets: Sequence[Market], commitments: Floats, before: Carry, clear: ClearDay
) -> Sequence[Market]:
    """The hours' markets on the offers that come out. Stores' offers are never lowered."""
    if joining.oversight is None:
        return markets

    def without(trial: Sequence[Market], committed: Floats, absent: Sequence[Supplier]) -> Sequence[Clearing]:
        gone, nothing = {s for supplier in absent for s in supplier.stores}, (0.0,) * len(trial)
        stores = [store._replace(offered=nothing) if s in gone else store for s, store in enumerate(joining.storage)]
        return clear(joining._replace(storage=tuple(stores)), trial, committed)

    start = b"".join(values.tobytes() for values in before), tuple(store.offered for store in joining.storage)
    return joining.oversight.markets(markets, commitments, without, start)
