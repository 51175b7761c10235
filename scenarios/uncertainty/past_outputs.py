"""A user's table of past outputs: a column for each producer, and one joint outcome a row."""

from pathlib import Path

from ..faults import Log, Origin, some, suggest
from ..readings import Reading
from ..schema.spec import Columns
from ..tables.footers import refuse_total
from ..tables.frames import Frame
from ..tables.named_columns import Headings
from ..tables.power_columns import power_columns, unit_in_comments, with_units_row
from ..tables.reading import read_table
from ..tables.units import MW


def read_outputs(path: Path | Frame, producers: tuple[str, ...], log: Log) -> tuple[Columns, dict[str, str], list[str]]:
    """The outputs, the unit of each column that is a share of its producer's capacity, and those with no unit."""
    headings = Headings(producers)
    wanted = f"the producers' names ({some(producers) or 'none'})"
    table = with_units_row(read_table(path, headings.count, wanted, log, "outputs", numeric=True))
    refuse_total(table)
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
    stated = {name: headings.unit(texts[name]) or unit_in_comments(table, found.index(name)) for name in names}
    units = {name: unit or MW for name, unit in stated.items()}
    values = power_columns(table, columns, list(units.values()))
    if scaled := [f"{name} from {unit.name}" for name, unit in units.items() if unit.exponent and unit.kind != "share"]:
        log.note(f"{table.file}: converted to MW: {some(scaled)}.")
    unit_names = {name: unit.name for name, unit in units.items()}
    log.readings.append(Reading(table.file, "uncertainty.table", texts, unit_names, tuple(others)))
    shares = {name: unit.name for name, unit in units.items() if unit.kind == "share"}
    return Columns(names, values), shares, [name for name in names if not stated[name]]
