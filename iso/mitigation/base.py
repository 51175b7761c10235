"""What a mitigation test is, and what it may ask of the day-ahead market."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..arrays import Floats, Ints
from .review import Review


class Supplier(NamedTuple):
    """A player, and the places of its plants."""

    name: str
    producers: tuple[int, ...]
    generators: tuple[int, ...]
    stores: tuple[int, ...]


class DayAhead(Protocol):
    """One day-ahead market, of an hour or of a joined day's hours, under each of some profiles."""

    def prices(self, hours: Sequence[Review], profiles: Ints) -> Floats:
        """The LMP of each generator, as profiles × hours × generators. `hours` hold just these profiles."""

    def first_alike(self, hours: Sequence[Review]) -> Ints:
        """For each profile, the first one that offers and commits the same MW, and so sheds the same."""

    def shed(self, hours: Sequence[Review], profile: int, without: Sequence[Supplier]) -> float:
        """The MWh that are shed if these suppliers stay away, and the others offer their MW at their references."""


@dataclass(frozen=True)
class MitigationTest:
    """A test's fields are the keys of `market.mitigation` that apply to it."""

    def mitigate(self, hours: Sequence[Review], market: DayAhead, suppliers: Sequence[Supplier]) -> None:
        """Lower the offers that fail, and mark them as `mitigated`."""
        raise NotImplementedError
