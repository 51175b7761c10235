"""A script that prints the case in a .mat file, read from standard input, as JSON.

SciPy's reader is compiled, and a damaged file can crash it, so it runs in a process of its own.
"""

import io
import json
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat


def _plain(value: Any) -> Any:
    """A real matrix as its rows, text as a string, an empty field as None, and anything else as True."""
    if 0 in value.shape:
        return None
    if not isinstance(value, np.ndarray):
        return value.toarray().tolist() if value.shape[0] * value.shape[1] < 10**7 else True
    if value.dtype.kind == "U":
        return str(value.flat[0])
    return value.astype(float).tolist() if value.dtype.kind in "biuf" and value.ndim == 2 else True


def main() -> None:
    found = {key: value for key, value in loadmat(io.BytesIO(sys.stdin.buffer.read())).items() if key[:2] != "__"}
    cases = {
        key: {name: _plain(value.flat[0][name]) for name in value.dtype.names}
        for key, value in found.items()
        if "bus" in (value.dtype.names or ()) and value.size == 1
    }
    if not cases and "bus" in found:
        cases = {"mpc": {key: _plain(value) for key, value in found.items()}}
    json.dump(cases, sys.stdout)


if __name__ == "__main__":
    main()
