"""The result of a screen: tidy tables, and their totals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import fsum
from typing import Any, NamedTuple

import pandas as pd

from ..oracle.results import PLAN_HELD
from .screened_hour import MARKET_MEASURES, PLAYER_MEASURES, Record

STATUSES = ("certified", "uncertified", "failed", "unilateral")  # with the last, no equilibrium was asked for
COSTS = ("truthful_system_cost", "extra_system_cost", "truthful_consumer_cost", "extra_consumer_cost")
_WHEN = {"day": "int64", "hour": "int64", "time": "string", "status": "string"}


def _floats(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "float64")


TABLES = {
    "hours": {"kind": "string", "conclusive": "boolean", "certificate_samples": "Int64"}
    | _floats("regret_ratio", "load", *COSTS, "extra_system_cost_error", *MARKET_MEASURES)
    | {"error": "string", "basis": "string", "stopped": "boolean", "equilibria": "Int64"}
    | _floats("least_extra_consumer_cost", "most_extra_consumer_cost", "truthful_shed", "shed"),
    "players": {"player": "string"}
    | _floats("payoff", "truthful_payoff", "gain", "gain_error", "regret", "regret_error", "tolerance", "regret_share")
    | {"pivotal": "bool"}
    | _floats(*PLAYER_MEASURES, "regret_bound")
    | {"can_curtail": "boolean", "gap_error": "float64"},
    "actions": {"player": "string", "choice": "int64", "probability": "float64", "lever": "string", "unit": "string"}
    | _floats("action", "truthful_action"),
    "lines": {"line": "string", "direction": "string"}
    | _floats("probability", "shadow_price", "truthful_shadow_price"),
    "unilateral": {"player": "string"}
    | _floats("gain", "gain_error", "search_error", "tolerance", "forecast_gain", "price_change", "consumer_cost")
    | {"plant": "string", "bus": "string"}
    | _floats("plant_sales_change", "plant_price_change")
    | {"line": "string", "pivotal": "bool", "can_curtail": "bool", "residual_supply_index": "float64"}
    | {"at_range_end": "bool", "basis": "string", "conclusive": "bool", "gap_error": "float64"},
    "deviations": {"player": "string", "lever": "string", "unit": "string"} | _floats("action", "truthful_action"),
    "bystanders": {"player": "string", "bystander": "string", "gain": "float64"},
    "lowered": {"generator": "string", "rule": "string"} | _floats("probability", "offered_price", "allowed_price"),
}


def _frame(table: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[*_WHEN, *TABLES[table]], dtype=object).astype(_WHEN | TABLES[table])


class Slot(NamedTuple):
    """An hour of the screen. Without series, all the days of a regime have the same `game`."""

    day: int
    hour: int
    game: tuple[int, int]  # the day and hour that are solved for it


@dataclass(frozen=True, eq=False, repr=False)
class Screen:
    """The oracle's answer for each hour. Every row has its hour's `status`, which is one of `STATUSES`."""

    scenario: str
    days: tuple[int, int]  # the first and the last
    hours_per_day: int
    regime_starts: tuple[int, ...]  # without series, the days on which the game changes
    hours: pd.DataFrame
    players: pd.DataFrame  # a row for each hour and player
    actions: pd.DataFrame  # for each hour, player, choice of a mixed strategy, and lever
    lines: pd.DataFrame  # for each hour and line that is congested day-ahead
    plan_held: bool = False  # an earlier release played each hour of a joined day with the truthful plan held
    # For each hour and player, against truthful rivals: its gain; that action by lever; and who else gains by it.
    unilateral: pd.DataFrame = field(default_factory=lambda: _frame("unilateral", []))
    deviations: pd.DataFrame = field(default_factory=lambda: _frame("deviations", []))
    bystanders: pd.DataFrame = field(default_factory=lambda: _frame("bystanders", []))
    unilateral_only: bool = False
    joined: bool = False  # each day is one game. An hour has its part of the money, and the day's verdict and regrets
    mip_gap: float | None = None  # within which the ISO chose on and off, if it did
    # For each hour and generator whose offer is capped or mitigated in the equilibrium.
    lowered: pd.DataFrame = field(default_factory=lambda: _frame("lowered", []))

    @property
    def planned(self) -> int:
        """The hours in `days`. An unfinished screen has fewer rows."""
        return (self.days[1] - self.days[0] + 1) * self.hours_per_day

    def totals(self, status: str = "certified") -> dict[str, Any]:
        """Sums in $ over the hours of one status. Hours share their random draws, so their errors add up too."""
        hours, players = self.hours[self.hours["status"] == status], self.players[self.players["status"] == status]
        own = {name: players[players["player"] == name] for name in self.players["player"].unique()}
        return {
            "hours": len(hours),
            "mixed": int((hours["kind"] == "mixed").sum()),
            "proved": int((hours["basis"] == "proof").sum()),
            **{
                key: {name: fsum(rows[key]) for name, rows in own.items()}
                for key in ("gain", "gain_error", "truthful_payoff")
            },
            "pivotal_hours": {name: int(rows["pivotal"].sum()) for name, rows in own.items()},
            **{key: fsum(hours[key]) for key in (*COSTS, "extra_system_cost_error")},
        }

    def market_power(self) -> pd.DataFrame:
        """By player, the largest gain first: sums in $ of what it can do alone, and counts of hours."""
        rows = self.unilateral.assign(hours_with_gain=lambda table: table["gain"] > table["tolerance"])
        rows = rows.rename(columns={"pivotal": "hours_pivotal", "can_curtail": "hours_can_curtail"})
        sums = dict.fromkeys(("gain", "gain_error", "forecast_gain", "consumer_cost"), fsum)
        counts = dict.fromkeys(("hours_with_gain", "hours_pivotal", "hours_can_curtail"), "sum")
        table = rows.groupby("player").agg(sums | counts | {"residual_supply_index": "min"})
        table = table.rename(columns={"residual_supply_index": "least_residual_supply_index"})
        return table.sort_values("gain", ascending=False, kind="stable", key=lambda gains: gains.round(2))

    def congested_hours(self, status: str = "certified") -> pd.DataFrame:
        """By line, the expected hours of day-ahead congestion in the `equilibrium`, and if all are `truthful`."""
        lines = self.lines[self.lines["status"] == status]
        counts = pd.DataFrame({"equilibrium": lines["probability"], "truthful": lines["truthful_shadow_price"] > 0})
        return counts.astype(float).groupby(lines["line"]).sum()

    def to_dict(self) -> dict[str, Any]:
        """The counts of hours, the totals of the certified ones, and under `uncertified` those of the others."""
        certified = self.totals()
        counts = {"hours": len(self.hours), "planned": self.planned, "certified": certified.pop("hours")}
        counts["failed"] = int((self.hours["status"] == "failed").sum())
        counts["stopped"] = int(self.hours["stopped"].sum())
        held: dict[str, Any] = {"plan_held": True, "notes": [PLAN_HELD]} if self.plan_held else {"plan_held": False}
        if self.mip_gap is not None:
            moved = {"gap_error": self.players, "unilateral_gap_error": self.unilateral}
            held |= {key: rows.groupby("player")["gap_error"].sum().to_dict() for key, rows in moved.items()}
            held["mip_gap"] = self.mip_gap
        power = self.market_power()
        alone = {f"unilateral_{key}": power[key].to_dict() for key in ("gain", "gain_error", "consumer_cost")}
        alone["unilateral_hours"] = len(self.unilateral.drop_duplicates(["day", "hour"]))
        if self.unilateral_only:  # sums over no equilibria would read as no harm
            certified |= dict.fromkeys((*COSTS, "extra_system_cost_error"))
            certified["pivotal_hours"] = power["hours_pivotal"].to_dict()
        uncertified = {} if self.unilateral_only else {"uncertified": self.totals("uncertified")}
        return {"days": list(self.days), **counts, **alone, **certified, **uncertified, **held}

    def __repr__(self) -> str:
        statuses = ("unilateral", "failed") if self.unilateral_only else STATUSES[:3]
        counts = ", ".join(f"{status}={(self.hours['status'] == status).sum()}" for status in statuses)
        return f"Screen({self.scenario!r}, days={self.days}, {counts})"


def tables_of(records: Iterable[tuple[Slot, Record]]) -> dict[str, pd.DataFrame]:
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    for slot, record in records:
        (hour,) = record["hours"]
        when = {"day": slot.day, "hour": slot.hour, "time": hour["time"], "status": hour["status"]}
        for name, listed in rows.items():
            listed += [when | row for row in record.get(name, ())]
    return {name: _frame(name, listed) for name, listed in rows.items()}
