"""The command line: arguments, progress and printing. Commands import the engine only when they run."""

from .main import main

__all__ = ["main"]
