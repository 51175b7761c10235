"""Theorems 1 and 2: on one pattern, prices and dispatch are affine in the injections."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..grid import Grid


class Affine(NamedTuple):
    """A pattern's solution, with one column for each column of the right-hand side."""

    lmp: Floats  # buses
    output: Floats  # marginal units
    shadow: Floats  # congested lines


def pattern_rows(grid: Grid, lines: Ints) -> Floats:
    """The binding constraints as rows over the nodes: each island's balance, then each line's shift factors."""
    return grid.to_nodes(np.vstack([grid.island == np.arange(grid.island_count)[:, None], grid.shift_factors(lines)]))


def solve_pattern(
    grid: Grid,
    rows: Floats,
    bus: Ints,
    slope: Floats,
    demand: Floats,
    price: Floats | None = None,
    softness: float = 0.0,
) -> Affine | None:
    """Solve the KKT system of a pattern, or return None if it is singular.

        slope·p + price = lmp[bus]      each marginal unit's cost equals its LMP
        rows[:, bus]·p  = demand        the units meet what the binding constraints leave to them
        lmp             = rowsᵀ·y

    Units with a slope are eliminated, which leaves a system in y and the flat units' outputs.
    """
    if price is None:
        price = np.zeros((len(bus), demand.shape[1]))
    flat, m = slope == 0, len(rows)
    if flat.sum() > m:  # too many flat units to tell apart, which on a large grid would take long to find out
        return None
    sloped, setters = rows[:, bus[~flat]], rows[:, bus[flat]]
    weighted = sloped / slope[~flat]
    kkt = np.zeros((m + setters.shape[1],) * 2)
    kkt[:m, :m], kkt[:m, m:], kkt[m:, :m] = weighted @ sloped.T, setters, setters.T
    if softness:
        kkt[range(grid.island_count, m), range(grid.island_count, m)] += softness
    values, vectors = np.linalg.eigh(kkt)
    if np.abs(values).min() <= 1e-12 * max(np.abs(values).max(), 1.0):
        return None
    solution = vectors @ (vectors.T @ np.vstack([demand + weighted @ price[~flat], price[flat]]) / values[:, None])
    lmp = rows.T @ solution[:m]
    output = np.empty_like(price)
    output[flat], output[~flat] = solution[m:], (lmp[bus[~flat]] - price[~flat]) / slope[~flat, None]
    return Affine(lmp, output, -solution[grid.island_count : m])
