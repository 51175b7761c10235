"""What differs between versions of Mesa: how it counts agents, and how it keeps time."""

from dataclasses import replace

import mesa


class DailyModel(mesa.Model):  # type: ignore[misc]
    """A model whose `steps`, and `time` where Mesa has one, count the whole days played."""

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self._registered = 0

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a table that would hold this model for good, so the model counts them itself.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        super().register_agent(agent)
        agent.unique_id = self._registered = self._registered + 1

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
