"""Independent batches of markets, side by side. The kernel releases the GIL, so threads are enough."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import parent_process
from threading import current_thread
from typing import TypeVar

from loky import cpu_count

from ...scenarios import Period
from .effort import days_at_once, is_small, pays_for_threads

Item = TypeVar("Item")
Result = TypeVar("Result")
POOL = "gridnash"  # its threads start no others


def across_cores(period: Period, samples: int, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, of that many samples. Small batches are mostly Python, and a sweep's worker has one core."""
    return _side_by_side(work, items, cpu_count() if len(items) > 1 and pays_for_threads(period, samples) else 1)


def days_across_cores(period: Period, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The same, where each item clears a joined day. The solvers release the GIL too."""
    is_mostly_python = len(items) < 2 or (is_small(period) and not (period.joining and period.joining.commits))
    return _side_by_side(work, items, 1 if is_mostly_python else min(cpu_count(), days_at_once(period)))


def _side_by_side(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    if threads < 2 or parent_process() or current_thread().name.startswith(POOL):
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads, POOL)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
