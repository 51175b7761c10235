"""Branches with no reactance, which tie their buses together."""

from collections.abc import Hashable, Sequence

_TIE_SHARE, _LEAST_TIE = 1e-6, 1e-10  # of the reactances beside a tie; in p.u.


def tie_reactance(branches: Sequence[tuple[Hashable, Hashable, float]]) -> float:
    """What stands in for a reactance of 0. Every loop through ties has a branch that touches one, and is so much
    longer that flows are those of merged buses to about a millionth. Far less would be lost in rounding."""
    tied = {bus for start, end, reactance in branches if not reactance for bus in (start, end)}
    beside = [abs(reactance) for start, end, reactance in branches if reactance and tied & {start, end}]
    return max(_TIE_SHARE * min(beside, default=1.0), _LEAST_TIE)
