"""The highest payoff on a line through a player's box.

Nothing is known of the payoff but its values, which may have several peaks, kinks and jumps. The trends on both sides
of an interval, carried across it, say how high the payoff could be inside; the search splits the interval with the
highest such hope. That closes in on smooth peaks, on kinks and on the edge of a jump alike.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable

import numpy as np

from ...iso.arrays import Floats

NARROWEST = 1e-7  # scales; the kernel treats anything closer to a jump as on it


def hopes(places: Floats, values: Floats) -> Floats:
    """How high the payoff might be between each two places."""
    width = places[1:] - places[:-1]
    slope, ends = (values[1:] - values[:-1]) / width, np.maximum(values[:-1], values[1:])
    if len(slope) < 2:
        return ends
    trends = np.concatenate([[abs(slope[1])], slope, [-abs(slope[-2])]])
    hope = np.maximum(values[:-1] + trends[:-2] * width, values[1:] - trends[2:] * width)
    # A jump next door gives a wild trend, which the slope beyond it tames.
    steep = np.abs(np.concatenate([slope[1::-1], slope, slope[:-3:-1]]))
    usual = np.sort([steep[i : i + len(slope)] for i in range(5)], axis=0)[-2]
    return np.asarray(np.where(width > NARROWEST, np.maximum(np.minimum(hope, ends + 2 * usual * width), ends), ends))


class Line:
    """Places run from `first` to `last`, in scales, and the search starts at 0."""

    def __init__(self, action: Callable[[float], Floats], value: Callable[[Floats], float], first: float, last: float):
        self.action, self.value, self.first, self.last = action, value, first, last
        self.places, self.values = [0.0], [value(action(0.0))]

    def add(self, place: float) -> bool:
        """Returns whether the place was new."""
        place = min(max(place, self.first), self.last)
        i = bisect_left(self.places, place)
        if any(abs(place - known) < NARROWEST / 2 for known in self.places[max(i - 1, 0) : i + 1]):
            return False
        self.places.insert(i, place)
        self.values.insert(i, self.value(self.action(place)))
        return True

    @property
    def _top(self) -> int:
        """Of those as good as the highest, up to rounding, the nearest to the start."""
        enough = (most := max(self.values)) - 1e-12 * (1 + abs(most))
        return min((i for i, value in enumerate(self.values) if value >= enough), key=lambda i: abs(self.places[i]))

    @property
    def best(self) -> Floats:
        return self.action(self.places[self._top])

    def scan(self, intervals: int, centres: Iterable[float]) -> None:
        """Even steps over the whole line, and ever finer ones toward each of the centres."""
        step = (self.last - self.first) / intervals
        for place in np.linspace(self.first, self.last, intervals + 1).tolist():
            self.add(place)
        for centre in centres:
            if self.first <= centre <= self.last:
                for share in (0.0, 0.3, 0.01) if intervals < 16 else (0.0, 0.5, 0.25, 0.1, 0.03, 0.005):
                    self.add(centre - share * step)
                    self.add(centre + share * step)

    def _hopes(self) -> Floats:
        values = np.array(self.values)
        return hopes(np.array(self.places), np.maximum(values, values[np.isfinite(values)].min()))

    def refine(self, goal: float, most: int) -> float:
        """Split intervals until none could gain `goal`. Returns what might still be gained."""
        if len(self.places) < 2:
            return 0.0
        for left in range(most, -1, -1):
            hope = self._hopes()
            i = int(hope.argmax())
            if not left or hope[i] - max(self.values) <= goal:
                break
            self.add((self.places[i] + self.places[i + 1]) / 2)
        self._try_vertex()
        return max(float(hope[i]) - max(self.values), 0.0)

    def _try_vertex(self) -> float:
        """Add the peak of the parabola through the top and its neighbours. Returns how far off its forecast was."""
        i = min(max(self._top, 1), len(self.places) - 2)
        if i < 1 or not np.isfinite(self.values[i - 1 : i + 2]).all():
            return 0.0
        (a, b, c), (at_a, at_b, at_c) = self.places[i - 1 : i + 2], self.values[i - 1 : i + 2]
        rise = (at_b - at_a) / (b - a)
        bend = ((at_c - at_b) / (c - b) - rise) / (c - a)
        if bend >= 0 or not a < (peak := (a + b - rise / bend) / 2) < c or not self.add(peak):
            return 0.0
        return abs(self.value(self.action(peak)) - at_a - (peak - a) * (rise + bend * (peak - b)))

    def climb(self, goal: float) -> None:
        """Go to the nearest peak: by growing steps until the payoff falls, then by a parabola, if it is one."""
        top, step = self.places[self._top], 0.1
        self.add(top - step)
        self.add(top + step)
        while (new := self.places[self._top]) != top and step < 1e6:
            step *= 3
            top = new + step * np.sign(new - top)
            self.add(top)
            if self.places[self._top] == new:
                break
            top = new
        if self._try_vertex() > goal:
            self.refine(goal, 10)
