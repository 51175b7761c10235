"""Tables whose headings are the scenario's own names."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from .table import whole_name
from .units import Unit, split_unit


class Headings:
    """Finds the name that a heading stands for: as typed or, where that is not ambiguous, in any case and spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            key = loose(name)
            self._loose[key] = None if key in self._loose else name

    def _named(self, text: str) -> str | None:
        return text if text in self.names else self._loose.get(loose(text))

    def find(self, text: str) -> str | None:
        return self._named(text) or self._named(split_unit(text)[0])

    def unit(self, text: str) -> Unit | None:
        """What looks like a unit is none if it is part of a name, as in `Turbine 500 kW`."""
        return None if self._named(text) else split_unit(text)[1]

    def count(self, cells: list[str]) -> int:
        return len(set(map(self.find, cells)) - {None})


def loose(text: str) -> str:
    """Text without its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", whole_name(unicodedata.normalize("NFC", text).casefold().strip()))


def misspelling(text: str, names: list[str]) -> str | None:
    """Names with other numbers are other things: Wind 2 is no misspelling of Wind 3."""

    def numbers(text: str) -> list[str]:
        return [digits.lstrip("0") for digits in re.findall(r"\d+", text)]

    bare = loose(split_unit(text[:200])[0])
    alike = {loose(name): name for name in names[:5000] if numbers(loose(name)) == numbers(bare)}
    same = [key for key in alike if key.lstrip("0") == bare.lstrip("0") or bare.startswith(f"{key}_(")]
    near = same or get_close_matches(bare, list(alike)[:500], n=1, cutoff=0.75)
    return alike[near[0]] if near else None
