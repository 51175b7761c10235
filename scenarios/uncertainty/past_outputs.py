"""A user's table of past outputs: a column for each producer, and one joint outcome a row."""

from pathlib import Path

from ..faults import Log, Origin, some, suggest
from ..schema.spec import Columns
from ..tables.decimals import number_columns
from ..tables.named_columns import Headings
from ..tables.reading import read_table


def read_outputs(path: Path, producers: tuple[str, ...], log: Log) -> Columns:
    headings = Headings(producers)
    table = read_table(path, headings.count, f"the producers' names ({some(producers) or 'none'})", log, "outputs")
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
    return Columns(names, number_columns(table, [found.index(name) for name in names]))
