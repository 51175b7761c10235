"""The settings of one file of a series. docs/series.md says what each one means."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from ..tables.units import UNITS, unit_named
from .fields import Name, Names, any_case
from .models import Model


def _known_unit(text: str) -> str:
    unit = unit_named(text)
    if unit not in UNITS:
        raise ValueError(f"must be one of {', '.join(known.name for known in UNITS)}")
    return text


class SeriesFile(Model):
    """A file of a series, with what its headings do not say."""

    file: str
    columns: dict[Name, Name] | None = None
    time: Names | None = None
    names: Name | None = None
    values: Name | None = None
    where: dict[Name, Names] | None = None
    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    dates: Annotated[Literal["day-first", "month-first"], any_case] | None = None
    stamps: Annotated[Literal["start", "end"], any_case] | None = None
