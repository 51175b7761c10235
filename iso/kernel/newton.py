"""Newton's method on the few duals of a dispatch: one energy price an island, and one price a congested line.

Given the duals y, every LMP is rowsᵀ·y and every unit's output is a clip. Each step solves the closed form of the
current pattern, then moves toward that solution for as long as the dual objective rises, which switches the pattern.
A sample is settled only when all its optimality conditions hold; any other is marked for the solver.

A flat offer sets a price instead of following it, so a marginal one is kept as an explicit unknown, a "setter".
Shedding and spilling are flat offers at every bus. The pattern is found with each load a hair higher and each flat
price a hair apart, which picks the prices of "one more MW" and prevents cycling; the answer is then recomputed on
that pattern with the true data.

All of it stays in one file, because Numba's cache does not notice a change in a function called from another file.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..grid import Network
from .compiled import cached, inner

TIED, KINKED = 1, 2  # flags of a settled sample: its dispatch, or its prices, may not be the only optimal ones
SETTLED, UNSETTLED, NEEDS_ROOM = 0, 4, 8
SLOPE, PRICE, LOW, HIGH = 0, 1, 2, 3  # rows of `units`
SHED, SPILL = -1, -2  # setters that are not units
PRICE_TIE = 1e-7  # $/MWh

_whole: Any = np.int64  # a plain literal would make Numba compile each function that it is passed to once more


class _Work(NamedTuple):
    sizes: Ints  # duals, setters, cached rows
    rows: Floats  # an indicator of each island, then the shift factors of each line that has been overloaded
    row_of_line: Ints
    row: Ints  # per dual: its row, line, direction and value
    line: Ints
    sign: Floats
    y: Floats
    setter: Ints  # per setter: its unit (or SHED, SPILL) and bus
    setter_bus: Ints
    state: Ints  # per unit: -1 at its low end, 0 marginal, 1 at its high end
    output: Floats
    lmp: Floats
    lmp_step: Floats
    injection: Floats
    angle: Floats
    flow: Floats
    kkt: Floats  # the pattern's linear system; its last two columns are the nudged and the true right-hand side
    residual: Floats
    event_time: Floats
    event_unit: Ints


@inner
def _price_nudge(index: int, price: float) -> float:
    return 1e-8 * (1 + 1e-3 * abs(price)) * ((index + 1.0) ** 2 * 0.6180339887498949 % 1.0)


@inner
def _solve_angles(net: Network, z: Floats) -> None:
    target, source = net.operations[0], net.operations[1]
    for i in range(net.forward_count):
        z[target[i]] -= net.factors[i] * z[source[i]]
    for i in range(len(net.inverse_pivot)):
        z[i] *= net.inverse_pivot[i]
    for i in range(net.forward_count, len(net.factors)):
        z[target[i]] -= net.factors[i] * z[source[i]]


@inner
def _power_flow(net: Network, w: _Work) -> None:
    for i in range(len(w.angle)):
        w.angle[i] = 0.0
    for bus in range(len(w.lmp)):
        w.angle[net.buses[1, bus]] = w.injection[bus]
    _solve_angles(net, w.angle)
    for line in range(len(w.flow)):
        w.flow[line] = (
            net.lines[0, line] * (w.angle[net.ends[2, line]] - w.angle[net.ends[3, line]]) + net.lines[1, line]
        )


@inner
def _add_line(net: Network, w: _Work, line: int, sign: float, dual: float) -> bool:
    if w.row_of_line[line] < 0:
        if w.sizes[2] == len(w.rows):
            return False
        for i in range(len(w.angle)):
            w.angle[i] = 0.0
        w.angle[net.buses[1, net.ends[0, line]]] += net.lines[0, line]
        w.angle[net.buses[1, net.ends[1, line]]] -= net.lines[0, line]
        _solve_angles(net, w.angle)
        for bus in range(len(w.lmp)):
            w.rows[w.sizes[2], bus] = w.angle[net.buses[2, bus]]
        w.row_of_line[line] = w.sizes[2]
        w.sizes[2] += 1
    m = w.sizes[0]
    w.row[m], w.line[m], w.sign[m], w.y[m] = w.row_of_line[line], line, sign, dual
    w.sizes[0] += 1
    return True


@inner
def _spread(w: _Work, duals: Floats, lmp: Floats) -> None:
    """lmp = rowsᵀ·duals"""
    for bus in range(len(lmp)):
        lmp[bus] = 0.0
    for r in range(w.sizes[0]):
        row, dual = w.rows[w.row[r]], duals[r]
        for bus in range(len(lmp)):
            lmp[bus] += dual * row[bus]


@inner
def _restart(net: Network, units: Floats, unit_bus: Ints, rules: Floats, guess: Floats, basis: Flags, w: _Work) -> bool:
    """Start from guessed duals (each island's price, then any lines'), with the setters that `basis` marks."""
    w.sizes[0], w.sizes[1] = net.island_count, 0
    for r in range(net.island_count):
        w.row[r], w.line[r], w.sign[r], w.y[r] = r, -1, 0.0, guess[r]
    for line in range(len(guess) - net.island_count):
        dual = guess[net.island_count + line]
        if dual != 0 and not _add_line(net, w, line, 1.0 if dual < 0 else -1.0, dual):
            return False
    _spread(w, w.y, w.lmp)
    for j in range(len(unit_bus)):
        w.state[j] = 1 if w.lmp[unit_bus[j]] > units[PRICE, j] + _price_nudge(j, units[PRICE, j]) else -1
    for i in range(len(unit_bus) + len(w.lmp)):
        s, is_unit = w.sizes[1], i < len(unit_bus)
        if basis[i] and s < w.sizes[0] and not (is_unit and units[SLOPE, i] > 0):
            w.setter_bus[s] = unit_bus[i] if is_unit else i - len(unit_bus)
            w.setter[s] = i if is_unit else SHED if w.lmp[w.setter_bus[s]] > (rules[0] + rules[1]) / 2 else SPILL
            w.sizes[1] += 1
            if is_unit:
                w.state[i] = 0
    return True


@inner
def _build_system(
    net: Network, units: Floats, unit_bus: Ints, limits: Floats, rules: Floats, base: Floats, nudge: Floats, w: _Work
) -> float:
    """Clip every unit at the current prices and write the pattern's KKT system. Returns the MW tolerance."""
    m, size = w.sizes[0], w.sizes[0] + w.sizes[1]
    kkt = w.kkt
    for r in range(size):
        for c in range(size + 2):
            kkt[r, c] = 0.0
    scale = largest = 0.0
    for r in range(m):
        largest = max(largest, abs(w.y[r]))
    for bus in range(len(base)):
        w.injection[bus] = base[bus] - nudge[bus]
        scale += abs(base[bus])
    for j in range(len(unit_bus)):
        bus, slope = unit_bus[j], units[SLOPE, j]
        if slope > 0:
            wanted = (w.lmp[bus] - units[PRICE, j]) / slope
            w.state[j] = 1 if wanted >= units[HIGH, j] else -1 if wanted <= units[LOW, j] else 0
            w.output[j] = min(max(wanted, units[LOW, j]), units[HIGH, j])
            if w.state[j] == 0:
                scale += largest / slope
                for r in range(m):
                    weight = w.rows[w.row[r], bus] / slope
                    for c in range(r + 1):
                        kkt[r, c] += weight * w.rows[w.row[c], bus]
        else:
            w.output[j] = 0.0 if w.state[j] == 0 else units[HIGH if w.state[j] > 0 else LOW, j]
        w.injection[bus] += w.output[j]
        scale += abs(w.output[j])
    for r in range(m):
        row, total, nudged = w.rows[w.row[r]], 0.0, 0.0
        for bus in range(len(base)):
            total += row[bus] * w.injection[bus]
            nudged += row[bus] * nudge[bus]
        if w.line[r] >= 0:
            total += net.lines[1, w.line[r]] - limits[1 if w.sign[r] > 0 else 0, w.line[r]] + rules[2] * w.y[r]
            kkt[r, r] += rules[2]
        if abs(total) < 0.02 * rules[4]:
            total = 0.0  # rounding, which a singular pattern would blow up
        kkt[r, size], kkt[r, size + 1], w.residual[r] = -total, -total - nudged, -total
        for c in range(r):
            kkt[c, r] = kkt[r, c]
        kkt[r, r] += 1e-13 * (kkt[r, r] + 1)  # a pattern with too few marginal units then gives a long step, not none
    for s in range(w.sizes[1]):
        j, bus = w.setter[s], w.setter_bus[s]
        for r in range(m):
            kkt[r, m + s] = kkt[m + s, r] = w.rows[w.row[r], bus]
        price = units[PRICE, j] if j >= 0 else rules[0] if j == SHED else rules[1]
        offset = _price_nudge(j, price) if j >= 0 else _resort_nudge(j, bus, price)
        kkt[m + s, size], kkt[m + s, size + 1] = price + offset - w.lmp[bus], price - w.lmp[bus]
    return float(rules[4] + 4e-15 * scale)


