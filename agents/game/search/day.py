"""A player's best action in the game of a joined day, where every action that is tried clears a whole day.

A few levers are searched as any box is. Hourly levers first move in all hours at once, since one clearing then tells
something of every hour. A store's best schedule is worked out from its prices' slopes. Then each lever is searched
along its whole range, with the others fixed, until none gains.
"""

from contextlib import suppress

import numpy as np

from ....iso.arrays import Flags, Floats, Ints
from ..day.fixed_schedule import FixedSchedule
from ..day.payoffs import DayGame
from ..effort import FEW_LEVERS, days_at_once
from ..payoffs import Earnings
from ..response import Response, Scope
from ..situation import Situation
from .box import climb_box, far_way
from .departure import least_departure
from .enumeration import best_of_all, can_enumerate
from .guided import is_guided, search_guided
from .line import search_line
from .store import best_schedules
from .trials import Trials

NOISE = 1e-9  # of a payoff: the precision of the day's solvers
SCAN = 8  # points on a line, where there are many lines
SHARES = np.r_[4.0 ** -np.arange(3, 0, -1), 0.5, 0.75, 1.0]  # of the way from the truthful value to each end
LARGE_GAIN_ERROR = 0.005  # of a gain: what all of the hourly levers together need not search for
FIRST_STRIDE, STRIDES = 0.25, 12  # of a lever's range; and how often all hours step both ways


class OutOfClearings(Exception):
    """Ends a search that has tried as many actions as its effort allows."""


