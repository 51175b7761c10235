"""N−1 security: after the loss of line k, line l carries flow[l] + factor[l, k]·flow[k].

Only those line outage distribution factors are kept. Whoever clears a market finds the limits that its flows break, and
gives a row to those alone.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .arrays import Flags, Floats, Ints, by_name
from .errors import InputError

if TYPE_CHECKING:
    from .grid import Grid

MONITORED, LOST = range(2)  # rows of `Table.pairs`
EMERGENCY, USUAL_FLOW = range(2)  # rows of `Table.lines`
MOST_PAIRS = 40_000_000  # of a limited line and an outage
NEGLIGIBLE = 1e-9  # a factor
SAME = 1e-9  # two limits whose loadings agree to this share, whatever is injected, are one
AT_ONCE = 1_000_000  # factors in one block of the work


class Table(NamedTuple):
    """The limits as the compiled kernel reads them. A line's outages are in order of |factor|·usual flow, falling."""

    pairs: NDArray[np.uint32]
    factor: Floats
    first: Ints  # where each line's outages begin, and then the end
    lines: Floats


class Pairs(NamedTuple):
    monitored: NDArray[Any]  # lines; in 32 bits where there are many
    lost: NDArray[Any]
    factor: Floats

    def only(self, kept: Flags | Ints | slice) -> "Pairs":
        return Pairs(self.monitored[kept], self.lost[kept], self.factor[kept])

    def flows(self, flow: Floats) -> Floats:
        """From the lines' flows before any outage, on the last axis."""
        return np.asarray(flow[..., self.monitored] + self.factor * flow[..., self.lost])


class Security:
    """Every limit of a grid has a number: a line's own has the line's, and those after an outage follow.

    Those that the lines' own limits imply are left out. Limits that always bind together, as those of parallel lines
    do, have one number.
    """

    def __init__(self, grid: "Grid") -> None:
        self.line_count, self._rating = len(grid.lines), grid.enforced_limit
        self.emergency: Floats = grid.emergency_share * grid.limit
        is_limited = np.isfinite(grid.limit)
        usual_flow = np.where(is_limited, grid.limit, grid.limit[is_limited].max(initial=1.0)).clip(min=1e-6)
        found, self._copies, held_by, self._turned = _without_copies(grid, _breakable(grid, usual_flow))
        self._held_by, own = held_by + self.line_count, np.arange(self.line_count, dtype=np.uint32)
        pairs = np.array([np.concatenate([own, lines]) for lines in found[:2]])
        first = self.line_count + np.searchsorted(found.monitored, np.arange(self.line_count + 1))
        self.table = Table(
            pairs, np.concatenate([0.0 * own, found.factor]), first, np.array([self.emergency, usual_flow])
        )
        self.pairs = Pairs(pairs[MONITORED], pairs[LOST], self.table.factor)
        self.outage_limits = len(found.factor)
        self.most_binding = min(self.outage_limits, len(grid.buses))  # limits that bind have independent rows

    def flows(self, flow: Floats, limits: Ints) -> Floats:
        """What some limits bound, from the lines' flows on the last axis."""
        return self.pairs.only(limits).flows(flow)

    def rating(self, limits: Ints) -> Floats:
        line = self.pairs.monitored[limits]
        return np.asarray(np.where(limits < self.line_count, self._rating[line], self.emergency[line]))

    def within_reach(self, flow: Floats, swing: Floats | float = 0.0, margin: Floats | float = 0.0) -> Ints:
        """The limits after an outage that flows within `swing` MW of these may bring within `margin` MW of full."""
        after, room = self.pairs.only(np.s_[self.line_count :]), self.emergency - margin - swing
        most = np.abs(after.flows(flow))
        if isinstance(swing, np.ndarray):
            most += np.abs(after.factor) * swing[after.lost]
        return np.asarray(self.line_count + np.flatnonzero(most > room[after.monitored]))

    def worst_of_each_line(self, flow: Floats, limits: Ints) -> Ints:
        """Of some limits after an outage. Meeting it mostly meets the line's others too."""
        worst_first = limits[np.argsort(-np.abs(self.flows(flow, limits)), kind="stable")]
        return np.asarray(worst_first[np.unique(self.pairs.monitored[worst_first], return_index=True)[1]])

    def members(self, limit: int) -> tuple[Pairs, Floats]:
        """The pairs of a line and an outage that one number stands for, and each one's direction against the first."""
        own = np.flatnonzero(self._held_by == limit)
        return _joined([self.pairs.only(np.array([limit])), self._copies.only(own)]), np.r_[
            1.0, np.where(self._turned[own], -1.0, 1.0)
        ]


def splits_the_grid(grid: "Grid") -> Flags:
    """The lines that are on no ring.

    Each line outside a spanning tree closes one ring, and marks both its ends with a random key. The keys beyond a line
    of the tree all cancel unless a ring runs through it.
    """
    buses, live = len(grid.buses), np.flatnonzero(grid.in_service)
    start, end = np.r_[grid.from_bus[live], grid.reference], np.r_[grid.to_bus[live], 0 * grid.reference + buses]
    graph = sparse.csr_matrix((np.ones(len(start)), (start, end)), shape=(buses + 1, buses + 1))
    order, parent = breadth_first_order(graph, buses, directed=False)
    line_up, keys = np.full(buses + 1, -1), np.zeros(buses + 1, dtype=np.int64)
    for near, far in ((grid.from_bus[live], grid.to_bus[live]), (grid.to_bus[live], grid.from_bus[live])):
        line_up[far[parent[far] == near]] = live[parent[far] == near]
    closing = np.setdiff1d(live, line_up)
    key = np.random.default_rng(0).integers(2**63, size=len(closing))
    np.bitwise_xor.at(keys, np.r_[grid.from_bus[closing], grid.to_bus[closing]], np.tile(key, 2))
    for bus in order[:0:-1].tolist():
        keys[parent[bus]] ^= keys[bus]
    return np.isin(np.arange(len(grid.lines)), line_up[keys == 0])


