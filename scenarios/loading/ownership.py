"""The `firms` table makes each firm the owner of the plants that it lists."""

import re
from collections.abc import Iterable

from ..faults import some, suggest
from ..schema.models import PLANT_TABLES, Firm
from .checks import Known, Tables
from .rows import Checked


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """`*` stands for any text and `?` for one character. Everything else, brackets too, stands for itself."""
    first, *rest = (re.escape(part).replace(r"\?", ".") for part in pattern.split("*"))
    # Atomic groups keep a pattern with many stars from taking exponential time.
    between = "".join(f"(?>.*?{part})" for part in rest[:-1])
    compiled = re.compile(first + between + "".join(f".*{part}" for part in rest[-1:]))
    return [name for name in names if compiled.fullmatch(name)]


def listed_by(firm: Firm, names: dict[str, None]) -> dict[str, list[str]]:
    """The plants behind each entry of its `plants`. A firm that is named after a plant owns that plant."""
    if not firm.plants:
        return {firm.name: [firm.name]} if firm.name in names else {}
    return {entry: [entry] if entry in names else matching(entry, names) for entry in firm.plants}


def assign_owners(tables: Tables, known: Known) -> None:
    plants = [item for table in PLANT_TABLES for item in tables[table] if "name" not in item.bad]
    names = dict.fromkeys(item.row.name for item in plants)
    are_all_read = all(known[table] is not None for table in PLANT_TABLES)
    owners: dict[str, Checked[Firm]] = {}
    for firm in (item for item in tables["firms"] if "name" not in item.bad):
        listed = listed_by(firm.row, names)
        if are_all_read and (unmatched := [entry for entry, found in listed.items() if not found]):
            hint = suggest(unmatched[0], names) or ("; put ; between names" if " " in unmatched[0] else "")
            firm.fault("plants", f"{some(map(repr, unmatched))} matches no plant{hint}")
        taken = [name for found in listed.values() for name in found if owners.setdefault(name, firm) is not firm]
        if taken:
            other = owners[taken[0]]
            shared = some(dict.fromkeys(name for name in taken if owners[name] is other))
            firm.fault("plants", f"{shared} would have two owners: the firm {other.row.name} lists that too")
    for item in plants:
        if (firm_item := owners.get(item.row.name)) is None:
            continue
        if item.row.owner not in (None, firm_item.row.name):
            message = f"{item.row.name} would have two owners: {item.row.owner}, and the firm {firm_item.row.name}"
            item.fault("owner", f"{message}, whose `plants` list it")
        item.update(owner=firm_item.row.name)
