"""Links, whose flow the operator chooses, in a scenario that has only lines and generators.

A line between two islands carries whatever is asked of it, as a link does. So links become lines as long as they close
no loop. The others, and all losses, are held at their least-cost values by generators that cannot move.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ....iso.arrays import Floats
from ...scenario import Scenario
from .least_cost import Dispatch, LeastCost
from .network import Branch, Link, Network, Plant, free_name, varies

_CHECKED_HOURS = 48
_NEAR = 1e-6  # MW


class _Corridor(NamedTuple):
    """The links between two buses, and the range of their joint flow in the direction of the first."""

    links: list[Link]
    low: Floats
    high: Floats

    @property
    def fits_a_line(self) -> bool:
        if np.isinf(self.low).all() and np.isinf(self.high).all():
            return True
        width = self.high - self.low
        return bool(np.isfinite(width).all() and np.ptp(width) < _NEAR < width[0])

    @property
    def is_free(self) -> bool:
        return not any(link.alpha or link.beta or (link.efficiency != 1).any() for link in self.links)


def replace_links(network: Network) -> list[Dispatch]:
    """Returns the dispatch with free links in each snapshot, or nothing if the stand-ins are exact."""
    corridors = _corridors(network.links)
    best: list[Dispatch] = []
    flows = {link.name: network.steady(0) for link in network.links}
    if not (all(corridor.is_free for corridor in corridors) and all(_as_lines(network, corridors))):
        problem = LeastCost(network)
        best = [problem.solve(snapshot) for snapshot in range(network.snapshots)]
        flows = dict(zip(flows, np.array([dispatch.flow for dispatch in best]).T, strict=True))
        # A link at its limit loses nothing by being held, so those with room get the first chance to be lines.
        corridors.sort(key=lambda corridor: -_share_with_room(corridor, flows))
    for corridor, as_line in zip(corridors, _as_lines(network, corridors), strict=True):
        _replace(network, corridor, flows, as_line)
    network.links = []
    return best


def _corridors(links: list[Link]) -> list[_Corridor]:
    groups: dict[frozenset[str], list[Link]] = {}
    for link in links:
        groups.setdefault(frozenset((link.start, link.end)), []).append(link)
    corridors = []
    for group in groups.values():
        ranges = [(link.low, link.high) if link.start == group[0].start else (-link.high, -link.low) for link in group]
        low, high = np.sum(ranges, axis=0)
        corridors.append(_Corridor(group, low, high))
    return corridors


def _as_lines(network: Network, corridors: list[_Corridor]) -> list[bool]:
    islands = DisjointSet(network.buses)
    for branch in network.branches:
        if branch.in_service:
            islands.merge(branch.start, branch.end)
    return [one.fits_a_line and islands.merge(one.links[0].start, one.links[0].end) for one in corridors]


def _share_with_room(corridor: _Corridor, flows: dict[str, Floats]) -> float:
    room = [(link.low + _NEAR < flows[link.name]) & (flows[link.name] < link.high - _NEAR) for link in corridor.links]
    return float(np.any(room, axis=0).mean())


def _replace(network: Network, corridor: _Corridor, flows: dict[str, Floats], as_line: bool) -> None:
    first = corridor.links[0]
    held = {bus: np.zeros(network.snapshots) for bus in (first.start, first.end)}
    cost = 0.0
    for link in corridor.links:
        flow, size = flows[link.name], float(np.abs([link.low, link.high]).max())
        cost += float((flow * (link.alpha * flow / 2 + link.beta))[network.hours].mean())
        held[link.end] += (link.efficiency - as_line) * flow
        if not as_line:
            held[link.start] -= flow
            text = "Links that close a loop, or whose range is not steady, are held at their least-cost flows"
        elif corridor.is_free:
            text = "Links that close no loop are lines, which is exact"
        else:
            text = "Links with losses or costs are lines without them; both are held at their least-cost values"
        network.remark(text, link.name, size)
    if as_line:
        limit = float(corridor.high[0] - corridor.low[0]) / 2
        name = free_name(first.name, (branch.name for branch in network.branches))
        network.branches.append(Branch(name, first.start, first.end, 1.0, limit))
        if np.isfinite(limit) and (middle := (corridor.low + corridor.high) / 2).any():
            held[first.start] -= middle
            held[first.end] += middle
            text = (
                "A link with unequal limits has the middle of its range held, and its line shows the rest of the flow"
            )
            network.remark(text, first.name)
    for bus, power in held.items():
        if power.any() or cost:
            name = free_name(f"{first.name} at {bus}", (plant.name for plant in network.plants))
            power = power if varies(power) else network.steady(power[0])
            network.plants.append(Plant(name, bus, power, power, constant=cost))
            cost = 0.0


def error_of_links(network: Network, scenario: Scenario, best: list[Dispatch]) -> str:
    """How far the scenario's truthful day-ahead market is from the one with free links."""
    floor, cap = network.last_resort()
    count, per_day = len(network.hours), scenario.hours_per_day
    hours = np.unique(np.linspace(0, count - 1, _CHECKED_HOURS).astype(int)).tolist()
    gaps, extra = [], 0.0
    for hour in hours:
        market, wanted = scenario.build_market(hour // per_day + 1, hour % per_day), best[network.hours[hour]]
        cleared = market.clear([], []).day_ahead
        gaps.append(np.abs(cleared.lmp - wanted.lmp))
        extra += float(cleared.cost + cap * cleared.shed.sum() - floor * cleared.spill.sum()) - wanted.cost
    return (
        "What is held of links does not respond to bids or forecast errors; generators named `LINK at BUS` carry it. "
        f"Against free links, in {len(hours)} of {count:,} hours checked, LMPs differ by ${np.mean(gaps):,.2f}/MWh on "
        f"average and ${np.max(gaps):,.2f} at most, and the cost by ${abs(extra) / len(hours):,.2f} an hour."
    )