class DayTrials(Trials):
    game: DayGame
    rounding = NOISE

    def __init__(self, game: DayGame, situation: Situation, scope: Scope) -> None:
        self.left, self._seen = np.inf, set[bytes]()
        super().__init__(game, situation, scope)

    @property
    def least_goal(self) -> float:
        share = LARGE_GAIN_ERROR / len(self.free) if len(self.free) > FEW_LEVERS else 0.0
        return max(super().least_goal, share * (self.best_payoff - self.own_payoff))

    def _mean_earnings(self, actions: Floats) -> Earnings:
        """A few at a time, so that the clock is read."""
        size, parts = days_at_once(self.game.period), []
        for start in range(0, len(actions), size):
            if start:
                self.scope.clock.check()
            parts.append(super()._mean_earnings(actions[start : start + size]))
        return Earnings(*map(np.vstack, zip(*parts, strict=True)))

    def earnings(self, actions: Floats) -> tuple[Floats, Earnings]:
        new = {action.tobytes(): action for action in self.inside(actions) if action.tobytes() not in self._seen}
        if len(new) * (each := len(self.situation.others)) > self.left:
            if affordable := int(self.left // each):  # what is left goes to an even spread of them
                spread = np.linspace(0, len(new) - 1, affordable).round().astype(int)
                self.earnings(np.array(list(new.values()))[spread])
            raise OutOfClearings
        self.left -= len(new) * each
        self._seen |= new.keys()
        return super().earnings(actions)

    def mitigated(self, actions: Floats) -> Flags:
        self.earnings(actions)  # so that these clearings count too
        return super().mitigated(actions)

    def by_hour(self, action: Floats) -> Floats:
        """What an action earns in each hour."""
        (player, others, chances, _), game = self.situation, self.game
        if not np.isfinite(self.payoffs(action[None])[0]):
            return np.full(len(game.counted), -np.inf)
        paid = [game.hourly_payments(player, profile, action) for profile in player.joining(others, action)]
        return np.asarray(chances @ game.sample.mean(np.array(paid)))


def search_day(game: DayGame, situation: Situation, scope: Scope) -> Response:
    trials, clearings = DayTrials(game, situation, scope), scope.effort.day_clearings
    if can_enumerate(game, situation) and game.roster.action_count(situation.player) <= clearings:
        return best_of_all(trials)
    if scope.hints is not None:
        trials.payoffs(scope.hints)
    trials.left, error, bound = np.inf if isinstance(game, FixedSchedule) else clearings, np.inf, None
    with suppress(OutOfClearings):
        if is_guided(trials) and clearings:
            error = search_guided(trials)
            trials.left = min(trials.left, 2)  # enough to see if the truthful action is as good
        elif len(trials.free) <= FEW_LEVERS:
            error = climb_box(trials)
        else:
            error, bound = _search_hours(trials)
    action = trials.best if trials.has_gain else situation.own
    if trials.has_gain:
        with suppress(OutOfClearings):
            action = least_departure(trials, action)
    return trials.response(action, error, bound)


def _search_hours(trials: DayTrials) -> tuple[float, float | None]:
    """What a longer search might add, and a bound on the payoff if there is one."""
    schedules, bound = best_schedules(trials)
    trials.payoffs(np.vstack([trials.truthful, schedules]))
    if bound is not None and bound < trials.best_payoff:  # then the program has erred
        bound = None
    if bound is not None and bound - trials.best_payoff <= trials.game.tolerance(trials.best_payoff) / 2:
        return bound - trials.best_payoff, bound
    families = _families(trials)
    for levers in families:
        _scan_all_hours(trials, levers)
    for levers in families:
        _stride(trials, levers)
    scope, gains = trials.scope, trials.best_payoff - trials.own_payoff > trials.game.tolerance(trials.own_payoff)
    if scope.missed is not None and gains:  # more samples only tell better how large that gain is
        return scope.missed, bound
    # A short search, which has one climb, only proposes.
    return (_sweep(trials, families) if scope.effort.climbs > 1 else np.inf), bound


def _families(trials: DayTrials) -> list[Ints]:
    """Each has the places, in the player's action, of one lever's values through the day."""
    sites = trials.game.roster.sites[list(trials.situation.player.levers)]
    return [np.sort(trials.free[sites[trials.free] == site]) for site in dict.fromkeys(sites[trials.free].tolist())]


def _with_best_hours(trials: DayTrials, levers: Ints, actions: Floats) -> Ints:
    """Try the actions, and then the one that takes each hour's value from the action that earned most in that hour."""
    earned = np.array([trials.by_hour(action) for action in actions])
    places = np.array(trials.situation.player.levers)[levers]
    is_for = (trials.game.roster.places[:, :, None] == places).any(axis=1)  # hours × levers
    gains = np.nan_to_num(earned - earned[0], neginf=-1e30) @ is_for
    picks = np.where(gains.max(axis=0) > trials.least_goal / len(levers), gains.argmax(axis=0), 0)
    mixed = actions[0].copy()
    mixed[levers] = actions[picks, levers]
    trials.payoffs(mixed[None])
    return picks


def _scan_all_hours(trials: DayTrials, levers: Ints) -> None:
    actions = [trials.best]
    for end in (trials.low, trials.high):
        for share in (0.0, *SHARES):
            actions.append(trials.best.copy())
            actions[-1][levers] = (trials.truthful + share * (end - trials.truthful))[levers]
    _with_best_hours(trials, levers, trials.inside(np.array(actions)))


def _stride(trials: DayTrials, levers: Ints) -> None:
    """A pattern search in every hour at once. A stride that gains nothing is halved."""
    scale = trials.situation.player.own(trials.game.scale)
    strides = np.minimum(FIRST_STRIDE * (trials.high - trials.low), 2 * scale)[levers]
    for _ in range(STRIDES):
        actions, before = trials.best[None].repeat(3, axis=0), trials.best_payoff
        actions[1:, levers] += [strides, -strides]
        picks = _with_best_hours(trials, levers, trials.inside(actions))
        strides = np.where((picks > 0) & (trials.best_payoff > before), strides, strides / 2)


def _sweep(trials: DayTrials, families: list[Ints]) -> float:
    """Each lever's whole range in turn, and again those that gained, and their neighbours in the day.

    Returns what the lines might have left. An action is only ever found best by a round of every lever.
    """
    axes, left = np.eye(len(trials.low)), np.zeros(len(trials.low))
    for levers in (levers for levers in families if len(levers) > 1):
        search_line(trials, trials.best, far_way(trials) * axes[levers].sum(axis=0), SCAN)
    waiting = trials.free
    while True:
        start, before, moved = trials.best, trials.best_payoff, list[int]()
        for lever in waiting.tolist():
            earlier = trials.best_payoff
            left[lever] = search_line(trials, trials.best, axes[lever], SCAN)[2]
            moved += [lever - 1, lever, lever + 1] * (trials.best_payoff - earlier > trials.goal)
        if (gained := trials.best_payoff - before) <= 10 * trials.goal:
            return float(left.sum()) + gained
        search_line(trials, trials.best, trials.best - start, SCAN)  # a ridge runs at a slant to every axis
        waiting = trials.free[np.isin(trials.free, moved)]
