"""pandapower's costs, as functions of the power that an element puts into the grid."""

from itertools import pairwise
from typing import NamedTuple

from ...schema.fields import to_number
from ..networks.network import Network
from ..networks.record import Record
from .json_file import JsonFile

CONSUMERS = ("load", "storage")


class Cost(NamedTuple):
    alpha: float = 0.0
    beta: float = 0.0
    constant: float = 0.0
    curve: list[tuple[float, float]] | None = None


class Costs:
    def __init__(self, file: JsonFile, network: Network) -> None:
        self.network = network
        self.unused: dict[tuple[str, str], Record] = {}
        polynomial, self.piecewise = file.rows("poly_cost"), file.rows("pwl_cost")
        for row in (*self.piecewise, *polynomial):
            key = row.text("et"), row.text("element")
            reactive = row.text("power_type", "p") == "q"
            if reactive or any(row.number(name, 0.0) for name in ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")):
                network.remark("Costs of reactive power are left out", "_".join(key))
            if not reactive and self.unused.setdefault(key, row) is not row:
                raise row.error("element", f"duplicate: {' '.join(key)} has a cost at {self.unused[key].origin.place}")
        self.usual = Cost() if polynomial or self.piecewise else Cost(beta=1.0)
        if self.usual.beta:
            network.notes.append(
                "The network has no costs, so every MWh costs $1, as in pandapower. Prices mean little."
            )

    def take(self, table: str, element: Record) -> Cost:
        row, name = self.unused.pop((table, element.name), None), f"{table}_{element.name}"
        if row is None:
            if not self.usual.beta and table != "dcline":
                self.network.remark("Elements with no cost are free, as in pandapower", name)
            return self.usual
        sign = -1 if table in (*CONSUMERS, "dcline") else 1
        if "points" in row.cells:
            return Cost(curve=self._curve(row, sign, name))
        square, linear, constant = (
            sign * row.number(key, 0.0) for key in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")
        )
        if square < 0:
            rule = "negative" if sign > 0 else f"positive for a {table}, since pandapower turns its sign"
            raise row.error("cp2_eur_per_mw2", f"gives a concave cost; it must not be {rule}")
        if sign < 0 and (square or constant):
            self.network.remark("As in pandapower, cp2 and cp0 of what draws power count with the other sign", name)
        if self.piecewise and constant:
            self.network.remark(
                "As in pandapower, cp0 does not count beside piecewise costs", f"{name} (${constant:,g})"
            )
            constant = 0.0
        return Cost(2 * square, linear, constant)

    def _curve(self, row: Record, sign: int, name: str) -> list[tuple[float, float]]:
        try:
            steps = [(to_number(low), to_number(high), to_number(price)) for low, high, price in row.cells["points"]]
        except (TypeError, ValueError) as error:
            raise row.error("points", "must be a list of [from MW, to MW, price]") from error
        if not steps or any(low >= high for low, high, _ in steps) or any(a[1] != b[0] for a, b in pairwise(steps)):
            raise row.error("points", "each range must rise, and start where the one before it ends")
        points = [(steps[0][0], steps[0][0] * steps[0][2])]
        for low, high, price in steps:
            points.append((high, points[-1][1] + (high - low) * price))
        rises = [b[2] - a[2] for a, b in pairwise(steps)]
        if all(sign * rise >= 0 for rise in rises):
            return [(power, sign * cost) for power, cost in points]
        if sign > 0 or min(rises) < 0:
            raise row.error("points", "the prices must not fall from one range to the next")
        text = "Steps of what draws power apply to the power drawn, as pandapower's manual says; its solver differs"
        self.network.depart(text, name)
        return [(-power, cost) for power, cost in reversed(points)]
