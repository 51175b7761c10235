"""The oracle's answers over a run, and play scored against them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.game.day.payoffs import DayGame
from ...agents.game.effort import Effort, is_small
from ...agents.game.payoffs import Game
from ...agents.game.players import Roster
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..oracle.budget import Budget
from ..oracle.day_budget import require_day_budget
from ..oracle.equilibria import add_costs, exact_equilibria, pattern_candidates, routine_answer
from ..oracle.propose.algorithm1 import PatternSearch
from ..oracle.regret import game_of
from ..oracle.results import Equilibria
from ..oracle.solve import solve
from ..oracle.unilateral import unilateral_power
from ..progress import Progress, quiet
from .later_half import later_half, over_days, score_mixes
from .played import Played, against_mixed, over_hours, scored_game
from .verdict import judge

REACHED = 0.15  # scales from an equilibrium
NEAR_REGRET = 100  # tolerances. With more, as at the edge of a cliff, being near an equilibrium is not reaching it.
TRACE_POINTS, JOINED_POINTS = 300, 4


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
    """`with_pattern` is for a run's report: it adds Algorithm 1's candidates, or what each firm gains alone."""
    starts, hour = [day for day in scenario.regime_starts if day <= days], scenario.hours_per_day - 1
    regimes = []
    require_day_budget(scenario, days, hour)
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
        if with_pattern and game.roster.has_firms and last == days:
            exact.unilateral = unilateral_power(game, Budget(Effort.suited_to(game.period), progress))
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
    """A summary of the later half of the last regime, and trace rows on the way there."""
    days, last = len(played.policies), regimes[-1] if regimes else None
    first = max(day for day in scenario.regime_starts if day <= days)
    later = later_half(first, days)
    path = played.mean_policies(Roster(scenario.period()).parts)[:, -1]
    trace, game = _trace(scenario, played, regimes, regret_points, progress)
    scores = over_hours(scenario, played, progress) if scenario.days else over_days(game, played, later)
    if not scenario.days and last and not last.exact and last.exact.mixed and last.exact.mixed.certified:
        mixed = against_mixed(scenario, played.actions[first - 1 :, 0], last.exact.mixed, last.last_day)
        scores = {name: own | mixed[name] for name, own in scores.items()}
    ends = [row for row in trace if row["day"] == days]
    rows = [row | {"final_regret": row["regret"]} | scores.get(row["producer"], {}) for row in ends]
    if last and last.exact.optimum:
        rows = [row | {"cost_above_optimum": row["expected_cost"] - last.exact.optimum.expected_cost} for row in rows]

    verdict, settled = judge(_departures(scenario, path, first))
    reached, roster = None, Roster(scenario.period(days, scenario.hours_per_day - 1))
    if last and last.exact and rows:
        # With hourly series, the oracle was asked about the last hour alone.
        policies, judged = (path[-1:], ends) if scenario.days else (path[later[0] - 1 :], rows)
        distances = _gaps(roster, last, policies).max(axis=2).min(axis=0)
        rows = [row | {"distance": float(distances.mean())} for row in rows]
        if verdict == "converged":
            reached = _reached(roster, last, path[-1:], ends)
        elif verdict != "cycling":
            reached = _reached(roster, last, policies, judged)
    has_no_regret = bool(rows) and all(row["regret"] <= row["tolerance"] for row in rows)
    summary = {
        "verdict": verdict,
        "days_to_converge": settled and settled + first - 1,
        "equilibrium": reached,
        "at_equilibrium": has_no_regret or (reached is not None and not scenario.days),
        "producers": rows,
    }
    return summary, trace


def _departures(scenario: Scenario, path: Floats, first: int) -> Floats:
    """From truthful play, in scales, for the levers in play from day `first` on."""
    days = range(first, len(path) + 1) if scenario.days else [len(path)]
    rosters = [Roster(scenario.period(day, scenario.hours_per_day - 1)) for day in days]
    truthful, scale = np.array([(roster.truthful, roster.scale) for roster in rosters]).transpose(1, 0, 2)
    return np.asarray(((path[first - 1 :] - truthful) / scale)[:, rosters[-1].levers])


def _gaps(roster: Roster, regime: Regime, policies: Floats) -> Floats:
    """Equilibria × days × the levers in play."""
    targets = np.array([roster.profile(actions=profile.actions) for profile in regime.exact])
    return np.asarray(np.abs(targets[:, None, roster.levers] - policies[:, roster.levers]))


def _reached(roster: Roster, regime: Regime, policies: Floats, rows: list[dict[str, Any]]) -> int | None:
    """The number of the equilibrium that these days' policies are at, on average."""
    gaps = _gaps(roster, regime, policies).mean(axis=1)
    nearest, regret = int(gaps.max(axis=1).argmin()), max(row["regret"] / row["tolerance"] for row in rows)
    slack = REACHED * roster.scale[roster.levers] + regime.exact[nearest].extent * (regret <= 10)
    return nearest + 1 if regret <= NEAR_REGRET and (gaps[nearest] <= slack).all() else None


def _trace(
    scenario: Scenario, played: Played, regimes: list[Regime], regret_points: int, progress: Progress
) -> tuple[list[dict[str, Any]], Game]:
    """Rows for the last hour of some days, and the game of the last one.

    Regret, payoff and cost are worked out on about `regret_points` days, and at the end of each regime.
    """
    days, hour = len(played.policies), scenario.hours_per_day - 1
    if scenario.joins_hours:  # each point clears its day many times
        regret_points = min(regret_points, JOINED_POINTS * is_small(scenario.period()))
    scored = _days(days, regret_points) | {regime.last_day for regime in regimes} | {days}
    # The last days in a row too, since thinning would hide a cycle.
    traced = _days(days, TRACE_POINTS) | scored | set(range(max(days - 20, 1), days)) | {r.first_day for r in regimes}
    rows: list[dict[str, Any]] = []
    game: Game | None = None
    for day in sorted(traced):
        period, profile = scenario.period(day, hour), played.policies[day - 1, hour]
        regime = next((r for r in regimes if r.first_day <= day <= r.last_day), None)
        roster, target, common = Roster(period), None, dict[str, Any](distance=None)
        if regime and regime.exact:
            distances = _gaps(roster, regime, profile[None])[:, 0].max(axis=1, initial=0.0)
            target = roster.profile(actions=regime.exact[int(distances.argmin())].actions)
            common["distance"] = float(distances.min())
        own: dict[int, dict[str, Any]] = {k: {} for k in sorted(roster.levers)}
        if day in scored:
            progress("Scoring regret", sum(d < day for d in scored), len(scored))
            game = (
                game
                if game is not None and game.period is period and not game.is_day
                else scored_game(scenario, day, hour)
            )
            own, optimum = score_mixes(game, played.mixes(game, day, hour)), regime and regime.exact.optimum
            if isinstance(game, DayGame):
                own = {k: own[int(game.roster.places[hour, k])] for k in sorted(roster.levers)}
            above = (values["expected_cost"] - optimum.expected_cost for values in own.values()) if optimum else ()
            common["cost_above_optimum"] = next(iter(above), None)
        for k, values in own.items():
            row = {"day": day, "producer": roster.names[k]}
            row |= {"player": roster.holder(k).name} if roster.has_firms else {}
            row |= {
                "commitment": float(profile[k]),
                "equilibrium_commitment": None if target is None else target.item(k),
            }
            rows.append(row | values | common)
    progress("Scoring regret", len(scored), len(scored))
    assert game is not None
    return rows, game