@inner
def _resort_nudge(kind: int, bus: int, price: float) -> float:
    """Dearer than any generator's nudge, so that a generator at the very cap or floor goes first."""
    size = 1e-8 * (1 + 1e-3 * abs(price)) + _price_nudge(bus, price)
    return size if kind == SHED else -size


@inner
def _eliminate(kkt: Floats, size: int) -> bool:
    """Solve in place for the last two columns. LAPACK's call overhead would be most of a sample's time."""
    for k in range(size):
        best = k
        for r in range(k + 1, size):
            if abs(kkt[r, k]) > abs(kkt[best, k]):
                best = r
        if kkt[best, k] == 0:
            return False
        if best != k:
            for c in range(k, size + 2):
                kkt[k, c], kkt[best, c] = kkt[best, c], kkt[k, c]
        end = size
        while kkt[k, end - 1] == 0:  # a setter's row ends halfway
            end -= 1
        pivot_row = kkt[k, k + 1 : end]
        for r in range(k + 1, size):
            if kkt[r, k] != 0:
                factor, row = kkt[r, k] / kkt[k, k], kkt[r, k + 1 : end]
                for c in range(len(row)):
                    row[c] -= factor * pivot_row[c]
                kkt[r, size] -= factor * kkt[k, size]
                kkt[r, size + 1] -= factor * kkt[k, size + 1]
    for column in range(size, size + 2):
        for k in range(size - 1, -1, -1):
            value = kkt[k, column]
            for c in range(k + 1, size):
                value -= kkt[k, c] * kkt[c, column]
            kkt[k, column] = value / kkt[k, k]
    return True


