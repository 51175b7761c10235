"""A period's offer cap and mitigation test, and the players whom that test looks at."""

import math
from dataclasses import fields
from typing import TYPE_CHECKING

from ...iso.levers import StoreLever, generators_of
from ...iso.mitigation import TESTS, MitigationTest, Supplier
from ...iso.mitigation.oversight import Oversight
from ..schema.models import Mitigation

if TYPE_CHECKING:
    from .period import Period


def mitigation_test(given: Mitigation) -> MitigationTest:
    kind = TESTS[given.test]
    values = {field.name: getattr(given, field.name) for field in fields(kind)}
    return kind(**{name: math.inf if value is None else value for name, value in values.items()})


def oversight_of(period: "Period") -> Oversight | None:
    if period.offer_cap is None and period.mitigation is None:
        return None
    return Oversight(period.offer_cap, period.mitigation, suppliers(period) if period.mitigation else ())


def suppliers(period: "Period") -> tuple[Supplier, ...]:
    """The owners that have a lever in this period."""
    stores = period.joining.storage if period.joining else ()
    farms = [period.producer_owners.get(name, name) for name in period.producers]
    units = {offer.name: period.generator_owners.get(offer.name, offer.name) for offer in period.offers}
    keepers = {store.name: store.owner or store.name for store in stores}
    players = {owner for owner, is_strategic in zip(farms, period.strategic, strict=True) if is_strategic}
    for lever in (lever for lever in period.levers if lever.name not in period.idle_levers):
        if isinstance(lever, StoreLever):
            players.add(keepers[lever.generator])
        players.update(units[name] for name in generators_of(lever) if name not in period.out_of_service)
    plants: dict[str, tuple[list[int], ...]] = {name: ([], [], []) for name in sorted(players)}
    for kind, owners in enumerate((farms, units.values(), keepers.values())):
        for place, owner in enumerate(owners):
            if owner in plants:
                plants[owner][kind].append(place)
    return tuple(Supplier(name, *map(tuple, own)) for name, own in plants.items())
