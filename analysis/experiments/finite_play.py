"""Millions of days of a finite game, played from its payoff table by compiled learners."""

import numpy as np
import pandas as pd

from ...agents.game.table import PayoffTable
from ...agents.strategies import registry
from ...agents.strategies.q_learning import require_finite
from ...agents.strategies.registry import OneStrategy
from ...iso import InputError
from ...scenarios import Scenario
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from ..scoring.trial import seed_list

MOST_NUMBERS = 500_000_000  # in the table that is returned


def play_finite(
    scenario: Scenario, strategy: OneStrategy, days: int, *, seed: int = 0, progress: Progress = quiet
) -> pd.DataFrame:
    """A row for each day and a column for each lever, which `exploitability` can score.

    Everyone plays `q-learning`, `hedge`, `regret-matching` or `exp3`, and is paid its expected payoff. Where nothing is
    uncertain, these are the actions of a `MarketModel` with the same seed.
    """
    from ...agents.compiled.learners import BLOCK, learners_for, require_compiled, stream_names

    need_producers(scenario)
    if scenario.days or len(scenario.regime_starts) > 1:
        raise InputError(f"{scenario.name} has series or events, and one payoff table stands for one unchanging market")
    rule, (seed,) = registry.build(strategy), seed_list([seed])
    game = game_of(scenario, samples=getattr(rule, "samples", None))
    roster, levers = game.roster, sorted(game.roster.levers)
    require_finite(roster)
    require_compiled(rule, roster)
    if days != int(days) or not 1 <= days <= MOST_NUMBERS // len(levers):
        raise InputError(f"days must be a whole number from 1 to {MOST_NUMBERS // len(levers):,}, not {days}")
    table = PayoffTable(game, tick=lambda done, total: progress("Working out payoffs", done, total))
    learners, actions = learners_for(rule, table.payoffs, stream_names(roster), seed), table.profiles[:, levers]
    played = np.empty((days := int(days), len(levers)))
    for start in range(0, days, BLOCK):
        played[start : start + BLOCK] = actions[learners.play(min(BLOCK, days - start))]
        progress("Simulating days", min(start + BLOCK, days), days)
    return pd.DataFrame(played, pd.RangeIndex(1, days + 1, name="day"), [roster.names[k] for k in levers], copy=False)
