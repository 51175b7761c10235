"""What Newton's method reads, and what it keeps from step to step."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...grid import FROM_BUS, ISLAND, TO_BUS, Network
from ...security import Table
from ..compiled import allocating, inner
from ..problem import Constants

DUALS, SETTERS, ROWS, IDLE = range(4)  # entries of `Work.used`
SHED, SPILL = -1, -2  # setters that are not units
MOST_IDLE = 16
NEEDS_ROOM = 8  # beside a sample's status: more lines bind than `Work` has rows for


class Model(NamedTuple):
    """A `Problem` and its `Rules`, as compiled code reads them."""

    net: Network
    security: Table
    rules: Constants
    limits: Floats
    pinned: Floats
    nudge: Floats
    units: Floats
    unit_bus: Ints
    fixed: Floats
    source_bus: Ints


class Work(NamedTuple):
    used: Ints  # how many duals, setters and rows are in use, and how many limits are idle
    rows: Floats  # an indicator of each island, then the shift factors of each line that has been overloaded
    line_of_row: Ints  # here a line is any limit, by its number in `Security`
    row: Ints  # per dual: its row, line, direction and value
    line: Ints
    sign: Floats
    y: Floats
    idle: Ints  # the first few limits after an outage that are full, and have no dual
    setter: Ints  # per setter: its unit (or SHED, SPILL) and bus
    setter_bus: Ints
    state: Ints  # per unit: -1 at its low end, 0 marginal, 1 at its high end
    output: Floats
    base: Floats  # per bus: the sample's injection before any unit runs
    lmp: Floats
    lmp_step: Floats
    injection: Floats
    angle: Floats
    flow: Floats
    kkt: Floats  # the pattern's linear system; its last two columns are the nudged and the true right-hand side
    residual: Floats
    event_time: Floats  # the line search's heap
    event_unit: Ints


@inner
def bus_count(net: Network) -> int:
    """What is "per bus" here goes on past this, with a node for each link; see `links.py`."""
    return int(net.buses.shape[1])


@inner
def has_outages(model: Model) -> bool:
    return bool(len(model.security.factor) > model.limits.shape[1])


@inner
def outage_places(model: Model) -> int:
    """In a detail row; this is `Security.most_binding`."""
    return min(len(model.security.factor) - model.limits.shape[1], bus_count(model.net))


@inner
def fill_links(net: Network, row: Floats) -> None:
    for link in range(net.links.shape[1]):
        arriving = net.link_efficiency[link] * row[net.links[TO_BUS, link]]
        row[bus_count(net) + link] = arriving - row[net.links[FROM_BUS, link]]


@allocating
def new_work(model: Model, room: int) -> Work:
    """`room` is the most duals, and the most rows."""
    net, buses, lines, units = model.net, len(model.fixed), model.limits.shape[1], len(model.unit_bus)
    w = Work(
        used=np.zeros(4, np.int64),
        rows=np.zeros((room, buses)),
        line_of_row=np.zeros(room, np.int64),
        row=np.zeros(room + 1, np.int64),
        line=np.zeros(room + 1, np.int64),
        sign=np.zeros(room + 1),
        y=np.zeros(room + 1),
        idle=np.zeros(MOST_IDLE, np.int64),
        setter=np.zeros(room + 1, np.int64),
        setter_bus=np.zeros(room + 1, np.int64),
        state=np.zeros(units, np.int64),
        output=np.zeros(units),
        base=np.zeros(buses),
        lmp=np.zeros(buses),
        lmp_step=np.zeros(buses),
        injection=np.zeros(buses),
        angle=np.zeros(buses + 1),
        flow=np.zeros(lines),
        kkt=np.empty((2 * room + 1, 2 * room + 3)),
        residual=np.zeros(room + 1),
        event_time=np.zeros(2 * units),
        event_unit=np.zeros(2 * units, np.int64),
    )
    for bus in range(bus_count(net)):
        w.rows[net.buses[ISLAND, bus], bus] = 1.0
    for island in range(net.island_count):
        fill_links(net, w.rows[island])
    w.used[ROWS] = net.island_count
    return w


@inner
def spread(w: Work, duals: Floats, lmp: Floats) -> None:
    """lmp = rowsᵀ·duals"""
    for bus in range(len(lmp)):
        lmp[bus] = 0.0
    for r in range(w.used[DUALS]):
        row, dual = w.rows[w.row[r]], duals[r]
        for bus in range(len(lmp)):
            lmp[bus] += dual * row[bus]


@inner
def price_nudge(index: int, price: float) -> float:
    return 1e-8 * (1 + 1e-3 * abs(price)) * ((index + 1.0) ** 2 * 0.6180339887498949 % 1.0)


@inner
def resort_nudge(kind: int, bus: int, price: float) -> float:
    """Dearer than any generator's nudge, so that a generator at the very cap or floor goes first."""
    size = 1e-8 * (1 + 1e-3 * abs(price)) + price_nudge(bus, price)
    return size if kind == SHED else -size
