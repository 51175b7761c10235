"""Tables, sentences, JSON and progress bars. Users' names are always printed as they are, never as markup."""

import json
import logging
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from typing import Any, NamedTuple, TextIO

from numba.core import event
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

MOST_ROWS = 40
_errors = Console(stderr=True, markup=False, highlight=False, emoji=False)


class _Answer(NamedTuple):
    stream: TextIO
    notes: list[str]


_answer: ContextVar[_Answer] = ContextVar("answer")


@contextmanager
def answering(as_json: bool) -> Iterator[None]:
    """Around a command. With JSON, whatever else is printed, as by a user's strategy, goes to standard error."""
    token = _answer.set(_Answer(sys.stdout, []))
    try:
        with redirect_stdout(sys.stderr) if as_json else nullcontext():
            yield
    finally:
        _answer.reset(token)


def note(*notes: str) -> None:
    """Say how the input was read: now, and again in the command's JSON."""
    _answer.get().notes.extend(notes)
    for text in notes:
        warn(f"Note: {text}")


def warn(message: str) -> None:
    _errors.print(message, soft_wrap=True)


def say(*lines: str) -> None:
    for line in lines:
        Console(markup=False, highlight=False, emoji=False).print(line, soft_wrap=not sys.stdout.isatty())


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def print_json(data: dict[str, Any]) -> None:
    stream, notes = _answer.get()
    notes = list(dict.fromkeys([*notes, *data.get("notes", ())]))
    print(json.dumps(_plain(data | {"notes": notes}), indent=1), file=stream)


def records(frame: Any) -> list[dict[str, Any]]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def _cell(value: Any, digits: int) -> Text:
    if isinstance(value, float):
        return Text("–" if not math.isfinite(value) else f"{round(value, digits) + 0.0:,.{digits}f}")
    return Text("–" if value is None else str(value))


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 2, most: int = MOST_ROWS
) -> None:
    listed = list(rows)
    if not listed:
        return
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i, name in enumerate(header):
        numeric = any(isinstance(row[i], int | float) for row in listed)
        grid.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in listed[:most]:
        grid.add_row(*(_cell(value, digits) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(f"\n{title}", style="bold"), grid, sep="\n")
    if len(listed) > most:
        say(f"… and {len(listed) - most:,} more rows; --json has them all.")


@contextmanager
def working() -> Iterator[Any]:
    """A progress callback: bars on a terminal, else a line every few seconds. Meanwhile, prints go to stderr."""
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bars = Progress(*columns, console=_errors, transient=True, disable=not _errors.is_terminal, redirect_stdout=False)
    tasks: dict[str, Any] = {}
    logged = time.monotonic()

    def advance(name: str, done: int, total: int) -> None:
        nonlocal logged
        if name not in tasks:
            tasks[name] = bars.add_task(name)
        bars.update(tasks[name], completed=done, total=total, visible=done < total)
        if not _errors.is_terminal and time.monotonic() - logged > 5:
            logged = time.monotonic()
            warn(f"{name}: {done:,} of {total:,}")

    with bars if _errors.is_terminal else nullcontext(), redirect_stdout(sys.stderr):
        yield advance


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(f"Warning: {record.getMessage()}")


class _CompileNotice(event.Listener):  # type: ignore[misc, unused-ignore]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__name__ in ("_settle", "_ascend_all"):
            warn("Compiling a market kernel. This happens once after installing, and takes some seconds.")

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def engine_messages() -> Iterator[None]:
    """Send the engine's warnings, and word of its one-time compilation, to standard error."""
    log, handler = logging.getLogger("gridnash"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        with event.install_listener("numba:compile", _CompileNotice()):
            yield
    finally:
        log.removeHandler(handler)
