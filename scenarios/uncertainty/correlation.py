"""The producers' correlation matrix, from any of the ways to write it."""

from collections.abc import Sequence

import numpy as np

from ...iso.arrays import Floats
from ..faults import suggest
from ..schema.models import Correlation


def correlation_matrix(given: Correlation, names: Sequence[str]) -> Floats:
    """The matrix in the order of `names`. A ValueError says why there is none."""
    count = len(names)
    if isinstance(given, dict):
        matrix = _from_pairs(given, names)
    elif isinstance(given, list):
        if len(given) != count or any(len(row) != count for row in given):
            raise ValueError(f"must be a {count} × {count} matrix, with a row and a column for each producer")
        matrix = np.array(given, dtype=float).reshape(count, count)
    else:
        matrix = np.where(np.eye(count, dtype=bool), 1.0, given)
    if np.abs(matrix - matrix.T).max(initial=0) > 1e-9:
        raise ValueError("must be symmetric")
    if np.abs(matrix.diagonal() - 1).max(initial=0) > 1e-9:
        raise ValueError("must have ones on its diagonal")
    if count and (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        hint = f"; {count} producers need at least {-1 / (count - 1):.4g}" if isinstance(given, float) else ""
        raise ValueError(f"is not positive semidefinite (its lowest eigenvalue is {lowest:.3g}){hint}")
    return (matrix + matrix.T) / 2


def _from_pairs(pairs: dict[str, dict[str, float]], names: Sequence[str]) -> Floats:
    index = {name: position for position, name in enumerate(names)}
    matrix = np.eye(len(names))
    for first, row in pairs.items():
        for second, value in row.items():
            for name in (first, second):
                if name not in index:
                    raise ValueError(f"unknown producer {name!r}{suggest(name, names)}")
            if pairs.get(second, {}).get(first, value) != value:
                raise ValueError(f"gives two values for {first} and {second}")
            matrix[index[first], index[second]] = matrix[index[second], index[first]] = value
    return matrix
