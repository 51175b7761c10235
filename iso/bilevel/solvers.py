"""HiGHS for the many small linear programs, which it solves from the last basis, and SCIP for the whole program."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyscipopt
from scipy import sparse

from ..arrays import Floats, Ints
from ..model.program import Rows
from ..model.solvers import LinearProblem, highs_for, solve_mixed
from .budget import Budget, NoBound
from .program import Program, Sum

# The programs are small and their relaxations tight, so that plain branching beats SCIP's heuristics and cuts.
SETTINGS = {
    "misc/catchctrlc": False,  # SCIP would swallow it, and print to standard output
    "nlp/disable": True,  # a solution must be a vertex, which is exact enough to land on a kink
    "numerics/feastol": 1e-7,
    "constraints/nonlinear/tightenlpfeastol": False,
    "constraints/nonlinear/sepafreq": 1,
    "propagating/obbt/freq": -1,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/inititer": 20,
    "nodeselection/bfs/stdpriority": 1_000_000,
}
MOST_SOLUTIONS = 3


def _linear_part(program: Program, cost: Sum) -> LinearProblem:
    factors, low, high = zip(*program.rows, strict=True)
    values = [value for row in factors for value in row.values()]
    columns, starts = [column for row in factors for column in row], np.cumsum([0, *map(len, factors)])
    matrix = sparse.csr_array((values, columns, starts), shape=(len(factors), len(program.bounds)))
    (least, most), price = np.transpose(program.bounds).copy(), np.zeros(len(program.bounds))
    price[list(cost.factors)] = list(cost.factors.values())
    return LinearProblem(Rows(matrix, np.array(low), np.array(high)), least, most, price)


def maximise_linear(program: Program, objective: Sum, nodes: int) -> tuple[Floats, float]:
    """A solution of the linear rows and the binaries, and a bound on the objective."""
    binaries = np.array(program.binaries, dtype=np.int64)
    found = solve_mixed(_linear_part(program, objective * -1.0), binaries, 1e-7, nodes, None)
    return found.x, objective.constant - found.bound


class Relaxation:
    """A program's linear rows alone."""

    def __init__(self, program: Program) -> None:
        self._solver = highs_for(*_linear_part(program, Sum()))
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("simplex_strategy", 4)  # primal, since only the objective changes

    def highest(self, variables: Ints, factors: Floats) -> Floats:
        """The solution at which that sum is highest. The `variables` must be the same each time."""
        self._solver.changeColsCost(len(variables), variables.astype(np.int32), -factors)
        for _ in range(2):
            self._solver.run()
            if self._solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return np.array(self._solver.getSolution().col_value)
            self._solver.clearSolver()  # it can stall on a degenerate basis, so the second try starts afresh
        raise NoBound("the relaxation was not solved")


class Found(NamedTuple):
    levers: list[Floats]  # of the best solutions above the cutoff, the best first
    value: float  # of the first, or else the cutoff
    bound: float


def any_solution(program: Program, budget: Budget) -> Floats | None:
    """Of the linear rows and the binaries; None if there is proved to be none."""
    model, variables = _scip(program)
    _run(model, budget)
    if model.getNSols():
        return np.array([model.getVal(variable) for variable in variables])
    if model.getStatus() != "infeasible":
        raise NoBound("the budget is spent")
    return None


def maximise(program: Program, objective: Sum, levers: list[Sum], cutoff: float, gap: float, budget: Budget) -> Found:
    model, x = _scip(program)
    for square, factor, root in program.squares:
        model.addCons(factor * x[root] * x[root] <= x[square])
    for product, left, right in program.products:
        model.addCons(x[product] <= x[left] * x[right])
    model.setObjective(_linear(objective.factors, x) + objective.constant, "maximize")
    if np.isfinite(cutoff):
        model.setObjlimit(cutoff)
    model.setParam("limits/absgap", gap)
    _run(model, budget)
    solutions = [one for one in model.getSols()[:MOST_SOLUTIONS] if model.getSolObjVal(one) > cutoff]
    found = [np.array([one[x[lever.number]] for lever in levers]) for one in solutions]
    value, status = model.getSolObjVal(solutions[0]) if solutions else cutoff, model.getStatus()
    if status == "infeasible" and np.isfinite(cutoff):
        return Found(found, value, cutoff)
    is_bounded = status in ("optimal", "gaplimit", "totalnodelimit", "timelimit")
    bound = model.getDualbound()
    return Found(found, value, max(bound, value) if is_bounded and not model.isInfinity(abs(bound)) else np.inf)


def _linear(factors: dict[int, float], variables: list[Any]) -> Any:
    return pyscipopt.quicksum(factor * variables[number] for number, factor in factors.items())


def _scip(program: Program) -> tuple[Any, list[Any]]:
    model, binaries = pyscipopt.Model(), set(program.binaries)
    model.hideOutput()
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setParams(SETTINGS)

    def finite(value: float) -> float | None:
        return value if np.isfinite(value) else None

    x = [
        model.addVar(lb=finite(low), ub=finite(high), vtype="B" if number in binaries else "C")
        for number, (low, high) in enumerate(program.bounds)
    ]
    for factors, low, high in program.rows:
        model.addCons(pyscipopt.ExprCons(_linear(factors, x), finite(low), finite(high)))
    return model, x


def _run(model: Any, budget: Budget) -> None:
    budget.require()
    model.setParams({"limits/totalnodes": int(budget.nodes), "limits/time": float(np.clip(budget.seconds, 0, 1e9))})
    with ThreadPoolExecutor(1) as pool:  # Python takes Ctrl-C only while its own thread is free
        running = pool.submit(model.optimizeNogil)
        try:
            while wait([running], 0.2).not_done:
                pass
        finally:
            model.setParam("limits/time", 0)  # unlike `interruptSolve`, this may come at any stage
    try:
        running.result()
    except Exception as error:  # SCIP's own errors have no class of their own
        raise NoBound(str(error)) from error
    budget.nodes -= model.getNTotalNodes()
