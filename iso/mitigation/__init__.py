"""What the ISO does to offers before it clears them: the offer cap, and then a mitigation test.

A new test is one file, and one row in `TESTS`.
"""

from .base import DayAhead, MitigationTest, Supplier
from .conduct_impact import ConductImpact
from .pivotal_supplier import PivotalSupplier

TESTS: dict[str, type[MitigationTest]] = {"conduct-impact": ConductImpact, "pivotal-supplier": PivotalSupplier}

__all__ = ["TESTS", "DayAhead", "MitigationTest", "PivotalSupplier", "Supplier"]
