"""The quantities that comparisons and sweeps plot."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from ...iso import InputError
from .style import at_least, log_y


class Measure(NamedTuple):
    title: str
    unit: str
    meaning: str
    by_producer: bool = False
    linear_within: float = 0.0  # if not zero, the scale is logarithmic beyond it

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit}{', log scale' * bool(self.linear_within)})"

    @property
    def caption(self) -> str:
        return self.meaning + f" The scale is linear below {self.linear_within:g}." * bool(self.linear_within)

    def scale(self, panels: Sequence[Axes], producers: Sequence[str]) -> None:
        """Give the panels of one producer the same vertical axis, so that they can be compared by eye."""
        for axes, producer in zip(panels, producers, strict=True):
            for other in (other for other, name in zip(panels, producers, strict=True) if name == producer):
                axes.update_datalim(other.dataLim.get_points(), updatex=False)
            axes.autoscale_view(scalex=False)
            if self.linear_within:
                log_y(axes, self.linear_within)
            else:
                at_least(axes, 1.0)


MEASURES = {
    "commitment": Measure("Commitment", "MW", "The policy: what a producer would commit without exploring.", True),
    "distance": Measure(
        "Distance to equilibrium", "MW", "The largest gap, over the producers, to the nearest certified equilibrium.",
        linear_within=0.1,
    ),
    "regret": Measure(
        "Largest regret", "$/h", "The most that any producer (under a split, one part) gains by its best deviation.",
        linear_within=0.01,
    ),
    "payoff": Measure("Expected payoff", "$/h", "Each producer's expected payoff in the exact game.", True),
    "cost_above_optimum": Measure("Cost above the optimum", "$/h", "Expected system cost less the social optimum's."),
    "expected_cost": Measure("Expected system cost", "$/h", "Generation, shedding and spilling, in the exact game."),
    "da_minus_rt_price": Measure(
        "DA − expected RT price", "$/MWh", "The gap between the two markets' prices at each producer's bus.", True
    ),
}  # fmt: skip


FOR_FIRMS = MEASURES | {
    "commitment": Measure(
        "Action", "in the lever's unit", "The policy: what a player would do without exploring.", True
    ),
    "distance": MEASURES["distance"]._replace(
        unit="in the lever's unit", meaning="The largest gap, over the levers, to the nearest certified equilibrium."
    ),
    "regret": MEASURES["regret"]._replace(meaning="The most that any player gains by its best deviation."),
    "payoff": MEASURES["payoff"]._replace(meaning="The expected payoff of each lever's player, in the exact game."),
}


def measure_named(name: str, *, firms: bool = False) -> Measure:
    if name not in MEASURES:
        raise InputError(f"there is no measure {name!r}; there are {', '.join(MEASURES)}")
    return (FOR_FIRMS if firms else MEASURES)[name]
