"""Names for the array types that cross the packages, their one sum, and their one order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def total(values: Floats) -> Any:
    """The sum over the last axis, with the same bits for a row whatever batch it is in."""
    return np.ascontiguousarray(values).sum(axis=-1)


def by_name(names: Sequence[str]) -> Ints:
    """The positions of the names in sorted order. Working in that order makes the order of rows irrelevant."""
    return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.int64)
