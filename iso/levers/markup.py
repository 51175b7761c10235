"""Economic withholding: a price above cost."""

from ..arrays import Floats, Ints
from ..offers import Offer
from ..supply_batch import SupplyBatch
from .base import BatchedLever


class Markup(BatchedLever):
    """$/MWh added to the offer, in both markets."""

    unit = "$/MWh"

    def apply(self, offer: Offer, value: float) -> Offer:
        if offer.curve is not None:
            return offer._replace(curve=tuple((power, cost + value * power) for power, cost in offer.curve))
        return offer._replace(beta=offer.beta + value, rt_beta=None if offer.rt_beta is None else offer.rt_beta + value)

    @staticmethod
    def apply_to_batch(offers: SupplyBatch, places: Ints, values: Floats) -> None:
        offers.raise_prices(places, values)
