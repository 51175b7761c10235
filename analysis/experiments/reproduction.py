"""The numbers behind the paper's three figures, in its own game and in the exact one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...agents.game.effort import Effort
from ...agents.game.payoffs import Game
from ...iso.arrays import Floats
from ...iso.patterns import real_time_patterns
from ...scenarios import load_scenario
from ..optimum.search import optimum_of
from ..oracle.budget import Budget
from ..oracle.mixes import likeliest, pure
from ..oracle.propose.algorithm1 import PatternSearch
from ..oracle.propose.best_response_iteration import best_response_iteration
from ..oracle.propose.newton import stationary_point
from ..oracle.regret import game_of
from ..oracle.solve import Solver
from ..progress import Progress, quiet

STD_SHARES = (0.0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25)
SPLITS = (1, 2, 3, 4, 5, 7, 10, 15, 30, 100, 1000)
PAPER_PSI = 5_000.0


@dataclass(frozen=True, eq=False)
class Reproduction:
    """One table for each figure, and the published numbers beside ours. `game` is "pattern" or "exact"."""

    probability: pd.DataFrame  # std_over_mean, game, probability, certified
    system_cost: pd.DataFrame  # split, rpps, game, expected_cost, optimum, optimum_soft_limits, certified, commitments
    price_gaps: pd.DataFrame  # split, rpps, game, bus, da_minus_rt_price
    published: pd.DataFrame  # quantity, published, ours, note


def _budget(game: Game) -> Budget:
    return Budget(replace(Effort.suited_to(game.period), newton_steps=30))  # a wide split needs them


def _both_games(game: Game) -> tuple[dict[str, tuple[Floats, bool]], Any]:
    """The likeliest candidate, and the equilibrium of the exact game that it leads to. Each has its verdict."""
    budget = _budget(game)
    solver, search = Solver(game, budget), PatternSearch(game, budget, 1, equal_only=True, discover=False)
    candidate = search.candidates()[0]
    # With poor forecasts, rare scarcity makes another peak the higher one, and a repair moves there.
    exact = solver.settle(pure(game, stationary_point(game, candidate.profile, budget)[0]), best_response_iteration)
    holds = solver.verifier.verify(pure(game, candidate.profile), hasty=True).holds
    both = {"pattern": (candidate.profile, holds), "exact": (likeliest(game, exact.mixes), exact.holds)}
    return both, candidate.real_time


def reproduce_paper(progress: Progress = quiet) -> Reproduction:
    paper = load_scenario("paper")
    base = game_of(paper)
    market, names, steps = base.market, base.period.producers, len(STD_SHARES) + len(SPLITS) + 1
    probability, costs, gaps = [], [], []
    for done, share in enumerate(STD_SHARES):
        progress("Reproducing the paper", done, steps)
        spread = {
            f"producers.{name}.std": share * mean for name, mean in zip(names, base.period.mean.tolist(), strict=True)
        }
        game = game_of(paper.with_overrides(spread))
        profiles, assumed = _both_games(game)
        for kind, (profile, certified) in profiles.items():
            shares = dict(real_time_patterns(market, market.clear_day_ahead(profile).dispatch, game.outputs))
            row = {"std_over_mean": share, "game": kind, "probability": shares.get(assumed, 0.0)}
            probability.append(row | {"certified": certified})

    optimum, soft = (optimum_of(base, psi, ()).expected_cost for psi in (None, PAPER_PSI))
    for done, split in enumerate(SPLITS, len(STD_SHARES)):
        progress("Reproducing the paper", done, steps)
        game = Game(base.period, market=market, split=split)
        for kind, (profile, certified) in _both_games(game)[0].items():
            key = {"split": split, "rpps": split * len(names), "game": kind}
            cost = {"expected_cost": game.system_costs(profile).mean(), "optimum": optimum, "optimum_soft_limits": soft}
            totals = {f"commitment_{name}": value for name, value in zip(names, profile, strict=True)}
            costs.append(key | cost | {"certified": certified} | totals)
            day_ahead = market.clear_day_ahead(profile)
            gap = day_ahead.lmp - market.clear_real_time(day_ahead.dispatch, game.outputs).lmp.mean(axis=0)
            gaps += [
                key | {"bus": bus, "da_minus_rt_price": value}
                for bus, value in zip(market.grid.buses, gap, strict=True)
            ]
    tables = pd.DataFrame(probability), pd.DataFrame(costs), pd.DataFrame(gaps)
    published = _published(base, *tables)
    progress("Reproducing the paper", steps, steps)
    return Reproduction(*tables, published)


def _published(game: Game, probability: pd.DataFrame, costs: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    search = PatternSearch(game, _budget(game), 2, equal_only=True, discover=False)  # the paper's own
    candidate = search.candidates()[0]
    chance = probability[probability["game"] == "pattern"].set_index("std_over_mean")["probability"]
    cost = costs.set_index(["game", "split"])
    above, exact = cost["expected_cost"] - cost["optimum"], cost.loc["exact", 1]
    widest = gaps[gaps["split"] == SPLITS[-1]].groupby("game")["da_minus_rt_price"].agg(lambda gap: np.abs(gap).max())
    many, estimate, other = f"{2 * SPLITS[-1]:,} RPPs", "the paper uses 500 samples", "exact game: {:.2f}".format
    (first, second), left = candidate.profile, above.xs(SPLITS[-1], level="split")
    rows = [
        ("Commitment at bus 4 (MW)", "77.270", f"{first:.3f}", other(exact["commitment_W4"])),
        ("Commitment at bus 11 (MW)", "46.095", f"{second:.3f}", other(exact["commitment_W11"])),
        ("Congested day-ahead", "line #19", ", ".join(candidate.day_ahead.congested(game.market)), "bus 11 to bus 12"),
        ("RT pattern holds, std 0%", "100%", f"{chance[0.0]:.1%}", ""),
        ("RT pattern holds, std 15%", "76%", f"{chance[0.15]:.1%}", estimate),
        ("RT pattern holds, std 25%", "above 65%", f"{chance[0.25]:.1%}", estimate),
        (f"Cost above the optimum, {many} ($)", "tends to 0", f"{left['pattern']:.2f}", other(left["exact"])),
        (f"Widest DA − RT price gap, {many} ($/MWh)", "decreases", f"{widest['pattern']:.2f}", other(widest["exact"])),
    ]
    return pd.DataFrame(rows, columns=["quantity", "published", "ours", "note"])
