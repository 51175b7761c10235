"""A live view of a market in the browser. It needs the extra `app`."""

from .server import serve

__all__ = ["serve"]
