"""The real solver, for a sample that no known pattern fits: Clarabel on the sparse angle form."""

import numpy as np

from ..arrays import Floats
from ..errors import MarketError
from .problem import CONGESTED, LEAST, MOST, PREFERRED, Problem

MOST_RESIDUAL = 1e-4  # MW or $/MWh
MOST_GAP = 1e-7  # of the cost


def solve_with_clarabel(problem: Problem, sample: Floats) -> tuple[Floats, Floats, bool]:
    """One sample's LMPs and detail row, and whether they are accurate. If not, they are only a place to start from."""
    import clarabel
    from scipy import sparse

    rules, grid = problem.rules, problem.rules.grid
    slope, price, low, high = problem.units[:PREFERRED]
    buses, lines, eye = len(grid.buses), len(grid.lines), sparse.eye_array
    soft = lines if rules.softness else 0
    # Variables: unit outputs, shed, spill, angles, flows up to the limit, overloads.
    sizes = [len(slope), buses, buses, buses, lines, soft]
    pick = [sparse.eye_array(size, sum(sizes), k=sum(sizes[:i]), format="csr") for i, size in enumerate(sizes)]
    output, shed, spill, angle, rated, overload = pick
    flow = rated + eye(lines, soft) @ overload
    supplied = grid.from_nodes(sparse.csr_array(eye(grid.node_count, format="csc")[:, problem.unit_bus])) @ output
    equal = [
        (supplied + shed - spill - grid.incidence.T @ flow, -grid.from_nodes(problem.injection(sample))),
        (flow - sparse.diags_array(grid.susceptance) @ grid.incidence @ angle, grid.shift_flow),
        (angle[grid.reference], np.zeros(grid.island_count)),
    ]
    bounded = sparse.vstack([rated, -rated, output, -output, -shed, -spill], format="csr")
    bound = np.concatenate([rules.limits[MOST], -rules.limits[LEAST], high, -low, np.zeros(2 * buses)])
    finite = np.flatnonzero(np.isfinite(bound))
    equalities = buses + lines + grid.island_count
    curvature = output.T @ slope + overload.T @ np.full(soft, 1 / (rules.softness or 1))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    linear = output.T @ price + shed.T @ np.full(buses, rules.cap) - spill.T @ np.full(buses, rules.floor)
    rows = sparse.csc_matrix(sparse.vstack([*(matrix for matrix, _ in equal), bounded[finite]]))
    right = np.concatenate([*(value for _, value in equal), bound[finite]])
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(finite))]
    quadratic = sparse.csc_matrix(sparse.diags_array(curvature))
    solution = clarabel.DefaultSolver(quadratic, linear, rows, right, cones, settings).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise MarketError(
            f"the dispatch has no solution (Clarabel: {solution.status}); "
            "look for a phase shifter that overloads a loop by itself, or for numbers of very different sizes"
        )
    x, dual = np.array(solution.x), np.array(solution.z)
    # Clarabel's own residuals are relative to the largest number in the problem, which may be a stand-in for infinity.
    slack = right - rows @ x
    residual = np.abs(np.r_[slack[:equalities], slack[equalities:].clip(max=0), curvature * x + linear + rows.T @ dual])
    gap = abs(slack[equalities:] @ dual[equalities:])
    accurate = bool(residual.max() <= MOST_RESIDUAL and gap <= MOST_GAP * max(abs(solution.obj_val), 1e3))
    bound_dual = np.zeros(len(bound))
    bound_dual[finite] = dual[equalities:]
    shadow = bound_dual[:lines] - bound_dual[lines : 2 * lines]
    shadow[np.abs(shadow) < CONGESTED] = 0.0
    resort = np.concatenate([(shed - spill) @ x, np.zeros(len(grid.links))])
    resort[np.abs(resort) < 1e-7] = 0.0
    lmp = grid.to_nodes(np.clip(-dual[:buses], rules.floor, rules.cap))
    return lmp, np.concatenate([output @ x, resort, flow @ x, shadow]), accurate
