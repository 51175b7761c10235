"""The grid as a zonal market sees it: one price for each zone, and trade limited by borders alone."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Grid, Link


class Border(NamedTuple):
    """Carries any flow within `limit`, either way, whatever the other borders carry."""

    name: str
    from_zone: str
    to_zone: str
    limit: float


class ZonalGrid(Grid):
    """The buses of `grid`, whose branches are the borders and then its links. `zone` names each bus's zone.

    The kernel clears it as any grid. Unlimited lines tie each zone's buses to one of them. Borders that form no ring
    are lines too, since the flows on a tree owe nothing to reactances. Each border that closes a ring is a link.
    """

    def __init__(self, grid: Grid, zone: Sequence[str], given: Iterable[Border] = ()) -> None:
        from scipy.cluster.hierarchy import DisjointSet  # slow to import, and most jobs have no zones

        self.zone, self.borders = tuple(zone), _all_borders(grid, zone, given)
        hub = {zone[bus]: bus for bus in np.argsort(-grid.name_rank).tolist()}
        lines = [Link("", bus, hub[own], -np.inf, np.inf) for bus, own in enumerate(zone) if bus != hub[own]]
        rings, joined = [], DisjointSet(hub)
        for name, start, end, limit in sorted(self.borders, key=lambda border: (-border.limit, border.name)):
            if limit and joined.merge(start, end):
                lines.append(Link(name, hub[start], hub[end], -limit, limit))
            else:  # the widest came first, so an unlimited one here has an unlimited way round, and is not needed
                rings.append(Link(name, hub[start], hub[end], *((-limit, limit) if limit < np.inf else (0.0, 0.0))))
        links = [_idle(link) if zone[link.from_bus] == zone[link.to_bus] else link for link in grid.links]
        names, starts, ends, _, limits, *_ = zip(*lines, strict=True) if lines else ((),) * len(Link._fields)
        super().__init__(grid.buses, names, starts, ends, np.ones(len(lines)), limits, links=rings + links)
        place = {name: i for i, name in enumerate(self.branches.names)}
        shown = [*(border.name for border in self.borders), *(link.name for link in links)]
        self.branches = self.branches.only(
            np.array([place[name] for name in shown], dtype=np.int64),
            np.r_[[border.limit for border in self.borders], grid.branches.limit[len(grid.lines) :]],
        )


def _idle(link: Link) -> Link:
    """Within a zone no flow of a free link is better than another, so it carries the least that it may."""
    if link.efficiency != 1 or link.cost:
        return link
    least = min(max(0.0, link.min), link.max)
    return link._replace(min=least, max=least)


def _all_borders(grid: Grid, zone: Sequence[str], given: Iterable[Border]) -> tuple[Border, ...]:
    """Zones that lines join, and no given border does, get the sum of the limits of those lines that are in service."""
    borders = {frozenset((border.from_zone, border.to_zone)): border for border in given}
    summed: dict[frozenset[str], float] = {}
    for start, end, limit in zip(grid.from_bus, grid.to_bus, np.where(grid.in_service, grid.limit, 0.0), strict=True):
        if len(pair := frozenset((zone[start], zone[end]))) == 2 and pair not in borders:
            summed[pair] = summed.get(pair, 0.0) + float(limit)
    found = [Border("-".join(sorted(pair)), min(pair), max(pair), limit) for pair, limit in summed.items()]
    named, taken = [], {link.name for link in grid.links}
    for border in (*borders.values(), *sorted(found)):
        while border.name in taken:
            border = border._replace(name=f"{border.name} border")
        taken.add(border.name)
        named.append(border)
    return tuple(named)
