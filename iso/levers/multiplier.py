"""Economic withholding: a multiple of the marginal cost."""

from ..arrays import Floats, Ints
from ..offers import Offer, no_load_cost
from ..supply_batch import SupplyBatch
from .base import BatchedLever


class Multiplier(BatchedLever):
    """A factor on the marginal cost, in both markets. The cost of running at no output stays."""

    unit = "× cost"
    neutral = 1.0

    def apply(self, offer: Offer, value: float) -> Offer:
        if value == 1:  # rounding must not change a truthful curve
            return offer
        offer = offer._replace(ramp_cost=value * offer.ramp_cost)
        if offer.curve is not None:
            fixed = no_load_cost(offer.curve)
            return offer._replace(curve=tuple((power, fixed + value * (cost - fixed)) for power, cost in offer.curve))
        return offer._replace(
            alpha=value * offer.alpha,
            beta=value * offer.beta,
            rt_alpha=None if offer.rt_alpha is None else value * offer.rt_alpha,
            rt_beta=None if offer.rt_beta is None else value * offer.rt_beta,
        )

    @staticmethod
    def apply_to_batch(offers: SupplyBatch, places: Ints, values: Floats) -> None:
        offers.scale_prices(places, values)
