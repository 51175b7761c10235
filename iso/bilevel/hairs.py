"""From the program's action to one that the real market pays.

The program breaks every tie in the firm's favour, where the market shares it. Among tied units the firm would run those
with the highest mark-ups first, and so would the ISO if each mark-up were smaller by the same tiny share. A unit that
withholds up to a kink must stay on it, or a hair short of it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats
from .firm import Case, Firm

SHARES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4)  # of a mark-up, or of a unit's MW; the smallest that works costs the least


def paid_action(firm: Firm, cases: Sequence[Case], values: Floats, enough: float) -> tuple[float, Floats]:
    """What the best action next to `values` is paid, and that action. The search ends at one that earns `enough`."""
    best = -np.inf, values

    def improves(action: Floats) -> bool:
        nonlocal best
        action = np.clip(action, *firm.box)
        if (paid := firm.paid(cases, action)) <= best[0]:
            return False
        best = paid, action
        return True

    megawatts = np.where(firm.sets_quantity, np.abs(firm.box).max(axis=0), 0.0)
    markups = np.where(firm.sets_quantity, 0.0, values)
    for action in _together(values, markups, megawatts):
        if improves(action) and best[0] >= enough:
            return best
    # A mark-up at the end of its range cannot shrink, so that others may have to grow.
    for share in SHARES[1::2]:
        for step in share * np.diag(np.maximum(np.abs(markups) + megawatts, 1.0)):
            if (improves(best[1] + step) or improves(best[1] - step)) and best[0] >= enough:
                return best
    return best


def _together(values: Floats, markups: Floats, megawatts: Floats) -> Iterator[Floats]:
    yield values.round(9)
    for share in SHARES:
        yield values - share * markups
        yield values - share * (markups + megawatts)
