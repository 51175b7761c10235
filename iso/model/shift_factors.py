"""A statement without its angles, for solvers that gain from how few lines ever bind.

Each island balances as a whole, and a line's flow is a sum of injections. Only the lines that are asked for get a row.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Ints
from .program import Rows, stacked
from .statement import Statement

NEGLIGIBLE = 1e-9  # a shift factor


class ShiftFactors:
    """`rows` are the islands' balances, and then all that the statement says beyond the grid, over the same columns."""

    def __init__(self, model: Statement) -> None:
        self.model, self.grid, hours = model, model.shape.grid, model.shape.hours
        matrix, low, high = model.program.rows  # each bus's balance, then each line's flow, and then the rest
        self.flows = np.zeros((0, hours), dtype=np.int64) if model.flow is None else model.program.places(model.flow)
        kept = np.ones(matrix.shape[1])
        kept[self.flows] = 0.0
        balances = len(model.buses) * hours
        network = balances + self.flows.size
        self.injection = sparse.csr_array(matrix @ sparse.diags_array(kept))[:balances]
        island = self.grid.at_buses(self.grid.island[model.buses])[np.argsort(self.grid.name_rank[self.grid.reference])]
        sums = sparse.kron(sparse.eye_array(hours), island, format="csr") @ self.injection
        rest = Rows(sparse.csr_array(matrix)[network:], low[network:], high[network:])
        is_read = np.isin(self.flows, rest.matrix.indices)
        self.tied = model.lines[is_read.any(axis=1)]  # other constraints read their flows, so `rows` defines those
        ties = [self.defining(self.tied, hour) for hour in range(hours) if len(self.tied)]
        self.rows = stacked([Rows(sums, *np.zeros((2, sums.shape[0]))), rest, *ties])

    def flow_change(self, lines: Ints, hour: int) -> Any:
        """Lines × columns: what each adds to those lines' `idle_flow` in that hour."""
        factors, buses = self.grid.shift_factors(lines)[:, self.model.buses], len(self.model.buses)
        factors = sparse.csr_array(np.where(np.abs(factors) > NEGLIGIBLE, factors, 0.0))
        return factors @ self.injection[hour * buses : (hour + 1) * buses]

    def limiting(self, limits: Ints, hour: int) -> Rows:
        """The rows that keep some limits, of lines or after outages, with no columns of their own."""
        security = self.grid.security
        rating, idle = security.rating(limits), security.flows(self.grid.idle_flow, limits)
        return Rows(self.flow_change(limits, hour), -rating - idle, rating - idle)

    def defining(self, lines: Ints, hour: int) -> Rows:
        """The rows that give those lines' own columns their flows, and so make their limits hold."""
        own = sparse.eye_array(self.injection.shape[1], format="csr")[self.flows[self.model.rows_of(lines), hour]]
        return Rows(own - self.flow_change(lines, hour), self.grid.idle_flow[lines], self.grid.idle_flow[lines])
