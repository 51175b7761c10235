"""One economic dispatch, in the form that both markets share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..grid import Grid
from ..model import Constraint
from ..model.reserves import ReserveTerms

UNBOUNDED = 1e7  # stands in for an absent price cap or floor ($/MWh), and for the missing limit of a flat offer (MW)
CONGESTED = 1e-6  # $/MWh: the least shadow price that counts as non-zero
PRICE_TIE = 1e-7  # $/MWh
SLOPE, PRICE, LOW, HIGH, PREFERRED, SHARE = range(6)  # rows of `Problem.units`
LEAST, MOST = range(2)  # rows of `Rules.limits`
PINNED_LIMIT, PINNED_FLOW = range(2)  # rows of `Rules.pinned`
NEARLY_FULL = 1e-3  # MW from a limit: it may bind for the next MW
SETTLED, UNSETTLED = 0, 4  # a sample's status
TIED, KINKED = 1, 2  # flags of a settled sample: its dispatch, or its prices, may not be the only optimal ones


class Constants(NamedTuple):
    """The numbers that Newton's method runs by."""

    cap: float
    floor: float
    softness: float  # MW of overload per $/MWh of shadow price
    most_steps: int = 4000
    tolerance: float = 5e-10  # MW
    leeway: float = 0.0  # MW on every limit after an outage


class Rules:
    """What stays fixed from one dispatch to the next: the grid, its limits and the last-resort prices.

    With `overload_cost` ψ, limits are soft: an overload of u MW costs ψ·u².

    The kernel supports lines, their outages, links, units within bounds, shedding and spilling. With any of the model's
    further `constraints`, a dispatch is not `supported`, and clears through the model.
    """

    def __init__(
        self,
        grid: Grid,
        cap: float,
        floor: float,
        overload_cost: float = np.inf,
        constraints: tuple[Constraint, ...] = (),
    ) -> None:
        self.constraints, self.supported = constraints, not constraints
        self.grid, self.cap, self.floor = grid, cap, floor
        self.softness = 0.5 / overload_cost
        limit = grid.limit if self.softness else grid.enforced_limit
        self.soft_lines = np.flatnonzero(np.isfinite(limit) & (self.softness > 0))
        self.limits = np.array([-limit, limit])
        self.pinned = np.zeros((2, 0))  # limits after an outage that must carry just so much; see `ties.py`
        self.constants = Constants(float(cap), float(floor), float(self.softness))
        self.nudge = 1e-7 * (1 + np.random.default_rng(0).random(len(grid.buses))[grid.name_rank])
        self.nudge = np.concatenate([self.nudge, np.zeros(len(grid.links))])
        self.guess = np.full(grid.island_count, min(max(0.0, floor), cap))
        self.all_buses = np.arange(grid.node_count)  # and the links' nodes; see `links.py`


class Detail(NamedTuple):
    """A dispatch's quantities, with the last axis over units, buses, lines and lines.

    `after_outage` lists the limits of that kind that bind: their numbers in its first half, filled up with zeros, and
    their shadow prices in the second. `reserves` has what each holder holds, the shortages, and then the prices.
    """

    output: Floats
    resort: Floats  # shed − spill
    flow: Floats
    shadow: Floats  # signed as the flow is
    after_outage: Floats
    reserves: Floats

    def priced_limits(self) -> tuple[Ints, Floats]:
        """The numbers of the limits of both kinds that have a place here, and their shadow prices."""
        if not self.after_outage.shape[-1]:
            return np.broadcast_to(np.arange(self.shadow.shape[-1]), self.shadow.shape), self.shadow
        listed, shadow = np.split(self.after_outage, 2, axis=-1)
        lines = np.broadcast_to(np.arange(self.shadow.shape[-1]), self.shadow.shape)
        return np.concatenate([lines, listed.astype(np.int64)], axis=-1), np.concatenate([self.shadow, shadow], axis=-1)

    def congested(self) -> Ints:
        """The limits that have a shadow price, in any of the samples."""
        limits, shadow = self.priced_limits()
        return np.unique(limits[np.abs(shadow) > CONGESTED])


class Batch(NamedTuple):
    prices: Floats  # samples × the buses asked for
    detail: Floats  # samples × `Problem.split`'s columns, or no columns
    status: Ints

    @staticmethod
    def empty(samples: int, buses: int, detail_size: int) -> "Batch":
        return Batch(np.empty((samples, buses)), np.empty((samples, detail_size)), np.empty(samples, dtype=np.int64))


class Revisions(NamedTuple):
    """Other offers for some of a problem's units, so that one batch can clear many markets."""

    unit: Ints
    rows: Floats  # revisions × the rows of `Problem.units` × those units
    of_sample: Ints  # the revision that each sample is cleared on


UNREVISED = Revisions(np.zeros(0, dtype=np.int64), np.zeros((0, 0, 0)), np.zeros(0, dtype=np.int64))


@dataclass
class Problem:
    """Minimise Σ ½·slope·p² + price·p over units with low ≤ p ≤ high, plus shedding and spilling.

    A unit is one straight piece of a generator's marginal cost. The buses inject `fixed`, plus each sample's
    values at `source_bus`. The rows PREFERRED and SHARE of `units` only break ties; see `ties.py`.
    """

    rules: Rules
    units: Floats
    unit_bus: Ints
    fixed: Floats
    source_bus: Ints
    unit_names: tuple[str, ...] = ()  # of each unit's generator, where the rules have constraints that may name it
    revisions: Revisions = UNREVISED
    reserves: ReserveTerms | None = None  # where the rules have a `Cover`; with a capacity for each revision

    def __post_init__(self) -> None:
        self._buses = len(self.unit_bus)  # where each part of a detail row begins
        self._flows = self._buses + len(self.fixed)
        self._shadows = self._flows + len(self.rules.grid.lines)
        self._outages = 2 * self._shadows - self._flows
        self.detail_size = self._reserves = self._outages + 2 * self.rules.grid.security.most_binding
        if self.reserves:
            self.detail_size += len(self.reserves.most) + 2 * len(self.reserves.required)

    @property
    def is_revised(self) -> bool:
        return self.revisions is not UNREVISED

    @property
    def price_key(self) -> bytes:
        """The same for two problems of one market whose prices are the same, whatever their ties' dispatch."""
        return self.units[:PREFERRED].tobytes()

    def of_sample(self, sample: int) -> "Problem":
        """The problem that one sample of a batch is cleared on."""
        if not self.is_revised:
            return self
        units, revision, reserves = self.units.copy(), self.revisions.of_sample[sample], self.reserves
        units[:, self.revisions.unit] = self.revisions.rows[revision]
        reserves = reserves and reserves._replace(capacity=reserves.capacity[:, [revision]])
        return replace(self, units=units, revisions=UNREVISED, reserves=reserves)

    def of_samples(self, samples: Ints) -> "Problem":
        """The same for a part of the batch."""
        return replace(self, revisions=self.revisions._replace(of_sample=self.revisions.of_sample[samples]))

    def split(self, detail: Floats) -> Detail:
        """Name the parts of the kernel's detail rows. They are views."""
        buses, flows, shadows, outages = self._buses, self._flows, self._shadows, self._outages
        return Detail(
            detail[..., :buses],
            detail[..., buses:flows],
            detail[..., flows:shadows],
            detail[..., shadows:outages],
            detail[..., outages : self._reserves],
            detail[..., self._reserves :],
        )

    def injection(self, sample: Floats) -> Floats:
        """Each bus's net injection before any unit runs."""
        return self.fixed + np.bincount(self.source_bus, sample, len(self.fixed))
