"""The constraints of storage."""

from typing import TYPE_CHECKING, Any

from .algebra import before, times

if TYPE_CHECKING:
    from .statement import Statement


def storage_levels(model: "Statement") -> list[Any]:
    if model.level is None:
        return []
    charging, discharging = model.shape.efficiency
    gained = times(charging, model.charge) - times(1 / discharging, model.discharge)
    return [model.level == times(1 - model.shape.standing_loss, before(model.level, model.first_level)) + gained]


def storage_cycles(model: "Statement") -> list[Any]:
    cyclic = model.shape.cyclic
    return [model.level[cyclic][:, -1:] == model.first_level[cyclic]] if len(cyclic) else []
