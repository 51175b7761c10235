"""Where mitigation starts or stops. The payoff jumps there, and the best bid often lies just under a threshold."""

from collections.abc import Callable

import numpy as np

from ....iso.arrays import Flags, Floats

SHARPNESS = 1e-6  # of a threshold's distance from the truthful action
NARROWEST = 1e-7  # MW or $/MWh
MOST_THRESHOLDS = 16  # on one line; those nearest to truthful go first


def beside_thresholds(mitigated: Callable[[Floats], Flags], places: Floats, truthful: float, parts: int) -> Floats:
    """Places a hair to each side of every change between these. Each round cuts an interval into so many `parts`."""
    states = mitigated(places)
    while True:
        width, distance = np.diff(places), np.abs(places[1:] - truthful)
        changes = np.flatnonzero((states[1:] != states[:-1]).any(axis=1))
        changes = changes[np.argsort(distance[changes], kind="stable")[:MOST_THRESHOLDS]]
        wide = changes[width[changes] > np.maximum(SHARPNESS * distance[changes], NARROWEST)]
        if not len(wide):
            return np.concatenate([places[changes], places[changes + 1]])
        more = (places[wide, None] + width[wide, None] * np.arange(1, parts) / parts).ravel()
        order = np.argsort(places := np.r_[places, more])
        places, states = places[order], np.vstack([states, mitigated(more)])[order]
