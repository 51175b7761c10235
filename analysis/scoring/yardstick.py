"""The oracle's answers over a run, and a path of commitments scored against them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.game.effort import Effort
from ...agents.game.payoffs import Game
from ...agents.game.players import Roster
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..oracle.budget import Budget
from ..oracle.equilibria import add_costs, exact_equilibria, pattern_candidates, routine_answer
from ..oracle.mixes import pure
from ..oracle.propose.algorithm1 import PatternSearch
from ..oracle.regret import game_of
from ..oracle.results import Equilibria
from ..oracle.solve import solve
from ..oracle.verify.deviation import deviations
from ..progress import Progress, quiet
from .played import Played, against_mixed, over_hours
from .verdict import judge

REACHED = 0.15  # scales from an equilibrium
TRACE_POINTS = 300


@dataclass(frozen=True)
class Regime:
    """The oracle's answer from `first_day` through `last_day`. With hourly series, only for `hour` of `last_day`."""

    first_day: int
    last_day: int
    hour: int
    exact: Equilibria
    pattern: Equilibria | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "exact": self.exact.to_dict(),
            "pattern": None if self.pattern is None else self.pattern.to_dict(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Regime":
        pattern = data["pattern"] and Equilibria.from_dict(data["pattern"])
        return cls(data["first_day"], data["last_day"], data["hour"], Equilibria.from_dict(data["exact"]), pattern)


def solve_regimes(
    scenario: Scenario, days: int, *, with_pattern: bool = False, progress: Progress = quiet
) -> list[Regime]:
    starts, hour = [day for day in scenario.regime_starts if day <= days], scenario.hours_per_day - 1
    regimes = []
    for first, last in zip(starts, [*(day - 1 for day in starts[1:]), days], strict=True):
        game, pattern = game_of(scenario, last, hour), None
        game.require_clearing()
        if with_pattern and game.is_papers_game:
            progress("Searching patterns", 0, 1)
            budget = Budget(Effort.suited_to(game.period), progress)
            search = PatternSearch(game, budget)
            candidates = search.candidates()
            progress("Searching patterns", 1, 1)
            pattern = pattern_candidates(game, budget, candidates, search.searched)
            answer = solve(game, budget, [candidate.profile for candidate in candidates])
        else:
            answer = routine_answer(game, progress)
        exact = exact_equilibria(answer)
        add_costs(game, [exact] if pattern is None else [exact, pattern], progress)
        regimes.append(Regime(last if scenario.days else first, last, hour, exact, pattern))
    return regimes


def _days(count: int, points: int) -> set[int]:
    """Spread both evenly and geometrically, since learning is quick at first."""
    both = np.r_[np.linspace(1, count, points // 2), np.geomspace(1, count, points // 2), count]
    return set(np.round(both).astype(int).tolist())


def score_play(
    scenario: Scenario, played: Played, regimes: list[Regime], regret_points: int, progress: Progress = quiet
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """`score_path`, with scores over sampled hours, or against the mixed equilibrium if there is no pure one."""
    summary, trace = score_path(scenario, played.policies[:, -1], regimes, regret_points, progress)
    last, scores = regimes[-1] if regimes else None, {}
    if scenario.days:
        scores = over_hours(scenario, played.policies, progress)
    elif last and not last.exact and last.exact.mixed and last.exact.mixed.certified:
        scores = against_mixed(scenario, played.actions[last.first_day - 1 :, 0], last.exact.mixed, last.last_day)
    summary["producers"] = [row | scores.get(row["producer"], {}) for row in summary["producers"]]
    return summary, trace


def score_path(
    scenario: Scenario, path: Floats, regimes: list[Regime], regret_points: int, progress: Progress = quiet
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A summary of where a path of days × levers ends, and trace rows on the way. Each day gives its last hour.

    Regret, payoff and cost are worked out on about `regret_points` days, and at the end of each regime.
    """
    days, hour = len(path), scenario.hours_per_day - 1
    ends = {regime.last_day for regime in regimes} | {days}
    scored = _days(days, regret_points) | ends
    # The last days in a row too, since thinning would hide a cycle.
    traced = _days(days, TRACE_POINTS) | scored | set(range(max(days - 20, 1), days)) | {r.first_day for r in regimes}
    rows: list[dict[str, Any]] = []
    game: Game | None = None
    for day in sorted(traced):
        period, profile = scenario.period(day, hour), path[day - 1]
        regime = next((r for r in regimes if r.first_day <= day <= r.last_day), None)
        roster = Roster(period)
        targets = [roster.profile(actions=p.actions) for p in (regime.exact if regime else ())]
        nearest = min(range(len(targets)), key=lambda i: np.abs(targets[i] - profile).max(), default=None)
        common: dict[str, Any] = {
            "distance": None if nearest is None else float(np.abs(targets[nearest] - profile).max())
        }
        own: dict[int, dict[str, Any]] = {k: {} for k in sorted(roster.levers)}
        if day in scored:
            progress("Scoring regret", sum(d < day for d in scored), len(scored))
            game = game if game is not None and game.period is period else game_of(scenario, day, hour)
            own, cost = _score(game, profile), float(game.system_costs(profile).mean())
            optimum = regime and regime.exact.optimum
            common |= {"expected_cost": cost, "cost_above_optimum": cost - optimum.expected_cost if optimum else None}
        for k, values in own.items():
            target = None if nearest is None else float(targets[nearest][k])
            row = {"day": day, "producer": roster.names[k]}
            row |= {"player": roster.holder(k).name} if roster.has_firms else {}
            row |= {"commitment": float(profile[k]), "equilibrium_commitment": target}
            rows.append(row | values | common)
    progress("Scoring regret", len(scored), len(scored))

    first = max(day for day in scenario.regime_starts if day <= days)
    rosters = [Roster(scenario.period(day, hour)) for day in (range(first, days + 1) if scenario.days else [days])]
    scale = np.array([roster.scale for roster in rosters])
    verdict, settled = judge((path[first - 1 :] - [roster.truthful for roster in rosters]) / scale)
    final = [row for row in rows if row["day"] == days]
    reached = None
    if nearest is not None and regime is not None and verdict != "cycling":
        slack = REACHED * scale[-1] + regime.exact[nearest].extent * all(
            r["regret"] <= 10 * r["tolerance"] for r in final
        )
        reached = nearest + 1 if (np.abs(targets[nearest] - path[-1]) <= slack).all() else None
    summary = {
        "verdict": verdict,
        "days_to_converge": settled and settled + first - 1,
        "equilibrium": reached,
        "producers": final,
    }
    return summary, rows


def _score(game: Game, profile: Floats) -> dict[int, dict[str, Any]]:
    """By lever. The payoff and the regret are its player's."""
    gaps = game.prices(profile).slope
    scores = {
        k: {
            "payoff": player.parts * found.payoff,
            "regret": found.regret,
            "tolerance": found.tolerance,
            "da_minus_rt_price": float(gaps[k]) if k < len(gaps) else None,
        }
        for player, found in deviations(game, pure(game, profile)).items()
        for k in player.levers
    }
    return dict(sorted(scores.items()))
