"""Tables whose headings are the scenario's own names."""

import unicodedata
from collections.abc import Iterable

from .table import heading


class Headings:
    """Finds the name that a heading stands for: as typed or, where that is not ambiguous, in any case and spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            key = self._key(name)
            self._loose[key] = None if key in self._loose else name

    @staticmethod
    def _key(text: str) -> str:
        return heading(unicodedata.normalize("NFC", text))

    def find(self, text: str) -> str | None:
        return text if text in self.names else self._loose.get(self._key(text))

    def count(self, cells: list[str]) -> int:
        return len(set(map(self.find, cells)) - {None})
