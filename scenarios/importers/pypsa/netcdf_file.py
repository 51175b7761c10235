"""A file that `export_to_netcdf` wrote. netCDF-4 is HDF5, with a flat list of variables."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....iso.arrays import Floats
from ... import limits
from ...faults import Origin
from ...tables.table import cell_text
from ..networks.record import Record
from .export import Export


@contextmanager
def open_netcdf(path: Path) -> Iterator[Export]:
    origin = Origin(str(path))
    advice = "give a folder from `export_to_csv_folder` or a netCDF-4 file from `export_to_netcdf`"
    if not path.is_file():
        raise origin.error("no such file or folder")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "buses_i" not in file:
                raise origin.error(f"is not a PyPSA network in netCDF: it has no buses_i; {advice}")
            yield _NetcdfFile(file, origin)
    except OSError as error:
        raise origin.error(f"cannot be read as netCDF-4 ({error}); {advice}") from error


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class _NetcdfFile(Export):
    def __init__(self, file: h5py.File, origin: Origin) -> None:
        self.file, self.origin = file, origin

    def _read(self, key: str) -> Any:
        data = self.file[key] if isinstance(self.file.get(key, getlink=True), h5py.HardLink) else None
        if not isinstance(data, h5py.Dataset) or data.external or data.is_virtual or not data.shape:
            raise self.origin.error("is missing, or is not an array held in this file", key)
        if data.size > limits.TABLE_CELLS:
            raise self.origin.error(f"has more than the limit of {limits.TABLE_CELLS:,} cells", key)
        values = data[()]
        if values.dtype == "S1" and values.ndim == 2:  # text as rows of letters
            return np.array([b"".join(row) for row in values])
        if values.dtype.kind not in "iuf" or not {"_FillValue", "scale_factor", "add_offset"} & set(data.attrs):
            return values
        fill, scale, offset = (
            _plain(data.attrs.get(name, usual))
            for name, usual in (("_FillValue", np.nan), ("scale_factor", 1), ("add_offset", 0))
        )
        return np.where(values == fill, np.nan, values.astype(float) * scale + offset)

    def _names(self, key: str) -> list[str]:
        return [cell_text(_plain(value)).strip() for value in self._read(key)]

    def _numbers(self, key: str, *shape: int) -> Floats:
        values = self._read(key)
        if values.dtype.kind not in "iuf" or values.shape[1:] != shape:
            raise self.origin.error("must hold numbers, with a column for each of its names", key)
        return np.asarray(values, dtype=float)

    def _records(self, table: str, names: list[str]) -> list[Record]:
        records = [Record(Origin(self.origin.file, f"{table} {name!r}"), name, {}) for name in names]
        for key in self.file:
            field = key.removeprefix(f"{table}_")
            if field != key and field != "i" and not field.startswith(("t_", "pw_")):
                if len(values := self._read(key)) != len(names) or values.ndim != 1:
                    raise self.origin.error(f"must have one value for each of the {len(names):,} {table}", key)
                for record, value in zip(records, values.tolist(), strict=True):
                    record.cells[field] = _plain(value)
        return records

    def settings(self) -> Record:
        cells = {key[8:]: _plain(self.file.attrs[key]) for key in self.file.attrs if key.startswith("network_")}
        cells = {key: value for key, value in cells.items() if isinstance(value, str | int | float)}
        return Record(self.origin, str(cells.get("name", "")), cells)

    def snapshots(self) -> list[Record]:
        if "snapshots" not in self.file:
            return []
        records = self._records("snapshots", self._names("snapshots"))
        key = "snapshots_snapshot" if "snapshots_snapshot" in self.file else "snapshots"
        units = re.fullmatch(r"(\w+) since (.+)", str(_plain(self.file[key].attrs.get("units"))))
        for record, value in zip(records, self._read(key).tolist(), strict=True):
            record.cells["snapshot"] = _plain(value)
            if units:
                with suppress(ValueError, TypeError, OverflowError):  # then the snapshots count as having no times
                    record.cells["snapshot"] = str(datetime.fromisoformat(units[2]) + timedelta(**{units[1]: value}))
        return records

    def rows(self, table: str) -> list[Record]:
        key = "scenario" if table == "scenarios" else f"{table}_i"
        return self._records(table, self._names(key)) if key in self.file else []

    def series(self, table: str, field: str, names: Collection[str]) -> tuple[Origin, dict[str, Floats]]:
        key = f"{table}_t_{field}"
        if key not in self.file:
            return self.origin, {}
        columns = self._names(f"{key}_i")
        return Origin(self.origin.file, key), dict(zip(columns, self._numbers(key, len(columns)).T, strict=True))

    def curves(self, table: str, field: str) -> dict[str, dict[str, Floats]]:
        key = f"{table}_pw_{field}"
        if key not in self.file:
            return {}
        names, columns = self._names(f"{key}_i"), self._names(f"{key}_attr_i")
        values = self._numbers(key, len(names), len(columns))
        return {name: dict(zip(columns, values[:, at].T, strict=True)) for at, name in enumerate(names)}
