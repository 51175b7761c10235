"""Prices for the usual samples of a large grid, by Newton's method on the units alone.

Most samples have no flat offer at the margin, no last resort and no tie. For those, a step is a few straight passes
over the units, which the processor vectorises. Lines that no dispatch of the batch could overload are ruled out once,
and the flows on the rest follow the units that move. Whatever is unusual is left to `newton/`.

A link is flat, and often at the margin. So it gets a slight slope around its last flow, which then moves to the new
flow until that stands still: the proximal point method.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..grid import Grid
from .closed_form import pattern_rows
from .compiled import cached, vectorised
from .problem import HIGH, LOW, MOST, PRICE, SLOPE, Problem

FEWEST_BUSES = 50  # on a smaller grid, the general method is as quick
MOST_FACTORS = 8_000_000  # in the dense table of injections × lines
MOST_ROWS = 32  # islands, and lines that bind somewhere in the batch
MOST_PASSES = 50
CLEAR = 1e-5  # MW or $/MWh. Anything nearer than this to a border is unusual.
FAR = 1e12  # stands for infinity, which the vectorised code must not meet
FLAT_GAIN = 1e18
LINK_GAIN = 2e5  # MW per $/MWh. With more, rounding in a price would unbalance the grid.
LINK_ERROR = 1e-9  # $/MWh that this slope may leave in a price
DUALS, ROWS, FACTORED = range(3)  # entries of `_Work.used`


class _Model(NamedTuple):
    """A constraint is an island's balance or a line's flow: offset + (units, then sources)·factors, within ±limit."""

    gain: Floats  # per unit: 1 / slope
    price: Floats
    low: Floats
    high: Floats
    flat: Ints  # the units with no slope
    factors: Floats
    offset: Floats
    limit: Floats
    islands: int
    price_span: float
    link_cost: Floats  # of the last units, whose `price` moves


class _Work(NamedTuple):
    used: Ints  # how many duals and rows are in use, and for how many duals `lower` still holds
    rows: Floats  # the units' factors in each constraint that has been binding
    constraint: Ints  # of each row
    row: Ints  # per dual: its row, direction and value
    side: Floats
    y: Floats
    need: Floats
    residual: Floats
    step: Floats
    lower: Floats
    factored_row: Ints  # `row`, when `lower` was worked out
    output: Floats
    marginal_gain: Floats
    flow: Floats
    injected: Floats  # what `flow` was last worked out for


@lru_cache(maxsize=4)
def _flow_table(grid: Grid, buses: bytes) -> tuple[Floats, Floats]:
    """Injections × lines: the flow that one MW at each of these buses causes, and its size."""
    injection = (np.arange(grid.node_count)[:, None] == np.frombuffer(buses, np.int64)).astype(float)
    table = np.ascontiguousarray(grid.flow_change(grid.from_nodes(injection)).T)
    return table, np.abs(table)


def suits_screening(problem: Problem) -> bool:
    grid, injections = problem.rules.grid, len(problem.unit_bus) + len(problem.source_bus)
    fits = injections * len(grid.lines) <= MOST_FACTORS and grid.island_count < MOST_ROWS // 4
    return fits and len(grid.buses) > FEWEST_BUSES and not problem.rules.softness and not grid.security.outage_limits


def _screen(problem: Problem, box: Floats) -> tuple[_Model, Ints]:
    """The model, and the lines that it keeps."""
    rules, grid = problem.rules, problem.rules.grid
    slope, price = problem.units[[SLOPE, PRICE]]
    slope[len(slope) - len(grid.links) :] = 1 / LINK_GAIN
    fixed, islands = problem.fixed[: len(grid.buses)], pattern_rows(grid, np.zeros(0, np.int64))
    low, high = np.clip(problem.units[[LOW, HIGH]], -FAR, FAR)
    bus = np.concatenate([problem.unit_bus, problem.source_bus])
    table, size = _flow_table(grid, bus.tobytes())
    least, most = np.hstack([[low, high], box])
    idle = grid.idle_flow + grid.flow_change(fixed)
    lines = np.flatnonzero(
        np.abs(idle + (least + most) / 2 @ table) + (most - least) / 2 @ size > rules.limits[MOST] - 1
    )
    model = _Model(
        np.divide(1, slope, out=np.full(len(slope), FLAT_GAIN), where=slope > 0),
        price,
        low,
        high,
        np.flatnonzero((slope == 0) & (low < high)),
        np.ascontiguousarray(np.hstack([islands[:, bus].T, table[:, lines]])),
        np.concatenate([np.bincount(grid.island, fixed), idle[lines]]),
        np.concatenate([np.zeros(grid.island_count), rules.limits[MOST, lines]]),
        grid.island_count,
        rules.cap - rules.floor,
        grid.link_cost,
    )
    return model, lines


def settle_screened(
    problem: Problem, samples: Floats, box: Floats, todo: Ints, price_bus: Ints, prices: Floats
) -> Flags:
    """Fill the rows of `prices` for the usual samples among `todo`, and say which those are. `box` bounds them."""
    rules, (model, lines) = problem.rules, _screen(problem, box)
    duals, usual = np.zeros((MOST_ROWS, len(todo))), np.zeros(len(todo), dtype=bool)
    used = _ascend_all(model, samples, todo, duals, usual)
    rows, duals = pattern_rows(rules.grid, lines[used[model.islands :] - model.islands]), duals[: len(used)]
    usual &= _within(rows[:, : len(rules.grid.buses)], duals, usual, rules.floor + CLEAR, rules.cap - CLEAR)
    _write_prices(duals, np.ascontiguousarray(rows[:, price_bus]), todo, usual, prices)
    return usual


def _within(rows: Floats, duals: Floats, asked: Flags, low: float, high: float) -> Flags:
    """For each sample's duals, whether every bus's price lies between two others. A bound settles most of them."""
    centre = (rows.max(axis=1) + rows.min(axis=1)) / 2 @ duals
    reach = np.ptp(rows, axis=1) / 2 @ np.abs(duals)  # no bus's price is farther from the centre
    inside: Flags = (centre + reach < high) & (centre - reach > low)
    doubtful = np.flatnonzero(asked & ~inside)
    for some in np.array_split(doubtful, 1 + len(doubtful) * rows.shape[1] // 100_000):
        lmp = rows.T @ duals[:, some]
        inside[some] = (lmp.max(axis=0) < high) & (lmp.min(axis=0) > low)
    return inside


@cached
def _write_prices(duals: Floats, rows: Floats, todo: Ints, usual: Flags, prices: Floats) -> None:
    for n in range(len(todo)):
        if usual[n]:
            lmp = prices[todo[n]]
            for p in range(len(lmp)):
                lmp[p] = 0.0
            for r in range(len(rows)):
                _add(lmp, duals[r, n], rows[r])


@vectorised
def _add(total: Floats, weight: float, values: Floats) -> None:
    for j in range(len(total)):
        total[j] += weight * values[j]


@vectorised
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@vectorised
def _clip(model: _Model, w: _Work) -> float:
    """Every unit's output at the duals, and each binding constraint's residual. Returns the largest."""
    for j in range(len(w.output)):
        w.output[j] = -model.price[j]
    for a in range(w.used[DUALS]):
        _add(w.output, w.y[a], w.rows[w.row[a]])
    switched = 0
    for j in range(len(w.output)):
        gain, low, high = model.gain[j], model.low[j], model.high[j]
        wanted = w.output[j] * gain
        marginal_gain = gain if (wanted > low + CLEAR) & (wanted < high - CLEAR) else 0.0
        switched += marginal_gain != w.marginal_gain[j]
        w.marginal_gain[j], w.output[j] = marginal_gain, min(max(wanted, low), high)
    if switched:
        w.used[FACTORED] = 0
    worst = 0.0
    for a in range(w.used[DUALS]):
        w.residual[a] = w.need[a] - _dot(w.output, w.rows[w.row[a]])
        worst = max(worst, abs(w.residual[a]))
    return worst


@vectorised
def _factorise(w: _Work, damping: float) -> bool:
    """LDLᵀ of rows·gain·rowsᵀ, unless the last one still holds. Returns whether the marginal units pin every dual."""
    m, lower, pinned = w.used[DUALS], w.lower, True
    holds = w.used[FACTORED] == m
    for a in range(m):
        holds &= w.factored_row[a] == w.row[a]
        w.factored_row[a] = w.row[a]
    if holds:
        return True
    for a in range(m):
        first = w.rows[w.row[a]]
        for b in range(a + 1):
            second, entry = w.rows[w.row[b]], 0.0
            for j in range(len(first)):
                entry += w.marginal_gain[j] * first[j] * second[j]
            least = 1e-7 * (entry + 1)
            for c in range(b):
                entry -= lower[a, c] * lower[b, c] * lower[c, c]
            if b < a:
                lower[a, b] = entry / lower[b, b]
            else:
                pinned &= least < entry < FAR
                lower[a, a] = entry if entry > least else max(least, damping)
    w.used[FACTORED] = m if pinned else 0
    return pinned


@vectorised
def _newton_step(w: _Work, damping: float) -> bool:
    """Solve (rows·gain·rowsᵀ)·step = residual. Returns whether the marginal units pin every dual."""
    m, lower, pinned = w.used[DUALS], w.lower, _factorise(w, damping)
    for a in range(m):
        w.step[a] = w.residual[a]
        for b in range(a):
            w.step[a] -= lower[a, b] * w.step[b]
    for a in range(m - 1, -1, -1):
        w.step[a] /= lower[a, a]
        for b in range(a + 1, m):
            w.step[a] -= lower[b, a] * w.step[b]
    return pinned


@vectorised
def _balance(model: _Model, sample: Floats, w: _Work) -> bool:
    """Meet the binding constraints, letting go of a line whose dual reaches zero. Returns whether that worked."""
    for a in range(w.used[DUALS]):
        c = w.constraint[w.row[a]]
        w.need[a] = w.side[a] * model.limit[c] - model.offset[c]
        for k in range(len(sample)):
            w.need[a] -= model.factors[len(w.output) + k, c] * sample[k]
    radius, growth, rise, length, largest = 4.0, 4.0, 0.0, 0.0, 0.0
    for _ in range(MOST_PASSES):
        m, worst = w.used[DUALS], _clip(model, w)
        fall = -_dot(w.residual[:m], w.step)
        if worst > 1e-8 and fall > 0.5 * rise > 0:  # the step went well past the dual objective's peak
            back = length * min(fall / (rise + fall), 0.75)
            _add(w.y[:m], -back, w.step)
            length -= back
            radius, growth = min(length, back) * largest, 1.5
            continue
        pinned = _newton_step(w, 0.1 * worst / radius)
        if worst <= 1e-8:
            return pinned
        largest, leaving = 1e-300, -1
        for a in range(m):
            largest = max(largest, abs(w.step[a]))
            if abs(w.y[a]) > 4 * model.price_span:
                return False
        rise, length = _dot(w.residual[:m], w.step), min(1.0, radius / largest)
        radius *= growth if length < 1 else 1.0
        for a in range(model.islands, m):
            if w.side[a] * (w.y[a] + length * w.step[a]) > 0:
                length, leaving = abs(w.y[a] / w.step[a]), a
        _add(w.y[:m], length, w.step)
        if leaving >= 0:
            a, m, rise = leaving, m - 1, 0.0
            w.row[a], w.side[a], w.y[a], w.need[a], w.used[DUALS] = w.row[m], w.side[m], w.y[m], w.need[m], m
    return False


@vectorised
def _count_full(model: _Model, sample: Floats, w: _Work) -> int:
    """Bring the flows up to date, and count the constraints that are at or past their limits."""
    for j in range(len(w.injected)):
        value = w.output[j] if j < len(w.output) else sample[j - len(w.output)]
        if value != w.injected[j]:
            _add(w.flow, value - w.injected[j], model.factors[j])
            w.injected[j] = value
    full = 0
    for c in range(len(w.flow)):
        full += abs(w.flow[c]) > model.limit[c] - 100 * CLEAR
    return full


@vectorised
def _bind(model: _Model, w: _Work, constraint: int, side: float) -> bool:
    row, m = 0, w.used[DUALS]
    while row < w.used[ROWS] and w.constraint[row] != constraint:
        row += 1
    if max(row, m) == MOST_ROWS:
        return False
    if row == w.used[ROWS]:
        w.constraint[row], w.used[ROWS] = constraint, row + 1
        for j in range(len(w.output)):
            w.rows[row, j] = model.factors[j, constraint]
    w.row[m], w.side[m], w.y[m], w.used[DUALS] = row, side, 0.0, m + 1
    return True


@vectorised
def _recentre_links(model: _Model, w: _Work) -> bool:
    """Put each link's true cost at its present flow. Returns whether it was there already."""
    first, still = len(w.output) - len(model.link_cost), True
    for j in range(first, len(w.output)):
        price = model.link_cost[j - first] - w.output[j] / LINK_GAIN
        still &= abs(price - model.price[j]) < LINK_ERROR
        model.price[j] = price
    return still


