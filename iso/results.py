"""What clearing returns. Arrays have a leading axis of samples exactly when the outputs had one."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, total
from .grid import Grid
from .kernel import CONGESTED
from .reserves import Reserved

AFTER = " after "  # in a label such as "L3+ after L7"


class Quantities(NamedTuple):
    dispatch: Floats
    generator_cost: Floats
    resort: Floats  # shed − spill
    flow: Floats
    shadow: Floats  # signed as the flow is; the first of twin lines holds their whole value
    offered_cost: Floats | None = None
    after_outage: Floats = np.zeros(0)  # as in the kernel's `Detail`
    reserves: Reserved | None = None


class Congestion(NamedTuple):
    """A limit that binds, by name."""

    line: str
    direction: str  # + or -
    after: str = ""  # such as " after L7"

    @property
    def label(self) -> str:
        return "".join(self)


class OutageLimit(NamedTuple):
    """The limit of a `line` after an `outage`, which binds. Both index the grid's lines."""

    line: int
    outage: int
    flow: float  # what the line would then carry: its emergency limit, with its direction
    shadow_price: float

    def named(self, grid: Grid) -> Congestion:
        return Congestion(grid.lines[self.line], "-" if self.flow < 0 else "+", AFTER + grid.lines[self.outage])


def binding_after_outages(grid: Grid, signed: Iterable[tuple[int, float]]) -> list[OutageLimit]:
    """From the limits' numbers and signed shadow prices. Those that bind together have equal prices, as twins do."""
    found: list[OutageLimit] = []
    for limit, shadow in signed:
        pairs, direction = grid.security.members(limit)
        rating = grid.security.emergency[pairs.monitored]
        flows, price = (np.sign(shadow) * direction * rating).tolist(), float(abs(shadow) * rating[0] / rating.sum())
        found += map(OutageLimit, pairs.monitored.tolist(), pairs.lost.tolist(), flows, [price] * len(flows))
    return sorted(found)


def energy_price(grid: Grid, load: Floats, lmp: Floats) -> Floats:
    """Each island's load-weighted mean LMP (the plain mean where it has no load), which needs no reference bus."""
    energy = np.empty_like(lmp)
    for island in range(grid.island_count):
        inside = grid.island == island
        weight = np.maximum(load[..., inside], 0.0)
        weight = weight + (weight.sum(axis=-1, keepdims=True) == 0)
        energy[..., inside] = (total(lmp[..., inside] * weight) / total(weight))[..., None]
    return energy


def shadow_prices(grid: Grid, signed: Floats) -> Floats:
    """Shadow prices as $/MWh ≥ 0, equal on parallel lines that bind together."""
    shadow = np.abs(signed)
    for group in grid.twins:
        part = grid.limit[group] / grid.limit[group].sum()
        shadow[..., group] = total(shadow[..., group] * part)[..., None]
    shadow[shadow < CONGESTED] = 0.0
    return shadow


class Clearing:
    """One market, cleared. Prices are in $/MWh, quantities in MW, costs in $; the last axis follows the scenario.

    A batch computes its prices at once, and its quantities when one of them is first read. Flows and shadow prices
    follow `grid.branches`: the lines and then the links, with borders in place of lines in a zonal market.
    """

    __slots__ = ("_flow", "_quantities", "grid", "lmp", "load")

    def __init__(
        self,
        grid: Grid,
        load: Floats,
        lmp: Floats,
        quantities: Quantities | Callable[[], Quantities],
        flow: Callable[[], Floats] | None = None,
    ) -> None:
        """`flow` gives the flows where those of `quantities` are only some of the equally good ones."""
        self._flow: Floats | Callable[[], Floats] | None = flow
        self.grid, self.load, self.lmp, self._quantities = grid, load, lmp, quantities

    def quantities(self) -> Quantities:
        if callable(self._quantities):
            self._quantities = self._quantities()
        return self._quantities

    @property
    def energy_price(self) -> Floats:
        """The energy part of each LMP: its island's load-weighted mean LMP."""
        return energy_price(self.grid, self.load, self.lmp)

    @property
    def congestion_price(self) -> Floats:
        """The rest of each LMP."""
        return self.lmp - self.energy_price

    @property
    def dispatch(self) -> Floats:
        """Each generator's schedule q day-ahead, and its adjustment r in real time. Demands follow, as −d."""
        return self.quantities().dispatch

    @property
    def generator_cost(self) -> Floats:
        """Each generator's true cost, and then minus the worth of what each demand buys."""
        return self.quantities().generator_cost

    @property
    def offered_cost(self) -> Floats:
        """The area under each generator's own offer, which leaves out its cost at no output."""
        offered = self.quantities().offered_cost
        return self.generator_cost if offered is None else offered

    @property
    def cost(self) -> Any:
        """The generators' total cost in this market, less the demands' worth, without shedding and spilling."""
        return total(self.generator_cost)

    @property
    def reserves(self) -> Reserved | None:
        """What a day-ahead market holds back, if it buys any reserves. Their cost is not in `cost`."""
        return self.quantities().reserves

    @property
    def shed(self) -> Floats:
        return np.maximum(self.quantities().resort, 0.0)

    @property
    def spill(self) -> Floats:
        return np.maximum(-self.quantities().resort, 0.0) + 0.0

    @property
    def flow(self) -> Floats:
        if callable(self._flow):
            self._flow = self._flow()
        return self.quantities().flow if self._flow is None else self._flow

    @property
    def shadow_price(self) -> Floats:
        """What one more MW of each line's limit would save. Its emergency limit rises with it."""
        shadow = shadow_prices(self.grid, self.quantities().shadow)
        if self.grid.security.outage_limits:
            for row, limits in zip(np.atleast_2d(shadow), self.outage_limits(), strict=True):
                for limit in limits:
                    row[limit.line] += self.grid.emergency_share * limit.shadow_price
        return shadow

    def outage_limits(self) -> list[list[OutageLimit]]:
        """The limits after an outage that bind, with one list for each sample, even if there is only one."""
        if not self.grid.security.outage_limits:
            return [[] for _ in np.atleast_2d(self.lmp)]
        listed, shadows = np.split(np.atleast_2d(self.quantities().after_outage), 2, axis=1)
        return [
            binding_after_outages(self.grid, zip(limits[binds].astype(int), shadow[binds], strict=True))
            for limits, shadow, binds in zip(listed, shadows, np.abs(shadows) >= CONGESTED, strict=True)
        ]

    def congestion(self) -> list[dict[Congestion, float]]:
        """For each sample, the shadow price of each limit in `congested`."""
        at, names = self.quantities(), self.grid.branches.names
        # A link may be held at its min while it flows forward. A twin line's direction shows in its flow alone.
        signs = np.sign(np.where(np.abs(at.shadow) >= CONGESTED, at.shadow, at.flow))
        prices = np.atleast_2d(signs * shadow_prices(self.grid, at.shadow))
        return [
            {Congestion(names[i], "+-"[int(row[i] < 0)]): abs(row.item(i)) for i in np.flatnonzero(row)}
            | {limit.named(self.grid): limit.shadow_price for limit in limits}
            for row, limits in zip(prices, self.outage_limits(), strict=True)
        ]

    @property
    def congested(self) -> list[Any]:
        """The limits that bind, such as ["L19+", "L3- after L7"]; for a batch, one such list a sample."""
        labels = [[limit.label for limit in prices] for prices in self.congestion()]
        return labels if self.lmp.ndim == 2 else labels[0]
