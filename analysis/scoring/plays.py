"""What can be scored, in one of two forms: a history of profiles, or each player's mixed strategy."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...agents import MarketModel, Observation, Strategy
from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Roster
from ...iso import InputError
from ...iso.arrays import Floats, Ints
from ...scenarios import Scenario
from ...scenarios.faults import suggest_or_list
from ..experiments.runs import Run
from ..experiments.study import played_in
from ..oracle.mixes import Mixes, pure
from ..oracle.results import MixedProfile, Profile
from ..progress import Progress

Draws = Mapping[str, Sequence[Mapping[str, Any]]]  # by player, as in `MixedProfile.strategies`


class Record(NamedTuple):
    """A row for each period. A lever whose value is NaN was truthful."""

    days: Ints
    hours: Ints
    values: Floats


class Strategies(NamedTuple):
    """The same in every period: some levers' values, and some players' draws."""

    actions: Mapping[str, float]
    draws: Draws

    def mixes(self, game: Game) -> Mixes:
        players, base = {player.name: player for player in game.players}, _open(game, self.actions)
        mixes = pure(game, base)
        for name, draws in self.draws.items():
            if name not in players:
                raise InputError(f"there is no player {name!r}{suggest_or_list(str(name), players)}")
            try:
                chances = np.array([draw["probability"] for draw in draws], dtype=float)
                profiles = np.array([_open(game, {**self.actions, **draw["actions"]}) for draw in draws])
            except (KeyError, TypeError):
                raise InputError(f'each draw of {name} is {{"probability": p, "actions": {{lever: value}}}}') from None
            if not ((chances >= 0).all() and abs(chances.sum() - 1) < 1e-6):
                raise InputError(f"the probabilities of {name} must be at least 0, and add up to 1")
            if np.delete(profiles - base, players[name].levers, axis=1).any():
                raise InputError(f"the draws of {name} set a lever that is not its own")
            played = chances > 0
            mixes[players[name]] = Mix(profiles[played][:, players[name].levers], chances[played] / chances.sum())
        return mixes


def _open(game: Game, actions: Mapping[str, float]) -> Floats:
    profile = game.roster.profile(actions=actions)
    if faults := game.roster.outside_bounds(profile):
        raise InputError("; ".join(faults))
    return game.clip(profile)


def as_strategies(play: Any) -> Strategies | None:
    if isinstance(play, MixedProfile):
        return Strategies({}, play.strategies)
    if isinstance(play, Profile):
        return Strategies(play.actions, {})
    if not isinstance(play, Mapping) or not all(isinstance(x, Real | list | tuple) for x in play.values()):
        return None
    actions = {name: float(value) for name, value in play.items() if isinstance(value, Real)}
    return Strategies(actions, {name: value for name, value in play.items() if name not in actions})


def as_record(scenario: Scenario, play: Any) -> Record | None:
    if isinstance(play, Run):
        actions, names = played_in(play).actions, Roster(play.scenario.period()).names
        return _from_frame(scenario, pd.DataFrame(actions.reshape(-1, len(names)), columns=list(names)))
    if isinstance(play, MarketModel):
        return _from_frame(scenario, _frame_of(play))
    return _from_frame(scenario, play) if isinstance(play, pd.DataFrame) else None


def _frame_of(model: MarketModel) -> pd.DataFrame:
    if model.history is None or not model.day:
        raise InputError("the model has no history: make it with record=True, and step it")
    roster = Roster(model.market_scenario.period())
    if roster.period.levers:
        rows = model.history.levers
    else:
        rows = model.history.producers.rename(columns={"producer": "lever", "commitment": "value"})
    levers = rows["lever"].map({name: roster.names[bidder.site] for name, bidder in model.bidders.items()})
    return rows.groupby(["day", "hour", levers])["value"].sum().unstack()


def _from_frame(scenario: Scenario, frame: pd.DataFrame) -> Record:
    """Without `day`, in its index or as a column, its rows are the periods from the first on."""
    names, per_day = Roster(scenario.period()).names, scenario.hours_per_day
    frame = frame.reset_index([name for name in ("day", "hour") if name in frame.index.names])
    for name in [name for name in frame.columns if name not in (*names, "day", "hour")]:
        raise InputError(f"the history has a column {name!r}, which is no lever{suggest_or_list(str(name), names)}")
    if frame.empty or frame.columns.duplicated().any() or ("day" in frame and per_day > 1 and "hour" not in frame):
        raise InputError("a history has rows, one column for each lever and, with hourly series, `hour` beside `day`")
    try:
        values = frame.reindex(columns=list(names)).to_numpy(dtype=float)
        days, hours = np.divmod(np.arange(len(frame)), per_day)
        when = np.array([frame.get("day", days + 1), frame.get("hour", hours)], dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a history holds only numbers: {error}") from None
    if not (np.isfinite(when) & (when == np.round(when))).all():
        raise InputError("a history's days and hours must be whole numbers")
    days, hours = when.astype(np.int64)
    for end in (np.min, np.max):
        scenario.period(int(end(days)), int(end(hours)))  # it refuses what is not there
    return Record(days, hours, values)


class _Function(Strategy):
    def __init__(self, function: Callable[[Observation], float]) -> None:
        self.function = function

    def commit(self, seen: Observation) -> float:
        return self.function(seen)


def _as_strategy(policy: Any) -> Any:
    if isinstance(policy, Mapping):
        return {name: _as_strategy(one) for name, one in policy.items()}
    if isinstance(policy, Real):
        return _Function(lambda _: float(policy))
    return _Function(policy) if callable(policy) and not isinstance(policy, type | Strategy) else policy


def play_policy(
    scenario: Scenario, policy: Any, days: int, seed: int, exploring: bool, learning: bool, progress: Progress
) -> Record:
    model, per_day = MarketModel(scenario, _as_strategy(policy), rng=seed, record=False), scenario.hours_per_day
    model.keep_strategies = True
    for bidder in model.bidders.values():
        bidder.explores, bidder.learns = exploring, learning
    profiles = []
    for period in range(days * per_day):
        model.play_period()
        profiles.append(model.iso.bids[period % per_day].profile)
        progress("Playing the policy", period + 1, days * per_day)
    played, hours = np.divmod(np.arange(len(profiles)), per_day)
    return Record(played + 1, hours, np.array(profiles))
