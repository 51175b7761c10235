"""How a file was understood, for the user to check."""

from typing import NamedTuple


class Reading(NamedTuple):
    """`columns` maps each name or field to what it was read from, and `units` to the unit that it had there.

    The fields from `time` on are those of a series. `first` and `last` are the starts of its first and last hours.
    """

    file: str
    role: str
    columns: dict[str, str]
    units: dict[str, str]
    unused: tuple[str, ...]
    time: tuple[str, ...] = ()
    stamps: str | None = None
    zone: str | None = None
    step_minutes: tuple[float, ...] = ()
    first: str | None = None
    last: str | None = None
