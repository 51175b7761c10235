"""Players, their expected payoffs, and their best responses."""

from .payoffs import Game

__all__ = ["Game"]
