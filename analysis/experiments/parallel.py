"""Run tasks in this process, on local cores, or on a Dask cluster, with only a few in flight at a time."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import loky

from ...iso import InputError

log = logging.getLogger("gridnash")
Key = TypeVar("Key")
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
SCHEDULER_SECONDS = 15  # how long a scheduler may take to answer
LOOK_SECONDS = 2  # how often the workers are counted while nothing finishes


def worker_count(workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return workers or int(loky.cpu_count())


def error_text(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, and loky's would wait for it for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _start_worker(parent: int, *_place: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the workers, without their tracebacks
    with suppress(OSError):
        os.dup2(2, 1)  # what a strategy prints must not mix with the parent's results
    if os.name == "posix":  # Windows does not tell a process that its parent has gone
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


class _Local:
    death: type[Exception] = loky.BrokenProcessPool

    def __init__(self, workers: int) -> None:
        self.workers = workers
        # Workers keep the folder and the modules that they began with. loky replaces them when these arguments change.
        self.place = (Path.cwd(), Path.cwd().stat().st_ino, *sys.path)

    def _executor(self) -> Any:  # asked for anew each time, since a worker that dies breaks it
        return loky.get_reusable_executor(
            self.workers, timeout=60, env=ONE_THREAD, initializer=_start_worker, initargs=(os.getpid(), *self.place)
        )

    def submit(self, *call: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        try:
            future = self._executor().submit(*call)
        except loky.BrokenProcessPool as error:  # a worker died just now
            future.set_exception(error)
        return future

    def room(self) -> int:
        return 2 * self.workers

    def abandon(self) -> None:
        self._executor().shutdown(wait=True, kill_workers=True)


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError('a cluster needs Dask: install gridnash with the extra "cluster"') from None
        try:
            self.client = Client(address, timeout=SCHEDULER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.address, self.death, self.had_workers = address, KilledWorker, True
        self.executor = self.client.get_executor(pure=False)

    def lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self.address}; what was saved is kept")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask raises errors of many kinds when its scheduler goes, depending on the moment."""
        try:
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError):
                raise
            raise self.lost() from error

    def submit(self, *call: Any) -> "Future[Any]":
        with self._connected():
            future: Future[Any] = self.executor.submit(*call)
        return future

    def room(self) -> int:
        with self._connected():
            threads: int = sum(self.client.nthreads().values())
        if self.had_workers and not threads:  # no error, since a cluster may start its workers on demand
            log.warning(f"the Dask scheduler at {self.address} has no workers; waiting for one")
        self.had_workers = bool(threads)
        return max(2 * threads, 4)

    def close(self) -> None:
        self.client.close()


@contextmanager
def _pool(workers: int, address: str | None) -> Iterator[_Local | _Cluster]:
    if address is None:
        local = _Local(workers)
        try:
            yield local
        except BaseException:
            local.abandon()
            raise
    else:
        with closing(_Cluster(address)) as cluster:
            try:
                yield cluster
            except CancelledError:
                raise cluster.lost() from None


def run_tasks(
    work: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]], workers: int, cluster: str | None = None
) -> Generator[tuple[Key, Any], None, None]:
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
    running: dict[Future[Any], tuple[Key, tuple[Any, ...]]] = {}
    # A dying worker takes other tasks with it. Alone, only the culprit fails again.
    suspects: list[tuple[Key, tuple[Any, ...]]] = []
    with _pool(workers, cluster) as pool:
        while True:
            alone = bool(suspects) and not running
            batch = (
                [suspects.pop()] if alone else islice(waiting, 0 if suspects else max(pool.room() - len(running), 0))
            )
            for task in batch:
                running[pool.submit(work, *task[1])] = task
            if not running:
                return
            for future in _next_done(running, pool):
                task = running.pop(future)
                if isinstance(future.exception(), pool.death) and not alone:
                    suspects.append(task)
                else:
                    yield task[0], future.exception() or future.result()


def _next_done(futures: Iterable["Future[Any]"], pool: _Local | _Cluster) -> list["Future[Any]"]:
    while not (done := wait(futures, LOOK_SECONDS, FIRST_COMPLETED).done):
        pool.room()  # it notices a cluster that has lost its workers or its scheduler
    return sorted(done, key=Future.cancelled)  # results first, since a cancelled one ends everything
