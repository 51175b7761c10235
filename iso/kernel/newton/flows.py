"""Power flows and shift factors, from the grid's unrolled LU factors."""

from ...arrays import Floats
from ...grid import (
    ANGLE_SLOT,
    FROM_BUS,
    FROM_SLOT,
    IDLE_FLOW,
    INJECTION_SLOT,
    SOURCE,
    SUSCEPTANCE,
    TARGET,
    TO_BUS,
    TO_SLOT,
    Network,
)
from ...security import LOST, MONITORED
from ..compiled import inner
from .state import DUALS, ROWS, Model, Work, bus_count, fill_links


@inner
def _solve_angles(net: Network, z: Floats) -> None:
    target, source = net.operations[TARGET], net.operations[SOURCE]
    for i in range(net.forward_count):
        z[target[i]] -= net.factors[i] * z[source[i]]
    for i in range(len(net.inverse_pivot)):
        z[i] *= net.inverse_pivot[i]
    for i in range(net.forward_count, len(net.factors)):
        z[target[i]] -= net.factors[i] * z[source[i]]


@inner
def power_flow(net: Network, w: Work) -> None:
    for i in range(len(w.angle)):
        w.angle[i] = 0.0
    buses = bus_count(net)
    for bus in range(buses):
        w.angle[net.buses[INJECTION_SLOT, bus]] = w.injection[bus]
    for link in range(net.links.shape[1]):
        sent = w.injection[buses + link]
        w.angle[net.buses[INJECTION_SLOT, net.links[FROM_BUS, link]]] -= sent
        w.angle[net.buses[INJECTION_SLOT, net.links[TO_BUS, link]]] += net.link_efficiency[link] * sent
    _solve_angles(net, w.angle)
    for line in range(len(w.flow)):
        w.flow[line] = (
            net.lines[SUSCEPTANCE, line] * (w.angle[net.ends[FROM_SLOT, line]] - w.angle[net.ends[TO_SLOT, line]])
            + net.lines[IDLE_FLOW, line]
        )


@inner
def add_line(model: Model, w: Work, line: int, sign: float, dual: float) -> bool:
    row, m = row_of(model, w, line), w.used[DUALS]
    if row < 0:
        return False
    w.row[m], w.line[m], w.sign[m], w.y[m] = row, line, sign, dual
    w.used[DUALS] += 1
    return True


@inner
def row_of(model: Model, w: Work, line: int) -> int:
    """Where `rows` has a limit's shift factors, or −1 if it has no room for them."""
    net, table, row = model.net, model.security, model.net.island_count
    while row < w.used[ROWS] and w.line_of_row[row] != line:
        row += 1
    if row == len(w.rows):
        return -1
    if row == w.used[ROWS]:
        for i in range(len(w.angle)):
            w.angle[i] = 0.0
        _pull(net, table.pairs[MONITORED, line], 1.0, w.angle)
        _pull(net, table.pairs[LOST, line], table.factor[line], w.angle)
        _solve_angles(net, w.angle)
        for bus in range(bus_count(net)):
            w.rows[row, bus] = w.angle[net.buses[ANGLE_SLOT, bus]]
        fill_links(net, w.rows[row])
        w.line_of_row[row] = line
        w.used[ROWS] += 1
    return row


@inner
def _pull(net: Network, line: int, weight: float, z: Floats) -> None:
    z[net.buses[INJECTION_SLOT, net.ends[FROM_BUS, line]]] += weight * net.lines[SUSCEPTANCE, line]
    z[net.buses[INJECTION_SLOT, net.ends[TO_BUS, line]]] -= weight * net.lines[SUSCEPTANCE, line]
