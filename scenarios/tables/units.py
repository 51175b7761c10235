"""The unit that a heading gives."""

import re
from typing import Any, Literal, NamedTuple


class Unit(NamedTuple):
    """It is 10^`exponent` times 1 MW for power, 1 MWh for energy, and some base for a share."""

    name: str
    kind: Literal["power", "energy", "share", "other"]
    exponent: int = 0

    def scale(self, values: Any) -> Any:
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        return values * 10**self.exponent if self.exponent >= 0 else values / 10**-self.exponent


MW, PER_UNIT, PERCENT = Unit("MW", "power"), Unit("p.u.", "share"), Unit("%", "share", -2)
_PREFIXES = {"": -6, "k": -3, "M": 0, "G": 3, "T": 6}
UNITS = (
    *(Unit(f"{prefix}W", "power", exponent) for prefix, exponent in _PREFIXES.items()),
    *(Unit(f"{prefix}Wh", "energy", exponent) for prefix, exponent in _PREFIXES.items()),
    PER_UNIT,
    PERCENT,
)
_SPELLINGS = {unit.name.lower().replace(".", ""): unit for unit in UNITS}
_SPELLINGS |= {f"{prefix.lower()}w{end}": _SPELLINGS[f"{prefix.lower()}w"] for prefix in "kMG" for end in ("h/h", "e")}
_SPELLINGS |= {
    f"{prefix}watt{hour}{plural}": _SPELLINGS[f"{prefix[:1]}w{hour[:1]}"]
    for prefix in ("", "kilo", "mega", "giga")
    for hour in ("", "hour")
    for plural in ("", "s")
}
_SPELLINGS |= {"maw": MW, "mva": MW, "percent": PERCENT}
_SPELLINGS |= dict.fromkeys(("perunit", "cf", "capacityfactor"), PER_UNIT)
CURRENCY = r"us\$|[$€£]|euros?|eur|usd|gbp|aud|cad|nzd|chf|pln|dkk|nok|sek"
_OTHER = re.compile(
    rf"(?:{CURRENCY}|ct)(?:/.+|per(?:[kmg]w|h|start|stop).*)?|.+/[kmg]wh?r?[2²]?|[kmg]wh?/.+"
    r"|m/s|km/h|mph|w/m[2²]|°[cf]?|deg(?:rees)?|rad|[km]var|kva|kv|k?a|ohms?|ω|hz|[kmgt]j|mmbtu"
)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]{1,30})[)\]}]")
# Outside brackets only these count: W and A are also the names of zones.
_WORD = re.compile(
    r"(?i)(?:(?<![^\W_])(?:in[\s_])?(?P<word>(?:[$€£]|eur|usd|gbp|dkk)[\s_]?(?:/|per)?[\s_]?[km]wh?|[kmg]wh?(?:/\w+)?|twh"
    r"|p\.?u\.?|per[\s_-]unit|capacity[\s_]?factor|percent)|(?P<end>%|[kmg]wh$|(?-i:(?<=[a-z])[MG]W$)))(?![^\W_])"
)


def unit_named(text: str) -> Unit | None:
    key = re.sub(r"^in\s|[\s._-]", "", text.casefold().strip("()[] "))
    if key in _SPELLINGS:
        return _SPELLINGS[key]
    return Unit(text.strip(), "other") if _OTHER.fullmatch(key) or re.match(r"[$€£]|eur.*wh|usd.*wh", key) else None


def split_unit(text: str) -> tuple[str, Unit | None]:
    """What comes before a heading's unit, and the unit: `Wind [MWh] as measured` and `Wind_MWh` give Wind and MWh."""
    if len(text) > 500:
        return text, None
    for found in reversed(list(_BRACKETS.finditer(text))):
        if unit := unit_named(found[1]):
            return text[: found.start()].strip(), unit
    for found in reversed(list(_WORD.finditer(text))):
        if unit := unit_named(found["word"] or found["end"]):
            return (text if text[found.end() :].strip(" )]") else text[: found.start()].rstrip(" _-/,:")), unit
    return text, None
