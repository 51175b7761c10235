"""Tabular Q-learning, as Calvano, Calzolari, Denicolò and Pastorello use it to study collusion."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso import InputError
from ...iso.arrays import Floats
from ..game.payoffs import Game
from ..game.players import Roster
from ..game.table import PayoffTable
from .base import FirmStrategy, Observations, Settlement
from .menus import PAYOFF_DIGITS
from .parameters import CHECKED, Samples

MOST_PROFILES, MOST_ENTRIES = 200_000, 10_000_000  # of the payoff table; of all the players' Q tables


def require_small(shape: tuple[int, ...]) -> None:
    """`shape` is each player's number of actions."""
    profiles = math.prod(shape)
    if profiles > MOST_PROFILES or profiles * sum(shape) > MOST_ENTRIES:
        raise InputError(
            f"the game has {profiles:,} profiles, and its Q tables {profiles * sum(shape):,} entries; the limits are "
            f"{MOST_PROFILES:,} and {MOST_ENTRIES:,}. Use fewer steps, or one lever for each firm"
        )


def require_finite(roster: Roster) -> None:
    if not roster.is_finite:
        loose = [roster.names[k] for k in roster.levers if roster.choices(k) is None]
        raise InputError(
            f"the game must be finite, but {', '.join(loose[:6]) or 'no lever'} has {'no ' * bool(loose)}steps; "
            "give each row that has levers a field such as `steps: 11`, or a producer `strategic: false`"
        )
    if any(player.parts > 1 for player in roster.players):
        raise InputError("a finite game has no split producers; list each part as a producer of its own")
    require_small(tuple(int(roster.action_count(player)) for player in roster.players))


def first_values(payoffs: Floats, player: int, discount: float) -> Floats:
    """What each action is worth for ever, against uniformly random rivals. `payoffs` is the player's own table."""
    rows = np.moveaxis(np.round(payoffs, PAYOFF_DIGITS), player, 0).reshape(payoffs.shape[player], -1)
    return np.asarray(rows.mean(axis=1) / (1 - discount))


@dataclass(config=CHECKED)
class QLearning(FirmStrategy):
    """Q-learning on a finite game, with everyone's last action as its state. The defaults are those of Calvano et al.

    It is told the market only to start from. From then on it learns from its own payments.
    """

    knows_market: ClassVar[bool] = True
    sees_public: ClassVar[bool] = True
    rate: Annotated[float, Field(gt=0, le=1, description="weight of a new estimate")] = 0.15
    discount: Annotated[float, Field(ge=0, lt=1, description="worth of the next period's dollar")] = 0.95
    decay: Annotated[float, Field(gt=0, description="it explores with probability exp(−decay·day)")] = 4e-6
    memory: Annotated[int, Field(ge=0, le=1, description="periods of actions in its state")] = 1
    samples: Samples = None

    def __post_init__(self) -> None:
        self.public = None
        self.days = 0
        self.values = np.zeros((0, 0))  # states × actions
        self.layout: list[list[Any]] = []  # the levers and steps that the states count
        self.levers: list[str] = []
        self._pending: dict[int, tuple[int, int]] = {}  # by hour: the state and the action
        self._ranges: list[tuple[str, float, float, int]] = []
        self._menu: list[list[float]] = []
        self._game = 0  # the `id` of the game that those two are for

    def commit_all(self, seen: Observations) -> list[float]:
        first = next(iter(seen.values()))
        assert first.market is not None
        game = first.market.game(self.samples)
        if first.market.changed or self._game != id(game):
            self._enter(game, first.market.producer, list(seen))
        self.days += first.hour == 0
        state, uniform, exploring = self._state(), self.rng.random(), math.exp(-self.decay * self.days)
        count = len(self._menu)
        if uniform < exploring:
            action = min(int(uniform / exploring * count), count - 1)
        else:
            action = int(self.values[state].argmax())
        self._pending[first.hour] = state, action
        return self._menu[action]

    def policy_all(self, seen: Observations) -> list[float] | None:
        return self._menu[int(self.values[self._state()].argmax())] if self._menu else None

    def learn(self, settlement: Settlement) -> None:
        state, action = self._pending.pop(settlement.hour)
        worth = round(settlement.payment, PAYOFF_DIGITS) + self.discount * self.values[self._state()].max()
        self.values[state, action] = (1 - self.rate) * self.values[state, action] + self.rate * worth

    def get_state(self) -> dict[str, Any]:
        return {name: value for name, value in super().get_state().items() if not name.startswith("_")}

    def _enter(self, game: Game, lever: int, own: list[str]) -> None:
        """Take up a new period's ranges. If the levers or their steps have changed, it starts afresh."""
        roster, player = game.roster, game.roster.holder(lever)
        require_finite(roster)
        names = [roster.names[k] for k in player.levers]
        if set(names) != set(own):
            raise InputError(f"it sets all of a player's levers, so give it to {player.name}")
        self._game, self._menu = id(game), roster.actions(player)[:, [names.index(name) for name in own]].tolist()
        ends = ((roster.names[k], float(roster.low[k]), float(roster.high[k]), k) for k in roster.levers)
        self._ranges = [(name, low, high, int(roster.steps[k])) for name, low, high, k in ends if high > low]
        layout = [[name, steps] for name, _, _, steps in self._ranges]
        if (layout, own) != (self.layout, self.levers):
            place, table = game.players.index(player), game.remembered("payoff table", lambda: PayoffTable(game))
            states = len(table.profiles) if self.memory else 1
            self.layout, self.levers = layout, own
            self.values = np.tile(first_values(table.payoffs[place], place, self.discount), (states, 1))

    def _state(self) -> int:
        """The cell of the payoff table that was played last; the first cell before any was."""
        state = 0
        if self.memory and self.public is not None:
            for name, low, high, steps in self._ranges:
                step = round((self.public.actions.get(name, low) - low) / (high - low) * (steps - 1))
                state = state * steps + min(max(step, 0), steps - 1)
        return state
