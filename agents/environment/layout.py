"""Who is an agent, what its action means, and what it observes. Arrays have a row for each copy of the market."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from ...iso import InputError
from ...iso.arrays import Floats
from ...scenarios import Period, Scenario
from ...scenarios.faults import suggest_or_list
from ..game.players import Roster
from ..model import MarketModel
from ..strategies import registry
from ..strategies.base import Observation, Strategy
from ..strategies.registry import EVERYONE, OneStrategy, Strategies

Vectors = NDArray[np.float32]
OBSERVATION = ("hour", "forecast", "std", "last_commitment", "last_output", "last_da_price", "last_rt_price")
LAST = 4  # of those, from the settlement
EXTRAS = ("load", "prices")


def wanted(seen: Observation, action: Any, reach: float) -> Any:
    """The value that an action in [−1, 1] asks for, or those of many. Each step has an equal share of that range."""
    if seen.steps:
        step = np.minimum(np.floor((action + 1) / 2 * seen.steps), seen.steps - 1)
        return seen.low + (seen.high - seen.low) * step / (seen.steps - 1)
    if seen.lever is None:
        return seen.mean + seen.scale * (reach * action)
    return seen.low + (seen.high - seen.low) * (action + 1) / 2


class Steered(Strategy):
    """Plays the actions that it is handed: one, or one for each hour of a joined day."""

    def __init__(self) -> None:
        self.actions, self.reach = [0.0], 0.0

    def commit(self, seen: Observation) -> float:
        return seen.clip(float(wanted(seen, self.actions[seen.hour % len(self.actions)], self.reach)))


class Layout:
    """`levers` are by agent. `strategies` are those of the model, in which the agents' levers are `Steered`."""

    def __init__(
        self, scenario: Scenario, players: Iterable[str] | None, rivals: Strategies, observe: Iterable[str]
    ) -> None:
        period, self.observe = scenario.period(), _names(observe)
        for name in set(self.observe) - set(EXTRAS):
            raise InputError(f"observe: there is no {name!r}{suggest_or_list(name, EXTRAS)}")
        self.hours = scenario.hours_per_day if scenario.joins_hours else 1  # in a step
        self.levers, self.strategies, self.sites = _seat(scenario, players, rivals)
        self._has_rivals = sum(map(len, self.levers.values())) < len(self.sites)
        self._places = {name: place for place, name in enumerate(self.sites)}
        names, daily = Roster(period).names, period.joining.daily if period.joining else ()
        self.widths = {name: 1 if names[site] in daily else self.hours for name, site in self.sites.items()}
        self.buses, self.stores = len(period.load), len(period.joining.storage) if period.joining else 0
        self.action_spaces = {
            agent: Box(-1.0, 1.0, (sum(self.widths[name] for name in own),), np.float32)
            for agent, own in self.levers.items()
        }
        self.observation_spaces = {agent: self._space(len(own), self.observe) for agent, own in self.levers.items()}
        self.state_space = self._space(len(self.sites), EXTRAS)

    def _space(self, levers: int, extras: Sequence[str]) -> Box:
        hourly = len(OBSERVATION) * levers + ("load" in extras) + 2 * self.buses * ("prices" in extras)
        return Box(-np.inf, np.inf, (self.hours * hourly + self.stores,), np.float32)

    def split(self, actions: Mapping[str, Any], copies: int | None = None) -> dict[str, Floats]:
        """By lever, as copies × hours within [−1, 1]. Without `copies`, each action is one row."""
        if not isinstance(actions, Mapping):
            raise InputError(f"give the actions by agent, as in {{{next(iter(self.levers))!r}: [0.1]}}")
        for name in actions.keys() - self.levers.keys() if self._has_rivals else ():
            raise InputError(f"there is an action for {name!r}, but the agents are {', '.join(self.levers)}")
        by_lever = {}
        for agent, levers in self.levers.items():
            values, start = self._checked(agent, actions, copies), 0
            for lever in levers:
                by_lever[lever] = values[:, start : (start := start + self.widths[lever])]
        return by_lever

    def _checked(self, agent: str, actions: Mapping[str, Any], copies: int | None) -> Floats:
        if agent not in actions:
            raise InputError(f"there is no action for {agent}")
        (width,) = self.action_spaces[agent].shape
        try:
            values = np.asarray(actions[agent], dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"the action of {agent} must be numbers, not {actions[agent]!r}") from None
        if values.size != width * (copies or 1) or (copies and values.shape[:1] != (copies,)):
            needs = ", ".join(x + f" in {self.hours} hours" * (self.widths[x] > 1) for x in self.levers[agent])
            rows = f", in a row for each of {copies:,} copies" if copies else ""
            given = " × ".join(map(str, values.shape)) or "1"
            raise InputError(f"the action of {agent} needs a number for each of {needs}{rows}; it has {given}")
        if np.isnan(values).any():
            raise InputError(f"the action of {agent} holds NaN")
        return np.asarray(np.minimum(np.maximum(values.reshape(-1, width), -1.0), 1.0))

    def view(self, periods: Sequence[Period], first_hour: int, last: Floats, prices: Floats, levels: Floats) -> "View":
        """Before a step of these periods. `last` is copies × levers × hours × `LAST`, and `prices` the last step's."""
        own = np.empty((*last.shape[:-1], len(OBSERVATION)), dtype=np.float32)
        for hour, period in enumerate(periods):
            own[:, :, hour, 0], own[:, :, hour, 1:3] = first_hour + hour, _forecasts(period)[list(self.sites.values())]
        own[..., -LAST:] = last
        load = np.broadcast_to([period.load.sum() for period in periods], (len(last), len(periods)))
        return View(self, own, {"levels": levels, "load": load, "prices": prices})

    def places(self, agent: str) -> list[int]:
        return [self._places[lever] for lever in self.levers[agent]]


