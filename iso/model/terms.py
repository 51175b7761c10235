"""The bounds and costs that every dispatch has, on the variables of its statement."""

import numpy as np

from ..arrays import Floats
from .program import Columns
from .reserves import ReserveTerms
from .shape import Pieces
from .statement import Statement


def market_columns(
    model: Statement,
    load: Floats,
    pieces: Pieces,
    cap: float | None,
    floor: float | None,
    softness: float = 0.0,
    reserves: ReserveTerms | None = None,
) -> Columns:
    """`load` is buses × hours, in the grid's order. An overload of u MW on a soft line costs u² / (2·softness)."""
    columns = Columns(model.program)
    columns.fix(model.load, load[model.buses])
    columns.set(model.piece, pieces.low, pieces.high, pieces.price, pieces.slope)
    _line_limits(columns, model, softness)
    _links(columns, model)
    _shedding_and_spilling(columns, model, cap, floor)
    for priced in model.priced:
        columns.set(*priced)
    if model.reserves:
        assert reserves, "without their terms, reserves would be free and unlimited"
        reserves.bound(columns, model)
    return columns


def _line_limits(columns: Columns, model: Statement, softness: float) -> None:
    grid = model.shape.grid
    free = np.where(np.isin(model.buses, grid.reference), 0.0, np.inf)[:, None]
    columns.set(model.angle, -free, free)
    if softness:
        limit = grid.limit[model.shape.soft, None]
        columns.set(model.rated, -limit, limit)
        columns.set(model.overload, -np.inf, np.inf, slope=1 / softness)
    else:
        limit = grid.enforced_limit[model.lines, None]
        columns.set(model.flow, -limit, limit)


def _links(columns: Columns, model: Statement) -> None:
    grid = model.shape.grid
    least, most = grid.link_range[:, model.links, None]
    columns.set(model.link_flow, least, most, grid.link_cost[model.links, None])


def _shedding_and_spilling(columns: Columns, model: Statement, cap: float | None, floor: float | None) -> None:
    for variable, price, sign in ((model.shed, cap, 1), (model.spill, floor, -1)):
        if price is None:
            columns.fix(variable, 0)
        else:
            columns.set(variable, 0, np.inf, sign * price)
