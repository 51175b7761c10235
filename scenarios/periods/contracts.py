"""The contracts of each regime, and those that a firm's `hedged` stands for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...iso.arrays import Floats
from ...iso.contracts import UNMETERED, Contract
from ...iso.offers import Offer
from ..schema.spec import Series, Spec
from .levers import State


class TruthfulPlay(NamedTuple):
    """An hour's day-ahead market."""

    lmp: Floats
    dispatch: Floats


def in_force(spec: Spec, state: State, index: Mapping[str, Mapping[str, int]]) -> tuple[Contract, ...]:
    """`index` has the place of each bus and plant. A party that is named by a plant is whoever owns it now."""

    keepers = {store.name: store.owner for store in spec.storage}

    def plant(name: str) -> tuple[str, int] | None:
        return next(((kind, index[kind][name]) for kind in ("producer", "generator") if name in index[kind]), None)

    def owner(name: str) -> str:
        found = plant(name)
        return (state[found[0]]["owner"][found[1]] if found else keepers.get(name)) or name

    contracts, terms = [], state["contract"]
    for at, row in enumerate(spec.contracts):
        if not terms["in_service"][at]:
            continue
        bus, metered = row.bus, {"producer": UNMETERED, "generator": UNMETERED}
        if row.plant is not None and (found := plant(row.plant)):
            kind, metered[found[0]] = found
            bus = getattr(spec, f"{kind}s")[metered[kind]].bus
        seller, buyer = owner(row.seller or row.plant or ""), row.buyer and owner(row.buyer)
        mw, strike = float(terms["mw"][at]), float(terms["strike"][at])
        contracts.append(Contract(row.name, seller, buyer, index["bus"][bus or ""], mw, strike, **metered))
    return tuple(contracts)


def with_hourly_mw(contracts: tuple[Contract, ...], series: Series, row: int) -> tuple[Contract, ...]:
    if not contracts or "contracts" not in series.tables:
        return contracts
    names, values = series.tables["contracts"]
    hourly = dict(zip(names, values[row].tolist(), strict=True))
    return tuple(one._replace(mw=hourly.get(one.name, one.mw)) for one in contracts)


def hedges(
    shares: Mapping[str, float], offers: Sequence[Offer], owners: Mapping[str, str], truthful: TruthfulPlay
) -> list[Contract]:
    """One for each generator of a hedged firm, named like `Alpha.hedged: G1`."""
    return [
        Contract(
            f"{firm}.hedged: {offer.name}",
            firm,
            None,
            offer.bus,
            shares[firm] * float(truthful.dispatch[g]),
            float(truthful.lmp[offer.bus]),
        )
        for g, offer in enumerate(offers)
        if (firm := owners.get(offer.name, "")) in shares
    ]
