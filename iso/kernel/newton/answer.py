"""From the optimal pattern to a sample's checked prices and quantities."""

from ...arrays import Flags, Floats
from ..compiled import inner
from ..problem import HIGH, KINKED, LOW, PRICE, PRICE_TIE, SLOPE, TIED, UNSETTLED
from .flows import power_flow
from .state import DUALS, SETTERS, Model, Work, bus_count, outage_places, spread


@inner
def remove_nudge(model: Model, w: Work) -> int:
    """Put the true prices in `lmp_step` and outputs in `output`, check them, and look for tied flat offers.

    The setters' true outputs go in the first column of `kkt`.
    """
    units, unit_bus, rules = model.units, model.unit_bus, model.rules
    m, size = w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
    exact = True  # a large correction means an all but singular pattern, where the nudged answer is the better one
    for r in range(m):
        exact &= abs(w.kkt[r, size + 1]) < 1e-2 + 1e-2 * abs(w.y[r])
    for r in range(m):
        w.residual[r] = w.kkt[r, size + 1] if exact else 0.0
    spread(w, w.residual, w.lmp_step)
    candidates = at_an_end = 0
    for s in range(w.used[SETTERS]):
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
    outside, lowest, highest = 0, rules.floor - 1e-5 - 1e-9 * abs(rules.floor), rules.cap + 1e-5 + 1e-9 * abs(rules.cap)
    for node in range(bus_count(model.net), len(w.lmp)):
        w.lmp_step[node] += w.lmp[node]
    for bus in range(bus_count(model.net)):
        price = w.lmp[bus] + w.lmp_step[bus]
        outside += not lowest < w.lmp[bus] < highest
        candidates += (price > rules.cap - PRICE_TIE) + (price < rules.floor + PRICE_TIE)
        w.lmp_step[bus] = (
            rules.cap if price > rules.cap - PRICE_TIE else rules.floor if price < rules.floor + PRICE_TIE else price
        )
    for r in range(m):
        candidates += w.line[r] >= 0 and abs(w.y[r] + w.residual[r]) < 10 * PRICE_TIE  # a line held full for nothing
    if outside or m - model.net.island_count > bus_count(model.net):  # so many limits cannot be independent
        return UNSETTLED
    return (TIED if candidates > w.used[SETTERS] else 0) | (KINKED if at_an_end else 0)


@inner
def write_detail(model: Model, w: Work, detail: Floats) -> None:
    """One row of `Detail`."""
    net, unit_bus = model.net, model.unit_bus
    resort, flow = len(unit_bus), len(unit_bus) + len(w.base)
    shadow = flow + len(w.flow)
    for i in range(len(detail)):
        detail[i] = 0.0
    for s in range(w.used[SETTERS]):
        if w.setter[s] < 0:
            detail[resort + w.setter_bus[s]] = w.kkt[w.used[DUALS] + s, 0]
    for bus in range(len(w.base)):
        w.injection[bus] = w.base[bus] + detail[resort + bus]
    for j in range(len(unit_bus)):
        detail[j] = w.output[j]
        w.injection[unit_bus[j]] += w.output[j]
    power_flow(net, w)
    for line in range(len(w.flow)):
        detail[flow + line] = w.flow[line]
    listed = shadow + len(w.flow)
    for r in range(net.island_count, w.used[DUALS]):
        if w.line[r] < len(w.flow):
            detail[shadow + w.line[r]] = -(w.y[r] + w.residual[r])
        else:
            detail[listed], detail[listed + outage_places(model)] = w.line[r], -(w.y[r] + w.residual[r])
            listed += 1


@inner
def write_basis(w: Work, basis: Flags) -> None:
    """Mark the marginal units, last-resort buses and binding lines, in the columns of a detail row."""
    units, buses = len(w.state), len(w.lmp)
    for j in range(len(basis)):
        basis[j] = j < units and w.state[j] == 0
    for s in range(w.used[SETTERS]):
        if w.setter[s] < 0:
            basis[units + w.setter_bus[s]] = True
    for r in range(w.used[DUALS]):
        if 0 <= w.line[r] < len(w.flow):  # a detail row itself lists those after an outage
            basis[units + buses + w.line[r]] = True
