"""The real solver, for a sample that no known pattern fits: Clarabel on the sparse angle form."""

import numpy as np

from ..arrays import Floats
from ..errors import MarketError
from .problem import CONGESTED, Problem


def solve_with_clarabel(problem: Problem, sample: Floats) -> tuple[Floats, Floats]:
    """One sample's LMPs and detail row."""
    import clarabel
    from scipy import sparse

    rules, grid = problem.rules, problem.rules.grid
    slope, price, low, high = problem.units[:4]
    buses, lines, eye = len(grid.buses), len(grid.lines), sparse.eye_array
    soft = lines if rules.softness else 0
    # Variables: unit outputs, shed, spill, angles, flows up to the limit, overloads.
    sizes = [len(slope), buses, buses, buses, lines, soft]
    pick = [sparse.eye_array(size, sum(sizes), k=sum(sizes[:i]), format="csr") for i, size in enumerate(sizes)]
    output, shed, spill, angle, rated, overload = pick
    flow = rated + eye(lines, soft) @ overload
    equal = [
        (grid.at_buses(problem.unit_bus) @ output + shed - spill - grid.incidence.T @ flow, -problem.injection(sample)),
        (flow - sparse.diags_array(grid.susceptance) @ grid.incidence @ angle, grid.shift_flow),
        (angle[grid.reference], np.zeros(grid.island_count)),
    ]
    bounded = sparse.vstack([rated, -rated, output, -output, -shed, -spill], format="csr")
    bound = np.concatenate([rules.limits[1], -rules.limits[0], high, -low, np.zeros(2 * buses)])
    finite = np.flatnonzero(np.isfinite(bound))
    equalities = buses + lines + grid.island_count
    curvature = output.T @ slope + overload.T @ np.full(soft, 1 / (rules.softness or 1))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(curvature)),
        output.T @ price + shed.T @ np.full(buses, rules.cap) - spill.T @ np.full(buses, rules.floor),
        sparse.csc_matrix(sparse.vstack([*(matrix for matrix, _ in equal), bounded[finite]])),
        np.concatenate([*(value for _, value in equal), bound[finite]]),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(finite))],
        settings,
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise MarketError(
            f"the dispatch has no solution (Clarabel: {solution.status}); "
            "look for a phase shifter that overloads a loop by itself, or for numbers of very different sizes"
        )
    x, dual = np.array(solution.x), np.array(solution.z)
    bound_dual = np.zeros(len(bound))
    bound_dual[finite] = dual[equalities:]
    shadow = bound_dual[:lines] - bound_dual[lines : 2 * lines]
    shadow[np.abs(shadow) < CONGESTED] = 0.0
    resort = (shed - spill) @ x
    resort[np.abs(resort) < 1e-7] = 0.0
    return np.clip(-dual[:buses], rules.floor, rules.cap), np.concatenate([output @ x, resort, flow @ x, shadow])
