"""The compiled day loops. `payoffs` is cells × players, and a cell is the sum of each action times its stride.

Each plays one day for each column of `uniforms`, which has a row for each player, and writes the cells into `played`.
"""

import math

from ...iso.arrays import Floats, Ints
from ...iso.kernel import cached_in_order, inner_in_order

DAY, STATE, UNCHANGED = range(3)  # in a Q-learning `clock`: days played, the last cell, days since a greedy change
HEDGE, REGRET_MATCHING, EXP3 = range(3)
WIDEST, USUAL, SQUARES = range(3)  # in a player's `running` figures


@cached_in_order
def q_learning(
    payoffs: Floats,
    sizes: Ints,
    strides: Ints,
    uniforms: Floats,
    played: Ints,
    values: Floats,
    greedy: Ints,
    clock: Ints,
    rate: float,
    discount: float,
    decay: float,
    enough: int,
) -> int:
    """Returns the days played: fewer than asked for, once no greedy action has changed for `enough` days.

    `values` is players × states × actions. With one state, the learners have no memory.
    """
    remembers, state = values.shape[1] > 1, clock[STATE]
    actions = sizes.copy()
    for day in range(len(played)):
        if clock[UNCHANGED] >= enough:
            return day
        clock[DAY] += 1
        clock[UNCHANGED] += 1
        exploring, cell = math.exp(-decay * clock[DAY]), 0
        for i in range(len(sizes)):
            if uniforms[i, day] < exploring:
                actions[i] = min(int(uniforms[i, day] / exploring * sizes[i]), sizes[i] - 1)
            else:
                actions[i] = greedy[i, state]
            cell += actions[i] * strides[i]
        following = cell if remembers else 0
        for i in range(len(sizes)):
            action, best, before = actions[i], greedy[i, state], values[i, state, actions[i]]
            worth = payoffs[cell, i] + discount * values[i, following, greedy[i, following]]
            values[i, state, action] = after = (1 - rate) * before + rate * worth
            if action == best and after < before:
                best = 0
                for other in range(1, sizes[i]):
                    if values[i, state, other] > values[i, state, best]:
                        best = other
            elif after > values[i, state, best] or (after == values[i, state, best] and action < best):
                best = action
            if best != greedy[i, state]:
                greedy[i, state], clock[UNCHANGED] = best, 0
        played[day] = cell
        clock[STATE] = state = following
    return len(played)


@inner_in_order
def _exponential(scores: Floats, rate: float, days: int, floor: bool, weights: Floats) -> None:
    top = scores[0]
    for score in scores:
        top = max(top, score)
    lowest = top - math.log(len(scores) * (days + 1)) / rate if floor and rate else -math.inf
    for action in range(len(scores)):
        scores[action] = max(scores[action], lowest)
        weights[action] = math.exp(rate * (scores[action] - top))


@inner_in_order
def _chances(
    rule: int, scores: Floats, running: Floats, days: int, rate: float, floor: bool, least: float, chances: Floats
) -> None:
    """After `days` days. `least` is under the root of EXP3's share of exploration, at least."""
    count, exploring = len(scores), 0.0
    if rule == REGRET_MATCHING:
        for action in range(count):
            chances[action] = max(scores[action], 0.0)
            if floor:
                scores[action] = chances[action]
    elif rule == HEDGE and running[WIDEST]:
        speed = math.sqrt(2 * math.log(count) / (running[SQUARES] + running[WIDEST] ** 2 / 4))
        _exponential(scores, rate * speed, days, floor, chances)
    elif rule == EXP3 and running[SQUARES]:
        exploring = min(math.sqrt(max(count * math.log(count) / (math.e - 1), least) / days), 1.0)
        _exponential(scores, rate * math.sqrt(math.log(count) / running[SQUARES]), days, floor, chances)
    else:
        _exponential(scores, 0.0, days, floor, chances)
    total = 0.0
    for action in range(count):
        total += chances[action]
    for action in range(count):
        chances[action] = (1 - exploring) * chances[action] / total + exploring / count if total else 1 / count


@cached_in_order
def weighing(
    payoffs: Floats,
    sizes: Ints,
    strides: Ints,
    uniforms: Floats,
    played: Ints,
    scores: Floats,
    running: Floats,
    days: int,
    rule: int,
    rate: float,
    floor: bool,
    least: float,
) -> None:
    """Hedge, regret matching or EXP3, after `days` days. `scores` is players × actions."""
    actions, chances = sizes.copy(), scores.copy()
    for day in range(len(played)):
        cell = 0
        for i in range(len(sizes)):
            _chances(rule, scores[i, : sizes[i]], running[i], days + day, rate, floor, least, chances[i])
            action, below = 0, chances[i, 0]
            while below < uniforms[i, day] and action < sizes[i] - 1:
                action += 1
                below += chances[i, action]
            actions[i] = action
            cell += action * strides[i]
        for i in range(len(sizes)):
            paid = payoffs[cell, i]
            if rule == EXP3:
                surprise = paid - running[i, USUAL]
                running[i, USUAL] += surprise / (days + day + 1)
                if days + day:
                    scores[i, actions[i]] += surprise / chances[i, actions[i]]
                    running[i, SQUARES] += surprise**2 / chances[i, actions[i]]
                continue
            lowest = highest = paid
            mean = square = 0.0  # of the gain over what was played
            for action in range(sizes[i]):
                instead = payoffs[cell + (action - actions[i]) * strides[i], i]
                scores[i, action] += instead if rule == HEDGE else instead - paid
                lowest, highest = min(lowest, instead), max(highest, instead)
                mean += chances[i, action] * (instead - paid)
                square += chances[i, action] * (instead - paid) ** 2
            running[i, SQUARES] += square - mean**2
            running[i, WIDEST] = max(running[i, WIDEST], highest - lowest)
        played[day] = cell
