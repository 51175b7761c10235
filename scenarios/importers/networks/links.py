"""Another tool's links, as those of a scenario: with one range, one efficiency and a flat cost."""

import numpy as np

from ....iso.arrays import Floats
from ...limits import WIDEST_LINK
from .network import Link, Network, Plant, free_name, varies


def add_link(network: Network, link: Link, low: Floats, high: Floats, square: float) -> None:
    """`low` and `high` are its range in each snapshot, and `square` is the quadratic part of its cost."""
    low, high = (ends.clip(-WIDEST_LINK, WIDEST_LINK) for ends in (low, high))
    size = float(np.abs([low, high]).max())
    if square:
        network.remark("Links' quadratic costs are left out", f"{link.name} (up to ${square * size**2:,.0f} an hour)")
    if varies(low) and (low == high).all():
        return _hold(network, link, low)
    if varies(low) or varies(high):
        spans = f"{low.min():g} to {low.max():g}, and {high.min():g} to {high.max():g}"
        network.remark("Links' hourly limits are replaced by their means", f"{link.name} ({spans} MW)", size)
    if link.efficiency != 1 and low.min() < 0:
        network.remark(f"As in {network.tool}, lossy links gain power when they run backward", link.name, size)
    link.low, link.high = network.mean(low), network.mean(high)
    if link.name in (lines := {branch.name for branch in network.branches}):
        network.remark("Links that have a line's name are called `link NAME`", link.name)
        link.name = free_name(f"link {link.name}", lines)
    link.name = free_name(link.name, (other.name for other in network.links))
    return network.links.append(link)


def _hold(network: Network, link: Link, flow: Floats) -> None:
    network.remark("Links with a set flow for each hour are two generators, `LINK at BUS`", link.name)
    for bus, power, price in ((link.start, -flow, -link.cost), (link.end, link.efficiency * flow, 0.0)):
        name = free_name(f"{link.name} at {bus}", (plant.name for plant in network.plants))
        network.plants.append(Plant(name, bus, power, power, beta=price))
