"""The DC grid: flow = (θ_from − θ_to) / reactance + shift_flow, with B·θ = injection on each island."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .arrays import Floats, Ints
from .errors import InputError
from .security import Pairs, Security, splits_the_grid

TARGET, SOURCE = range(2)  # rows of `Network.operations`
ISLAND, INJECTION_SLOT, ANGLE_SLOT = range(3)  # rows of `Network.buses`
FROM_BUS, TO_BUS, FROM_SLOT, TO_SLOT = range(4)  # rows of `Network.ends`
SUSCEPTANCE, IDLE_FLOW = range(2)  # rows of `Network.lines`


class Network(NamedTuple):
    """The grid as the compiled kernel reads it: B's sparse LU factors, unrolled into a list of row operations."""

    operations: NDArray[np.uint32]  # z[target] -= factor·z[source]; L's first, then U's
    factors: Floats
    forward_count: int
    inverse_pivot: Floats
    buses: NDArray[np.uint32]  # a slot is a place in z; a reference bus's injection goes to a spare one
    ends: NDArray[np.uint32]
    lines: Floats
    island_count: int
    links: NDArray[np.uint32]  # FROM_BUS and TO_BUS
    link_efficiency: Floats


class Link(NamedTuple):
    """A DC line between two buses, given by index. The ISO chooses its flow, from `min` to `max` MW.

    The flow leaves the first bus, at `cost` $/MWh, and `efficiency` times as much reaches the second.
    """

    name: str
    from_bus: int
    to_bus: int
    min: float
    max: float
    efficiency: float = 1.0
    cost: float = 0.0


class Branches(NamedTuple):
    """What a clearing reports flows on. `limit` is the most that each may carry, whichever way."""

    names: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    limit: Floats
    columns: Ints | None = None  # their places among the lines and then the links, unless they are all of those

    def only(self, columns: Ints, limit: Floats) -> "Branches":
        names = tuple(self.names[i] for i in columns)
        return Branches(names, self.from_bus[columns], self.to_bus[columns], limit, columns)

    def of(self, lines: Floats, links: Floats) -> Floats:
        """Their values, from those of the lines and of the links."""
        values = np.concatenate([lines, links], axis=-1)
        return values if self.columns is None else values[..., self.columns]


