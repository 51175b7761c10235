"""A day whose hours are joined by storage, ramps and on/off decisions.

`clearing.clear_day` is the way in. It is not imported here, since it loads cvxpy, which other scenarios never need.
"""

from .assets import Carry, Joining, Storage, Unit
from .hold import Hold

__all__ = ["Carry", "Hold", "Joining", "Storage", "Unit"]
