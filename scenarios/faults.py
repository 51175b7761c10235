"""Faults in the input, each with its place, and the log that gathers all of them."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from ..iso.errors import InputError
from . import limits
from .readings import Reading


class Fault(NamedTuple):
    """One thing to correct. `place` is a line or a row, and is empty if the fault concerns the whole file."""

    file: str
    place: str
    field: str
    message: str

    def __str__(self) -> str:
        where = ", ".join(filter(None, (self.file, self.place)))
        return ": ".join(filter(None, (where, "" if self.field == self.place else self.field, self.message)))


class ScenarioError(InputError):
    """A scenario that cannot be used. `faults` holds everything that is wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        return "\n  ".join([f"{len(self.faults)} faults in the input:", *map(str, self.faults)])


class Origin(NamedTuple):
    """Where a value was written."""

    file: str
    place: str = ""

    def error(self, message: str, field: str = "") -> ScenarioError:
        return ScenarioError([Fault(self.file, self.place, field, message)])


class Log:
    """Faults and notes so far. A field keeps only its first fault, since later ones follow from it."""

    def __init__(self) -> None:
        self._faults: dict[tuple[str, str, str], Fault] = {}
        self.notes: list[str] = []
        self.readings: list[Reading] = []

    @property
    def faults(self) -> list[Fault]:
        return list(self._faults.values())

    def fault(self, origin: Origin, field: str, message: str) -> None:
        self._faults.setdefault((*origin, field or message), Fault(*origin, field, message))
        if len(self._faults) >= limits.FAULTS:
            raise ScenarioError([*self.faults, Fault("", "", "", f"stopped after {limits.FAULTS:,} faults")])

    def note(self, message: str) -> None:
        self.notes.append(message)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Log the faults that the block raises, and go on after it."""
        try:
            yield
        except ScenarioError as error:
            for fault in error.faults:
                self.fault(Origin(fault.file, fault.place), fault.field, fault.message)

    def raise_faults(self) -> None:
        if self._faults:
            raise ScenarioError(self.faults)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the nearest choice, or nothing if none is near."""
    # Fuzzy matching is slow, and a large table with one wrong column would repeat it for every row.
    folded = {choice.casefold(): choice for choice in islice(choices, 5_000)}
    wanted = word.casefold()[: limits.NAME_LENGTH]
    same = [key for key in folded if key.lstrip("0") == wanted.removesuffix(".0").lstrip("0")]
    near = same or get_close_matches(wanted, list(folded)[:500], n=1)
    return f"; did you mean {folded[near[0]]!r}?" if near else ""


def suggest_or_list(word: str, choices: Collection[str]) -> str:
    """`suggest` or, if no choice is near, what there is to choose from."""
    return suggest(word, choices) or (f"; there are {some(choices, 20)}" if choices else "; there is none")


def some(names: Iterable[object], most: int = 6) -> str:
    """A list of names, cut short for a message."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def shown(value: object) -> str:
    """A value, cut short for a message."""
    if isinstance(value, dict | list | tuple):
        return "a map" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**50:
        return "a huge number"
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
