"""The units that a table gives for its fields, in their headings or in a row under them."""

import re
from collections.abc import Collection
from contextlib import suppress

from ..faults import Log, some
from ..schema.fields import to_number
from .table import Cell, Percent, Table, cell_text, is_data
from .units import CURRENCY, PER_UNIT, Unit, split_unit, unit_named

# In MW, or per unit of base_mva:
_ON_BASE = {"load", "shunt", "limit", "min", "max", "ramp", "hourly_ramp", "hourly_ramp_down", "power"}
_ON_BASE |= {"initial_output"}
_POWERS = _ON_BASE | {"mw", "mean", "std", "capacity", "min_commitment", "max_commitment", "energy", "initial", "final"}
_POWERS |= {"reserve_max"}
SHARES = {"hedged", "reactance", "charge_efficiency", "discharge_efficiency", "standing_loss"}
_DURATIONS = {"min_up", "min_down", "initial_hours"}
_SWITCHING = {"startup_cost", "shutdown_cost"}
_HOURS = re.compile(r"(?i)(.*?)(?:\s*[(\[](?:in )?(?:h|hrs?|hours?)[)\]]|[\s_]+(?:in[\s_])?(?:h|hrs?|hours))")
_HOUR = Unit("h", "other")
_EACH_TIME = "(/?(start(up)?|stop|shutdown))?"
# What each other field may be in, with ¤ for a currency, and that unit's usual spelling.
_OTHERS = {
    key: (re.compile(pattern), usual)
    for keys, pattern, usual in (
        (("beta", "rt_beta", "cost", "discharge_cost", "value", "markup", "strike"), "¤|(¤/)?mw(/?h)?", "$/MWh"),
        (("alpha", "rt_alpha", "ramp_cost", "slope"), "¤|(¤/)?mwh?(2(/?h)?|/mwh?)?", "$/MWh²"),
        (("reserve_cost", "shortage_price"), "¤|(¤/)?mw(/?h)?", "$/MWh"),
        (("constant",), "¤(/h(r|our)?)?", "$/h"),
        (("curve",), "¤(/h(r|our)?)?|mwh?", "MW and $/h"),
        (("offered", "start_range", "stop_range"), "mwh?", "MW"),
        (("shift", "x", "y"), "°|deg(rees)?", "degrees"),
        (_SWITCHING, f"¤(/mw)?{_EACH_TIME}", "$ or $/MW"),
        (_DURATIONS, "h", "hours"),
    )
    for key in keys
}
_SAME_CURRENCY = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "euros": "€", "gbp": "£"}


class PerUnit(float):
    """A power that has still to be multiplied by base_mva."""

    __slots__ = ()


class PerMW(float):
    """A cost that has still to be multiplied by its generator's max."""

    __slots__ = ()


def split_field(text: str) -> tuple[str, Unit | None]:
    """`split_unit`, and hours too, which in a series would be a part of the time's heading."""
    if text.strip().casefold() == "mw":  # a field of that name
        return text, None
    found = _HOURS.fullmatch(text[:500])
    return (found[1], _HOUR) if found and found[1].casefold() != "initial" else split_unit(text)


def _unit_in(cell: Cell) -> Unit | None:
    text = cell_text(cell).strip("()[] ")
    return _HOUR if _HOURS.fullmatch(f"({text})") else unit_named(text)


def has_units_row(table: Table, numbers: Collection[int]) -> bool:
    """Only the columns of `numbers` can tell, since a bus or a plant may be called A or W."""
    cells = [table.rows[0][column] for column in numbers] if table.rows else []
    return any(map(_unit_in, cells)) and not any(map(is_data, cells))


def field_units(table: Table, columns: dict[str, int], units_row: bool, log: Log) -> dict[str, Unit]:
    """The unit of each field that has one. With `units_row`, the table's first row holds units."""
    units, faults = {}, Log()
    for key, column in columns.items():
        text, origin = table.header[column], table.origin()
        unit, below = split_field(text)[1], table.rows[0][column] if units_row else ""
        if key in (*_POWERS, *SHARES, *_OTHERS) and cell_text(below).strip("()[]-–— "):
            stated, origin = _unit_in(below) or Unit(cell_text(below), "other"), table.origin(0)
            if unit and _spelling(unit) != _spelling(stated):
                faults.fault(origin, text, f"the row of units says {stated.name}, and the heading {unit.name}")
            unit = stated
        if unit is None:
            continue
        units[key] = unit
        if not _fits(unit, key):
            usual = "MW" if key in _POWERS else _OTHERS[key][1] if key in _OTHERS else ""
            hint = usual and f"; give it in {usual}"
            faults.fault(origin, text, f"the unit {unit.name} cannot be used for `{key}`{hint}")
        elif unit.exponent:
            log.note(f"{table.file}: `{key}` is converted from {unit.name}.")
    faults.raise_faults()
    _check_currency(table, units, log)
    return units


def _spelling(unit: Unit) -> str:
    plain = re.sub(r"[\s_]+per[\s_]+|(?<=[$€£])per", "/", unit.name.casefold().removeprefix("in "))
    plain = re.sub(r"[\s._^·()\[\]-]", "", plain).replace("²", "2")
    return re.sub(f"^(?:{CURRENCY})(?:/|per)?(?=.)|^(?:{CURRENCY})$", "¤/", plain).removesuffix("/")


def _fits(unit: Unit, key: str) -> bool:
    if key in _POWERS:
        per_hour = "ramp" in key and _spelling(unit) in ("mw/h", "mw/hr", "mw/hour")
        return unit.kind in ("power", "energy") or (unit == PER_UNIT and key in _ON_BASE) or per_hour
    if key in SHARES:
        return unit.kind == "share"
    return key in _OTHERS and bool(_OTHERS[key][0].fullmatch(_spelling(unit)))


def _check_currency(table: Table, units: dict[str, Unit], log: Log) -> None:
    written = [found[0] for unit in units.values() if (found := re.search(CURRENCY, unit.name, re.I))]
    currencies = {_SAME_CURRENCY.get(text.casefold(), text.casefold()): text for text in written}
    if len(currencies) > 1:
        raise table.origin().error(f"its costs are in {some(currencies.values())}; convert them to one currency")
    if currencies.keys() - {"$"}:
        log.note(f"{table.file}: money in {written[0]} is taken as $, unconverted.")


def convert(cell: Cell, key: str, unit: Unit | None) -> Cell:
    if unit and not isinstance(cell, bool):
        with suppress(ValueError):  # the field's own check names a cell that is no number
            if unit == PER_UNIT and key in _ON_BASE:
                return PerUnit(to_number(cell))
            if key in _SWITCHING and "/mw" in _spelling(unit):
                return PerMW(to_number(cell))
            if unit.exponent and not isinstance(cell, Percent):
                return float(unit.scale(to_number(cell)))
    return cell