class View:
    """All that can be observed before a step."""

    def __init__(self, layout: Layout, own: Vectors, public: dict[str, Floats]) -> None:
        self._layout, self._own, self._public = layout, own, public

    def _joined(self, own: Vectors, extras: Sequence[str]) -> Vectors:
        parts: list[NDArray[Any]] = [
            own,
            *(self._public[name] for name in ("levels", *EXTRAS) if name == "levels" or name in extras),
        ]
        return np.concatenate([part.reshape(len(own), part[0].size) for part in parts], axis=1, dtype=np.float32)

    def observations(self) -> dict[str, Vectors]:
        layout = self._layout
        return {agent: self._joined(self._own[:, layout.places(agent)], layout.observe) for agent in layout.levers}

    def state(self) -> Vectors:
        return self._joined(self._own, EXTRAS)


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _seat(
    scenario: Scenario, players: Iterable[str] | None, rivals: Strategies
) -> tuple[dict[str, list[str]], dict[str, OneStrategy], dict[str, int]]:
    """The agents are the owners of day 1, and each part of a split producer. Also gives each bidder's site."""
    bidders, roster = MarketModel(scenario, rng=0, record=False).bidders, Roster(scenario.period())
    levers, known_as = dict[str, list[str]](), dict[str, set[str]]()
    for name, bidder in bidders.items():
        player = roster.holder(bidder.site)
        if roster.names[bidder.site] not in roster.period.price_takers:
            levers.setdefault(agent := name if player.parts > 1 else player.name, []).append(name)
            known_as.setdefault(agent, set()).update((name, roster.plants[bidder.site], player.name))
    scripted = registry.by_producer(rivals, sorted({*bidders}.union(*known_as.values())))
    if players is None and EVERYONE in scripted:
        raise InputError('`rivals` is for everyone, so name those that you steer, as in players=["G1"]')
    chosen = (
        [agent for agent in levers if not known_as[agent] & scripted.keys()] if players is None else _names(players)
    )
    for name in chosen:
        if name not in levers:
            raise InputError(f"players: there is no player {name!r}{suggest_or_list(str(name), levers)}")
    if not chosen:
        raise InputError(f"{scenario.name} leaves no player to steer")
    steered: dict[str, OneStrategy] = {lever: Steered for agent in chosen for lever in levers[agent]}
    return {agent: levers[agent] for agent in chosen}, scripted | steered, {x.name: x.site for x in bidders.values()}


@lru_cache(maxsize=32)
def _forecasts(period: Period) -> Floats:
    """A row for each lever: one part's truthful value, and the std of its output."""
    roster = Roster(period)
    return np.transpose([roster.truthful, np.append(period.std, np.zeros(len(period.levers)))] / roster.parts)
