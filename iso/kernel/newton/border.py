"""How far one source can move before the pattern changes, and where a walk along it goes next."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...grid import IDLE_FLOW
from ...security import EMERGENCY, LOST, USUAL_FLOW
from ..compiled import inner
from ..problem import HIGH, LEAST, LOW, MOST, PRICE, SLOPE, UNBOUNDED
from .flows import power_flow
from .outages import flow_under, is_binding
from .state import DUALS, SETTERS, SHED, Model, Work, bus_count, has_outages, outage_places, spread
from .system import build_system, eliminate

FARTHEST = 1e9  # MW
STEEPEST = 1e9  # $/MWh per MW: a pattern whose prices move faster is singular
STILL = 1e-10  # per MW: a slower rate is rounding
LEG_SIZE = 5
END, FOLLOWING, STRIDE, PRICE_SLOPE, MOVES_RESORT = range(LEG_SIZE)  # entries of a leg


class Course(NamedTuple):
    """A walk of one source, up (`way` +1) or down (−1) to `stop`, that keeps `margin` MW away from each border."""

    source: int
    way: float
    stop: float
    margin: float
    last_price: float  # an endless walk ends once the source's own price is this
    stride: float  # how far past the last border the walk stepped


def stride_on(course: Course, stride: float, at: float, price: float, reach: float) -> tuple[float, float, float]:
    """For a pattern that holds for `reach` MW past `at`: its leg's end, the next leg's start or NaN, and the stride."""
    left = abs(course.stop - at)
    if left == np.inf and price == course.last_price:
        return at + course.way * min(reach, 1.0), np.nan, stride
    if reach > left or left == 0:
        return course.stop if left <= FARTHEST else at + course.way * FARTHEST, np.nan, stride
    stride = course.margin if reach > course.margin else 2 * stride  # on a border or a singular pattern, step off it
    following = at + course.way * (reach + stride) if reach + stride < left else course.stop
    end = at + course.way * min(max(reach - course.margin, 0.0), FARTHEST)
    return end, following if abs(following) < FARTHEST else np.nan, stride


_stride_on = inner(stride_on)


@inner
def write_leg(
    model: Model,
    course: Course,
    stride: float,
    at: float,
    regular: bool,
    lmp: Floats,
    detail: Floats,
    w: Work,
    leg: Floats,
) -> None:
    """Fill a settled sample's `leg`, from the rates in `w` if its pattern is `regular`."""
    bus, reach = model.source_bus[course.source], 0.0
    leg[PRICE_SLOPE] = leg[MOVES_RESORT] = 0.0
    if regular:
        reach, leg[MOVES_RESORT] = _reach(model, lmp, detail, w)
        leg[PRICE_SLOPE] = course.way * w.lmp_step[bus] if abs(w.lmp_step[bus]) > 1e-13 else 0.0
    leg[END], leg[FOLLOWING], leg[STRIDE] = _stride_on(course, stride, at, lmp[bus], reach)
    for other in range(bus_count(model.net)):
        if abs(lmp[other]) >= UNBOUNDED:  # the market is infeasible from here on
            leg[FOLLOWING] = np.nan


@inner
def solve_rates(model: Model, course: Course, w: Work) -> bool:
    """How the pattern follows one MW along the course, into `residual` (duals), `lmp_step`, `output` and `flow`.

    The setters' rates stay in `kkt`. Returns False if the pattern is singular.
    """
    bus, way = model.source_bus[course.source], course.way
    m, size = w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
    build_system(model, w, 0.0)
    for r in range(size):
        w.kkt[r, size] = -way * w.rows[w.row[r], bus] if r < m else 0.0
    if not eliminate(w.kkt, size):
        return False
    for r in range(m):
        w.residual[r] = w.kkt[r, size]
        if not abs(w.residual[r]) < STEEPEST:
            return False
    spread(w, w.residual, w.lmp_step)
    for other in range(len(w.injection)):
        w.injection[other] = way if other == bus else 0.0
    for j in range(len(w.output)):
        slope, own = model.units[SLOPE, j], model.unit_bus[j]
        w.output[j] = w.lmp_step[own] / slope if slope > 0 and w.state[j] == 0 else 0.0
        w.injection[own] += w.output[j]
    for s in range(w.used[SETTERS]):
        w.injection[w.setter_bus[s]] += w.kkt[m + s, size]
        w.lmp_step[w.setter_bus[s]] = 0.0
        if w.setter[s] >= 0:
            w.output[w.setter[s]] = w.kkt[m + s, size]
    power_flow(model.net, w)
    for line in range(len(w.flow)):
        w.flow[line] -= model.net.lines[IDLE_FLOW, line]
    return True


