"""Names for the array types that cross the packages, and their one sum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def total(values: Floats) -> Any:
    """The sum over the last axis, with the same bits for a row whatever batch it is in."""
    return np.ascontiguousarray(values).sum(axis=-1)
