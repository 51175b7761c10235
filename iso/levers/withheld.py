"""Physical withholding, as a share."""

from typing import Any

from .withholding import Withholding


class Withheld(Withholding):
    """The share of what is available that is not offered, in both markets."""

    unit = "share"

    @staticmethod
    def most(available: Any, value: Any) -> Any:
        return (1 - value) * available
