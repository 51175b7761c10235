"""`offer_cap`: no MW is offered above the cap, or above its reference if that is higher."""

import numpy as np

from .review import Review


def apply_cap(offers: Review, cap: float) -> None:
    flat = np.zeros(offers.reference.shape)
    flat[:, 1] = cap
    offers.capped |= offers.lower_to(flat, offers.reference, np.ones(offers.capped.shape, dtype=bool))
