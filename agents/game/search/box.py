"""Any player's best action, under any settlement rule: a scan of its box, and then climbs from the best places.

A climb takes turns at two things. Searches along whole lines cross plateaus and valleys. Differential evolution then
follows the ridges and cliffs that run at a slant to every line. Where payoffs need many samples, all of that is done
on a few, and only the peaks are climbed again on the rest.
"""

from contextlib import suppress

import numpy as np

from ....iso import MarketError
from ....iso.arrays import Floats
from ..payoffs import Game
from ..response import Response, Scope
from ..situation import Situation
from .departure import least_departure
from .line import search_line
from .starts import starting_actions
from .trials import CHEAP, Trials

COARSE_SAMPLES = 64
SAME_PEAK = 0.03  # of the box
MOST_SWEEPS = 6
SHORT_SCAN = 12  # points on a line in a climb
MEMBERS = 5  # of differential evolution, for each lever
SPREADS = 1e-4, 0.3  # of the box: the least and the most by which its members first differ from the start


def search_box(game: Game, situation: Situation, scope: Scope) -> Response:
    trials = Trials(game, situation, scope)
    if scope.within:
        trials.low[trials.free], trials.high[trials.free] = scope.within[0]
    error = climb_box(trials)
    response = trials.response(least_departure(trials, trials.best) if trials.has_gain else situation.own, error)
    return response._replace(contested=trials.contested()) if len(trials.free) == 1 else response


def climb_box(trials: Trials) -> float:
    """Returns what a longer search might add to `trials.best`."""
    return _search(trials)[1]


def _search(trials: Trials) -> tuple[list[Floats], float]:
    """The peaks that were climbed, and how much the highest might still rise."""
    effort, hints, starts = trials.scope.effort, trials.scope.hints, [trials.inside(trials.situation.own)]
    if not len(trials.free):
        return starts, 0.0
    is_coarse = len(trials.game.outputs) > CHEAP and not trials.game.is_day  # there the clearing costs as much
    if hints is not None and len(hints):
        starts.append(trials.inside(hints[trials.payoffs(hints).argmax()]))
    if is_coarse:
        starts += _coarse_peaks(trials)
    elif len(trials.free) > 1:
        starts += _scan(trials)
    payoffs, peaks, error = trials.payoffs(np.array(starts)), list[Floats](), 0.0
    climbs = max(effort.climbs, 1) if len(trials.free) > 1 else 1  # one line covers the whole range of one lever
    points = effort.scan_points if len(trials.free) == 1 and not is_coarse else SHORT_SCAN
    highest = -np.inf
    for i in np.argsort(-payoffs, kind="stable"):
        if len(peaks) < climbs and not any(_is_near(trials, starts[i], peak) for peak in peaks):
            peak, payoff, left = _climb(trials, starts[i], points)
            peaks.append(peak)
            highest, error = max((highest, error), (payoff, left))
    return peaks, error


def _coarse_peaks(trials: Trials) -> list[Floats]:
    game, situation, scope = trials.game.coarse(COARSE_SAMPLES), trials.situation, trials.scope._replace(hints=None)
    with suppress(MarketError):  # with no last resort, the player's own action may have no price on those samples
        return game.remembered((situation.key, scope.effort), lambda: _search(Trials(game, situation, scope))[0])
    return []


def _is_near(trials: Trials, action: Floats, other: Floats) -> bool:
    return bool((np.abs(action - other) <= SAME_PEAK * (trials.high - trials.low)).all())


def _scan(trials: Trials) -> list[Floats]:
    """The best actions of a scan, well apart, and the best one at which all levers depart alike."""
    actions = starting_actions(trials)
    payoffs, starts = trials.payoffs(actions) if len(actions) else np.zeros(0), list[Floats]()
    order = np.argsort(-payoffs, kind="stable")
    # Equal payoffs are one plateau, on which a lever does nothing.
    with np.errstate(invalid="ignore"):
        order = order[np.diff(payoffs[order], prepend=np.inf) < -trials.goal]
    for action in actions[order]:
        if len(starts) == trials.scope.effort.climbs:
            break
        if not any(_is_near(trials, action, start) for start in starts):
            starts.append(action)
    together = search_line(trials, trials.truthful, far_way(trials), trials.scope.effort.scan_points)[0]
    return [*starts, together]


def far_way(trials: Trials) -> Floats:
    """Every lever away from its truthful value, as mark-ups that only pay together move."""
    away = np.where(trials.truthful - trials.low > trials.high - trials.truthful, -1.0, 1.0)
    return np.asarray(away * (trials.high > trials.low))


def _climb(trials: Trials, action: Floats, points: int) -> tuple[Floats, float, float]:
    """The action at which nothing gains, its payoff, and what the climb might have left."""
    axes = list(np.eye(len(action))[trials.free])
    if len(axes) == 1:
        return search_line(trials, action, axes[0], points)
    payoff = float(trials.payoffs(action[None])[0])
    for _ in range(MOST_SWEEPS):
        before, left = payoff, 0.0
        for direction in [far_way(trials), *axes]:
            action, payoff, hope = search_line(trials, action, direction, points)
            left = max(left, hope)
        action, payoff = _evolve(trials, action, payoff)
        if not payoff - before > 10 * trials.goal:
            break
    return action, payoff, left + max(payoff - before, 0.0)


def _evolve(trials: Trials, start: Floats, payoff: float) -> tuple[Floats, float]:
    from scipy.optimize import differential_evolution

    free, rng = trials.free, np.random.default_rng(0)
    low, width = trials.low[free], (trials.high - trials.low)[free]
    members = MEMBERS * (len(free) + 2)
    spreads = np.geomspace(*SPREADS, members)[:, None]
    population = (start[free] - low) / width + spreads * rng.standard_normal((members, len(free)))
    population[0] = (start[free] - low) / width

    def actions(shares: Floats) -> Floats:
        moved = start[None].repeat(len(shares), axis=0)
        moved[:, free] = low + shares * width
        return trials.inside(moved)

    def loss(shares: Floats) -> Floats:
        return -np.maximum(trials.payoffs(actions(shares.T)), -1e30)

    generations = trials.scope.effort.nodes // (4 if trials.is_cheap else members)
    found = differential_evolution(
        loss, [(-0.5, 1.5)] * len(free), init=population, maxiter=generations, tol=0, atol=trials.goal, rng=rng,
        recombination=0.9, polish=False, vectorized=True, updating="deferred",
    )  # fmt: skip
    return (actions(found.x[None])[0], -float(found.fun)) if trials.as_good_as(-found.fun) > payoff else (start, payoff)
