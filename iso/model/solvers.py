"""HiGHS for linear programs, with or without integers, and Clarabel for quadratic ones.

Each solve starts afresh on one thread, and stops on counts and never on the clock, so equal inputs give equal answers.
A `KeptBasis` is only for programs whose answer is the same from any start.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from ..errors import MarketError
from .program import QuadraticProblem, Rows

_STATUS = highspy.HighsModelStatus


class Unsolvable(MarketError):
    """A program that is infeasible, or whose cost has no lower bound."""

    def __init__(self, message: str, *, unbounded: bool = False) -> None:
        super().__init__(message)
        self.unbounded = unbounded


class LinearProblem(NamedTuple):
    rows: Rows
    low: Floats
    high: Floats
    price: Floats


class Found(NamedTuple):
    x: Floats
    bound: float  # no solution costs less
    stopped: bool  # at the limit on nodes


def highs_for(rows: Rows, low: Floats, high: Floats, price: Floats, whole: Ints | None = None) -> Any:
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
        return Unsolvable(f"the dispatch has no solution: {solver.modelStatusToString(status).lower()}")
    return MarketError(f"HiGHS did not solve the dispatch: {solver.modelStatusToString(status).lower()}")


class KeptBasis:
    """The basis of the first of many like programs, from which the others start. So their order cannot matter."""

    def __init__(self) -> None:
        self._by_size: dict[tuple[int, int], Any] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return KeptBasis, ()

    def lend(self, solver: Any) -> None:
        if basis := self._by_size.get((solver.getNumRow(), solver.getNumCol())):
            solver.setBasis(basis)

    def keep(self, solver: Any) -> None:
        if not self._by_size:
            self._by_size[solver.getNumRow(), solver.getNumCol()] = solver.getBasis()


class Linear:
    """A solved linear program, which can be solved again from its basis with some columns fixed at other values."""

    def __init__(self, rows: Rows, low: Floats, high: Floats, price: Floats, basis: KeptBasis | None = None) -> None:
        self._solver = highs_for(rows, low, high, price)
        if basis:
            basis.lend(self._solver)
        if not self._run() and not (basis and self._run_afresh()):
            raise _failure(self._solver)
        if basis:
            basis.keep(self._solver)
        self.x = np.clip(self._solver.getSolution().col_value, low, high)

    def _run(self) -> bool:
        self._solver.run()
        return bool(self._solver.getModelStatus() == _STATUS.kOptimal)

    def _run_afresh(self) -> bool:
        self._solver.clearSolver()
        return self._run()

    def duals(self) -> Floats:
        """What one more unit on each row's limit would add to the cost."""
        return np.array(self._solver.getSolution().row_dual)

    def basic(self) -> tuple[Flags, Flags]:
        """The columns, and the rows, whose values follow from those of all the others."""
        basis, inside = self._solver.getBasis(), highspy.HighsBasisStatus.kBasic.value
        columns, rows = (np.array([one.value for one in own]) == inside for own in (basis.col_status, basis.row_status))
        return columns, rows

    def move(self, places: Ints, values: Floats) -> bool:
        """Whether it has a solution with those values."""
        self._solver.changeColsBounds(len(places), places.astype(np.int32), values, values)
        return self._run()


def tolerances(aim: float, loosest: float | None = None) -> dict[str, float]:
    """Clarabel's settings. Short of its `aim`, it calls a problem almost solved within the `loosest`."""
    names = "tol_gap_abs", "tol_gap_rel", "tol_feas"
    return dict.fromkeys(names, aim) | ({f"reduced_{name}": loosest for name in names} if loosest else {})


# Clarabel's own rescaling stalls on large grids, whose price cap dwarfs the offers, so that is only the last try.
# There its factorisation may also break down, which more regularisation prevents at no loss of accuracy.
_UNSCALED = tolerances(1e-12, 1e-8) | {"equilibrate_enable": False}
EXACTLY = (
    _UNSCALED,
    *(_UNSCALED | {"static_regularization_constant": x} for x in (1e-7, 1e-6)),
    tolerances(1e-12, 1e-7),
)


