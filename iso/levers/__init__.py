"""What a firm may change in a generator's offer. A new lever is one file, and one row in `LEVERS`."""

from .base import BatchedLever, Lever
from .markup import Markup
from .offered import Offered

# By the generator's field that sets the range.
LEVERS: dict[str, type[BatchedLever]] = {"markup": Markup, "offered": Offered}

__all__ = ["LEVERS", "Lever"]
