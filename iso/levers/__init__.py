"""What a firm may change in a generator's or a store's offer. A new lever is one file, and one row in `LEVERS`."""

from .base import BatchedLever, Lever, generators_of, is_firm_wide, steps_of
from .markup import Markup
from .multiplier import Multiplier
from .offered import Offered
from .storage import StoreLever, StoreMarkup, StoreOffered
from .withheld import Withheld

# By the field that sets the range, in the order in which they change an offer.
LEVERS: dict[str, type[BatchedLever]] = {
    "multiplier": Multiplier,
    "markup": Markup,
    "withheld": Withheld,
    "offered": Offered,
}
FLEET_LEVERS = ("multiplier", "markup", "withheld")  # a firm may have these once for all of its generators
STORE_LEVERS: dict[str, type[StoreLever]] = {"markup": StoreMarkup, "offered": StoreOffered}

__all__ = ["FLEET_LEVERS", "LEVERS", "STORE_LEVERS", "Lever", "StoreLever", "generators_of", "is_firm_wide", "steps_of"]