@vectorised
def _ascend(model: _Model, sample: Floats, w: _Work) -> bool:
    """From the duals in `w`, reach the sample's own. Returns whether they are optimal, and clear of every border."""
    for _ in range(MOST_ROWS):
        if not _balance(model, sample, w):
            return False
        if not _recentre_links(model, w):
            continue
        if _count_full(model, sample, w) == w.used[DUALS]:
            return _is_clear(model, w)
        worst, excess = -1, CLEAR
        for c in range(model.islands, len(w.flow)):
            if abs(w.flow[c]) - model.limit[c] > excess:
                worst, excess = c, abs(w.flow[c]) - model.limit[c]
        if worst < 0 or not _bind(model, w, worst, 1.0 if w.flow[worst] > 0 else -1.0):
            return False
    return False


@vectorised
def _is_clear(model: _Model, w: _Work) -> bool:
    """Whether every binding line has a shadow price, and no price is that of a flat offer."""
    clear = True
    for a in range(model.islands, w.used[DUALS]):
        clear &= w.side[a] * w.y[a] < -CLEAR
    for i in range(len(model.flat)):
        margin = -model.price[model.flat[i]]
        for a in range(w.used[DUALS]):
            margin += w.y[a] * w.rows[w.row[a], model.flat[i]]
        clear &= abs(margin) > CLEAR
    return clear


