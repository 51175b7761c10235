"""What the levers of physical withholding have in common."""

from typing import Any

from ..arrays import Floats, Ints
from ..offers import Offer
from ..supply_batch import ROUNDING, SupplyBatch
from .base import BatchedLever


class Withholding(BatchedLever):
    """It lowers an offer's `max`, no further than to its `min`. A committable unit that would go below that is off."""

    @staticmethod
    def most(available: Any, value: Any) -> Any:
        """The MW that are offered, for numbers or arrays."""
        raise NotImplementedError

    def apply(self, offer: Offer, value: float) -> Offer:
        return offer._replace(max=max(min(self.most(offer.max, value), offer.max), offer.min))

    def apply_to_committable(self, offer: Offer, value: float) -> Offer:
        if self.most(offer.max, value) < offer.min - ROUNDING:
            return offer._replace(min=0.0, max=0.0)
        return self.apply(offer, value)

    @classmethod
    def apply_to_batch(cls, offers: SupplyBatch, places: Ints, values: Floats) -> None:
        offers.limit_output(places, cls.most(offers.available(places), values))
