"""The kernel's problem on the dispatch model: for a sample that Newton's method cannot settle, or does not support."""

import numpy as np

from ..arrays import Floats
from ..errors import MarketError
from ..model.outages import solve_securely
from ..model.program import Columns
from ..model.reserves import ReserveTerms
from ..model.shape import Pieces, Shape
from ..model.solution import Solution, branch_flows, bus_prices, line_prices, reserves_held, shed_less_spilled
from ..model.solvers import EXACTLY, solve_quadratic, tolerances
from ..model.statement import Statement, statement_of
from ..model.terms import market_columns
from .problem import CONGESTED, PREFERRED, PRICE_TIE, Problem
from .ties import LAST, tie_problem

MOST_RESIDUAL = 1e-4  # MW or $/MWh
MOST_GAP = 1e-7  # of the cost
TRIES = (tolerances(1e-11), *EXACTLY)
ROUNDING = 1e-7  # MW


def _stated(problem: Problem, sample: Floats) -> tuple[Statement, Columns]:
    """The model has links of its own, so it takes only the generators' units."""
    rules, grid = problem.rules, problem.rules.grid
    own = slice(len(problem.unit_bus) - len(grid.links))
    names = problem.unit_names or tuple(map(str, range(own.stop)))
    generators, first_unit, owner = np.unique(names, return_index=True, return_inverse=True)
    offer_bus = problem.unit_bus[first_unit]
    model = statement_of(Shape(grid, tuple(generators.tolist()), offer_bus, owner, rules.constraints, rules.soft_lines))
    load, pieces = -grid.from_nodes(problem.injection(sample)), Pieces(*problem.units[:PREFERRED, own, None])
    terms = rules.cap, rules.floor, rules.softness, problem.reserves
    return model, market_columns(model, load[:, None], pieces, *terms)


def _reported(
    problem: Problem, model: Statement, x: Floats, lmp: Floats, shadow: Floats, reserve_prices: Floats
) -> tuple[Floats, Floats]:
    """The prices at the nodes, and the detail row."""
    rules, (on_lines, on_links), resort = problem.rules, branch_flows(model, x), shed_less_spilled(model, x)
    resort[np.abs(resort) < ROUNDING] = 0.0
    shadow = np.where(np.abs(shadow) < CONGESTED, 0.0, shadow)
    output, held = model.program.read(model.piece, x, 1), reserves_held(model, x)
    held[held < ROUNDING] = 0.0
    detail = np.concatenate([output, on_links, resort, 0 * on_links, on_lines, shadow, held, reserve_prices])
    return rules.grid.to_nodes(np.clip(lmp[:, 0], rules.floor, rules.cap)), detail[:, 0]


def solve_with_clarabel(problem: Problem, sample: Floats) -> tuple[Floats, Floats, bool]:
    """One sample's LMPs and detail row, and whether they are accurate. If not, they are only a place to start from."""
    model, columns = _stated(problem, sample)
    try:
        solved = solve_securely(model, columns, lambda: solve_quadratic(columns.problem(), TRIES))
    except MarketError as error:
        raise MarketError(
            f"{error}; look for a phase shifter that overloads a loop by itself, or for numbers of very different sizes"
        ) from None
    x, duals, residual, gap, _ = solved
    accurate = residual <= MOST_RESIDUAL and gap <= MOST_GAP * max(abs(columns.cost(x)), 1e3)
    prices = bus_prices(model, duals), line_prices(model, columns, duals), np.zeros((0, 1))
    return *_reported(problem, model, x, *prices), accurate


def clear_on_model(problem: Problem, sample: Floats) -> tuple[Floats, Floats]:
    """The same by the market's full rules, with no help from the kernel: each bus's own next MW, and ties shared."""
    model, columns = _stated(problem, sample)
    solution, each = Solution(model, columns), np.arange(len(model.buses))[:, None]
    face = solution.equally_cheap(PRICE_TIE)
    prices = *solution.prices(each == bus for bus in each), solution.reserve_prices()
    lmp, detail = _reported(problem, model, solution.x, *prices)
    if face is None:
        return lmp, detail
    shared, units, buses = tie_problem(problem, sample, lmp, detail)
    slope, price = shared.units[:2]  # of the tied units, and then of the buses that shed or spill
    places = model.program.places
    linked = places(model.link_flow)[np.argsort(model.links), 0] if len(model.links) else units[:0]
    unit_columns = np.r_[places(model.piece)[:, 0] if len(model.shape.owner) else units[:0], linked]
    sheds, row = lmp[buses] > problem.rules.floor + PRICE_TIE, np.argsort(model.buses)[buses]
    tied = np.r_[unit_columns[units], np.where(sheds, places(model.shed)[row, 0], places(model.spill)[row, 0])]
    face.slope[tied], face.price[tied] = slope, price * np.r_[np.ones(len(units)), np.where(sheds, 1, -1)]
    if problem.reserves:
        _share_reserves(face, model, problem.reserves)
    return _reported(problem, model, solve_securely(model, face, lambda: solve_quadratic(face.problem())).x, *prices)


def _share_reserves(face: Columns, model: Statement, terms: ReserveTerms) -> None:
    """No more is held than is needed, in proportion to what each may hold. A shortage comes last."""
    assert model.reserves is not None
    shares = (model.reserves.held, 1.0, 1 / terms.most), (model.reserves.shortage, LAST / 2, 1.0)
    for variable, price, slope in shares:
        if variable is not None:
            face.price[model.program.places(variable)], face.slope[model.program.places(variable)] = price, slope
