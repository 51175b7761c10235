"""What a strategy is, and what it is handed."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..game.steps import nearest_open
from ..public_state import MarketView


class _Fields(NamedTuple):
    day: int
    hour: int
    mean: float  # the forecast
    std: float
    low: float  # the bounds of the commitment
    high: float
    scale: float  # a sensible size for a move: the std, or a tenth of the forecast if that is more
    start: float  # where to begin: the forecast, unless the run was given other starting commitments
    market: MarketView | None  # only for a strategy that declares `knows_market`


class Observation(_Fields):
    """What a producer knows when it commits. All quantities are its own, in MW.

    On a lever of a generator's offer they are in that lever's unit, and `mean` is its truthful value.
    """

    # Attributes, and no fields, since strategies unpack those.
    lever: str | None = None  # the name of that lever; None for a commitment
    load: float = 0.0  # the period's total
    steps: int | None = None  # how many evenly spaced values from `low` to `high` are open, if not all

    def clip(self, commitment: float) -> float:
        """The nearest value that is open: within the bounds, and on a step if there are `steps`."""
        if self.steps:
            return _nearest_step(float(commitment), self.low, self.high, self.steps)
        low, high = self.low, self.high  # min and max would take a twentieth of a run
        return low if commitment < low else high if commitment > high else commitment


Observations = Mapping[str, Observation]  # one for each of a player's levers, by name


@lru_cache(maxsize=4096)
def _nearest_step(value: float, low: float, high: float, steps: int) -> float:
    return float(nearest_open(*np.array([[value], [low], [high], [steps]]))[0])


class PublicRecord(NamedTuple):
    """What the ISO publishes after a period: every lever's value, and the LMPs by bus."""

    day: int
    hour: int
    actions: dict[str, float]
    da_prices: dict[str, float]
    rt_prices: dict[str, float]


class Settlement(NamedTuple):
    """A producer's own result of one period. Where it has an owner, `payment` is all that the owner earned.

    On a lever of a generator's offer, `commitment` is the lever's value, and the rest are the generator's.
    """

    day: int
    hour: int
    commitment: float
    output: float
    da_price: float
    rt_price: float
    da_payment: float
    rt_payment: float
    payment: float


class Strategy:
    """Subclass this and write `commit`. The constructor's arguments are the strategy's parameters.

    Draw random numbers from `self.rng`, the producer's own stream, which is set before the first `commit`.
    With `sees_public`, `self.public` is the record of the latest period, from just before that period's `learn`.
    """

    knows_market: ClassVar[bool] = False
    sees_public: ClassVar[bool] = False
    rng: np.random.Generator
    public: PublicRecord | None = None
    drawn_from: list[list[float]] | None = None  # values and their probabilities, where the policy itself is a draw

    def commit(self, seen: Observation) -> float:
        """The day-ahead commitment in MW. One outside the bounds is moved onto them."""
        raise NotImplementedError(f"{type(self).__name__} needs a commit method")

    def learn(self, settlement: Settlement) -> None:
        """Called after every period."""

    def policy(self, seen: Observation) -> float | None:
        """The commitment without exploration noise, or None if the strategy does not explore."""
        return None

    def get_state(self) -> dict[str, Any]:
        """What a checkpoint must keep: by default, every attribute. See the manual for the types that can be kept."""
        return {name: value for name, value in vars(self).items() if name != "rng"}

    def set_state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class FirmStrategy(Strategy):
    """A strategy that sets all of a player's levers at once. Subclass this and write `commit_all`.

    One copy acts for the player. Its `learn` is called once a period, and `payment` is all that the player earned.
    """

    def commit_all(self, seen: Observations) -> Mapping[str, float] | Sequence[float]:
        """A value for each lever: by name, or in the order of `seen`."""
        raise NotImplementedError(f"{type(self).__name__} needs a commit_all method")

    def policy_all(self, seen: Observations) -> Mapping[str, float] | Sequence[float] | None:
        """The same without exploration noise, or None if the strategy does not explore."""
        return None
