"""Tables whose headings are the scenario's own names."""

import re
import unicodedata
from collections.abc import Iterable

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
