"""A firm's exact best response in a day-ahead market, with a bound on what any action pays. See docs/proofs.md."""

from .reply import Reply, best_reply
from .scope import can_state

__all__ = ["Reply", "best_reply", "can_state"]
