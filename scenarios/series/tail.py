"""The hours at the end of a file that were still to come when it was written."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Flags, Ints


class Cut(NamedTuple):
    blocks: list[Ints]  # as in `Hours`, without the tail
    tail: Ints  # its rows, in order of time
    hours: int


def cut_tail(blocks: list[Ints], unknown: Flags) -> Cut:
    """The tail begins where the first column ends for good. `unknown` is columns × rows.

    A column that fills no whole hour has no tail. Its empty cells are faults, as are any before the tail.
    """
    order = np.concatenate([rows.ravel() for rows in blocks])
    missing = unknown[:, order]
    trailing = np.logical_and.accumulate(missing[:, ::-1], axis=1).sum(axis=1)
    ends = len(order) - trailing
    known = int(ends[ends >= blocks[0].shape[1]].min(initial=len(order)))
    kept = []
    for rows in blocks:
        kept.append(rows[: max(known, 0) // rows.shape[1]])
        known -= rows.size
    hours = sum(map(len, blocks)) - sum(map(len, kept))
    return Cut([rows for rows in kept if len(rows)], order[sum(rows.size for rows in kept) :], hours)