@inner
def _reach(model: Model, lmp: Floats, detail: Floats, w: Work) -> tuple[float, float]:
    """The MW until the first optimality condition fails at these rates, and 1 if the last resort moves meanwhile."""
    units, m = model.units, w.used[DUALS]
    first_resort, first_flow = len(w.output), len(w.output) + len(lmp)
    first_shadow = first_flow + len(w.flow)
    reach, resort = np.inf, 0.0
    for j in range(len(w.output)):
        bus = model.unit_bus[j]
        if w.state[j] == 0:
            reach = _within(reach, detail[j], w.output[j], units[LOW, j], units[HIGH, j])
        elif units[LOW, j] < units[HIGH, j]:
            profit = lmp[bus] - units[PRICE, j] - units[SLOPE, j] * detail[j]
            reach = _within(reach, w.state[j] * profit, w.state[j] * w.lmp_step[bus], 0.0, np.inf)
    for s in range(w.used[SETTERS]):
        if w.setter[s] < 0:
            side, rate = 1.0 if w.setter[s] == SHED else -1.0, w.kkt[m + s, m + w.used[SETTERS]]
            reach = _within(reach, side * detail[first_resort + w.setter_bus[s]], side * rate, 0.0, np.inf)
            resort = 1.0 if abs(rate) > 1e-9 else resort
    listed = first_shadow + len(w.flow) + outage_places(model)
    for r in range(model.net.island_count, m):
        if w.line[r] < len(w.flow):
            w.flow[w.line[r]] = 0.0  # a binding line leaves by its price, not by its flow
            shadow = detail[first_shadow + w.line[r]]
        else:
            shadow, listed = detail[listed], listed + 1
        reach = _within(reach, w.sign[r] * shadow, -w.sign[r] * w.residual[r], 0.0, np.inf)
    for line in range(len(w.flow)):
        least, most = model.limits[LEAST, line], model.limits[MOST, line]
        reach = _within(reach, detail[first_flow + line], w.flow[line], least, most)
    for bus in range(bus_count(model.net)):
        reach = _within(reach, lmp[bus], w.lmp_step[bus], model.rules.floor, model.rules.cap)
    if has_outages(model):
        reach = _reach_after_outages(model, detail[first_flow:first_shadow], reach, w)
    return reach, resort


@inner
def _reach_after_outages(model: Model, flow: Floats, reach: float, w: Work) -> float:
    table, loading, far = model.security, 0.0, min(reach, FARTHEST)
    for line in range(len(flow)):
        loading = max(loading, (abs(flow[line]) + far * abs(w.flow[line])) / table.lines[USUAL_FLOW, line])
    for line in range(len(flow)):
        rating = table.lines[EMERGENCY, line]
        room = rating - abs(flow[line]) - far * abs(w.flow[line])
        for limit in range(table.first[line], table.first[line + 1]):
            if abs(table.factor[limit]) * table.lines[USUAL_FLOW, table.pairs[LOST, limit]] * loading < room:
                break
            nearer = _within(reach, flow_under(table, flow, limit), flow_under(table, w.flow, limit), -rating, rating)
            if nearer < reach and not is_binding(w, limit):
                reach = nearer
    return reach


@inner
def _within(reach: float, value: float, rate: float, low: float, high: float) -> float:
    """`reach`, cut to where value + rate·MW leaves [low, high]."""
    if abs(rate) <= STILL:
        return reach
    return min(reach, max(((high if rate > 0 else low) - value) / rate, 0.0))
