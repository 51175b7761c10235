"""A folder that `export_to_csv_folder` wrote, or that a person made like it."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ....iso.arrays import Floats
from ...faults import Log, Origin
from ...tables.decimals import normalise_numbers, number_columns
from ...tables.reading import Score, names_in, read_table
from ...tables.table import Table, cell_text, heading, whole_name
from ..networks.record import Record
from .export import Export

_NAMES = ("name", "bus", "bus0", "bus1", "type", "carrier", "snapshot", "pypsa_version", "country")
_KNOWN = {*_NAMES, "v_nom", "objective", "weightings", "timestep", "x_per_length", "vsc", "scenario", "constant"}
_NUMBERS = re.compile(
    r"([psev]_|marginal_|tap_|phase_|efficiency|ramp_|vsc|num_|state_of_).*|.*_(per_length|cost|loss|time|time_before)"
    r"|[xyr]|length|sign|objective|weightings|stores|constant|mu|inflow|delay|max_hours"
)


class CsvFolder(Export):
    def __init__(self, folder: Path, log: Log) -> None:
        self.origin, self.log = Origin(str(folder)), log
        self.files = {path.name.lower(): path for path in sorted(folder.iterdir())}
        if "buses.csv" not in self.files:
            raise self.origin.error("is not a PyPSA network: it has no buses.csv")

    def _table(self, name: str, score: Score, wanted: str) -> Table | None:
        path = self.files.get(f"{name}.csv")
        return read_table(path, score, wanted, self.log) if path else None

    def settings(self) -> Record:
        return next(iter(self.rows("network")), Record(self.origin, "", {}))

    def snapshots(self) -> list[Record]:
        rows = self.rows("snapshots")
        for row in rows:
            row.cells.setdefault("snapshot", row.name)
        return rows

    def rows(self, table: str) -> list[Record]:
        found = self._table(table, lambda cells: len(_KNOWN.intersection(map(heading, cells))), "the column `name`")
        if found is None:
            return []
        keys = [heading(text) for text in found.header]
        if twice := [key for key in keys if key and keys.count(key) > 1]:
            raise found.origin().error("duplicate: the column is given twice", twice[0])
        first = keys.index("name") if "name" in keys else 0
        normalise_numbers(found, [at for at, key in enumerate(keys) if at != first and _is_number(key)])
        return [
            Record(found.origin(index), cells[first], dict(zip(keys, cells, strict=True)))
            for index, cells in enumerate(map(names_in, found.rows))
        ]

    def series(self, table: str, field: str, names: Collection[str]) -> tuple[Origin, dict[str, Floats]]:
        def score(cells: list[str]) -> float:
            is_index = cells[0].casefold() in ("", "snapshot", "name")  # each row that it names may be gone
            return is_index + 0.9 * any(cell in names or whole_name(cell) in names for cell in cells[1:])

        found = self._table(f"{table}-{field}", score, f"names from {table}.csv")
        if found is None:
            return self.origin, {}
        if twice := len(found.header) - len(set(found.header)):
            raise found.origin().error(f"duplicate: {twice} of its columns repeat a name")
        self._check_order(found)
        return found.origin(), dict(zip(found.header[1:], _numbers(found).T, strict=True))

    def _check_order(self, table: Table) -> None:
        """PyPSA takes the rows by position, whatever their first column says."""
        labels, snapshots = [cell_text(cell) for cell in table.column(0)], self.snapshots()
        for own in ([row.name for row in snapshots], [row.cells["snapshot"] for row in snapshots]):
            if labels != own and sorted(labels) == sorted(own):
                raise table.origin().error("its rows are not in the order of snapshots.csv")

    def curves(self, table: str, field: str) -> dict[str, dict[str, Floats]]:
        found = self._table(f"{table}-{field}-pw", lambda cells: cells[0] == "name" and len(cells) > 1, "`name`")
        if found is None or not found.rows:
            return {}
        columns = names_in(found.rows[0][1:])
        points = found.take([at for at, row in enumerate(found.rows) if at and any(row[1:])])
        curves: dict[str, dict[str, Floats]] = {}
        for name, column, values in zip(found.header[1:], columns, _numbers(points).T, strict=True):
            curves.setdefault(name, {})[column] = values
        return curves


def _is_number(key: str) -> bool:
    """Users add columns of their own, which may hold anything."""
    return bool(_NUMBERS.fullmatch(key))


def _numbers(table: Table) -> Floats:
    """Every column but the first. Unlike a scenario's series, these may have gaps and infinities."""
    special = {}
    for index, row in enumerate(table.rows):
        for column in [at for at, cell in enumerate(row) if at and cell in ("", "inf", "-inf")]:
            special[index, column - 1], row[column] = float(row[column] or np.nan), "0"
    values = number_columns(table, range(1, len(table.header)))
    for place, value in special.items():
        values[place] = value
    return values
