"""What the installed gridnash offers to programs: names, parameters, flags and JSON keys, each as one line of text."""

import contextlib
import dataclasses
import inspect
import io
import json
from importlib import import_module
from pathlib import Path

import typer

from gridnash.cli import main

PACKAGES = ("iso", "scenarios", "agents", "analysis", "analysis.figures", "analysis.dashboard", "cli")
NETWORKS = Path(__file__).resolve().parents[1] / "data" / "networks"
FEW = "--set uncertainty.samples=64"
COMMAND_LINES = (
    f"run one-bus {FEW} --days 3 --out study",
    "clear limits",
    f"equilibrium one-bus {FEW}",
    f"equilibrium one-bus {FEW} --method pattern",
    f"equilibrium no-equilibrium {FEW} --starts 0",
    f"regret one-bus {FEW} --commit 60,40",
    f"optimum one-bus {FEW}",
    "simulate one-bus --days 2 --out run",
    f"compare one-bus {FEW} --strategy truthful --days 2 --seeds 1 --workers 1 --out comparison",
    f"sweep one-bus {FEW} --vary producers.A.std=5 --days 2 --workers 1 --out sweep",
    "strategies",
    "export run",
    "report sweep",
    "init",
    "validate one-bus",
    "clear three-bus --act G1.markup=2",
    "clear inc-dec --set market.real_time=zonal",
    "clear battery-day --hour 5",
    f"regret portfolio {FEW} --act flex.markup=2",
    "equilibrium three-bus --starts 0 --mixed",
    "simulate three-bus --days 2 --out firms",
    "screen three-bus --workers 1 --out screen",
    f"designs one-bus {FEW} --design dual:imbalance=dual --starts 0 --workers 1 --out designs",
    "import pypsa NETWORKS/pypsa/steps --out pypsa",
    "import pandapower NETWORKS/pandapower/steps.json --out pandapower",
)


def _parameters(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, p in enumerate(parameters):
        default = repr(p.default) if isinstance(p.default, int | float | str | tuple | None) else "…"
        where = "" if p.kind is p.KEYWORD_ONLY else f"{place}: "
        yield f"{name}({where}{p.name}{'' if p.default is p.empty else '=' + default})"


def python_names():
    for package in PACKAGES:
        module = import_module(f"gridnash.{package}")
        for public in [*module.__all__, *["MarketEnv"] * (package == "agents")]:
            name, thing = f"{package}.{public}", getattr(module, public)
            yield name
            yield from _parameters(name, thing)
            if not inspect.isclass(thing):
                continue
            own = {key for base in thing.__mro__ if base.__module__.startswith("gridnash") for key in vars(base)}
            own |= {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
            for member in sorted(key for key in own | set(inspect.get_annotations(thing)) if key[0] != "_"):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(thing, member, None)):
                    yield from _parameters(f"{name}.{member}", method)
            if hasattr(thing, "_fields"):  # a tuple can be unpacked, so even one more field would break a program
                yield f"{name} = ({', '.join(thing._fields)})"


def flags():
    for name, command in typer.main.get_command(import_module("gridnash.cli.main").app).commands.items():
        for parameter in command.params:
            yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag[0] == "-")


def _paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def json_keys(line):
    """It writes into the current folder."""
    words = [word.replace("NETWORKS", str(NETWORKS)) for word in line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*words, "--json"]) == 0
    return sorted(set(_paths(json.loads(printed.getvalue()), "")))