@vectorised
def _walk(model: _Model, samples: Floats, todo: Ints, duals: Floats, usual: Flags, w: _Work) -> None:
    """Each sample starts from the last usual one. Unusual ones come in runs, so a run is skipped ever faster."""
    n, last, skip = 0, -1, 0
    while n < len(todo):
        w.used[DUALS] = 0
        for row in range(w.used[ROWS]):
            dual, m = duals[row, last] if last >= 0 else 0.0, w.used[DUALS]
            if row < model.islands or dual != 0:
                w.row[m], w.side[m], w.y[m], w.used[DUALS] = row, 1.0 if dual < 0 else -1.0, dual, m + 1
        usual[n] = _ascend(model, samples[todo[n]], w)
        if usual[n]:
            last = n
            for a in range(w.used[DUALS]):
                duals[w.row[a], n] = w.y[a] + w.step[a]
            n, skip = n + 1, max(skip - 1, 0)
        else:
            n, skip = n + 1 + skip, min(2 * skip + 1, 63)


@cached
def _ascend_all(model: _Model, samples: Floats, todo: Ints, duals: Floats, usual: Flags) -> Ints:
    """Returns the constraint that each row of `duals` belongs to."""
    units = len(model.gain)
    w = _Work(
        used=np.zeros(3, np.int64),
        rows=np.zeros((MOST_ROWS, units)),
        constraint=np.zeros(MOST_ROWS, np.int64),
        row=np.zeros(MOST_ROWS, np.int64),
        side=np.zeros(MOST_ROWS),
        y=np.zeros(MOST_ROWS),
        need=np.zeros(MOST_ROWS),
        residual=np.zeros(MOST_ROWS),
        step=np.zeros(MOST_ROWS),
        lower=np.zeros((MOST_ROWS, MOST_ROWS)),
        factored_row=np.zeros(MOST_ROWS, np.int64),
        output=np.zeros(units),
        marginal_gain=np.zeros(units),
        flow=model.offset.copy(),
        injected=np.zeros(len(model.factors)),
    )
    for island in range(model.islands):
        _bind(model, w, island, 0.0)
    _walk(model, samples, todo, duals, usual, w)
    return w.constraint[: w.used[ROWS]]
