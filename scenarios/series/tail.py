"""The hours at the end of a file that were still to come when it was written."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Ints
from ..tables.table import Table, is_unknown


class Cut(NamedTuple):
    blocks: list[Ints]  # as in `Hours`, without the tail
    tail: Ints  # its rows, in order of time
    hours: int
    names: list[str]  # those that end early


def cut_tail(table: Table, columns: dict[str, int], blocks: list[Ints]) -> Cut:
    """The tail begins where the first column ends for good.

    A column that fills no whole hour has no tail. Its empty cells are faults, as are any before the tail.
    """
    order = np.concatenate([rows.ravel() for rows in blocks])
    ends = {name: _known_rows(table, column, order) for name, column in columns.items()}
    early = {name: end for name, end in ends.items() if blocks[0].shape[1] <= end < len(order)}
    known, kept = min(early.values(), default=len(order)), []
    for rows in blocks:
        kept.append(rows[: max(known, 0) // rows.shape[1]])
        known -= rows.size
    tail, hours = order[sum(rows.size for rows in kept) :], sum(map(len, blocks)) - sum(map(len, kept))
    return Cut([rows for rows in kept if len(rows)], tail, hours, list(early))


def _known_rows(table: Table, column: int, order: Ints) -> int:
    end = len(order)
    while end and is_unknown(table.rows[order[end - 1]][column]):
        end -= 1
    return end
