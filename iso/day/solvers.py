"""HiGHS for linear programs, with or without integers, and Clarabel for quadratic ones.

Each solve starts afresh on one thread, and stops on counts and never on the clock, so equal days give equal answers.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from ..errors import MarketError
from .program import Columns, Rows

_STATUS = highspy.HighsModelStatus


class Unsolvable(MarketError):
    """A program that is infeasible, or whose cost has no lower bound."""


class LinearProblem(NamedTuple):
    rows: Rows
    low: Floats
    high: Floats
    price: Floats


class Found(NamedTuple):
    x: Floats
    bound: float  # no solution costs less
    stopped: bool  # at the limit on nodes


def _highs(rows: Rows, low: Floats, high: Floats, price: Floats, whole: Ints | None = None) -> Any:
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("parallel", "off")
    matrix, kinds = sparse.csc_array(rows.matrix), np.zeros(len(price), dtype=np.int32)
    if whole is not None:
        kinds[whole] = 1
    by_column, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    sizes = len(price), len(rows.low), matrix.nnz, by_column, minimise, 0.0
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    solver.passModel(*sizes, price, low, high, rows.low, rows.high, *entries, kinds)
    return solver


def _failure(solver: Any) -> MarketError:
    status = solver.getModelStatus()
    if status in (_STATUS.kInfeasible, _STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
        return Unsolvable(f"the joined day has no solution: {solver.modelStatusToString(status).lower()}")
    return MarketError(f"HiGHS did not solve the joined day: {solver.modelStatusToString(status).lower()}")


class Linear:
    """A solved linear program, which can be solved again from its basis with some columns fixed at other values."""

    def __init__(self, rows: Rows, low: Floats, high: Floats, price: Floats) -> None:
        self._solver = _highs(rows, low, high, price)
        if not self._run():
            raise _failure(self._solver)
        self.x = np.clip(self._solver.getSolution().col_value, low, high)

    def _run(self) -> bool:
        self._solver.run()
        return bool(self._solver.getModelStatus() == _STATUS.kOptimal)

    def duals(self) -> Floats:
        """What one more unit on each row's limit would add to the cost."""
        return np.array(self._solver.getSolution().row_dual)

    def move(self, places: Ints, values: Floats) -> bool:
        """Whether it has a solution with those values."""
        self._solver.changeColsBounds(len(places), places.astype(np.int32), values, values)
        return self._run()


def solve_quadratic(rows: Rows, columns: Columns) -> Floats:
    """An interior-point method needs room, so fixed columns are taken out first, and the rows that only they fill."""
    free, x = np.flatnonzero(columns.low < columns.high), np.where(columns.low < columns.high, 0.0, columns.low)
    matrix, limit = sparse.csr_array(rows.matrix[:, free]), rows.high - rows.matrix @ x
    equal, filled = rows.low == rows.high, np.diff(matrix.indptr) > 0
    if (np.where(equal, np.abs(limit), -limit)[~filled] > 1e-6).any():
        raise Unsolvable("the joined day has no solution: infeasible")
    each, low, high = sparse.eye_array(len(free), format="csr"), columns.low[free], columns.high[free]
    blocks = [
        (matrix, limit, equal & filled),
        (matrix, limit, ~equal & filled),
        (each, high, np.isfinite(high)),
        (-each, -low, np.isfinite(low)),
    ]
    left = sparse.csc_matrix(sparse.vstack([block[np.flatnonzero(kept)] for block, _, kept in blocks]))
    right, equalities = np.concatenate([side[kept] for _, side, kept in blocks]), int(blocks[0][2].sum())
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(right) - equalities)]
    bend = sparse.csc_matrix(sparse.diags_array(columns.slope[free]))
    x[free] = np.clip(_clarabel(bend, columns.price[free], left, right, cones), low, high)
    return x


def _clarabel(*problem: Any) -> Floats:
    """Its own rescaling stalls on large grids, whose price cap dwarfs the offers, so that is only the second try."""
    for rescale, loosest in ((False, 1e-8), (True, 1e-7)):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method, settings.equilibrate_enable = False, "qdldl", rescale
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = loosest
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if "Solved" in (status := str(solution.status)):
            return np.array(solution.x)
    if "Infeasible" in status:
        raise Unsolvable(f"the joined day has no solution: {'infeasible' if 'Primal' in status else 'unbounded'}")
    raise MarketError(f"Clarabel did not solve the joined day: {status}")


def solve_mixed(problem: LinearProblem, whole: Ints, gap: float, nodes: int, start: Flags | None) -> Found:
    """The columns `whole` are integers, and `start` is a good guess at them."""
    solver, cancelled = _highs(*problem, whole), False
    if start is not None:
        solver.setSolution(len(whole), whole.astype(np.int32), start.astype(float))
    solver.setOptionValue("mip_rel_gap", gap)
    solver.setOptionValue("mip_max_nodes", nodes)

    def stop_if_cancelled(event: Any) -> None:
        if cancelled:
            event.interrupt()

    solver.cbMipInterrupt.subscribe(stop_if_cancelled)
    with ThreadPoolExecutor(1) as pool:  # Python takes Ctrl-C only while its own thread is free
        try:
            running = pool.submit(solver.run)
            while wait([running], 0.2).not_done:
                pass
            running.result()
        finally:
            cancelled = True
    solver.cbMipInterrupt.clear()  # the callback and the solver refer to each other
    status, solution = solver.getModelStatus(), solver.getSolution()
    if status == _STATUS.kSolutionLimit and not solution.value_valid:
        raise MarketError(f"no choice of on and off was found in {nodes:,} nodes; raise market.mip_nodes")
    if status not in (_STATUS.kOptimal, _STATUS.kSolutionLimit):
        raise _failure(solver)
    return Found(np.array(solution.col_value), solver.getInfo().mip_dual_bound, status != _STATUS.kOptimal)
