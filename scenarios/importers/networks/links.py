"""Another tool's links, as those of a scenario: with one range, one efficiency and a flat cost."""

import numpy as np

from ....iso.arrays import Floats
from ...limits import WIDEST_LINK
from .network import Link, Network, Plant, free_name, varies

_UNLIMITED = 1e9  # MW; users of both tools write this for no limit


def add_link(network: Network, link: Link, low: Floats, high: Floats, square: float) -> None:
    """`low` and `high` are its range in each snapshot, and `square` is the quadratic part of its cost."""
    size = float(np.abs([low, high]).max())
    if square:
        network.depart("Links' quadratic costs are left out", f"{link.name} (up to ${square * size**2:,.0f} an hour)")
    if varies(low) and (low == high).all():
        return _hold(network, link, low)
    if varies(low) or varies(high):
        spans = f"{low.min():g} to {low.max():g}, and {high.min():g} to {high.max():g}"
        network.depart("Links' hourly limits are replaced by their means", f"{link.name} ({spans} MW)", size)
    if link.efficiency != 1 and low.min() < 0:
        network.remark(f"As in {network.tool}, lossy links gain power when they run backward", link.name, size)
    link.low, link.high = network.mean(low), network.mean(high)
    if link.name in (lines := {branch.name for branch in network.branches}):
        network.remark("Links that have a line's name are called `link NAME`", link.name)
        link.name = free_name(f"link {link.name}", lines)
    link.name = free_name(link.name, (other.name for other in network.links))
    return network.links.append(link)


def bound_links(network: Network) -> None:
    """A scenario's link needs limits. One that has none gets far more than the whole network could draw."""
    draws = [np.abs(bus.load).max() + abs(bus.shunt) for bus in network.buses.values()]
    draws += [max(-plant.low.min(), plant.low.max()) for plant in network.plants]
    draws += [row["power"] for row in network.storage]
    widest = max(WIDEST_LINK, 100 * float(sum(draw for draw in draws if draw < _UNLIMITED)))
    for link in network.links:
        link.low = -widest if link.low <= -max(_UNLIMITED, widest) else link.low
        link.high = widest if link.high >= max(_UNLIMITED, widest) else link.high


def _hold(network: Network, link: Link, flow: Floats) -> None:
    network.remark("Links with a set flow for each hour are two generators, `LINK at BUS`", link.name)
    for bus, power, price in ((link.start, -flow, -link.cost), (link.end, link.efficiency * flow, 0.0)):
        name = free_name(f"{link.name} at {bus}", (plant.name for plant in network.plants))
        network.plants.append(Plant(name, bus, power, power, beta=price))
