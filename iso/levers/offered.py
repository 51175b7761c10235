"""Physical withholding, in MW."""

from typing import Any

from ..offers import Offer
from .withholding import Withholding


class Offered(Withholding):
    """MW that replace the offer's `max` in both markets, up to what is available."""

    unit = "MW"

    @staticmethod
    def most(available: Any, value: Any) -> Any:
        return value

    def truthful(self, offer: Offer) -> float:
        return offer.max if offer.max < float("inf") else self.high
