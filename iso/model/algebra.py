"""Small matrix steps that the constraints share. Every quantity is things × hours."""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Ints


def times(factors: Any, rows: Any) -> Any:
    """Each row by its own factor."""
    return sparse.diags_array(np.asarray(factors, dtype=float)) @ rows


def before(rows: Any, first: Any) -> Any:
    """Each hour's value in the hour before."""
    hours = rows.shape[1]
    return rows @ sparse.eye_array(hours, k=1, format="csr") + first @ np.eye(1, hours)


def placed(rows: Ints, count: int) -> sparse.csr_array:
    """The matrix that adds each row of its operand to one of `count` rows."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))
