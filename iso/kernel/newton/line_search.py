"""How far to follow a Newton step. Along it, the dual objective is concave and piecewise quadratic."""

import numpy as np

from ...arrays import Floats, Ints
from ..compiled import inner, whole
from ..problem import HIGH, LOW, PRICE, SLOPE, Constants
from .state import DUALS, SETTERS, SHED, SPILL, Model, Work, bus_count, price_nudge, resort_nudge, spread

NONE = -1


@inner
def advance(model: Model, w: Work) -> bool:
    """Move the duals along the Newton step to where the dual objective peaks, or a new constraint stops them."""
    units, unit_bus, rules = model.units, model.unit_bus, model.rules
    rise, softness, largest, drift = _read_step(rules, w)
    noise = 1e-11 * largest  # in a price's step
    tagging_along = max(noise, 4 * min(drift, 1e-6))  # a bus that only moves with a setter's cannot be a second one
    spent = min(1e-12 * rise + 0.2 * rules.tolerance * largest, 0.1 * rise)  # a rise below this is rounding
    end, leaving_dual, resort_bus = _first_stop(rules, bus_count(model.net), tagging_along, w)
    events, curvature, moving = _queue_events(units, unit_bus, rise, softness, end, noise, w)
    time, rise, curvature, setting_unit = _pass_events(
        units, unit_bus, events, rise, spent, curvature, softness, moving, w
    )

    if rise <= spent:
        leaving_dual = resort_bus = NONE
    elif curvature > 0 and rise < curvature * (end - time):
        time, leaving_dual, resort_bus = time + rise / curvature, NONE, NONE
    else:
        time = end
    if not time < np.inf:
        return False
    m, s = w.used[DUALS], w.used[SETTERS]
    for r in range(m):
        w.y[r] += time * w.residual[r]
    if leaving_dual != NONE:
        r, last = leaving_dual, m - 1
        w.row[r], w.line[r], w.sign[r], w.y[r] = w.row[last], w.line[last], w.sign[last], w.y[last]
        w.used[DUALS] = last
    elif setting_unit != NONE:
        w.setter[s], w.setter_bus[s], w.state[setting_unit] = setting_unit, unit_bus[setting_unit], 0
        w.used[SETTERS] = s + 1
    elif resort_bus != NONE:
        w.setter[s], w.setter_bus[s] = SHED if w.lmp_step[resort_bus] > 0 else SPILL, resort_bus
        w.used[SETTERS] = s + 1
    spread(w, w.y, w.lmp)
    return bool(w.used[SETTERS] <= w.used[DUALS])


@inner
def _read_step(rules: Constants, w: Work) -> tuple[float, float, float, float]:
    """Put the duals' step in `residual` and the prices' in `lmp_step`.

    Returns the objective's slope along the step, the curvature that soft limits give it, the largest dual's step, and
    the largest step that only takes a setter's price back to its offer.
    """
    column = w.used[DUALS] + w.used[SETTERS]
    rise = softness = largest = drift = 0.0
    for r in range(w.used[DUALS]):
        step = w.kkt[r, column]
        rise += step * w.residual[r]
        w.residual[r] = step
        largest = max(largest, abs(step))
        if w.line[r] >= 0:
            softness += rules.softness * step * step
    spread(w, w.residual, w.lmp_step)
    for s in range(w.used[SETTERS]):
        drift = max(drift, abs(w.lmp_step[w.setter_bus[s]]))
        w.lmp_step[w.setter_bus[s]] = 0.0
    return rise, softness, largest, drift


@inner
def _first_stop(rules: Constants, buses: int, noise: float, w: Work) -> tuple[float, int, int]:
    """The time at which a line's dual reaches zero or a bus reaches the cap or floor, and which dual or bus that is."""
    end, leaving_dual, resort_bus = np.inf, NONE, NONE
    for r in range(w.used[DUALS]):
        step = w.residual[r]
        if w.line[r] >= 0 and step * w.sign[r] > 0 and -w.y[r] / step < end:
            end, leaving_dual = max(-w.y[r] / step, 0.0), r
    for bus in range(buses):
        step = w.lmp_step[bus]
        if abs(step) > noise:
            price = rules.cap if step > 0 else rules.floor
            if abs(price - w.lmp[bus]) < end * abs(step) + 1e-6:
                time = (price + resort_nudge(SHED if step > 0 else SPILL, bus, price) - w.lmp[bus]) / step
                if time < end:
                    end, leaving_dual, resort_bus = max(time, 0.0), NONE, bus
    return end, leaving_dual, resort_bus


@inner
def _queue_events(
    units: Floats, unit_bus: Ints, rise: float, curvature: float, end: float, noise: float, w: Work
) -> tuple[int, float, int]:
    """Heap the times before `end` at which unit j starts to move (as j) or stops (as −1 − j).

    Returns their number, the curvature at time 0, and how many units move then.
    """
    events, first, moving = whole(0), np.inf, 0
    for j in range(len(unit_bus)):
        step, slope, low, high = w.lmp_step[unit_bus[j]], units[SLOPE, j], units[LOW, j], units[HIGH, j]
        if abs(step) <= noise or low == high or w.state[j] * step > 0:
            continue
        gap = units[PRICE, j] - w.lmp[unit_bus[j]]
        if slope == 0:
            starts, stops = (gap + price_nudge(j, units[PRICE, j])) / step, np.inf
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
    if rise <= curvature * first:  # the peak comes before them all
        events = 0
    for i in range(events // 2 - 1, -1, -1):
        _sift(w.event_time, w.event_unit, i, events)
    return events, curvature, moving


@inner
def _pass_events(
    units: Floats,
    unit_bus: Ints,
    events: int,
    rise: float,
    spent: float,
    curvature: float,
    softness: float,
    moving: int,
    w: Work,
) -> tuple[float, float, float, int]:
    """Go from event to event while the objective rises.

    Returns the time of the last, the rise and curvature after it, and the flat unit on which the peak lies, if any.
    """
    time = 0.0
    while events and rise > spent and rise > curvature * (w.event_time[0] - time):
        rise -= curvature * (w.event_time[0] - time)
        time, event = w.event_time[0], w.event_unit[0]
        events -= 1
        w.event_time[0], w.event_unit[0] = w.event_time[events], w.event_unit[events]
        _sift(w.event_time, w.event_unit, whole(0), events)
        j = event if event >= 0 else -1 - event
        step = w.lmp_step[unit_bus[j]]
        if units[SLOPE, j] > 0:
            moving += 1 if event >= 0 else -1
            curvature += (1 if event >= 0 else -1) * step * step / units[SLOPE, j]
            curvature = max(curvature, softness) if moving else softness
            continue
        rise -= abs(step) * (units[HIGH, j] - units[LOW, j])
        if rise <= spent:
            return time, rise, curvature, j
        w.state[j] = -w.state[j]
    return time, rise, curvature, NONE


@inner
def _sift(times: Floats, units: Ints, i: int, size: int) -> None:
    """Let entry i sink to its place in the heap."""
    time, unit = times[i], units[i]
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and times[child + 1] < times[child]:
            child += 1
        if times[child] >= time:
            break
        times[i], units[i] = times[child], units[child]
        i = child
    times[i], units[i] = time, unit
