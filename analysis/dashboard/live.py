"""The market behind the dashboard. Its figures come from the same history as a stored run's."""

from collections.abc import Callable, Mapping

import pandas as pd
import pyarrow as pa

from ...agents import MarketModel
from ...agents.game.players import Roster
from ...agents.storage.history import to_frame
from ..figures.settlement import plant_buses
from .settings import Settings
from .trace import Trace

ACCOUNTS = {
    "consumer_cost": "consumer cost",
    "system_cost": "system cost",
    "congestion_rent": "congestion rent",
    "operator": "operator's account",
}


class LiveMarket:
    def __init__(self, settings: Settings) -> None:
        self.scenario = settings.scenario()
        self.model = MarketModel(self.scenario, settings.chosen(), rng=0)
        roster = self.roster = Roster(self.scenario.period())
        rosters = [Roster(self.scenario.period(day)) for day in self.scenario.regime_starts]
        self.firms = list(dict.fromkeys(firm.name for each in rosters for firm in each.firms))
        self.plants = list(plant_buses(roster.period))
        self._levers = {name: roster.names[bidder.site] for name, bidder in self.model.bidders.items()}
        measures = {"policy": roster.names, "action": roster.names, "profit": self.firms, "account": ACCOUNTS}
        measures |= {"da_price": self.plants, "rt_price": self.plants}
        self.trace = Trace(self.scenario, [(measure, name) for measure, names in measures.items() for name in names])

    @property
    def day(self) -> int:
        return self.model.day

    @property
    def has_ended(self) -> bool:
        return self.day == self.scenario.days

    def play(self, goes_on: Callable[[], bool]) -> None:
        """Play days for as long as `goes_on`. What was played before an error is traced too."""
        try:
            while not self.has_ended and goes_on():
                self.model.step()
        finally:
            assert self.model.history is not None
            if tables := self.model.history.take(self.day):
                self.trace.add(self._figures(tables).reindex(columns=list(self.trace.columns)).to_numpy(dtype=float))

    def _figures(self, tables: Mapping[str, pa.Table]) -> pd.DataFrame:
        """A row for each period, and a column for each measure and name."""

        def wide(table: str, columns: dict[str, str], how: str = "sum") -> pd.DataFrame:
            key = table.removesuffix("s")
            rows = to_frame(tables[table].select(["day", "hour", key, *columns])).rename(columns=columns)
            if table in ("producers", "levers"):  # the parts of a split producer are one
                rows[key] = rows[key].map(self._levers)
            return rows.groupby(["day", "hour", key]).agg(how).unstack(key)

        if "levers" in tables:
            parts = [wide("levers", {"policy": "policy", "value": "action"}), wide("players", {"profit": "profit"})]
        else:
            parts = [wide("producers", {"policy": "policy", "commitment": "action", "payment": "profit"})]
        prices = {name: name for name in ("da_price", "rt_price")}
        parts += [wide(table, prices, "first") for table in ("producers", "generators")]
        system = to_frame(tables["system"]).set_index(["day", "hour"])
        paid = -system["load_payment"] - system.get("demands_payment", 0.0)  # all of it, with no operator's account
        accounts = {
            "consumer_cost": system.get("consumer_cost", paid),
            "system_cost": system["system_cost"],
            "congestion_rent": system["congestion_rent_payment"],
            "operator": system.get("operator_payment", 0.0),
        }
        parts.append(pd.DataFrame({("account", name): values for name, values in accounts.items()}))
        figures = pd.concat([part.reindex(system.index) for part in parts if len(part)], axis=1)
        return figures.loc[:, ~figures.columns.duplicated()]  # a generator may share a producer's name
