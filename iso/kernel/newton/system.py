"""The KKT system of the current pattern: a row for each dual, then one for each setter."""

from ...arrays import Floats
from ...grid import IDLE_FLOW
from ..compiled import inner
from ..problem import HIGH, LOW, PRICE, SLOPE
from .outages import bound_of, flow_under
from .state import DUALS, SETTERS, SHED, Model, Work, price_nudge, resort_nudge

RIDGE = 1e-13  # on the diagonal: a pattern with too few marginal units then gives a long step, not none


@inner
def build_system(model: Model, w: Work, ridge: float) -> float:
    """Clip every unit at the current prices and write the pattern's KKT system. Returns the MW tolerance."""
    net, rules = model.net, model.rules
    nudge, units, unit_bus, base = model.nudge, model.units, model.unit_bus, w.base
    m, size = w.used[DUALS], w.used[DUALS] + w.used[SETTERS]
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
            total += (
                flow_under(model.security, net.lines[IDLE_FLOW], w.line[r])
                - bound_of(model, w.line[r], w.sign[r])
                + rules.softness * w.y[r]
            )
            kkt[r, r] += rules.softness
        if abs(total) < 0.02 * rules.tolerance:
            total = 0.0  # rounding, which a singular pattern would blow up
        kkt[r, size], kkt[r, size + 1], w.residual[r] = -total, -total - nudged, -total
        for c in range(r):
            kkt[c, r] = kkt[r, c]
        kkt[r, r] += ridge * (kkt[r, r] + 1)
    for s in range(w.used[SETTERS]):
        j, bus = w.setter[s], w.setter_bus[s]
        for r in range(m):
            kkt[r, m + s] = kkt[m + s, r] = w.rows[w.row[r], bus]
        price = units[PRICE, j] if j >= 0 else rules.cap if j == SHED else rules.floor
        offset = price_nudge(j, price) if j >= 0 else resort_nudge(j, bus, price)
        kkt[m + s, size], kkt[m + s, size + 1] = price + offset - w.lmp[bus], price - w.lmp[bus]
    return float(rules.tolerance + 4e-15 * scale)


@inner
def eliminate(kkt: Floats, size: int) -> bool:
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
