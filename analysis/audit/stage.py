"""The game that is played every day, and the two profits that a collusion index runs between."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...agents.game.table import PayoffTable
from ...agents.strategies.q_learning import require_finite, require_small
from ...iso import InputError
from ...iso.arrays import Floats
from ..oracle.propose import finite_game
from ..progress import Progress

EXACT = 1e-9  # of the largest payoff: the tolerance in a table that is given as numbers


@dataclass(frozen=True, eq=False)
class Stage:
    """`payoffs[i]` is that of `players[i]`, with an axis for each player. `menus[i]` is its actions × its `levers[i]`.

    `nash_basis` says where `nash_profit` is from: the least of the "pure" equilibria, one "mixed" equilibrium where
    there is no pure one, the caller ("given"), or "none". `best_nash_profit` is the most that a pure one earns.
    """

    players: list[str]
    levers: list[list[str]]
    units: dict[str, str]
    menus: list[Floats]
    payoffs: Floats
    nash_profit: float | None
    nash_basis: str
    joint_profit: float
    best_nash_profit: float | None = None
    is_sampled: bool = False

    @property
    def profits(self) -> Floats:
        """Cells × players."""
        return self.payoffs.reshape(len(self.players), -1).T

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.payoffs.shape, self.levers)).encode() + self.payoffs.tobytes()).hexdigest()

    def index(self, profit: Any) -> Any:
        """NaN where there is no equilibrium to measure from, or it earns all that a cartel could."""
        room = self.joint_profit - (np.nan if self.nash_profit is None else self.nash_profit)
        return (profit - self.joint_profit) / (
            room if room > RELATIVE_TOLERANCE * abs(self.joint_profit) else np.nan
        ) + 1

    def actions(self, cells: ArrayLike) -> dict[str, Floats]:
        """By lever."""
        picks = np.unravel_index(np.asarray(cells, dtype=np.int64), self.payoffs.shape[1:])
        own = zip(self.levers, self.menus, picks, strict=True)
        return {name: menu[rows, i] for names, menu, rows in own for i, name in enumerate(names)}

    def measured_against(self, nash_profit: float | None, joint_profit: float | None) -> "Stage":
        if not all(np.isfinite(profit) for profit in (nash_profit, joint_profit) if profit is not None):
            raise InputError("nash_profit and joint_profit must be finite numbers")
        stage = self if nash_profit is None else replace(self, nash_profit=float(nash_profit), nash_basis="given")
        return stage if joint_profit is None else replace(stage, joint_profit=float(joint_profit))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"menus": [menu.tolist() for menu in self.menus], "payoffs": self.payoffs.tolist()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Stage":
        arrays: dict[str, Any] = {"menus": list(map(np.array, data["menus"])), "payoffs": np.array(data["payoffs"])}
        return cls(**data | arrays)


def require_rivals(game: Game) -> None:
    require_finite(game.roster)
    if len(game.players) < 2:
        raise InputError(f"collusion takes at least two players, and this game has only {game.players[0].name}")


def stage_of_game(game: Game, progress: Progress) -> Stage:
    table, roster = (
        PayoffTable(game, tick=lambda done, total: progress("Working out payoffs", done, total)),
        game.roster,
    )
    levers = [[roster.names[k] for k in player.levers] for player in game.players]
    units = {roster.names[k]: roster.units[k] for k in roster.levers}
    benchmarks = _benchmarks(table.payoffs, game.tolerances(table.payoffs))
    players = [player.name for player in game.players]
    return Stage(players, levers, units, list(table.menus), table.payoffs, *benchmarks, not game.is_exact)


def stage_of_table(table: ArrayLike) -> Stage:
    """Its players are numbered from 1, and so are their actions."""
    try:
        payoffs = np.array(table, dtype=float)
    except (TypeError, ValueError):
        raise InputError("give a Scenario, as `load_scenario` returns, or a table of payoffs in numbers") from None
    if payoffs.ndim < 3 or len(payoffs) != payoffs.ndim - 1 or not payoffs.size:
        raise InputError(
            "a payoff table has the players on its first axis and then an axis for each one's actions, "
            f"such as 2 × 15 × 15; this one is {' × '.join(map(str, payoffs.shape)) or 'one number'}"
        )
    if not np.isfinite(payoffs).all():
        raise InputError("every payoff in the table must be a finite number")
    require_small(payoffs.shape[1:])
    players = [f"player {i + 1}" for i in range(len(payoffs))]
    menus = [np.arange(1.0, size + 1)[:, None] for size in payoffs.shape[1:]]
    benchmarks = _benchmarks(payoffs, np.full(payoffs.shape, EXACT * np.abs(payoffs).max()))
    return Stage(players, [[name] for name in players], dict.fromkeys(players, ""), menus, payoffs, *benchmarks)


def _benchmarks(payoffs: Floats, tolerances: Floats) -> tuple[float | None, str, float, float | None]:
    totals = payoffs.sum(axis=0)
    regrets = np.array([own.max(axis=i, keepdims=True) - own for i, own in enumerate(payoffs)])
    if (holds := (regrets <= tolerances).all(axis=0)).any():
        return float(totals[holds].min()), "pure", float(totals.max()), float(totals[holds].max())
    goal = float(tolerances.min())
    chances = finite_game.solve(payoffs, [np.full(size, 1 / size) for size in totals.shape], goal)
    if finite_game.regrets(payoffs, chances).max() > max(goal, float(tolerances.mean())):
        return None, "none", float(totals.max()), None
    expected = totals
    for own in reversed(chances):
        expected = expected @ own
    return float(expected), "mixed", float(totals.max()), None
