"""The limits after an outage. A scan of a line's outages ends at the first that is too weak to fill it."""

import numpy as np

from ...arrays import Floats
from ...security import EMERGENCY, LOST, MONITORED, USUAL_FLOW, Table
from ..compiled import inner, whole
from ..problem import LEAST, MOST, NEARLY_FULL, PINNED_FLOW, PINNED_LIMIT
from .flows import row_of
from .state import DUALS, IDLE, MOST_IDLE, SETTERS, Model, Work, bus_count

ALIKE = 1e-9  # shift factors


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
def worst_after_outage(model: Model, tolerance: float, w: Work) -> tuple[int, float, float]:
    """The limit that is furthest exceeded, or −1, by how much, and which way. If none is, it lists the idle ones."""
    table, flow = model.security, w.flow
    worst, excess, sign, loading, w.used[IDLE] = whole(-1), tolerance, 0.0, 0.0, 0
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
            if abs(after) - rating <= counted or is_binding(w, limit):
                continue
            if abs(after) - rating > excess:
                worst, excess, sign = limit, abs(after) - rating, np.sign(after)
                counted = excess
            else:
                w.idle[min(w.used[IDLE], MOST_IDLE - 1)] = limit
                w.used[IDLE] += 1
    return worst, excess, sign


@inner
def idle_limits_set_no_price(model: Model, w: Work) -> bool:
    """Whether the prices are surely those of one more MW, although some limits are full without a dual.

    That is usual. Two lines in series, with nothing between them, are as one outage to every other line, and their
    two limits differ only at the bus between. The nudge has then mostly chosen the one that makes it dearer.
    """
    if w.used[IDLE] > MOST_IDLE:
        return False
    for i in range(w.used[IDLE]):
        limit, is_covered = w.idle[i], False
        row = row_of(model, w, limit)
        if row < 0:
            return False
        sign = np.sign(flow_under(model.security, w.flow, limit))
        for r in range(model.net.island_count, w.used[DUALS]):
            ratio = bound_of(model, limit, sign) / bound_of(model, w.line[r], w.sign[r])
            is_covered = is_covered or _covers(model, w.rows[w.row[r]], ratio, w.rows[row], sign, w)
        if not is_covered:
            return False
    return True


@inner
def _covers(model: Model, binding: Floats, ratio: float, idle: Floats, sign: float, w: Work) -> bool:
    """Whether moving the binding limit's dual to the idle one leaves the marginal offers' prices, and raises none."""
    for bus in range(bus_count(model.net)):
        if not sign * (idle[bus] - ratio * binding[bus]) > -ALIKE:
            return False
    apart = 0.0
    for j in range(len(w.state)):
        if w.state[j] == 0:
            apart = max(apart, abs(idle[model.unit_bus[j]] - ratio * binding[model.unit_bus[j]]))
    for s in range(w.used[SETTERS]):
        apart = max(apart, abs(idle[w.setter_bus[s]] - ratio * binding[w.setter_bus[s]]))
    return apart < ALIKE
