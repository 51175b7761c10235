"""What a firm may change in a generator's offer. A new lever is one file, and one row in `LEVERS`."""

from .base import Lever
from .markup import Markup
from .offered import Offered

LEVERS: dict[str, type[Lever]] = {"markup": Markup, "offered": Offered}  # by the generator's field that sets the range

__all__ = ["LEVERS", "Lever"]
