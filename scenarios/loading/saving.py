"""A scenario written out so that it stands alone, and the fingerprint of the same content."""

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing
from ..schema.models import FORMAT, PLANT_TABLES, SECTIONS, Model, code_of, plain_strategy
from ..schema.spec import Columns, Spec
from ..tables.power_columns import series_entry
from .ownership import listed_by
from .yaml_file import dump_yaml


def fingerprint(spec: Spec) -> str:
    content = _without_empty(_content(spec, lambda path: _digest(spec.code[path])))
    del content["name"]
    content.pop("description", None)
    for file, table in _data_tables(spec).items():
        content[file] = [table.names, _digest(np.ascontiguousarray(table.values + 0.0, dtype="<f8").tobytes())]
    if spec.series:
        content["start"] = spec.series.start.isoformat()
    return _digest(json.dumps(content, sort_keys=True).encode())


def save(spec: Spec, notes: tuple[str, ...], folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)

    def copy_code(path: str) -> str:
        # A folder for each content keeps two files of one name apart.
        relative = f"strategies/{_digest(spec.code[path])[:8]}/{Path(path).name}"
        (folder / relative).parent.mkdir(parents=True, exist_ok=True)
        (folder / relative).write_bytes(spec.code[path])
        return relative

    content = _without_empty(_content(spec, copy_code))
    for kind, table in spec.series.tables.items() if spec.series else ():
        content["series"][kind] = series_entry(kind, content["series"][kind], table)
    if notes:
        content["notes"] = [re.sub("[\ud800-\udfff]", "?", note) for note in notes]
    if tables := _data_tables(spec):
        from ..series.timeline import stamps
        from ..tables.csv_export import write_columns

        for file, table in tables.items():
            times = stamps(spec.series) if spec.series and file.startswith("series") else None
            write_columns(table, times, folder / file)
    with replacing(path := folder / "scenario.yaml") as partial:
        partial.write_text(dump_yaml(content), encoding="utf-8")
    return path


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _data_tables(spec: Spec) -> dict[str, Columns]:
    tables = {f"series/{kind}.csv": table for kind, table in spec.series.tables.items()} if spec.series else {}
    return tables | ({"past_outputs.csv": spec.outputs} if spec.outputs else {})


def _content(spec: Spec, refer: Callable[[str], str]) -> dict[str, Any]:
    """The scenario as plain data. `refer` gives what stands for a strategy file."""

    def plain(model: Model, *always: str, **options: Any) -> dict[str, Any]:
        data = model.model_dump(by_alias=True, **(options or {"exclude_defaults": True}))
        data |= {key: getattr(model, key) for key in always}
        if strategy := getattr(model, "strategy", None):
            file, class_name = code_of(strategy.name)
            moved = strategy._replace(name=f"{refer(file)}:{class_name}") if file in spec.code else strategy
            data["strategy"] = plain_strategy(moved)
        return data

    names = dict.fromkeys(name for table in PLANT_TABLES for name in spec.names(table))
    listed = {name for firm in spec.firms for found in listed_by(firm, names).values() for name in found}

    def plant(row: Any, *always: str) -> dict[str, Any]:
        """A firm's list is the one place that says who owns its plants, so that it can be changed later."""
        return {key: value for key, value in plain(row, *always).items() if key != "owner" or row.name not in listed}

    header = plain(spec.header, "name")
    header.pop("notes", None)
    content = {
        "format": FORMAT,
        **header,
        "grid": {
            "base_mva": spec.base_mva,
            "buses": [plain(row) for row in spec.buses],
            "lines": [plain(row) for row in spec.lines],
            "links": [plain(row) for row in spec.links],
            "borders": [plain(row, "name") for row in spec.borders],
            "contingencies": spec.contingencies if isinstance(spec.contingencies, str) else list(spec.contingencies),
            **({} if spec.emergency_share == 1 else {"emergency_share": spec.emergency_share}),
        },
        "generators": [plant(row) if row.curve else plant(row, "beta") for row in spec.generators],
        "producers": [plant(row, "mean", "std") for row in spec.producers],
        "demands": [plain(row) for row in spec.demands],
        "storage": [plant(row) for row in spec.storage],
        "firms": [plain(row) for row in spec.firms],
        "contracts": [plain(row) for row in spec.contracts],
        "reserves": [plain(row, "mw") for row in spec.reserves],
        "uncertainty": plain(spec.uncertainty) | ({"table": "past_outputs.csv"} if spec.outputs else {}),
        "market": plain(spec.market, "price_cap", "price_floor"),
        "events": [plain(event, exclude_unset=True) for event in spec.events],
    }
    if spec.series:
        kept = {"timezone", "prior_error", "fit_days", "start"}
        settings = spec.series.settings.model_dump(include=kept, exclude_none=True)
        content["series"] = {kind: f"series/{kind}.csv" for kind in spec.series.tables} | settings
    return content


def _without_empty(content: dict[str, Any]) -> dict[str, Any]:
    """A table or section that a later release adds is empty in older scenarios, whose fingerprints must not change.

    The grid's `lines` have always counted, even when there are none.
    """
    inner = {key: _without_empty(value) if key in SECTIONS else value for key, value in content.items()}
    return {key: value for key, value in inner.items() if key == "lines" or value not in ([], (), {})}
