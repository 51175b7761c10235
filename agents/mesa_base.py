"""What differs between versions of Mesa: how it keeps its agents and its scenario, and how it keeps time."""

from dataclasses import replace
from typing import Any

import mesa

from ..iso import InputError
from ..scenarios import Scenario

LEAVING = (
    "an event takes a plant out, such as {day: 5, producer: W4, active: false}, or a generator's in_service: false"
)


class DailyModel(mesa.Model):  # type: ignore[misc]
    """A model whose `steps`, and `time` where Mesa has one, count the whole days played."""

    market_scenario: Scenario

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self._registered = 0
        self._cast: set[mesa.Agent] = set()  # the market's own agents, which it cannot do without

    @property
    def scenario(self) -> Any:
        """Mesa's own, where it has one. The market's is `market_scenario`."""
        return self._scenario if hasattr(self, "_scenario") else self.market_scenario

    @scenario.setter
    def scenario(self, scenario: Any) -> None:
        if not hasattr(self, "market_scenario") or scenario is self.market_scenario or _is_mesas(scenario):
            self._scenario = scenario
            if _is_mesas(scenario):
                scenario.model = self
            return
        raise InputError(
            "a model keeps the scenario that it was made with. To change the market on some day, give the scenario "
            "`events`; or make a new MarketModel, and pass it the strategies that have learnt"
        )

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a table that would hold this model for good, so the model counts them itself.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        super().register_agent(agent)
        agent.unique_id = self._registered = self._registered + 1

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if agent in self._cast:
            raise InputError(f"{getattr(agent, 'name', 'the ISO')} cannot be removed from a model; {LEAVING}")
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """That frees the model, which then plays no more."""
        cast, self._cast = self._cast, set()
        super().remove_all_agents()
        self._cast = cast

    def _guests(self) -> list[mesa.Agent]:
        """The user's own agents, in the order in which they were made."""
        agents = self.agents
        if len(agents) == len(self._cast) == self._registered:
            return []
        if gone := [getattr(agent, "name", "the ISO") for agent in self._cast if agent not in agents]:
            raise InputError(f"the model cannot go on without {min(gone)}, which was removed; {LEAVING}")
        return [agent for agent in agents if agent not in self._cast]

    def _set_clock(self, days: int) -> None:
        """Put Mesa at the end of a day. From 3.5 on, a step is scheduled only by the end of the one before."""
        self.steps = days
        if hasattr(self, "time"):
            self.time = float(days)
        if (schedule := getattr(self, "_default_schedule", None)) is not None:
            schedule.stop()
            schedule.schedule = replace(schedule.schedule, start=self.time + 1)
            schedule.start()

    def _catch_up(self, day: int) -> None:
        """Bring Mesa up to a day that was played without a step of its own."""
        if (schedule := getattr(self, "_default_schedule", None)) is not None:
            if (step := schedule._current_event) is not None and step.time <= self.time:
                self.steps = day  # a subclass plays several days in this step, and Mesa will schedule the next
                return
            schedule.stop()
            if self.time < day:
                self.run_until(day)  # the user's own events that are due
        self._set_clock(day)


def _is_mesas(scenario: Any) -> bool:
    return any(kind.__module__.startswith("mesa.") for kind in type(scenario).__mro__)
