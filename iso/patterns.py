"""Patterns by name: which lines and generator limits bind, and the affine maps of Theorems 1 and 2 for each."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .kernel import CONGESTED, HIGH, LOW, TIED, Problem, pattern_rows, solve_batch, solve_pattern, solve_uniquely
from .market import Market
from .results import binding_after_outages
from .supply import DA_PRICE, DA_SLOPE, IN_DA, IN_RT, RAMP_COST, RT_PRICE, RT_SLOPE, START

# A generator's state is the unit on which it is marginal, or one of these; KINK − u means held where unit u starts.
ABSENT, AT_MIN, AT_MAX, RAMP_DOWN, RAMP_UP, KINK = -1, -2, -3, -4, -5, -6
_WORDS = {AT_MIN: "min", AT_MAX: "max", RAMP_DOWN: "ramp down", RAMP_UP: "ramp up"}
AT_LIMIT = 1e-7  # MW


class Pattern(NamedTuple):
    lines: tuple[tuple[int, int], ...]  # (line, or limit after an outage; +1 or −1)
    generators: tuple[int, ...]
    resort: tuple[tuple[int, int], ...] = ()  # (bus, +1 for shedding or −1 for spilling)
    tied: bool = False  # flat offers tie, so the KKT matrix is singular

    def congested(self, market: Market) -> list[str]:
        grid = market.grid
        signs = {line: sign for line, sign in self.lines if line < len(grid.lines)}
        for first, *others in (group.tolist() for group in grid.twins):
            for line in others if first in signs else ():
                turned = (grid.from_bus[line] != grid.from_bus[first]) != (
                    grid.susceptance[line] * grid.susceptance[first] < 0
                )
                signs[line] = -signs[first] if turned else signs[first]
        after = binding_after_outages(grid, [limit for limit in self.lines if limit[0] >= len(grid.lines)])
        own = [grid.lines[line] + ("+" if sign > 0 else "-") for line, sign in sorted(signs.items())]
        return own + [limit.named(grid).label for limit in after]

    def limits(self, market: Market) -> dict[str, str]:
        """The generators that a limit or a kink holds."""
        named = zip(market.supply.names[market.generators], self.generators, strict=False)
        return {name: _WORDS.get(state, "kink") for name, state in named if state < ABSENT}


class Maps(NamedTuple):
    """Columns are [1, c] day-ahead, and [1, x, q] in real time."""

    price: Floats  # at each producer's bus
    dispatch: Floats  # each generator's total output
    shadow: Floats  # each congested line's, signed as its flow


def free_generators(market: Market, *, real_time: bool) -> tuple[int, ...]:
    """The state in which no limit binds, as in the paper."""
    supply = market.supply
    first_unit = np.searchsorted(supply.owner, np.arange(len(supply.bus)))
    present = (supply.traits[IN_RT if real_time else IN_DA] > 0) & (supply.min < supply.max)
    return tuple(np.where(present, first_unit, ABSENT).tolist())


def day_ahead_pattern(market: Market, commitments: Floats) -> Pattern:
    solution = solve_uniquely(market.day_ahead_problem, commitments)
    codes = _codes(market, market.day_ahead_problem, solution.detail[None], np.array([solution.status]), None)
    return _decode(market.day_ahead_problem, codes[0])


def real_time_patterns(market: Market, scheduled: Floats, outputs: Floats) -> list[tuple[Pattern, float]]:
    """The patterns that follow a schedule, likeliest first, each with its share of the samples."""
    problem = market.real_time_problem(scheduled)
    counts: Counter[Pattern] = Counter()
    for chunk in market.chunks(outputs):
        _, detail, status = solve_batch(problem, chunk, market.producer_bus[:0], detail=True)
        codes = _codes(market, problem, detail, status, scheduled)
        keys = codes @ np.random.default_rng(0).integers(2**62, size=codes.shape[1])  # rows sort slowly; hashes do not
        _, first, times = np.unique(keys, return_index=True, return_counts=True)
        for row, count in zip(first, times.tolist(), strict=True):
            counts[_decode(problem, codes[row])] += count
    return sorted(((pattern, count / len(outputs)) for pattern, count in counts.items()), key=lambda p: (-p[1], p[0]))


def _codes(market: Market, problem: Problem, detail: Floats, status: Ints, scheduled: Floats | None) -> Ints:
    supply, at, units = market.supply, problem.split(detail), slice(len(market.supply.owner))  # links follow them
    output = at.output[:, units]
    dispatch = supply.dispatch_and_cost(np.ascontiguousarray(output), scheduled)[0]
    total = dispatch if scheduled is None else dispatch + scheduled
    state = np.full(total.shape, ABSENT)
    for unit in np.flatnonzero(np.isfinite(supply.pieces[START])):
        g = supply.owner[unit]
        state[np.abs(total[:, g] - supply.pieces[START, unit]) < AT_LIMIT, g] = KINK - unit
    if scheduled is not None:
        ramp = np.where(supply.traits[IN_DA] > 0, supply.ramp, np.inf)
        state[dispatch > ramp - AT_LIMIT], state[dispatch < AT_LIMIT - ramp] = RAMP_UP, RAMP_DOWN
    state[total > supply.max - AT_LIMIT], state[total < supply.min + AT_LIMIT] = AT_MAX, AT_MIN
    low, high = problem.units[LOW, units], problem.units[HIGH, units]
    sample, marginal = np.nonzero((output > low + AT_LIMIT) & (output < high - AT_LIMIT))
    state[sample, supply.owner[marginal]] = marginal
    state[:, np.array(free_generators(market, real_time=scheduled is not None)) == ABSENT] = ABSENT
    lines = (at.shadow > CONGESTED).astype(np.int64) - (at.shadow < -CONGESTED)
    resort = (at.resort > AT_LIMIT).astype(np.int64) - (at.resort < -AT_LIMIT)
    listed, shadow = np.split(at.after_outage, 2, axis=1)
    outages = np.sort(listed * np.sign(shadow) * (np.abs(shadow) > CONGESTED), axis=1).astype(np.int64)
    return np.hstack([outages, lines, resort, state, (status & TIED)[:, None]])


def _decode(problem: Problem, code: Ints) -> Pattern:
    grid = problem.rules.grid
    widths = grid.security.most_binding, len(grid.lines), grid.node_count
    outages, lines, resort, state = np.split(code[:-1], np.cumsum(widths))
    signed = [tuple((int(i), int(signs[i])) for i in np.flatnonzero(signs)) for signs in (lines, resort)]
    after = sorted((abs(limit), 1 if limit > 0 else -1) for limit in outages[outages != 0].tolist())
    return Pattern((*signed[0], *after), tuple(state.tolist()), signed[1], bool(code[-1]))


def affine_maps(market: Market, pattern: Pattern, *, real_time: bool) -> Maps | None:
    """Theorem 1, or Theorem 2, for an assumed pattern. None if its KKT matrix is singular."""
    grid, supply, producers = market.grid, market.supply, len(market.producer_bus)
    state = np.array(pattern.generators, dtype=np.int64)
    marginal = np.flatnonzero(state >= 0)
    if pattern.tied or len(marginal) + len(pattern.resort) < grid.island_count + len(pattern.lines):
        return None
    lines, directions = np.array(pattern.lines, dtype=np.int64).reshape(-1, 2).T
    buses, sides = np.array(pattern.resort, dtype=np.int64).reshape(-1, 2).T

    total = np.zeros((len(state), 1 + producers + (len(state) if real_time else 0)))
    present = supply.traits[IN_RT if real_time else IN_DA] > 0
    levels = {ABSENT: supply.min, AT_MIN: supply.min, AT_MAX: supply.max, RAMP_DOWN: -supply.ramp, RAMP_UP: supply.ramp}
    for g in np.flatnonzero(state < 0).tolist():
        if state[g] <= KINK:
            total[g, 0] = supply.pieces[START, KINK - state[g]]
        elif state[g] != ABSENT or present[g]:
            total[g, 0] = levels[int(state[g])][g]
        if real_time and (state[g] in (RAMP_DOWN, RAMP_UP) or not present[g]):
            total[g, 1 + producers + g] = 1.0

    rows, security = pattern_rows(grid, lines), grid.security
    demand = -rows[:, supply.bus] @ total
    demand[:, 0] += rows @ market.net_load
    demand[grid.island_count :, 0] += directions * security.rating(lines) - security.flows(grid.idle_flow, lines)
    demand[:, 1 : 1 + producers] -= rows[:, market.producer_bus]
    slope, price = np.zeros(len(marginal) + len(buses)), np.zeros((len(marginal) + len(buses), total.shape[1]))
    own = np.arange(len(marginal))
    slope[own] = supply.pieces[RT_SLOPE if real_time else DA_SLOPE, state[marginal]]
    price[own, 0] = supply.pieces[RT_PRICE if real_time else DA_PRICE, state[marginal]]
    price[len(marginal) :, 0] = np.where(sides > 0, market.rules.cap, market.rules.floor)
    if real_time:
        slope[own] += supply.traits[RAMP_COST, marginal]
        price[own, 1 + producers + marginal] = -supply.traits[RAMP_COST, marginal]
    solved = solve_pattern(grid, rows, np.concatenate([supply.bus[marginal], buses]), slope, demand, price)
    if solved is None:
        return None
    total[marginal] = solved.output[own]
    return Maps(solved.lmp[market.producer_bus], total, solved.shadow)