def require_room(limited_lines: int, outages: int) -> None:
    if limited_lines * outages > MOST_PAIRS:
        raise InputError(
            f"{outages:,} outages of {limited_lines:,} limited lines are more than {MOST_PAIRS:,} pairs; "
            f"list at most {MOST_PAIRS // limited_lines:,} outages"
        )


def _breakable(grid: "Grid", usual_flow: Floats) -> Pairs:
    """The pairs whose limit some flows within the lines' own limits would break, line by line."""
    parts = [Pairs(np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0))]
    if not len(lost := grid.outages):
        return parts[0]
    lost, limited = lost[by_name([grid.lines[k] for k in lost])], np.flatnonzero(np.isfinite(grid.limit))
    require_room(len(limited), len(lost))
    detoured = np.concatenate([1 - _transfers(grid, some, some).diagonal() for some in _blocks(lost, len(grid.buses))])
    if (stuck := np.abs(detoured) < 1e-12).any():
        raise InputError(f"without line {grid.lines[lost[stuck.argmax()]]}, the power flow has no unique solution")
    for lines in _blocks(limited, max(len(lost), len(grid.buses))):
        factor, is_other = _transfers(grid, lines, lost) / detoured, lines[:, None] != lost
        is_felt = is_other & (np.abs(factor) > NEGLIGIBLE)
        factor[~is_felt] = 0.0
        added = np.abs(factor) * np.where(is_felt, grid.limit[lost], 0.0)
        unfelt = is_other & ~is_felt  # these all give one limit, which is the tighter one below a share of 1
        kept = (is_felt | (unfelt & (unfelt.cumsum(axis=1) == 1))) & (
            added > (grid.emergency_share - 1) * grid.limit[lines, None]
        )
        order = np.argsort(-np.abs(factor) * usual_flow[lost], axis=1, kind="stable")
        row, rank = np.nonzero(np.take_along_axis(kept, order, axis=1))
        column = order[row, rank]
        parts.append(Pairs(lines[row].astype(np.uint32), lost[column].astype(np.uint32), factor[row, column]))
    return _joined(parts)


def _joined(parts: list[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _blocks(lines: Ints, width: int) -> list[Ints]:
    size = max(AT_ONCE // width, 1)
    return [lines[start : start + size] for start in range(0, len(lines), size)]


def _transfers(grid: "Grid", lines: Ints, across: Ints) -> Floats:
    """Lines × others: the flow that one MW sent from one end of the other to its other end causes."""
    factors = grid.factors_of(Pairs(lines, lines, np.zeros(len(lines))))
    return np.asarray(factors[:, grid.from_bus[across]] - factors[:, grid.to_bus[across]])


def _without_copies(grid: "Grid", pairs: Pairs) -> tuple[Pairs, Pairs, Ints, Flags]:
    """The distinct limits, and the rest, with the place of the one that holds each, and whether it runs against it.

    Copies are equally loaded by any injection, so a few random ones find them. The first by name holds the others.
    """
    if not len(pairs.factor):
        return pairs, pairs, np.zeros(0, dtype=np.int64), np.zeros(0, dtype=bool)
    order, starts, is_backward = _alike(grid, pairs)
    rank, sizes = np.argsort(by_name(grid.lines)), np.diff(starts, append=len(order))
    names = (rank[pairs.monitored] * len(rank) + rank[pairs.lost])[order]
    is_first = names == np.minimum.reduceat(names, starts).repeat(sizes)
    copies, holders = order[~is_first], order[is_first].repeat(sizes - 1)
    is_kept = np.ones(len(order), dtype=bool)
    is_kept[copies] = False
    turned = is_backward[copies] != is_backward[holders]
    return pairs.only(is_kept), pairs.only(copies), is_kept.cumsum()[holders] - 1, turned


def _alike(grid: "Grid", pairs: Pairs) -> tuple[Ints, Ints, Flags]:
    """An order that has copies together, where each run of them starts, and which pairs a probe loads backward."""
    first, second = grid.flow_change(np.random.default_rng(0).normal(size=(len(grid.buses), 2))).T
    limit = grid.limit.clip(min=1e-6)[pairs.monitored]
    is_backward = pairs.flows(first) < 0
    limit[is_backward] *= -1
    order, differs = np.argsort(pairs.flows(first) / limit), np.zeros(len(limit) - 1, dtype=bool)
    for flow, least in ((first, 0.0), (second, 0.0), (grid.idle_flow, 1.0)):
        loading = (pairs.flows(flow) / limit)[order]
        differs |= np.abs(np.diff(loading)) > SAME * (least + np.abs(loading[1:]))
    return order, np.flatnonzero(np.r_[True, differs]), is_backward
