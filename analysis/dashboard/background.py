"""The pages' threads. Python cannot exit cleanly while one is in compiled code, so the server ends them first."""

from collections.abc import Callable
from threading import Thread
from time import monotonic

PATIENCE = 20.0  # seconds; a day of a slow strategy cannot be cut short
_running: dict[Thread, Callable[[], None]] = {}


def start(work: Callable[[], None], close: Callable[[], None]) -> None:
    """`close` must make `work` return soon."""

    def run() -> None:
        _running[thread] = close
        try:
            work()
        finally:
            del _running[thread]

    thread = Thread(target=run, daemon=True)
    thread.start()


def end_all() -> None:
    deadline = monotonic() + PATIENCE
    while (running := dict(_running)) and monotonic() < deadline:
        for close in running.values():
            close()
        next(iter(running)).join(0.1)