class Solved(NamedTuple):
    x: Floats
    duals: Floats  # what one more unit on each row's limit would add to the cost
    residual: float  # the largest, in the problem's own units; Clarabel's are relative to its largest number
    gap: float
    converged: bool  # and not just almost


def solve_quadratic(problem: QuadraticProblem, tries: Sequence[Mapping[str, float]] = EXACTLY) -> Solved:
    """Each row is an equality or an upper limit.

    An interior-point method needs room, so fixed columns are taken out first, and the rows that only they fill.
    """
    rows, is_free = problem.rows, problem.low < problem.high
    free, x = np.flatnonzero(is_free), np.where(is_free, 0.0, problem.low)
    matrix, limit = sparse.coo_array(rows.matrix), rows.high - rows.matrix @ x
    is_used = is_free[matrix.col]
    row, column, entry = matrix.row[is_used], is_free.cumsum()[matrix.col[is_used]] - 1, matrix.data[is_used]
    equal, filled, duals = rows.low == rows.high, np.bincount(row, minlength=len(limit)) > 0, np.zeros(len(limit))
    if (np.where(equal, np.abs(limit), -limit)[~filled] > 1e-6).any():
        raise Unsolvable("the dispatch has no solution: infeasible")
    if not len(free):
        return Solved(x, duals, 0.0, 0.0, True)
    low, high, slope, price = problem.low[free], problem.high[free], problem.slope[free], problem.price[free]
    equalities, inequalities = np.flatnonzero(equal & filled), np.flatnonzero(~equal & filled)
    # The equalities, the other rows, and then the bounds. SciPy's own stacking would take longer than a small solve.
    kept, capped, floored = np.r_[equalities, inequalities], *(np.flatnonzero(np.isfinite(end)) for end in (high, low))
    right, count, place = np.concatenate([limit[kept], high[capped], -low[floored]]), len(equalities), 0 * filled
    place[kept] = np.arange(len(kept))
    places = np.concatenate([place[row], np.arange(len(kept), len(right))]), np.concatenate([column, capped, floored])
    entries = np.concatenate([entry, np.ones(len(capped)), -np.ones(len(floored))])
    left, bent = sparse.csc_matrix((entries, places), shape=(len(right), len(free))), np.flatnonzero(slope)
    bend = sparse.csc_matrix((slope[bent], bent, np.r_[0, np.cumsum(slope != 0)]), shape=(len(free), len(free)))
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(right) - count)]
    solution = _clarabel(tries, bend, price, left, right, cones)

    found, z = np.array(solution.x), np.array(solution.z)
    x[free], duals[kept] = np.clip(found, low, high), -z[: len(kept)]
    slack = right - left @ found
    residual = np.abs(np.r_[slack[:count], slack[count:].clip(max=0), slope * found + price + left.T @ z]).max()
    return Solved(x, duals, float(residual), float(abs(slack[count:] @ z[count:])), str(solution.status) == "Solved")


def _clarabel(tries: Sequence[Mapping[str, float]], *problem: Any) -> Any:
    for chosen in tries:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        for name, value in chosen.items():
            setattr(settings, name, value)
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if "Solved" in (status := str(solution.status)):
            return solution
    if "PrimalInfeasible" in status:
        raise Unsolvable("the dispatch has no solution: infeasible")
    if "DualInfeasible" in status:
        raise Unsolvable("the dispatch has no solution: unbounded", unbounded=True)
    cause = "it reached its iteration limit" if status == "MaxIterations" else status
    raise MarketError(f"Clarabel did not solve the dispatch: {cause}")


def solve_mixed(problem: LinearProblem, whole: Ints, gap: float, nodes: int, start: Flags | None) -> Found:
    """The columns `whole` are integers, and `start` is a good guess at them."""
    solver, cancelled = highs_for(*problem, whole), False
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
