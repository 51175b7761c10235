"""A MATPOWER case in a .mat file."""

import json
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...faults import Origin, some
from .m_file import MATRICES, RawCase
from .m_values import Matrix

_COMPRESSED = 15
_SECONDS = 60


def parse_mat(data: bytes, file: str, wanted: tuple[str, ...] = MATRICES) -> RawCase:
    origin = Origin(file)
    if data.startswith(b"MATLAB 7.3") or data[126:128] not in (b"IM", b"MI"):
        raise origin.error("is not a .mat file of version 5 to 7; save it with save(FILE, 'mpc', '-v7')")
    try:
        if _unpacked_size(data) > limits.FILE_BYTES:
            raise origin.error(f"unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        command = [sys.executable, "-P", str(Path(__file__).with_name("mat_to_json.py"))]
        cases = json.loads(
            subprocess.run(command, input=data, capture_output=True, check=True, timeout=_SECONDS).stdout
        )
    except (zlib.error, subprocess.SubprocessError) as error:
        raise origin.error("is damaged, or holds objects that are not plain data; save it again") from error
    if len(cases) > 1 and "mpc" not in cases:
        raise origin.error(f"holds several cases ({some(cases)}); save one alone, or call it mpc")
    fields: dict[str, Any] = cases.get("mpc") or next(iter(cases.values()), {})
    matrices = {}
    for name in (name for name in wanted if name in fields):
        if not isinstance(fields[name], list | None):
            raise origin.error("must be a matrix of real numbers", f"mpc.{name}")
        values = np.array(fields[name] or np.empty((0, 0)), dtype=float)
        matrices[name] = Matrix(values, [f"{name} row {row}" for row in range(1, len(values) + 1)])
    version = fields.pop("version", None)
    version = f"{version[0][0]:g}" if isinstance(version, list) else version and str(version)
    return RawCase(matrices, version, [name for name, value in fields.items() if value and name not in wanted])


def _unpacked_size(data: bytes) -> int:
    """Counts no further than just past the limit."""
    position, size = 128, 0
    while position + 8 <= len(data) and size <= limits.FILE_BYTES:
        kind, length = struct.unpack_from("<II" if data[126:128] == b"IM" else ">II", data, position)
        part = data[position + 8 : position + 8 + length]
        size += len(zlib.decompressobj().decompress(part, limits.FILE_BYTES + 1) if kind == _COMPRESSED else part)
        position += 8 + length
    return size
