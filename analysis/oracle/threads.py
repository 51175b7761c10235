"""Independent batches of markets, side by side. The kernel releases the GIL, so threads are enough."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import parent_process
from typing import TypeVar

from loky import cpu_count

from ...agents.game.effort import pays_for_threads
from ...agents.game.payoffs import Game

Item = TypeVar("Item")
Result = TypeVar("Result")


def across_cores(game: Game, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, in order. Small batches are mostly Python, and a sweep's worker has one core."""
    if not pays_for_threads(game.period, len(game.outputs)) or parent_process():
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(cpu_count())
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
