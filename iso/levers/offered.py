"""Physical withholding: less than the unit could give."""

from ..arrays import Floats, Ints
from ..offers import Offer
from ..supply_batch import SupplyBatch
from .base import BatchedLever


class Offered(BatchedLever):
    """MW that replace the offer's `max` in both markets, up to what is available."""

    unit = "MW"

    def apply(self, offer: Offer, value: float) -> Offer:
        return offer._replace(max=max(min(value, offer.max), offer.min))

    def truthful(self, offer: Offer) -> float:
        return offer.max if offer.max < float("inf") else self.high

    @staticmethod
    def apply_to_batch(offers: SupplyBatch, places: Ints, values: Floats) -> None:
        offers.limit_output(places, values)
