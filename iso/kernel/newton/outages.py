"""The limits after an outage. A scan of a line's outages ends at the first that is too weak to fill it."""

import numpy as np

from ...arrays import Floats
from ...security import EMERGENCY, LOST, MONITORED, USUAL_FLOW, Table
from ..compiled import inner, whole
from ..problem import LEAST, MOST, NEARLY_FULL, PINNED_FLOW, PINNED_LIMIT
from .state import DUALS, Model, Work


@inner
def flow_under(table: Table, flow: Floats, limit: int) -> float:
    """What a limit of either kind bounds."""
    return float(flow[table.pairs[MONITORED, limit]] + table.factor[limit] * flow[table.pairs[LOST, limit]])


@inner
def bound_of(model: Model, limit: int, sign: float) -> float:
    """Where a limit of either kind holds a flow in that direction."""
    if limit < model.limits.shape[1]:
        return float(model.limits[MOST if sign > 0 else LEAST, limit])
    for p in range(model.pinned.shape[1]):
        if model.pinned[PINNED_LIMIT, p] == limit:
            return float(model.pinned[PINNED_FLOW, p])
    return float(sign * (model.security.lines[EMERGENCY, model.security.pairs[MONITORED, limit]] + model.rules.leeway))


@inner
def is_binding(w: Work, limit: int) -> bool:
    found = False
    for r in range(w.used[DUALS]):
        found |= w.line[r] == limit
    return found


@inner
def worst_after_outage(model: Model, tolerance: float, w: Work) -> tuple[int, float, float, int]:
    """The limit that is furthest exceeded, or −1; by how much, and which way; and, if none is, how many are full."""
    table, flow = model.security, w.flow
    worst, excess, sign, full, loading = whole(-1), tolerance, 0.0, 0, 0.0
    for p in range(model.pinned.shape[1]):
        limit = whole(model.pinned[PINNED_LIMIT, p])
        off = flow_under(table, flow, limit) - model.pinned[PINNED_FLOW, p]
        if abs(off) > excess and not is_binding(w, limit):
            worst, excess, sign = limit, abs(off), np.sign(off)
    for line in range(len(flow)):
        loading = max(loading, abs(flow[line]) / table.lines[USUAL_FLOW, line])
    counted = -NEARLY_FULL if worst < 0 else excess
    for line in range(len(flow)):
        rating = table.lines[EMERGENCY, line] + model.rules.leeway
        room = rating - abs(flow[line])
        for limit in range(table.first[line], table.first[line + 1]):
            lost, factor = table.pairs[LOST, limit], table.factor[limit]
            if abs(factor) * table.lines[USUAL_FLOW, lost] * loading <= room + counted:
                break
            after = flow[line] + factor * flow[lost]
            if abs(after) - rating > counted:
                full += 1
                if abs(after) - rating > excess and not is_binding(w, limit):
                    worst, excess, sign = limit, abs(after) - rating, np.sign(after)
                    counted = excess
    return worst, excess, sign, full
