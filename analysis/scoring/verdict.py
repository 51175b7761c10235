"""Did a learner settle? Judged from its path of policies alone, in units of each producer's scale."""

from typing import Literal

import numpy as np

from ...iso.arrays import Floats

Verdict = Literal["converged", "cycling", "diverged", "undecided"]
BAND = 0.1
FEWEST_DAYS = 8


def judge(path: Floats) -> tuple[Verdict, int | None]:
    """The verdict on days × producers and, if it converged, the first day (from 1) after which it stayed put."""
    if len(path) < FEWEST_DAYS:
        return "undecided", None
    away = np.abs(path - path[-1]).max(axis=1, initial=0.0)
    tail = path[-max(len(path) // 4, 4) :]
    drifting = (np.diff(tail, axis=0) != 0).any() and np.abs(tail[-1] - tail[0]).max(initial=0.0) > BAND * 0.75
    if away[-len(tail) :].max() <= BAND and not drifting and not _creeps(tail):
        return "converged", int(np.flatnonzero(away > BAND).max(initial=-1)) + 2
    reach = [np.abs(quarter - path[0]).max() for quarter in np.array_split(path, 4)]
    if reach[3] > 10 and reach[3] - reach[2] >= 0.8 * (reach[2] - reach[1]) > 1:
        return "diverged", None
    return ("cycling" if _repeats(path[len(path) // 2 :][-2000:]) else "undecided"), None


def _creeps(tail: Floats) -> bool:
    """Whether a lever keeps moving one way, however slowly, and no slower than before, as in a price war."""
    moves = np.diff(tail, axis=0)
    early, late = (np.abs(half.mean(axis=0)) for half in np.array_split(moves, 2))
    is_one_way = ((moves >= 0).all(axis=0) | (moves <= 0).all(axis=0)) & ((moves != 0).mean(axis=0) >= 0.4)
    return bool((is_one_way & (late >= 0.9 * early) & (early > 1e-9)).any())


def _repeats(path: Floats) -> bool:
    """Whether the path swings widely and, after some lag, retraces itself."""
    spread = np.sqrt(((path - path.mean(axis=0)) ** 2).sum(axis=1).mean())
    early, late = (np.ptp(half, axis=0).max() for half in np.array_split(path, 2))
    if late <= BAND or late < 0.7 * early:
        return False
    has_left = False
    for lag in range(1, max(len(path) // 3, 2) + 1):
        mismatch = np.sqrt(((path[lag:] - path[:-lag]) ** 2).sum(axis=1).mean())
        if has_left and mismatch < 0.5 * spread:
            return True
        has_left |= mismatch > spread
    return False