@inner
def _sift(w: _Work, i: int, size: int) -> None:
    time, unit = w.event_time[i], w.event_unit[i]
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and w.event_time[child + 1] < w.event_time[child]:
            child += 1
        if w.event_time[child] >= time:
            break
        w.event_time[i], w.event_unit[i] = w.event_time[child], w.event_unit[child]
        i = child
    w.event_time[i], w.event_unit[i] = time, unit


@inner
def _advance(units: Floats, unit_bus: Ints, rules: Floats, w: _Work) -> bool:
    """Move the duals along the Newton step to where the dual objective peaks, or a new constraint stops them."""
    m = w.sizes[0]
    column = m + w.sizes[1]
    rise = curvature = largest = 0.0
    end, stop_dual, stop_bus = np.inf, -1, -1
    for r in range(m):
        step = w.kkt[r, column]
        rise += step * w.residual[r]
        w.residual[r] = step
        largest = max(largest, abs(step))
        if w.line[r] >= 0:
            curvature += rules[2] * step * step
            if step * w.sign[r] > 0 and -w.y[r] / step < end:
                end, stop_dual = max(-w.y[r] / step, 0.0), r
    _spread(w, w.residual, w.lmp_step)
    for s in range(w.sizes[1]):
        w.lmp_step[w.setter_bus[s]] = 0.0
    noise = 1e-11 * largest
    for bus in range(len(w.lmp)):
        step = w.lmp_step[bus]
        if abs(step) > noise:
            price = rules[0] if step > 0 else rules[1]
            if abs(price - w.lmp[bus]) < end * abs(step) + 1e-6:
                time = (price + _resort_nudge(SHED if step > 0 else SPILL, bus, price) - w.lmp[bus]) / step
                if time < end:
                    end, stop_dual, stop_bus = max(time, 0.0), -1, bus

    events, first, moving = _whole(0), np.inf, 0
    softness = curvature
    for j in range(len(unit_bus)):
        step, slope, low, high = w.lmp_step[unit_bus[j]], units[SLOPE, j], units[LOW, j], units[HIGH, j]
        if abs(step) <= noise or low == high or w.state[j] * step > 0:
            continue
        gap = units[PRICE, j] - w.lmp[unit_bus[j]]
        if slope == 0:
            starts, stops = (gap + _price_nudge(j, units[PRICE, j])) / step, np.inf
        else:
            starts = (gap + slope * (low if step > 0 else high)) / step
            stops = (gap + slope * (high if step > 0 else low)) / step
        if w.state[j] == 0:
            curvature += step * step / slope
            moving += 1
        elif starts < end:
            w.event_time[events], w.event_unit[events] = max(starts, 0.0), j
            first = min(first, starts)
            events += 1
        if stops < end:
            w.event_time[events], w.event_unit[events] = max(stops, 0.0), -1 - j
            first = min(first, stops)
            events += 1

    time, stop_unit, spent = 0.0, -1, min(1e-12 * rise + 0.2 * rules[4] * largest, 0.1 * rise)
    if rise <= curvature * first:
        events = 0
    for i in range(events // 2 - 1, -1, -1):
        _sift(w, i, events)
    while events and rise > spent and rise > curvature * (w.event_time[0] - time):
        rise -= curvature * (w.event_time[0] - time)
        time, event = w.event_time[0], w.event_unit[0]
        events -= 1
        w.event_time[0], w.event_unit[0] = w.event_time[events], w.event_unit[events]
        _sift(w, _whole(0), events)
        j = event if event >= 0 else -1 - event
        step = w.lmp_step[unit_bus[j]]
        if units[SLOPE, j] > 0:
            moving += 1 if event >= 0 else -1
            curvature += (1 if event >= 0 else -1) * step * step / units[SLOPE, j]
            curvature = max(curvature, softness) if moving else softness
            continue
        rise -= abs(step) * (units[HIGH, j] - units[LOW, j])
        if rise <= spent:
            stop_unit = j
            break
        w.state[j] = -w.state[j]

    if stop_unit >= 0 or rise <= spent:
        stop_dual = stop_bus = -1
    elif curvature > 0 and rise < curvature * (end - time):
        time, stop_dual, stop_bus = time + rise / curvature, -1, -1
    else:
        time = end
    if not time < np.inf:
        return False
    for r in range(m):
        w.y[r] += time * w.residual[r]
    if stop_dual >= 0:
        r, last = stop_dual, m - 1
        w.row[r], w.line[r], w.sign[r], w.y[r] = w.row[last], w.line[last], w.sign[last], w.y[last]
        w.sizes[0] -= 1
    elif stop_unit >= 0 or stop_bus >= 0:
        s = w.sizes[1]
        if stop_unit >= 0:
            w.setter[s], w.setter_bus[s], w.state[stop_unit] = stop_unit, unit_bus[stop_unit], 0
        else:
            w.setter[s], w.setter_bus[s] = SHED if w.lmp_step[stop_bus] > 0 else SPILL, stop_bus
        w.sizes[1] += 1
    _spread(w, w.y, w.lmp)
    return bool(w.sizes[1] <= w.sizes[0])


@inner
def _release_setter(units: Floats, tolerance: float, w: _Work) -> bool:
    """Let go of the setter whose output is furthest outside its range, if there is one."""
    m, column = w.sizes[0], w.sizes[0] + w.sizes[1]
    worst, excess, side = -1, tolerance, 0
    for s in range(w.sizes[1]):
        j, output = w.setter[s], w.kkt[m + s, column]
        low = units[LOW, j] if j >= 0 else 0.0 if j == SHED else -np.inf
        high = units[HIGH, j] if j >= 0 else np.inf if j == SHED else 0.0
        if max(low - output, output - high) > excess:
            worst, excess, side = s, max(low - output, output - high), 1 if output > high else -1
    if worst < 0:
        return False
    if w.setter[worst] >= 0:
        w.state[w.setter[worst]] = side
    w.sizes[1] -= 1
    w.setter[worst], w.setter_bus[worst] = w.setter[w.sizes[1]], w.setter_bus[w.sizes[1]]
    return True


@inner
def _ascend(
    net: Network, units: Floats, unit_bus: Ints, limits: Floats, rules: Floats, base: Floats, nudge: Floats, w: _Work
) -> int:
    """From the duals in `w`, reach the optimal pattern and leave its solved system there."""
    for _ in range(int(rules[3])):
        tolerance = _build_system(net, units, unit_bus, limits, rules, base, nudge, w)
        m, size = w.sizes[0], w.sizes[0] + w.sizes[1]
        if not _eliminate(w.kkt, size):
            return UNSETTLED
        imbalance = 0.0
        for r in range(m):
            for s in range(w.sizes[1]):
                w.residual[r] -= w.rows[w.row[r], w.setter_bus[s]] * w.kkt[m + s, size]
            imbalance = max(imbalance, abs(w.residual[r]))
        if not imbalance <= tolerance * (1000 if w.sizes[1] == m else 1):  # with every dual pinned, it is all rounding
            if w.sizes[1] == m or not _advance(units, unit_bus, rules, w):
                return UNSETTLED
            continue
        if _release_setter(units, tolerance, w):
            continue
        for s in range(w.sizes[1]):
            w.injection[w.setter_bus[s]] += w.kkt[m + s, size]
        _power_flow(net, w)
        for r in range(net.island_count, m):
            w.flow[w.line[r]] = limits[0, w.line[r]]
        worst, excess, full = _whole(-1), 4 * tolerance, 0
        for line in range(len(w.flow)):
            over = max(w.flow[line] - limits[1, line], limits[0, line] - w.flow[line])
            full += over > -1e-3
            if over > excess:
                worst, excess = line, over
        if worst < 0:
            return KINKED if full > m - net.island_count else SETTLED
        if not _add_line(net, w, worst, 1.0 if w.flow[worst] > limits[1, worst] else -1.0, 0.0):
            return NEEDS_ROOM
    return UNSETTLED


@inner
def _remove_nudge(units: Floats, unit_bus: Ints, rules: Floats, w: _Work) -> int:
    """Put the true prices in `lmp_step` and outputs in `output`, check them, and look for tied flat offers."""
    m, size = w.sizes[0], w.sizes[0] + w.sizes[1]
    exact = True  # a large correction means an all but singular pattern, where the nudged answer is the better one
    for r in range(m):
        exact &= abs(w.kkt[r, size + 1]) < 1e-2 + 1e-2 * abs(w.y[r])
    for r in range(m):
        w.residual[r] = w.kkt[r, size + 1] if exact else 0.0
    _spread(w, w.residual, w.lmp_step)
    candidates = at_an_end = 0
    for s in range(w.sizes[1]):
        w.kkt[m + s, 0] = w.kkt[m + s, size + 1 if exact else size]
        if w.setter[s] >= 0:
            w.output[w.setter[s]] = w.kkt[m + s, 0]
        else:
            at_an_end += abs(w.kkt[m + s, 0]) < 1e-6
    for j in range(len(unit_bus)):
        bus = unit_bus[j]
        if units[SLOPE, j] > 0:
            if w.state[j] == 0:
                w.output[j] += w.lmp_step[bus] / units[SLOPE, j]
        elif units[LOW, j] < units[HIGH, j]:
            margin = w.lmp[bus] - units[PRICE, j]
            if not w.state[j] * margin > -1e-5 - 1e-9 * abs(units[PRICE, j]):
                return UNSETTLED
            candidates += abs(margin + w.lmp_step[bus]) < PRICE_TIE
        if w.state[j] == 0:
            at_an_end += min(w.output[j] - units[LOW, j], units[HIGH, j] - w.output[j]) < 1e-6
    outside, lowest, highest = 0, rules[1] - 1e-5 - 1e-9 * abs(rules[1]), rules[0] + 1e-5 + 1e-9 * abs(rules[0])
    for bus in range(len(w.lmp)):
        price = w.lmp[bus] + w.lmp_step[bus]
        outside += not lowest < w.lmp[bus] < highest
        candidates += (price > rules[0] - PRICE_TIE) + (price < rules[1] + PRICE_TIE)
        w.lmp_step[bus] = (
            rules[0] if price > rules[0] - PRICE_TIE else rules[1] if price < rules[1] + PRICE_TIE else price
        )
    for r in range(m):
        candidates += w.line[r] >= 0 and abs(w.y[r] + w.residual[r]) < 10 * PRICE_TIE  # a line held full for nothing
    if outside:
        return UNSETTLED
    return (TIED if candidates > w.sizes[1] else 0) | (KINKED if at_an_end else 0)


@inner
def _write_detail(net: Network, unit_bus: Ints, base: Floats, w: _Work, detail: Floats) -> None:
    """One row: unit outputs, shed − spill per bus, flows, and shadow prices signed as their flows."""
    resort, flow = len(unit_bus), len(unit_bus) + len(base)
    shadow = flow + len(w.flow)
    for i in range(len(detail)):
        detail[i] = 0.0
    for s in range(w.sizes[1]):
        if w.setter[s] < 0:
            detail[resort + w.setter_bus[s]] = w.kkt[w.sizes[0] + s, 0]
    for bus in range(len(base)):
        w.injection[bus] = base[bus] + detail[resort + bus]
    for j in range(len(unit_bus)):
        detail[j] = w.output[j]
        w.injection[unit_bus[j]] += w.output[j]
    _power_flow(net, w)
    for line in range(len(w.flow)):
        detail[flow + line] = w.flow[line]
    for r in range(net.island_count, w.sizes[0]):
        detail[shadow + w.line[r]] = -(w.y[r] + w.residual[r])


@cached
def settle(
    net: Network,
    units: Floats,
    unit_bus: Ints,
    limits: Floats,
    rules: Floats,
    fixed: Floats,
    nudge: Floats,
    guess: Floats,
    source_bus: Ints,
    samples: Floats,
    todo: Ints,
    price_bus: Ints,
    prices: Floats,
    detail: Floats,
    status: Ints,
    basis: Flags,
) -> None:
    """Clear the samples `todo`, each starting from the one before, into their rows of `prices`, `detail` and `status`.

    `rules` is (price cap, price floor, MW of overload per $/MWh of shadow price, most steps, MW tolerance).
    `detail` may have no columns. `basis` marks marginal units, last-resort buses and lines: going in, those that
    go with `guess`, if any; coming out, the last sample's.
    """
    buses, lines, count = len(fixed), limits.shape[1], len(unit_bus)
    base = np.empty(buses)
    done, room = 0, net.island_count + min(lines, 24)
    while done < len(todo):
        duals = np.zeros((4, room + 1), np.int64)
        by_bus = np.zeros((4, buses + 1))
        by_dual = np.zeros((3, room + 1))
        w = _Work(
            np.zeros(3, np.int64), np.zeros((room, buses)), np.zeros(lines, np.int64), duals[0], duals[1], by_dual[0],
            by_dual[1], duals[2], duals[3], np.zeros(count, np.int64), np.empty(count), by_bus[0, :buses],
            by_bus[1, :buses], by_bus[2, :buses], by_bus[3], np.empty(lines), np.empty((2 * room + 1, 2 * room + 3)),
            by_dual[2], np.empty(2 * count), np.zeros(2 * count, np.int64),
        )  # fmt: skip
        for bus in range(buses):
            w.rows[net.buses[0, bus], bus] = 1.0
        for line in range(lines):
            w.row_of_line[line] = -1
        w.sizes[2] = net.island_count
        result = UNSETTLED
        while done < len(todo):
            i = todo[done]
            for bus in range(buses):
                base[bus] = fixed[bus]
            for k in range(len(source_bus)):
                base[source_bus[k]] += samples[i, k]
            if result == UNSETTLED and not _restart(net, units, unit_bus, rules, guess, basis, w):
                break
            result = _ascend(net, units, unit_bus, limits, rules, base, nudge, w)
            if result == NEEDS_ROOM:
                break
            if result != UNSETTLED:
                result = min(result | _remove_nudge(units, unit_bus, rules, w), UNSETTLED)
            status[i] = result
            done += 1
            if result != UNSETTLED:
                for p in range(len(price_bus)):
                    prices[i, p] = w.lmp_step[price_bus[p]]
                if detail.shape[1]:
                    _write_detail(net, unit_bus, base, w, detail[i])
        if done == len(todo):
            for j in range(len(basis)):
                basis[j] = j < count and w.state[j] == 0
            for s in range(w.sizes[1]):
                if w.setter[s] < 0:
                    basis[count + w.setter_bus[s]] = True
            for r in range(net.island_count, w.sizes[0]):
                basis[count + buses + w.line[r]] = True
        room = min(4 * room, net.island_count + lines)
