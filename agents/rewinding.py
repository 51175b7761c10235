"""Lets a user's strategy that was written for one hour at a time play joined days. No built-in strategy needs it."""

from typing import Any

from .strategies.base import Strategy


class Rewinder:
    """One strategy's attributes over a day, on which every `commit` comes before the first `learn`.

    A strategy may note in `commit` what its `learn` needs, such as the action that it chose. So the attributes that
    `commit` assigned are put back as each hour left them, before that hour is settled. One that `learn` assigns too,
    other than to clear it, holds what is learnt, and is left alone from then on.
    """

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._latest = strategy, dict(vars(strategy))
        self._noted: set[str] = set()
        self._after_commit: dict[int, dict[str, Any]] = {}  # by hour

    def note(self, hour: int) -> None:
        now = dict(vars(self._strategy))
        self._noted |= {name for name, value in now.items() if self._latest.get(name, self) is not value}
        self._latest = self._after_commit[hour] = now

    def rewind(self, hour: int) -> None:
        own, then = vars(self._strategy), self._after_commit[hour]
        self._noted -= {name for name in self._noted if _is_learnt(own.get(name), self._latest.get(name))}
        own.update({name: then[name] for name in self._noted if name in then})
        self._latest = dict(own)


def _is_learnt(now: Any, before: Any) -> bool:
    return now is not before and now is not None and now is not False
