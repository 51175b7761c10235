"""Learners' state as JSON. Never pickle: opening a run folder must not run code."""

from collections import Counter, defaultdict, deque
from typing import Any

import numpy as np

from ..strategies.base import PublicRecord, Settlement

_TAG = "$"
_FACTORIES: dict[str, Any] = {"int": int, "float": float, "list": list, "dict": dict}


def encode(value: Any) -> Any:
    """JSON-ready data that `decode` turns back into an equal value. Raises TypeError for any other kind."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [encode(item) for item in value]
    if kind is dict and all(type(key) is str and key != _TAG for key in value):
        return {key: encode(item) for key, item in value.items()}
    if kind in (dict, Counter) or (kind is defaultdict and value.default_factory in _FACTORIES.values()):
        factory = getattr(getattr(value, "default_factory", None), "__name__", None)
        return {_TAG: kind.__name__, "items": encode([list(pair) for pair in value.items()]), "factory": factory}
    if kind in (tuple, set, deque):
        return {_TAG: kind.__name__, "items": encode(list(value)), "maxlen": getattr(value, "maxlen", None)}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        shape = list(value.shape) if kind is np.ndarray else None
        return {_TAG: "array", "items": np.ravel(value).tolist(), "dtype": value.dtype.name, "shape": shape}
    if kind is np.random.Generator and type(value.bit_generator) is np.random.PCG64:
        return {_TAG: "generator", "items": encode(value.bit_generator.state)}
    if kind is Settlement:
        return {_TAG: "settlement", "items": list(value)}
    if kind is PublicRecord:
        return {_TAG: "public", "items": encode(list(value))}
    raise TypeError(f"a {kind.__name__} cannot be kept in a checkpoint")


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    if _TAG not in data:
        return {key: decode(item) for key, item in data.items()}
    items = decode(data["items"])
    match data[_TAG]:
        case "array":
            array = np.array(items, dtype=data["dtype"])
            return array[0] if data["shape"] is None else array.reshape(data["shape"])
        case "generator":
            generator = np.random.default_rng(0)
            generator.bit_generator.state = items
            return generator
        case "settlement":
            return Settlement(*items)
        case "public":
            return PublicRecord(*items)
        case "deque":
            return deque(items, data["maxlen"])
        case "defaultdict":
            return defaultdict(_FACTORIES[data["factory"]], items)
        case "Counter":
            return Counter(dict(items))
        case name:
            return {"dict": dict, "tuple": tuple, "set": set}[name](items)
