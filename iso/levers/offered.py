"""Physical withholding: less than the unit could give."""

from ..offers import Offer
from .base import Lever


class Offered(Lever):
    """MW that replace the offer's `max` in both markets, up to what is available."""

    unit = "MW"

    def apply(self, offer: Offer, value: float) -> Offer:
        return offer._replace(max=max(min(value, offer.max), offer.min))

    def truthful(self, offer: Offer) -> float:
        return offer.max if offer.max < float("inf") else self.high
