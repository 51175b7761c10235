"""What a lever is."""

from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats, Ints
from ..offers import Offer
from ..supply_batch import SupplyBatch


@dataclass(frozen=True)
class Lever:
    """One number, from `low` to `high`, that turns a generator's true offer into the one that it submits.

    Subclass this and write `apply`. The lever is named after its generator and its class, such as `G1.markup`.
    """

    generator: str
    low: float
    high: float
    unit: ClassVar[str] = ""

    @property
    def name(self) -> str:
        return f"{self.generator}.{type(self).__name__.lower()}"

    def apply(self, offer: Offer, value: float) -> Offer:
        raise NotImplementedError(f"{type(self).__name__} needs an apply method")

    def truthful(self, offer: Offer) -> float:
        """The value that leaves the offer as it is. It may lie outside the range."""
        return 0.0


@dataclass(frozen=True)
class BatchedLever(Lever):
    """A lever that can be applied under many profiles at once, which makes payoffs about a hundred times faster.

    With `steps`, it takes only that many evenly spaced values. With `fleet`, it is one lever for all of those
    generators, and `generator` is the name of their firm.
    """

    steps: int | None = None
    fleet: tuple[str, ...] | None = None
    neutral: ClassVar[float] = 0.0

    @property
    def generators(self) -> tuple[str, ...]:
        return (self.generator,) if self.fleet is None else self.fleet

    def truthful(self, offer: Offer) -> float:
        return self.neutral

    @staticmethod
    def apply_to_batch(offers: SupplyBatch, places: Ints, values: Floats) -> None:
        """`apply`, for profiles × the generators at these places of the batch."""
        raise NotImplementedError


def generators_of(lever: Lever) -> tuple[str, ...]:
    """Those whose offers it changes."""
    return lever.generators if isinstance(lever, BatchedLever) else (lever.generator,)


def is_firm_wide(lever: Lever) -> bool:
    return isinstance(lever, BatchedLever) and lever.fleet is not None


def steps_of(lever: Lever) -> int | None:
    return lever.steps if isinstance(lever, BatchedLever) else None
