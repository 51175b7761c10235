"""Short-circuit voltages that follow the tap position, as pandapower 2 gives them and version 3 still reads them."""

import json
from typing import Any

import numpy as np

from ..networks.record import Record
from .json_file import JsonFile

_SPLINES = ("SplineCharacteristic", "LogSplineCharacteristic")


def at_tap_position(file: JsonFile, row: Record) -> Record:
    """The row, with each field that has a characteristic at its value for `tap_pos`."""
    if not row.flag("tap_dependent_impedance", False):
        return row
    cells = dict(row.cells)
    for key in (key for key in row.cells if key.endswith("_percent_characteristic") and row.has(key)):
        if (entry := file.named("characteristic").get(row.text(key))) is None:
            raise row.error(key, f"the table characteristic has no row {row.text(key)}")
        position = row.number("tap_pos")
        try:
            with np.errstate(all="raise"):
                cells[key.removesuffix("_characteristic")] = _value(entry.cells["object"], position)
        except (KeyError, TypeError, ValueError, AttributeError, FloatingPointError, NotImplementedError) as error:
            raise entry.error("object", f"gives no value at tap position {position:g} ({error})") from error
    return Record(row.origin, row.name, cells)


def _plain(value: Any) -> Any:
    """Arrays and NumPy's numbers are wrapped with the name of their class."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if not (isinstance(value, dict) and "_object" in value):
        return value
    inner = value["_object"]
    inner = json.loads(inner) if isinstance(inner, str) else inner
    return _plain(inner["data"] if value.get("_class") == "Series" else inner)


def _value(curve: dict[str, Any], position: float) -> float:
    from scipy.interpolate import PchipInterpolator, interp1d  # slow to import, and seldom needed

    kind, fields = curve["_class"], _plain(curve)
    x, y = (np.array(_plain(fields.get(key, fields.get(f"_{key}"))), dtype=float) for key in ("x_vals", "y_vals"))
    if kind == "Characteristic":
        return float(np.interp(position, x, y))
    if kind not in _SPLINES:
        raise ValueError(f"{kind} is not a known kind of characteristic")
    is_log = kind == "LogSplineCharacteristic"  # which keeps the logarithms of its points
    at, options = np.log10(position) if is_log else position, fields.get("kwargs") or {}
    if fields.get("interpolator_kind") == "Pchip":
        value = PchipInterpolator(x, y)(at)
    else:
        fill = _plain(options.get("fill_value", fields.get("fill_value", "extrapolate")))
        shape = options.get("kind", fields.get("kind", "quadratic"))
        value = interp1d(x, y, shape, bounds_error=False, fill_value=tuple(fill) if isinstance(fill, list) else fill)(
            at
        )
    return float(10**value if is_log else value)
