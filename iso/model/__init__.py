"""The dispatch model, stated once, for the reference, the optimum, joined days, proofs and the kernel's fallback.

`statement.py` lists its constraints. It is not imported here, since it loads cvxpy, which most jobs never need.
"""

from .constraint import Constraint

__all__ = ["Constraint"]
