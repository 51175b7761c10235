"""The levers of a store. The ISO still schedules it, within what they leave."""

from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats
from ..day import Storage
from ..offers import Offer
from .base import BatchedLever


@dataclass(frozen=True)
class StoreLever(BatchedLever):
    """`generator` is the name of its store. It changes no generator's offer."""

    power: float = 0.0  # the store's
    field: ClassVar[str]

    @property
    def name(self) -> str:
        return f"{self.generator}.{self.field}"

    @property
    def generators(self) -> tuple[str, ...]:
        return ()

    def apply_to_store(self, store: Storage, values: Floats) -> Storage:
        """`values` has one number for each hour of the day."""
        raise NotImplementedError


class StoreMarkup(StoreLever):
    """$/MWh added to its `discharge_cost`."""

    field, unit = "markup", "$/MWh"

    def apply_to_store(self, store: Storage, values: Floats) -> Storage:
        return store._replace(markup=tuple(values.tolist()))


class StoreOffered(StoreLever):
    """MW that replace its `power`, both ways."""

    field, unit = "offered", "MW"

    def truthful(self, offer: Offer) -> float:
        return self.power

    def apply_to_store(self, store: Storage, values: Floats) -> Storage:
        return store._replace(offered=tuple(values.clip(0.0, store.power).tolist()))
