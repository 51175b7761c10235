"""Independent batches of markets, side by side. The kernel releases the GIL, so threads are enough."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import parent_process
from typing import TypeVar

from loky import cpu_count

from ...scenarios import Period
from .effort import pays_for_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


def across_cores(period: Period, samples: int, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, of that many samples. Small batches are mostly Python, and a sweep's worker has one core."""
    if len(items) < 2 or not pays_for_threads(period, samples) or parent_process():
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(cpu_count())
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
