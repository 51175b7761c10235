"""One strategy, one seed: played in memory and scored. It is the unit of work in `compare` and `sweep`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ...agents import MarketModel, Strategy
from ...agents.game.players import Roster
from ...agents.strategies.registry import Strategies, label
from ...iso import InputError
from ...scenarios import Scenario
from ..progress import Progress, quiet
from .played import Played, by_lever
from .yardstick import Regime, score_play


class Trial(NamedTuple):
    summary: dict[str, Any]
    trace: list[dict[str, Any]]
    learners: dict[str, Strategy]  # by lever, as they ended


def play_trial(
    scenario: Scenario,
    strategy: Strategies,
    seed: int,
    days: int,
    start: Mapping[str, float] | None,
    regimes: list[Regime],
    regret_points: int,
    progress: Progress = quiet,
) -> Trial:
    """`score_play`'s summary and trace, with each producer's mean settled payment a period."""
    with threadpool_limits(1):  # the same bits in every process
        model = MarketModel(scenario, strategy, rng=seed, start=start, record=False)
        roster = Roster(scenario.period())
        names = roster.names
        played = Played(*np.zeros((2, days, scenario.hours_per_day, len(names))))
        paid, periods = [0.0] * len(names), [0] * len(names)
        for day in range(days):
            for hour in range(scenario.hours_per_day):
                model.play_period()
                for agent in model.bidders.values():
                    if agent.active and agent.settlement is not None:
                        paid[agent.site] += agent.settlement.payment
                        periods[agent.site] += 1
                        played.actions[day, hour, agent.site] += agent.commitment
                played.policies[day, hour] = model.policy_profile()
            if day % (days // 100 + 1) == 0:
                progress("Simulating days", day + 1, days)
        final, played.policies[-1, -1] = model.final_actions, 0.0
        for name, commitment in final.items():
            played.policies[-1, -1, model.bidders[name].site] += commitment
        bidders = model.bidders.values()
        lotteries = by_lever({one.name: one.lotteries for one in bidders}, {one.name: one.site for one in bidders})
        played = played._replace(lotteries=lotteries)
        summary, trace = score_play(scenario, played, regimes, regret_points)
    settled = {name: paid[k] * float(roster.parts[k]) / periods[k] for k, name in enumerate(names) if periods[k]}
    summary["producers"] = [row | {"mean_payment": settled[row["producer"]]} for row in summary["producers"]]
    return Trial(summary, trace, {name: bidder.strategy for name, bidder in model.bidders.items()})


def outcome_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """A trial's end as tidy rows, one a producer."""
    shared = {key: value for key, value in summary.items() if key != "producers"}
    rows = [
        {("final_commitment" if k == "commitment" else k): v for k, v in row.items()} for row in summary["producers"]
    ]
    return [{key: value for key, value in row.items() if key != "day"} | shared for row in rows] or [shared]


def strategy_name(strategy: Strategies) -> str:
    if strategy is None:
        return "scenario's own"
    if isinstance(strategy, Mapping):
        return " + ".join(f"{name}={label(chosen)}" for name, chosen in strategy.items())
    return " + ".join(strategy) if isinstance(strategy, list) or type(strategy) is tuple else label(strategy)  # type: ignore[arg-type]


def named_strategies(strategies: Mapping[str, Strategies] | Sequence[Strategies]) -> dict[str, Strategies]:
    """Strategies by the name that tables show. A map gives its own names."""
    if isinstance(strategies, Mapping):
        named = dict(strategies)
    else:
        named = {}
        for strategy in [strategies] if isinstance(strategies, str) else strategies:
            name = strategy_name(strategy)
            named[f"{name} #{len(named) + 1}" if name in named else name] = strategy
    if not named:
        raise InputError("give at least one strategy")
    return named


def seed_list(seeds: int | Sequence[int]) -> list[int]:
    listed = list(range(seeds)) if isinstance(seeds, int) else [int(seed) for seed in seeds]
    if not listed or min(listed) < 0 or len(set(listed)) < len(listed):
        raise InputError("seeds is a count of at least 1, or a list of different whole numbers from 0 up")
    return listed
