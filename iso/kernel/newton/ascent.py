"""From a guess to the optimal pattern."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..compiled import inner, whole
from ..problem import HIGH, KINKED, LEAST, LOW, MOST, NEARLY_FULL, PRICE, SETTLED, SLOPE, UNSETTLED
from .flows import add_line, power_flow
from .line_search import advance
from .outages import idle_limits_set_no_price, worst_after_outage
from .state import DUALS, NEEDS_ROOM, SETTERS, SHED, SPILL, Model, Work, has_outages, price_nudge, spread
from .system import RIDGE, build_system, eliminate


@inner
def restart(model: Model, guess: Floats, basis: Flags, w: Work) -> bool:
    """Start from guessed duals with the setters that `basis` marks.

    `guess` has each island's price, then the numbers of any limits, and then their duals.
    """
    net, rules, units, unit_bus = model.net, model.rules, model.units, model.unit_bus
    w.used[DUALS], w.used[SETTERS] = net.island_count, 0
    for r in range(net.island_count):
        w.row[r], w.line[r], w.sign[r], w.y[r] = r, -1, 0.0, guess[r]
    limits = (len(guess) - net.island_count) // 2
    for i in range(net.island_count, net.island_count + limits):
        dual = guess[i + limits]
        if not add_line(model, w, whole(guess[i]), 1.0 if dual < 0 else -1.0, dual):
            return False
    spread(w, w.y, w.lmp)
    for j in range(len(unit_bus)):
        w.state[j] = 1 if w.lmp[unit_bus[j]] > units[PRICE, j] + price_nudge(j, units[PRICE, j]) else -1
    for i in range(len(unit_bus) + len(w.lmp)):
        s, is_unit = w.used[SETTERS], i < len(unit_bus)
        if basis[i] and s < w.used[DUALS] and not (is_unit and units[SLOPE, i] > 0):
            w.setter_bus[s] = unit_bus[i] if is_unit else i - len(unit_bus)
            w.setter[s] = i if is_unit else SHED if w.lmp[w.setter_bus[s]] > (rules.cap + rules.floor) / 2 else SPILL
            w.used[SETTERS] += 1
            if is_unit:
                w.state[i] = 0
    return True


@inner
def revise(model: Model, revised: Ints, rows: Floats, w: Work) -> None:
    """Give some units other offers, and keep the duals as the start. A setter whose offer moves sets no more."""
    units = model.units
    for n in range(len(revised)):
        j = revised[n]
        has_moved = units[PRICE, j] != rows[PRICE, n] or units[SLOPE, j] != rows[SLOPE, n]
        was_setter = units[SLOPE, j] == 0 and w.state[j] == 0
        for row in range(HIGH + 1):
            units[row, j] = rows[row, n]
        if was_setter and not has_moved:
            continue
        w.state[j] = 1 if w.lmp[model.unit_bus[j]] > units[PRICE, j] + price_nudge(j, units[PRICE, j]) else -1
        for s in range(w.used[SETTERS] if was_setter else 0):
            if w.setter[s] == j:
                _drop_setter(s, w)
                break


@inner
def ascend(model: Model, w: Work) -> int:
    """From the duals in `w`, reach the optimal pattern and leave its solved system there."""
    for _ in range(model.rules.most_steps):
        tolerance = build_system(model, w, RIDGE)
        m, setters = w.used[DUALS], w.used[SETTERS]
        if not eliminate(w.kkt, m + setters):
            return UNSETTLED
        pinned = setters == m  # with every dual pinned by a setter, any imbalance is rounding
        imbalance = _imbalance(w)
        if not imbalance <= tolerance * (1000 if pinned else 1):
            # Two setters that the limits hardly tell apart get huge outputs, whose rounding no step can balance.
            if _release_setter(model.units, 1e8 * max(imbalance, 1e-2), w):
                continue
            if pinned or not advance(model, w):
                return UNSETTLED
        elif not _release_setter(model.units, tolerance, w):
            line, sign, is_kinked = _worst_overload(model, 4 * tolerance, w)
            if line < 0:
                return KINKED if is_kinked else SETTLED
            if not add_line(model, w, line, sign, 0.0):
                return NEEDS_ROOM
    return UNSETTLED


@inner
def _imbalance(w: Work) -> float:
    """Take the setters' outputs off each binding constraint's residual, and return the largest that is left."""
    m, column = w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
    largest = 0.0
    for r in range(m):
        for s in range(w.used[SETTERS]):
            w.residual[r] -= w.rows[w.row[r], w.setter_bus[s]] * w.kkt[m + s, column]
        largest = max(largest, abs(w.residual[r]))
    return largest


@inner
def _release_setter(units: Floats, tolerance: float, w: Work) -> bool:
    """Let go of the setter whose output is furthest outside its range, if there is one."""
    m, column = w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
    worst, excess, side = -1, tolerance, 0
    for s in range(w.used[SETTERS]):
        j, output = w.setter[s], w.kkt[m + s, column]
        low = units[LOW, j] if j >= 0 else 0.0 if j == SHED else -np.inf
        high = units[HIGH, j] if j >= 0 else np.inf if j == SHED else 0.0
        if max(low - output, output - high) > excess:
            worst, excess, side = s, max(low - output, output - high), 1 if output > high else -1
    if worst < 0:
        return False
    if w.setter[worst] >= 0:
        w.state[w.setter[worst]] = side
    _drop_setter(worst, w)
    return True


@inner
def _drop_setter(s: int, w: Work) -> None:
    w.used[SETTERS] -= 1
    w.setter[s], w.setter_bus[s] = w.setter[w.used[SETTERS]], w.setter_bus[w.used[SETTERS]]


@inner
def _worst_overload(model: Model, tolerance: float, w: Work) -> tuple[int, float, bool]:
    """The limit that is furthest exceeded, or −1, its direction, and whether a full one may leave prices open."""
    net, limits, m, column = model.net, model.limits, w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
    for s in range(w.used[SETTERS]):
        w.injection[w.setter_bus[s]] += w.kkt[m + s, column]
    power_flow(net, w)
    worst, excess, sign, idle, is_kinked = whole(-1), tolerance, 0.0, 0, False
    if has_outages(model):
        worst, excess, sign = worst_after_outage(model, tolerance, w)
        is_kinked = worst < 0 and not idle_limits_set_no_price(model, w)
    for r in range(net.island_count, m):
        if w.line[r] < len(w.flow):
            w.flow[w.line[r]] = limits[LEAST, w.line[r]]  # a binding line counts as full, and never as overloaded
            idle -= 1
    for line in range(len(w.flow)):
        over = max(w.flow[line] - limits[MOST, line], limits[LEAST, line] - w.flow[line])
        idle += over > -NEARLY_FULL
        if over > excess:
            worst, excess, sign = line, over, 1.0 if w.flow[line] > limits[MOST, line] else -1.0
    return worst, sign, is_kinked or idle > 0
