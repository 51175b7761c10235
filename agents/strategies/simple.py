"""Strategies that do not learn."""

from typing import Annotated

from pydantic import Field
from pydantic.dataclasses import dataclass

from .base import Observation, Strategy
from .parameters import CHECKED


@dataclass(config=CHECKED)
class Truthful(Strategy):
    """Commits the forecast, and offers true costs and capacity."""

    def commit(self, seen: Observation) -> float:
        return seen.clip(seen.mean)


@dataclass(config=CHECKED)
class Fixed(Strategy):
    """Commits the same MW, or the same share of the forecast, every period."""

    commitment: Annotated[float | None, Field(description="MW; the starting commitment if not given")] = None
    share: Annotated[float | None, Field(description="a share of the forecast, in place of MW")] = None

    def __post_init__(self) -> None:
        if self.commitment is not None and self.share is not None:
            raise ValueError("give commitment or share, not both")

    def commit(self, seen: Observation) -> float:
        if self.share is not None:
            return self.share * seen.mean
        if self.commitment is None:
            self.commitment = seen.clip(seen.start)
        return self.commitment
