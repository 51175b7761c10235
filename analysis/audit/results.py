"""What an audit for collusion found."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .stage import Stage
from .trial import DAYS_BEFORE

LEARNERS, NO_MEMORY, NO_PATIENCE = TREATMENTS = ("q-learning", "no memory", "no patience")
COLUMNS = (
    *("treatment", "trial", "seed", "days", "converged", "profit", "index", "consumer_cost", "cycle_days"),
    *("punishes", "forced", "change", "deterred", "cycle", "response"),
)


def _number(value: Any) -> float | None:
    return None if pd.isna(value) else float(value)


@dataclass(frozen=True, eq=False)
class Collusion:
    """`outcomes` has a row for each treatment and trial. The plain figures are those of the Q-learners themselves."""

    name: str
    settings: dict[str, Any]
    stage: Stage
    outcomes: pd.DataFrame

    def _figures(self, treatment: str) -> dict[str, Any]:
        own = self.outcomes[self.outcomes["treatment"] == treatment]
        return {
            "index": _number(own["index"].mean()),
            "index_error": _number(own["index"].sem()),
            "profit": _number(own["profit"].mean()),
            "consumer_cost": _number(own["consumer_cost"].mean()),
            "trials": len(own),
            "converged": int(own["converged"].sum()),
            "days": int(own["days"].sum()),
            "punishing": _number(own["punishes"].mean()),
            "deterred": _number(own["deterred"].mean()),
        }

    @property
    def summary(self) -> pd.DataFrame:
        """A row for the learners, and one for each control."""
        played = [name for name in TREATMENTS if name in set(self.outcomes["treatment"])]
        return pd.DataFrame([{"treatment": name} | self._figures(name) for name in played])

    @property
    def index(self) -> float | None:
        """The mean over the trials: 0 at the one-shot equilibrium, and 1 at the cartel's profit."""
        return _number(self._figures(LEARNERS)["index"])

    @property
    def index_error(self) -> float | None:
        """That mean's standard error."""
        return _number(self._figures(LEARNERS)["index_error"])

    @property
    def punishing(self) -> float | None:
        """The share of the trials in which a forced deviation lowers the deviator's discounted profit."""
        return _number(self._figures(LEARNERS)["punishing"])

    @property
    def responses(self) -> pd.DataFrame:
        """Every lever's value, and its player's profit, on the days around each forced deviation, which is on day 0."""
        forced, stage = self.outcomes[self.outcomes["forced"].notna()], self.stage
        if forced.empty:
            return pd.DataFrame(columns=["treatment", "trial", "forced", "day", "player", "lever", "action", "profit"])
        cells = np.vstack(forced["response"].tolist())
        days = np.tile(np.arange(cells.shape[1]) - DAYS_BEFORE, len(cells))
        base = forced[["treatment", "trial", "forced"]].iloc[np.arange(len(cells)).repeat(cells.shape[1])]
        actions, profits = stage.actions(cells.ravel()), stage.profits[cells.ravel()]
        frames = [
            base.assign(day=days, player=player, lever=lever, action=actions[lever], profit=profits[:, i])
            for i, (player, levers) in enumerate(zip(stage.players, stage.levers, strict=True))
            for lever in levers
        ]
        return pd.concat(frames, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        stage, played = self.stage, set(self.outcomes["treatment"])
        controls = {name.replace(" ", "_"): self._figures(name) for name in (NO_MEMORY, NO_PATIENCE) if name in played}
        benchmarks = {"nash_profit": stage.nash_profit, "nash_basis": stage.nash_basis}
        benchmarks |= {"joint_profit": stage.joint_profit}
        return self._figures(LEARNERS) | benchmarks | {"controls": controls, "settings": self.settings}

    def __repr__(self) -> str:
        return f"Collusion({self.name!r}, index={self.index}, punishing={self.punishing})"

    def _repr_html_(self) -> str:
        return str(self.summary.to_html(float_format="%.3f", na_rep="–", index=False))
