"""Run tasks in this process, on local cores, or on a Dask cluster, with only a few in flight at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

import loky

from ...iso import InputError

Key = TypeVar("Key")
Submit = Callable[..., "Future[Any]"]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def worker_count(workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return workers or int(loky.cpu_count())


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the workers, without their tracebacks


@contextmanager
def _local(workers: int) -> Iterator[tuple[Submit, int]]:
    def executor() -> Any:  # asked for anew each time, since a worker that dies breaks it
        return loky.get_reusable_executor(workers, timeout=60, env=ONE_THREAD, initializer=_ignore_interrupts)

    try:
        yield (lambda *args: executor().submit(*args)), 2 * workers
    except BaseException:
        executor().shutdown(wait=True, kill_workers=True)
        raise


@contextmanager
def _dask(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask: install gridnash with the extra "cluster"') from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False).submit, max(2 * sum(client.nthreads().values()), 4)


def run_tasks(
    work: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]], workers: int, cluster: str | None = None
) -> Iterator[tuple[Key, Any]]:
    """Each task's key with its result, or with the exception that it raised, as they finish."""
    if cluster is None and workers == 1:
        for key, arguments in tasks:
            try:
                result = work(*arguments)
            except Exception as error:
                result = error
            yield key, result
        return
    waiting = iter(tasks)
    with _local(workers) if cluster is None else _dask(cluster) as (submit, in_flight):
        running: dict[Future[Any], tuple[Key, tuple[Any, ...]]] = {}
        while True:
            for task in islice(waiting, in_flight - len(running)):
                running[submit(work, *task[1])] = task
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            if any(isinstance(future.exception(), loky.BrokenProcessPool) for future in done):
                done = wait(running).done
            for future in done:
                key, arguments = running.pop(future)
                if isinstance(future.exception(), loky.BrokenProcessPool):  # alone, only the culprit fails again
                    future = submit(work, *arguments)
                yield key, future.exception() or future.result()