class Grid:
    """Buses and lines. `from_bus` and `to_bus` index `buses`; a flow is positive from the first to the second.

    `limit` is in MW, infinite for none. `shift_flow` is the MW that a phase shifter adds to its line at equal
    angles. A line that is not `in_service` keeps its place in every result, with no flow.

    `links` may join islands. `branches` are the lines and then the links, and *nodes* the buses and then the links.

    `contingencies` index the lines after whose loss each other line must be within `emergency_share` of its limit.
    """

    def __init__(
        self,
        buses: Sequence[str],
        lines: Sequence[str] = (),
        from_bus: ArrayLike = (),
        to_bus: ArrayLike = (),
        reactance: ArrayLike = (),
        limit: ArrayLike = np.inf,
        *,
        shift_flow: ArrayLike = 0.0,
        in_service: ArrayLike = True,
        links: Sequence[Link] = (),
        contingencies: ArrayLike = (),
        emergency_share: float = 1.0,
    ) -> None:
        self.buses = tuple(buses)
        self.lines = tuple(lines)
        self.from_bus: Ints = np.asarray(from_bus, dtype=np.int64)
        self.to_bus: Ints = np.asarray(to_bus, dtype=np.int64)
        self.in_service = np.broadcast_to(np.asarray(in_service, dtype=bool), len(self.lines))
        self.limit: Floats = np.where(self.in_service, np.asarray(limit, dtype=float), np.inf)
        self.susceptance: Floats = np.where(self.in_service, 1 / np.asarray(reactance, dtype=float), 0.0)
        self.shift_flow: Floats = np.where(self.in_service, np.asarray(shift_flow, dtype=float), 0.0)
        self.incidence = self.at_buses(self.from_bus).T - self.at_buses(self.to_bus).T
        self._add_links(tuple(links))
        live = abs(self.incidence[np.flatnonzero(self.in_service)])
        count, island = connected_components(live.T @ live, directed=False)
        self.island_count: int = int(count)
        self.island: Ints = island.astype(np.int64)
        # Choices go by name, never by row, so that the order of rows changes nothing.
        self.name_rank: Ints = np.argsort(np.argsort(np.array(self.buses, dtype=object)))
        by_name = np.argsort(self.name_rank)
        self.reference: Ints = by_name[np.unique(self.island[by_name], return_index=True)[1]]
        self._factorise()
        self.idle_flow: Floats = self.shift_flow - self.flow_change(self.incidence.T @ self.shift_flow)
        self._find_twins()
        self.network = self._unroll()
        self._add_contingencies(np.unique(np.asarray(contingencies, dtype=np.int64)), emergency_share)

    def _add_contingencies(self, lines: Ints, emergency_share: float) -> None:
        """`outages` are those that count. A line that is out already, or whose loss would split the grid, does not."""
        if not 0 < emergency_share < np.inf:
            raise InputError(f"emergency_share must be a positive number, not {emergency_share}")
        if ((lines < 0) | (lines >= len(self.lines))).any():
            raise InputError(f"a contingency must be the index of a line, below {len(self.lines)}")
        self.contingencies, self.emergency_share = lines, float(emergency_share)
        self.skipped_outages: Ints = lines[splits_the_grid(self)[lines]] if len(lines) else lines
        self.outages: Ints = np.setdiff1d(lines[self.in_service[lines]], self.skipped_outages)

    @cached_property
    def security(self) -> Security:
        return Security(self)

    def _add_links(self, links: tuple[Link, ...]) -> None:
        for name, start, end, low, high, efficiency, cost in links:
            if not -np.inf < low <= high < np.inf:
                raise InputError(f"link {name}: needs a finite range, from min up to max")
            if not (0 < efficiency < np.inf and abs(cost) < np.inf):
                raise InputError(f"link {name}: needs an efficiency above 0, and a finite cost")
            if start == end or not 0 <= min(start, end) <= max(start, end) < len(self.buses):
                raise InputError(f"link {name}: its ends must be two different indices below {len(self.buses)}")
        self.links, self.node_count = links, len(self.buses) + len(links)
        self.link_ends: Ints = np.array([link[1:3] for link in links], dtype=np.int64).reshape(-1, 2).T
        self.link_range: Floats = np.array([link[3:5] for link in links], dtype=float).reshape(-1, 2).T
        self.link_efficiency: Floats = np.array([link.efficiency for link in links], dtype=float)
        self.link_cost: Floats = np.array([link.cost for link in links], dtype=float)
        self.has_free_links = bool((self.link_efficiency == 1).all() and not self.link_cost.any())
        arriving = sparse.csr_array(self.at_buses(self.link_ends[TO_BUS]).T * self.link_efficiency[:, None])
        self.link_incidence = self.at_buses(self.link_ends[FROM_BUS]).T - arriving
        self.branches = Branches(
            (*self.lines, *(link.name for link in links)),
            np.concatenate([self.from_bus, self.link_ends[FROM_BUS]]),
            np.concatenate([self.to_bus, self.link_ends[TO_BUS]]),
            np.concatenate([self.limit, np.abs(self.link_range).max(axis=0)]),
        )

    def arriving(self, flow: Floats) -> Floats:
        """What reaches the end of each of `branches`, of the flows that leave their starts."""
        return flow if self.has_free_links else flow * self.branches.of(np.ones(len(self.lines)), self.link_efficiency)

    def cost_of(self, flow: Floats) -> Any:
        """What the links cost, with these flows on `branches`."""
        return 0.0 if self.has_free_links else flow @ self.branches.of(np.zeros(len(self.lines)), self.link_cost)

    def to_nodes(self, values: Floats) -> Floats:
        """Prices or shift factors, from the buses on the last axis to the nodes."""
        if not self.links:
            return values
        start, end = self.link_ends
        return np.concatenate([values, self.link_efficiency * values[..., end] - values[..., start]], axis=-1)

    def from_nodes(self, injection: Any) -> Any:
        """Injections, from the nodes on the first axis to the buses."""
        buses = len(self.buses)
        return injection[:buses] - self.link_incidence.T @ injection[buses:] if self.links else injection

    def __getstate__(self) -> dict[str, Any]:
        """SciPy's LU factors cannot be pickled, and outage factors are many, so a copy works them out again."""
        return {name: value for name, value in vars(self).items() if name not in ("_lu", "security")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._factorise()

    def at_buses(self, bus: Ints) -> sparse.csr_array:
        """The buses × items matrix that adds each item to its bus."""
        return sparse.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))), shape=(len(self.buses), len(bus)))

    def flow_change(self, injection: Floats) -> Floats:
        """The flows that injections cause (buses, or buses × cases), balanced at each island's reference."""
        flow: Floats = self._branch @ self._angles(injection)
        return flow

    def shift_factors(self, lines: Ints) -> Floats:
        """The rows of the PTDF matrix for these lines only, or for any of `security`'s limits: lines × buses."""
        return self.factors_of(self.security.pairs.only(lines))

    def factors_of(self, pairs: Pairs) -> Floats:
        pull, each = np.zeros((len(self.buses), len(pairs.factor))), np.arange(len(pairs.factor))
        for lines, weight in ((pairs.monitored, 1.0), (pairs.lost, pairs.factor)):
            pull[self.from_bus[lines], each] += weight * self.susceptance[lines]
            pull[self.to_bus[lines], each] -= weight * self.susceptance[lines]
        return self._angles(pull).T

    def _angles(self, injection: Floats) -> Floats:
        grounded = np.array(injection, dtype=float, order="F")
        grounded[self.reference] = 0.0
        angles: Floats = self._lu.solve(grounded) if grounded.size else grounded
        return angles

    def _factorise(self) -> None:
        self._branch = sparse.csr_array(sparse.diags_array(self.susceptance) @ self.incidence)
        free = np.ones(len(self.buses))
        free[self.reference] = 0.0
        keep = sparse.diags_array(free)
        matrix = sparse.csc_array(keep @ self.incidence.T @ self._branch @ keep + sparse.diags_array(1 - free))
        singular = "the lines' positive and negative reactances cancel, so the power flow has no unique solution"
        try:
            self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise InputError(singular) from error
        weakest = np.abs(self.susceptance[self.in_service]).min(initial=1.0)
        if np.abs(self._lu.U.diagonal()).min() < 1e-11 * weakest:
            raise InputError(singular)

    def _find_twins(self) -> None:
        """Parallel lines that reach their limits together are one constraint, held by the first of them."""
        groups: dict[tuple[int, int, str], list[int]] = {}
        for line in np.flatnonzero(np.isfinite(self.limit)).tolist():
            start, end = int(self.from_bus[line]), int(self.to_bus[line])
            slope = self.susceptance[line] * (1 if start < end else -1)
            window = f"{self.limit[line] / abs(slope):.11e} {self.shift_flow[line] / slope + 0.0:.11e}"
            groups.setdefault((min(start, end), max(start, end), window), []).append(line)
        self.twins = [
            np.array(sorted(group, key=self.lines.__getitem__)) for group in groups.values() if len(group) > 1
        ]
        self.enforced_limit = self.limit.copy()
        for group in self.twins:
            self.enforced_limit[group[1:]] = np.inf

    def _unroll(self) -> Network:
        pivot = self._lu.U.diagonal()
        lower, upper = sparse.tril(self._lu.L, -1).tocsc().tocoo(), sparse.triu(self._lu.U, 1).tocsc().tocoo()
        injection_slot = self._lu.perm_r.copy()
        injection_slot[self.reference] = len(self.buses)
        angle_slot = self._lu.perm_c
        return Network(
            np.array([np.r_[lower.row, upper.row[::-1]], np.r_[lower.col, upper.col[::-1]]], dtype=np.uint32),
            np.r_[lower.data, (upper.data / pivot[upper.row])[::-1]],
            int(lower.nnz),
            1 / pivot,
            np.array([self.island, injection_slot, angle_slot], dtype=np.uint32),
            np.array([self.from_bus, self.to_bus, angle_slot[self.from_bus], angle_slot[self.to_bus]], dtype=np.uint32),
            np.array([self.susceptance, self.idle_flow]),
            self.island_count,
            np.array(self.link_ends, dtype=np.uint32, order="C"),
            self.link_efficiency,
        )
