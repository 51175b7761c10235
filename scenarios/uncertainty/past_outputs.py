"""A user's table of past outputs: a column for each producer, and one joint outcome a row."""

from pathlib import Path

from ..faults import Log, Origin, some, suggest
from ..readings import Reading
from ..schema.spec import Columns
from ..tables.named_columns import Headings
from ..tables.power_columns import power_columns, unit_in_comments, with_units_row
from ..tables.reading import read_table
from ..tables.units import MW


def read_outputs(path: Path, producers: tuple[str, ...], log: Log) -> tuple[Columns, dict[str, str]]:
    """The outputs, and the unit of each column that is a share of its producer's capacity."""
    headings = Headings(producers)
    table = read_table(path, headings.count, f"the producers' names ({some(producers) or 'none'})", log, "outputs")
    table = with_units_row(table)
    found = [headings.find(text) for text in table.header]
    others = [text for text, name in zip(table.header, found, strict=True) if text and name is None]
    faults = Log()
    for name in producers:
        if found.count(name) != 1:
            problem = "has two columns" if name in found else f"this producer has no column{suggest(name, others)}"
            faults.fault(table.origin(), name, problem)
    if not table.rows:
        faults.fault(Origin(table.file), "", "has a header but no rows")
    faults.raise_faults()
    if others:
        log.note(f"{table.file}: these columns name no producer and are left out: {some(others)}.")
    names = tuple(sorted(producers))
    columns = [found.index(name) for name in names]
    texts = {name: table.header[column] for name, column in zip(names, columns, strict=True)}
    units = {name: headings.unit(texts[name]) or unit_in_comments(table, found.index(name)) or MW for name in names}
    values = power_columns(table, columns, list(units.values()))
    if scaled := [f"{name} from {unit.name}" for name, unit in units.items() if unit.exponent and unit.kind != "share"]:
        log.note(f"{table.file}: converted to MW: {some(scaled)}.")
    unit_names = {name: unit.name for name, unit in units.items()}
    log.readings.append(Reading(table.file, "uncertainty.table", texts, unit_names, tuple(others)))
    return Columns(names, values), {name: unit.name for name, unit in units.items() if unit.kind == "share"}
