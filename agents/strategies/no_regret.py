"""Learners that see what every action would have earned. Their external regret falls to 0, whatever the others do."""

import math
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso import InputError
from ...iso.arrays import Floats
from ..game.payoffs import Game
from ..public_state import MarketView
from .base import FirmStrategy, Observations, Settlement
from .menus import PAYOFF_DIGITS, draw, exponential_weights, menu_size, menu_values, raised_to_floor
from .parameters import CHECKED, Floor, Reach, Samples
from .replies import payoffs_against

ONE_LEVER, ALL_LEVERS, MOST_ACTIONS = 51, 400, 10_000
Count = Annotated[int | None, Field(ge=2, le=1001, description="values of a lever without steps; 51 for one alone")]


@dataclass(config=CHECKED)
class FullFeedback(FirmStrategy):
    """An action is one value for each of the player's levers. The one with the highest score is the likeliest."""

    knows_market: ClassVar[bool] = True
    sees_public: ClassVar[bool] = True
    actions: Count = None
    reach: Reach = 3.0
    samples: Samples = 256
    floor: Floor = True

    def __post_init__(self) -> None:
        self.public = None
        self.levers: list[str] = []
        self.begin(0)
        self._pending: dict[int, tuple[list[MarketView], Floats, Floats, int]] = {}  # by hour
        self._menu: tuple[Any, Floats] = (None, np.zeros(0))

    def begin(self, count: int) -> None:
        self.scores, self.periods = np.zeros(count), 0

    def probabilities(self) -> Floats:
        raise NotImplementedError

    def reinforce(self, payoffs: Floats, chances: Floats, chosen: int) -> None:
        raise NotImplementedError

    def menu(self, seen: Observations) -> Floats:
        """A row for each action."""
        key = [(one.mean, one.scale, one.low, one.high, one.steps) for one in seen.values()]
        if key != self._menu[0]:
            free = max(sum(not one.steps for one in seen.values()), 1)
            count = self.actions or min(ONE_LEVER, max(int(ALL_LEVERS ** (1 / free)), 2))
            if (size := math.prod(menu_size(one, count) for one in seen.values())) > MOST_ACTIONS:
                raise InputError(
                    f"its {len(seen)} levers have {size:,} actions together, and the limit is {MOST_ACTIONS:,}; "
                    "give it fewer steps or actions, or one lever for the whole firm"
                )
            self._menu = key, np.array(list(product(*(menu_values(one, count, self.reach) for one in seen.values()))))
        return self._menu[1]

    def commit_all(self, seen: Observations) -> list[float]:
        menu, views = self.menu(seen), [one.market for one in seen.values() if one.market]
        if list(seen) != self.levers or len(menu) != len(self.scores):
            self.levers = list(seen)
            self.begin(len(menu))
        chosen = draw(chances := self.probabilities(), self.rng.random())
        self._pending[next(iter(seen.values())).hour] = views, menu, chances, chosen
        return list(menu[chosen].tolist())

    def policy_all(self, seen: Observations) -> list[float]:
        """The likeliest action; the truthful one while all are equal."""
        if not self.periods or list(seen) != self.levers:
            return [one.mean for one in seen.values()]
        return list(self.menu(seen)[self.scores.argmax()].tolist())

    def learn(self, settlement: Settlement) -> None:
        assert self.public is not None
        views, menu, chances, chosen = self._pending.pop(settlement.hour)
        game, levers = views[0].game(self.samples, settlement.hour), [view.producer for view in views]
        rest = game.roster.profile(actions=self.public.actions)
        rest[levers] = np.round(rest[levers] - menu[chosen], 9)  # not 0 only for the other parts of a split producer
        key = "menu", *levers, menu.tobytes(), rest.tobytes()
        payoffs = game.remembered(key, lambda: _menu_payoffs(game, levers, menu, rest), menu.nbytes * 2 + 500)
        self.periods += 1
        self.reinforce(payoffs, chances, chosen)

    def get_state(self) -> dict[str, Any]:
        return {name: value for name, value in super().get_state().items() if not name.startswith("_")}


def _menu_payoffs(game: Game, levers: list[int], menu: Floats, rest: Floats) -> Floats:
    """The player's other levers, if another strategy holds any, stay as they are in `rest`."""
    player = game.roster.holder(levers[0])
    held = [k for k in player.levers if k not in levers]
    actions = np.zeros((len(menu), len(rest)))
    actions[:, levers], actions[:, held] = menu, rest[held]
    others = rest.copy()
    others[held] = 0.0
    payoffs = payoffs_against(game, player, others, actions[:, list(player.levers)])
    clears = np.isfinite(payoffs)  # an action that leaves the market without a solution counts as the worst
    return np.asarray(np.where(clears, payoffs, payoffs[clears].min()).round(PAYOFF_DIGITS), dtype=float)


@dataclass(config=CHECKED)
class Hedge(FullFeedback):
    """Hedge of Freund and Schapire: exponential weights on what each action would have earned so far.

    The rate needs no horizon and no bounds on the payoffs. It falls with the sum of their variances under its own play,
    as in Cesa-Bianchi, Mansour and Stoltz.
    """

    rate: Annotated[float, Field(gt=0, description="multiplies the learning rate √(2·ln n / summed variance)")] = 1.0

    def begin(self, count: int) -> None:
        super().begin(count)
        self.variance = self.widest = 0.0  # the second is the most by which two actions' payoffs have differed

    def probabilities(self) -> Floats:
        if not self.widest:
            return exponential_weights(self.scores, 0.0)
        rate = self.rate * math.sqrt(2 * math.log(len(self.scores)) / (self.variance + self.widest**2 / 4))
        if self.floor:
            self.scores = raised_to_floor(self.scores, rate, self.periods)
        return exponential_weights(self.scores, rate)

    def reinforce(self, payoffs: Floats, chances: Floats, chosen: int) -> None:
        self.scores += payoffs
        self.variance += float(chances @ (payoffs - chances @ payoffs) ** 2)
        self.widest = max(self.widest, float(payoffs.max() - payoffs.min()))


@dataclass(config=CHECKED)
class RegretMatching(FullFeedback):
    """Regret matching of Hart and Mas-Colell: it plays each action in proportion to its positive external regret.

    With the `floor`, a negative regret is set to 0, which is Tammelin's regret matching⁺.
    """

    def probabilities(self) -> Floats:
        weights = np.maximum(self.scores, 0.0)
        if self.floor:
            self.scores = weights
        return np.asarray(weights / total) if (total := weights.sum()) else np.full(len(weights), 1 / len(weights))

    def reinforce(self, payoffs: Floats, chances: Floats, chosen: int) -> None:
        self.scores += payoffs - payoffs[chosen]
