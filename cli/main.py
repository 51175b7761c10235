"""The `gridnash` command: its subcommands, and its exit codes."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path

import typer

from . import collusion, designs, files, importing, learning, oracle, screen, validate
from .stand_ins import use_stand_ins

app = typer.Typer(
    help="Simulate a two-settlement electricity market, and certify its producers' Nash equilibrium. "
    "With no command, `run` plays the paper's market.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits with 2, a failing disk with 1 and Ctrl-C with 130, each without a traceback."""

    @wraps(command)
    def guarded(**arguments: object) -> None:
        try:
            from ..iso.errors import InputError
            from .output import answering, engine_messages

            try:
                with engine_messages(), answering(bool(arguments.get("json"))):
                    return command(**arguments)
            except (
                InputError,
                FileNotFoundError,
                FileExistsError,
                NotADirectoryError,
                IsADirectoryError,
                PermissionError,
            ) as error:
                code, message = 2, f"Error: {error}"
        except KeyboardInterrupt:
            code, message = (
                130,
                "Stopped. What was saved is kept: `--resume`, or the same `sweep` or `designs`, goes on from there.",
            )
        except BrokenPipeError:
            raise
        except OSError as error:
            kept = "" if arguments.get("overwrite") else " What was saved before is intact."
            code, message = 1, f"Error: {error}.{kept}"
        print(message, file=sys.stderr)
        raise typer.Exit(code)

    return guarded


COMMANDS: dict[str, Callable[..., None]] = {
    "run": learning.run,
    "clear": oracle.clear,
    "equilibrium": oracle.equilibrium,
    "regret": oracle.regret,
    "optimum": oracle.optimum,
    "simulate": learning.simulate,
    "compare": learning.compare,
    "sweep": learning.sweep,
    "designs": designs.designs,
    "screen": screen.screen,
    "collusion": collusion.collusion,
    "strategies": learning.strategies,
    "reproduce": oracle.reproduce,
    "report": files.report,
    "export": files.export,
    "init": files.init,
    "validate": validate.validate,
    "import": importing.import_data,
    "app": files.dashboard,
}
for _name, _command in COMMANDS.items():
    app.command(_name, short_help=_command.__doc__)(_guarded(_command))  # wrapped, where it would be cut


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        from importlib.metadata import version

        print(f"gridnash {version('gridnash')}")
        return 0
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    if words and words[0] not in COMMANDS and Path(words[0]).suffix.lower() in (".yaml", ".yml", ".json", ".m", ".mat"):
        print(f"Error: a command comes first, as in: gridnash run {words[0]}", file=sys.stderr)
        return 2
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words.insert(0, "run")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the cores are used above BLAS
    if arguments is None:  # the process is ours, so spare it collecting the libraries' many objects
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    use_stand_ins()
    try:
        app(words, prog_name="gridnash")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
