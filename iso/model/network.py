"""The constraints of the grid."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .algebra import times

if TYPE_CHECKING:
    from .statement import Statement


def power_balance(model: "Statement") -> list[Any]:
    """What enters a bus leaves it. It comes first, so that the program's first duals are the LMPs."""
    shape, grid = model.shape, model.shape.grid
    entering = model.shed - model.spill
    if model.output is not None:
        entering += grid.at_buses(shape.offer_bus)[model.buses] @ model.output
    if model.level is not None:
        entering += grid.at_buses(shape.storage_bus)[model.buses] @ (model.discharge - model.charge)
    if model.flow is not None:
        entering -= sparse.csr_array(grid.incidence)[model.lines][:, model.buses].T @ model.flow
    if model.link_flow is not None:
        entering -= sparse.csr_array(grid.link_incidence)[model.links][:, model.buses].T @ model.link_flow
    return [entering - model.load == 0]


def power_flow(model: "Statement") -> list[Any]:
    """flow = (θ_from − θ_to) / reactance + shift_flow, with the angles in units that make a usual reactance 1."""
    if model.flow is None:
        return []
    grid = model.shape.grid
    susceptance = grid.susceptance[model.lines] / np.median(np.abs(grid.susceptance[model.lines]))
    by_angles = times(susceptance, sparse.csr_array(grid.incidence)[model.lines][:, model.buses]) @ model.angle
    return [model.flow == by_angles + np.outer(grid.shift_flow[model.lines], np.ones(model.shape.hours))]


def soft_limits(model: "Statement") -> list[Any]:
    """A soft line's flow is a part within its limit, and an overload."""
    return [] if model.rated is None else [model.flow_on(model.shape.soft) == model.rated + model.overload]
