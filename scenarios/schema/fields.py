"""The kinds of value that a scenario's fields hold, and how each is read from text."""

import math
import re
import unicodedata
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from .. import limits
from ..faults import shown

NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # invisible, but part of the spelling in some scripts
_INFINITE = ("inf", ".inf", "infinity", "∞")
_TRUTH = dict.fromkeys(("true", "yes", "on", "y", "1", "1.0", "wahr", "vrai"), True)
_TRUTH |= dict.fromkeys(("false", "no", "off", "n", "0", "0.0", "falsch", "faux"), False)


def _to_float(value: Any) -> float:
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if NUMBER.fullmatch(text) or re.fullmatch(r"[-+]?[0-9]{1,3}(_[0-9]{3})+(\.[0-9]*)?", text):
            return float(text)
        if text.lower().lstrip("+-") in _INFINITE:
            return -math.inf if text.startswith("-") else math.inf
        hint = "; write decimals with a point, and no thousands separator" if re.search(r"\d,\d", text) else ""
        raise ValueError(f"must be a number, not {shown(value)}{hint}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {shown(value)}")
    return float(max(min(value, 10**300), -(10**300)) if isinstance(value, int) else value)


def to_number(value: Any) -> float:
    number = _to_float(value)
    if math.isnan(number):
        raise ValueError("must be a number, not NaN")
    if abs(number) > limits.MAGNITUDE:
        raise ValueError(f"must be finite and within ±{limits.MAGNITUDE:g}, not {shown(value)}")
    return number + 0.0  # −0 and 0 must give one fingerprint


def _to_upper(value: Any) -> float | None:
    return None if value is None or _to_float(value) == math.inf else to_number(value)


def _to_lower(value: Any) -> float | None:
    return None if value is None or _to_float(value) == -math.inf else to_number(value)


def _to_whole(value: Any) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(number)


def to_flag(value: Any) -> bool:
    truth = _TRUTH.get(str(value).strip().lower())
    if truth is None:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return truth


def to_name(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value != value:
        raise ValueError(f"must be a name or a number, not {shown(value)}")
    name = unicodedata.normalize("NFC", str(value).replace("\xa0", " ").strip())
    if not name or len(name) > limits.NAME_LENGTH:
        raise ValueError(f"must have 1 to {limits.NAME_LENGTH} characters")
    if not name.isprintable() and not name.translate(_JOINERS).isprintable():
        raise ValueError(f"{shown(name)} holds a line break or an invisible character")
    return name


def _to_names(value: Any) -> tuple[str, ...]:
    if value == []:
        raise ValueError("must name at least one")
    return tuple(dict.fromkeys(map(to_name, value if isinstance(value, list | tuple) else [value])))


def _to_word(value: Any) -> Any:
    return str(value).strip().lower() if isinstance(value, str) else value


_NAME: dict[str, Any] = {"type": ["string", "number"]}

Number = Annotated[float, BeforeValidator(to_number)]
Size = Annotated[float, Field(ge=0), BeforeValidator(to_number)]
Upper = Annotated[float | None, BeforeValidator(_to_upper)]
Lower = Annotated[float | None, BeforeValidator(_to_lower)]
UpperSize = Annotated[Annotated[float, Field(ge=0)] | None, BeforeValidator(_to_upper)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Name = Annotated[str, BeforeValidator(to_name), WithJsonSchema(_NAME)]
Names = Annotated[
    tuple[str, ...], BeforeValidator(_to_names), WithJsonSchema({"anyOf": [_NAME, {"type": "array", "items": _NAME}]})
]
whole = BeforeValidator(_to_whole)
any_case = BeforeValidator(_to_word)
