"""Where each name's values are in a series file: in a column of its own (wide), or in its own rows (long)."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..faults import Log, shown, some, suggest_or_list
from ..schema.fields import NUMBER
from ..schema.series_file import SeriesFile
from ..tables.named_columns import Headings, loose, misspelling
from ..tables.reading import names_in
from ..tables.table import Cell, Table
from ..tables.units import Unit, split_unit, unit_named
from .header_rows import named_by_level
from .time_columns import sample
from .time_headings import time_heading, words_in

_NAMING = {"name", "id", "bus", "node", "area", "zone", "region", "unit", "generator", "producer", "plant", "site"}
_NOT_VALUES = {"id", "ptid", "code", "index", "version", "flag", "unnamed", "lat", "lon", "latitude", "longitude"}


class Subject(NamedTuple):
    """The kind of series, the names that it may have, and the word for one of them."""

    kind: str
    names: Sequence[str]
    what: str


class Source(NamedTuple):
    column: int
    rows: list[int] | None  # None for all
    text: str  # what the file calls it
    unit: Unit | None


class Layout(NamedTuple):
    sources: dict[str, Source]
    unused: list[str]  # headings
    unused_names: list[str]
    labels: int | None  # the column of names, in long form
    used: set[str]  # headings and names


def column_named(table: Table, text: str, setting: str) -> int:
    headings = Headings([text])
    found = [column for column, heading in enumerate(table.header) if heading == text]
    found = found or [column for column, heading in enumerate(table.header) if headings.find(heading)]
    found = found or [column for column, parts in enumerate(table.levels) if any(map(headings.find, parts))]
    if len(found) != 1:
        problem = "several columns are" if found else "no column is"
        hint = suggest_or_list(text, [table.header[column] for column in found] or table.header)
        raise table.origin().error(f"{problem} headed {text!r}{hint}", setting)
    return found[0]


def chosen_rows(table: Table, own: SeriesFile) -> Table:
    for heading, wanted in (own.where or {}).items():
        cells = names_in(table.column(column_named(table, heading, "where")))
        fitting = {cell for cell in set(cells) if loose(cell) in map(loose, wanted)}
        if not fitting:
            hint = suggest_or_list(wanted[0], dict.fromkeys(cells))
            raise table.origin().error(f"no row has {some(wanted)} under {heading}{hint}", "where")
        table = table.take([row for row, cell in enumerate(cells) if cell in fitting])
    return table


class Finder:
    def __init__(self, table: Table, subject: Subject, own: SeriesFile) -> None:
        self.table, self.subject, self.own = table, subject, own
        self.wanted = own.columns or {name: name for name in subject.names}
        self.headings = Headings(self.wanted.values())
        self.long = bool(own.names or own.values)
        self.open = [column for column, text in enumerate(table.header) if self._named(text) or text[:1] != "#"]

    def _named(self, text: str) -> str | None:
        return self.headings.find(text) if text else None

    def named_columns(self) -> dict[int, str]:
        """The columns that are headed by a wanted name. A first column headed `time` is never a producer's."""
        first = time_heading(self.table.header[0])
        found = {column: self._named(text) for column, text in enumerate(self.table.header)}
        if not self.long:
            found |= named_by_level(self.table, self._named, self.subject.kind)
        timed = first.known and first.part
        return {} if self.long else {at: text for at, text in found.items() if text and (at or not timed)}

    def layout(self, time: Collection[int]) -> Layout:
        free = [column for column in self.open if column not in time and self._has_content(column)]
        named = self.named_columns()
        labels = None if named else self._names_column(free)
        others: list[str] = []
        if labels is None:
            found, used = self._wide(named), set(named)
        else:
            values = self._values_column([column for column in free if column != labels])
            (found, others), used = self._long(labels, values), {labels, values}
        unused = [self.table.header[at] or f"column {at + 1}" for at in free if at not in used]
        self._check(found, unused if labels is None else others)
        sources = {name: found[text] for name, text in self.wanted.items() if text in found}
        texts = {self.table.header[column] for column in (*used, *time)}
        if labels is not None:
            texts |= set(names_in(set(self.table.column(labels)))) - set(others)
        return Layout(sources, unused, others, labels, texts)

    def _has_content(self, column: int) -> bool:
        """A nameless first column is the index that pandas writes."""
        return bool(self.table.header[column] or (column and any(self.table.column(column))))

    def _unit(self, column: int) -> Unit | None:
        for text in self.table.levels[column] if self.table.levels else [self.table.header[column]]:
            if unit := split_unit(text)[1] if self.own.columns else self.headings.unit(text):
                return unit
            if self.table.levels and not self._named(text) and len(text) > 1 and (unit := unit_named(text)):
                return unit
        return None

    def _wide(self, named: dict[int, str]) -> dict[str, Source]:
        found: dict[str, Source] = {}
        faults = Log()
        for column, wanted in named.items():
            text = self.table.header[column]
            if found.setdefault(wanted, Source(column, None, text, self._unit(column))).column != column:
                message = f"is a second column for {wanted}; give the whole heading of one under `columns`"
                faults.fault(self.table.origin(), text, message)
        faults.raise_faults()
        return found

    def _long(self, labels: int, values: int) -> tuple[dict[str, Source], list[str]]:
        rows: dict[Cell, list[int]] = {}
        self.table.refuse_flaws([labels])
        for row, cell in enumerate(self.table.column(labels)):
            rows.setdefault(cell, []).append(row)
        found: dict[str, Source] = {}
        others, heading = [], self.table.header[values]
        for text, own in zip(names_in(rows), rows.values(), strict=True):
            if (wanted := self._named(text)) is None:
                others.append(text)
            elif wanted in found:
                found[wanted] = found[wanted]._replace(rows=sorted((found[wanted].rows or []) + own))
            else:
                unit = split_unit(heading)[1] or self.headings.unit(text)
                found[wanted] = Source(values, own, f"{heading} where {self.table.header[labels]} is {text}", unit)
        return found, others

    def _names_column(self, free: list[int]) -> int | None:
        if self.own.names:
            return column_named(self.table, self.own.names, "names")
        found = {}
        for column in free:
            # Values may happen to equal a bus's number.
            numeric = all(NUMBER.fullmatch(text.replace(",", ".")) for text in sample(self.table, column))
            if not numeric or _NAMING & set(words_in(self.table.header[column])):
                cells = self.table.column(column)
                distinct = list(set(cells))
                named = dict(zip(distinct, map(self._named, names_in(distinct)), strict=True))
                if any(named.values()):
                    found[column] = [named[cell] for cell in cells]
        if any(rows != next(iter(found.values())) for rows in found.values()):
            columns = some(self.table.header[column] for column in found)
            raise self.table.origin().error(f"{columns} all hold names; set this file's `names` to one of them")
        return next(iter(found), None)

    def _values_column(self, free: list[int]) -> int:
        if self.own.values:
            return column_named(self.table, self.own.values, "values")
        header = self.table.header
        numeric = [column for column in free if _holds_numbers(sample(self.table, column))]
        plain = [column for column in numeric if loose(split_unit(header[column])[0]) in ("", self.subject.kind)]
        likely = plain or [
            column
            for column in numeric
            if not _NOT_VALUES & set(words_in(header[column]))
            and not ((unit := split_unit(header[column])[1]) and unit.kind == "other")
        ]
        if len(likely) != 1:
            choices = some((header[column] for column in numeric or free), 20) or "a column of numbers"
            raise self.table.origin().error(f"has a row for each name; set this file's `values` to one of: {choices}")
        return likely[0]

    def _check(self, found: dict[str, Source], others: list[str]) -> None:
        """What is left out must not be a misspelling of a name that then goes without its series."""
        faults, origin = Log(), self.table.origin()
        missing = [text for text in self.headings.names if text not in found]
        if self.own.columns:
            for text in missing:
                faults.fault(origin, "columns", f"the file has no {shown(text)}{suggest_or_list(text, others)}")
        else:
            for text in others[:200]:
                if near := misspelling(text, missing):
                    cure = "If not, list the wanted ones under this file's `columns`"
                    faults.fault(origin, text[:60], f"names no {self.subject.what}; did you mean {near!r}? {cure}")
        if not found and not faults.faults:
            example = f"{{{next(iter(self.wanted), 'NAME')}: {(others or ['HEADING'])[-1][:60]}}}"
            message = f"has no column for any {self.subject.what} ({some(self.wanted) or 'there are none'})"
            faults.fault(origin, "", f"{message}; map one, as in `{{file: FILE, columns: {example}}}`")
        faults.raise_faults()


def _holds_numbers(texts: list[str]) -> bool:
    return any(re.match(r"[-+−']?[.,]?\d[\d.,\s'’]*([eE][-+]?\d+)?$", text) for text in texts)
