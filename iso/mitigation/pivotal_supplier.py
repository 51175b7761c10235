"""`test: pivotal-supplier`: those whom the market cannot do without are held near their references."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from .base import DayAhead, MitigationTest, Supplier
from .review import Review

MORE_SHED = 1e-4  # MWh; less than this is rounding


@dataclass(frozen=True)
class PivotalSupplier(MitigationTest):
    """A player fails if some set of at most `suppliers` is missed more with it than without it."""

    suppliers: int = 1
    adder: float = 0.1

    def mitigate(self, hours: Sequence[Review], market: DayAhead, suppliers: Sequence[Supplier]) -> None:
        fails = np.zeros(hours[0].mitigated.shape, dtype=bool)
        is_raised = np.any([offers.is_above_reference() for offers in hours], axis=0)
        alike = market.first_alike(hours)
        for supplier in suppliers:
            own = list(supplier.generators)
            for profile in np.unique(alike[is_raised[:, own].any(axis=1)]).tolist():
                shed = partial(market.shed, hours, profile)
                fails[np.ix_(alike == profile, own)] = self._is_pivotal(supplier, suppliers, shed)
        for offers in hours:
            # A negative reference is never lifted above zero, or a dearer MW would get the lower ceiling.
            ceiling = (1 + self.adder) * offers.reference, max(1 - self.adder, 0.0) * offers.reference
            offers.mitigated |= offers.lower_to(*ceiling, fails)

    def _is_pivotal(
        self, supplier: Supplier, everyone: Sequence[Supplier], shed: Callable[[Sequence[Supplier]], float]
    ) -> bool:
        others = sorted(set(everyone) - {supplier})
        rests = (rest for size in range(min(self.suppliers, len(everyone))) for rest in combinations(others, size))
        return any(shed(sorted([*rest, supplier])) > shed(rest) + MORE_SHED for rest in rests)
