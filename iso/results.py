"""What clearing returns. Arrays have a leading axis of samples exactly when the outputs had one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, total
from .grid import Grid
from .kernel import CONGESTED


class Quantities(NamedTuple):
    dispatch: Floats
    generator_cost: Floats
    resort: Floats  # shed − spill
    flow: Floats
    shadow: Floats  # signed as the flow is; the first of twin lines holds their whole value
    offered_cost: Floats | None = None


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
        """What one more MW of each line's limit would save."""
        return shadow_prices(self.grid, self.quantities().shadow)

    @property
    def congested(self) -> list[Any]:
        """The congested lines with their directions, such as ["L19+"]; for a batch, one such list a sample."""
        at, names = self.quantities(), self.grid.branches.names
        # A link may be held at its min while it flows forward. A twin line's direction shows in its flow alone.
        signs = np.sign(np.where(np.abs(at.shadow) >= CONGESTED, at.shadow, at.flow)) * (self.shadow_price > 0)
        labels = [[names[i] + "+-"[int(row[i] < 0)] for i in np.flatnonzero(row)] for row in np.atleast_2d(signs)]
        return labels if signs.ndim == 2 else labels[0]
