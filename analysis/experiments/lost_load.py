"""How designs that shed load are marked and ranked. Lost load pays for no fuel, so a blackout can look cheap."""

import pandas as pd

from ...scenarios import Scenario

SHED = 0.01  # MWh; a design that sheds more is marked
LEAST_CHARGE = 10_000.0  # $/MWh, the usual price cap
VALUE = "value_of_lost_load"


def value_of_lost_load(scenario: Scenario) -> float | None:
    rules = scenario._spec.market
    return rules.price_cap if rules.value_of_lost_load is None else rules.value_of_lost_load


def charge_for_shedding(rows: pd.DataFrame) -> float:
    """The $/MWh that a ranking adds: one figure for all designs, so that none gains by valuing lost load less."""
    return float(pd.Series([LEAST_CHARGE, *rows.get(VALUE, ())]).max())


def cheapest(rows: pd.DataFrame, column: str) -> pd.Series:
    """The costs of the designs that win, each at its dearest row, and with what it sheds charged on top.

    Those within a cent, or within 0.01%, are level: a certificate pins an equilibrium no closer.
    """
    charged = rows[column] + charge_for_shedding(rows) * (rows["shed"] - rows["shed"].min()).fillna(0.0)
    ranks, costs = (values.groupby(rows["design"], sort=False).max() for values in (charged, rows[column]))
    return costs[ranks <= ranks.min() + max(0.01, 1e-4 * abs(ranks.min()))]
