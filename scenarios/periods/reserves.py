"""A scenario's reserves, as each period's market buys them."""

from dataclasses import replace

from ...iso.arrays import Floats
from ...iso.reserves import Requirement, Reserves
from ..schema.spec import Columns, Spec
from ..series.checks import area_members


def reserves_of(spec: Spec, cost_scale: Floats) -> Reserves | None:
    if not spec.reserves:
        return None
    members, cap, requirements = area_members(spec.buses), spec.market.price_cap, []
    for row in spec.reserves:
        buses = {spec.buses[bus].id for area in row.areas or () for bus in members[area]}
        counted = tuple(g for g, generator in enumerate(spec.generators) if not row.areas or generator.bus in buses)
        price = cap and max(cap, 0.0) if row.shortage_price is None else row.shortage_price
        requirements.append(Requirement(row.name, row.mw, counted, price))
    most = tuple(row.reserve_max for row in spec.generators)
    cost = tuple(row.reserve_cost * scale for row, scale in zip(spec.generators, cost_scale.tolist(), strict=True))
    return Reserves(tuple(requirements), tuple(spec.names("generators")), most, cost)


def in_hour(reserves: Reserves | None, series: Columns, row: int) -> Reserves | None:
    if reserves is None or not series.names:
        return reserves
    hourly = dict(zip(series.names, series.values[row].tolist(), strict=True))
    return replace(reserves, requirements=tuple(x._replace(mw=hourly.get(x.name, x.mw)) for x in reserves.requirements))
