"""The grid, coloured by day-ahead LMP."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ...agents.game.players import Roster
from ...iso import Clearing, Grid
from ...iso.arrays import Floats, Ints
from ...iso.results import OutageLimit
from ...scenarios import Period, Scenario
from ..oracle.joined_hour import clear_joined_hour
from ..oracle.regret import Commitments
from ..text.phrases import listed, money, units_of
from .canvas import WIDTH, Picture, plain
from .layout import bus_positions, has_coordinates, label_places
from .style import BLUE, RED

MAP_WIDTH, MOST_HEIGHT, MARGIN = 560.0, 480.0, 42.0  # points
FEW_BUSES, MOST_LABELS = 40, 14
Labels = list[tuple[Floats, str, str]]  # anchor, text, colour


def plot_grid(
    scenario: Scenario,
    commitments: Commitments | None = None,
    *,
    actions: Mapping[str, float] | None = None,
    day: int = 1,
    hour: int = 0,
) -> Picture:
    """The day-ahead market at these commitments and levers, by default truthful: LMPs, and congested lines."""
    period = scenario.period(day, hour)
    roster = Roster(period)
    profile = roster.profile(period.by_producer({} if commitments is None else commitments), actions)
    if scenario.joins_hours:
        given = roster.named(profile) if commitments is not None else actions or {}
        cleared = clear_joined_hour(scenario, day, hour, given, period.mean)[1].day_ahead
    else:
        market = period.bidding.market(period.build_market(), profile[roster.offer_levers], profile[roster.commitments])
        cleared = market.clear_day_ahead(profile[roster.commitments])
    places = bus_positions(scenario, period.grid)
    span, tallest = np.maximum(np.ptp(places, axis=0), 1e-9), min(220 + 12 * len(places), MOST_HEIGHT)
    places = (places - places.min(axis=0)) * ((np.array([MAP_WIDTH, tallest]) - 2 * MARGIN) / span).min()
    frame = np.array([MAP_WIDTH, max(places[:, 1].max() + 2 * MARGIN, 160.0)])
    places += (frame - places.max(axis=0)) / 2

    # One unit of the map is one point, so that labels can be placed without drawing.
    height = frame[1] + 40
    figure = Picture(figsize=(WIDTH, height / 72))
    axes = figure.add_axes((0, 40 / height, MAP_WIDTH / 72 / WIDTH, frame[1] / height))
    axes.set(xlim=(0, frame[0]), ylim=(0, frame[1]))
    axes.set_axis_off()
    size = float(np.clip(95 / np.sqrt(len(places)), 2.0, 19.0))
    keys: dict[str, Artist] = {}
    labels = _draw_producers(axes, period, places, size, keys)
    labels += _draw_lines(axes, period.grid, cleared, places, size, keys)
    labels += _draw_buses(figure, axes, cleared, places, size, keys)
    if labels:
        anchors, texts = np.array([label[0] for label in labels]), [label[1] for label in labels]
        spots = label_places(anchors, texts, _obstacles(cleared, places), frame, size / 2 + 4)
        for (anchor, text, colour), spot in zip(labels, spots, strict=True):
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
            axes.annotate(text, tuple(spot), color=colour, fontsize=8, ha="center", va="center", bbox=box, zorder=8)
            axes.plot(*np.c_[anchor, spot], color=colour, linewidth=0.5, zorder=2.5)
    figure.legend(list(keys.values()), list(keys), loc="lower center", ncols=4, frameon=False, fontsize=9)

    low, high, congested = money(cleared.lmp.min()), money(cleared.lmp.max()), int((cleared.shadow_price > 0).sum())
    active, units = roster.named(profile), units_of(scenario)
    chosen = "commitments of " * (not units) + listed(active, units=units)
    return figure.finish(
        f"The day-ahead market with {chosen}." if active else "The day-ahead market.",
        f"The LMP is {low}/MWh everywhere." if low == high else f"LMPs run from {low} to {high}/MWh.",
        "The colour scale leaves out the cheapest and dearest 2% of buses." * (len(places) > FEW_BUSES and low != high),
        f"Congested lines: {congested}. An arrow points along the flow; + is from the line's first bus to its second."
        if congested
        else "No line is congested.",
        '"After" names the outage that would fill the line; the arrow is then along that flow.'
        * any(cleared.outage_limits()),
        "This market is zonal: it ignores the lines, and a congested border is drawn between a bus of each zone."
        * (period.zones is not None),
        f"The {MOST_LABELS} with the highest shadow prices are named." * (congested > MOST_LABELS),
        "Positions come from the connections, not from geography."
        * (len(places) > 2 and not has_coordinates(scenario)),
    )


def _obstacles(cleared: Clearing, places: Floats) -> Floats:
    """What a label should not cover: the buses, and points along the congested lines."""
    congested, share = cleared.shadow_price > 0, np.linspace(0, 1, 40)[:, None, None]
    branches = cleared.grid.branches
    along = share * places[branches.from_bus[congested]] + (1 - share) * places[branches.to_bus[congested]]
    return np.vstack([places, along.reshape(-1, 2)])


def _ring(size: float, marker: str, colour: str = "black") -> Line2D:
    return Line2D([], [], linestyle="none", marker=marker, markersize=size, markerfacecolor="none", color=colour)


def _draw_producers(axes: Axes, period: Period, places: Floats, size: float, keys: dict[str, Artist]) -> Labels:
    at_bus: dict[int, list[str]] = {}
    for k in np.flatnonzero(period.active):
        at_bus.setdefault(int(period.producer_bus[k]), []).append(period.producers[k])
    if at_bus:
        x, y = places[list(at_bus)].T
        axes.scatter(x, y, s=(size + 5) ** 2, marker="s", c="white", edgecolors="black", zorder=3)
        keys["producer's bus"] = _ring(9, "s")
    return [
        (places[bus], plain(_producers_text(names), 20), "black")
        for bus, names in at_bus.items()
        if len(at_bus) <= 2 * MOST_LABELS
    ]


def _producers_text(names: list[str]) -> str:
    listed = ", ".join(names)
    return listed if len(names) == 1 or (len(names) < 4 and len(listed) <= 40) else f"{len(names)} producers"


def _draw_lines(
    axes: Axes, grid: Grid, cleared: Clearing, places: Floats, size: float, keys: dict[str, Artist]
) -> Labels:
    ends = np.stack([places[grid.from_bus], places[grid.to_bus]], axis=1)
    width = 1.2 if len(places) <= FEW_BUSES else 0.6
    axes.add_collection(LineCollection(list(ends[grid.in_service]), colors="0.65", linewidths=width, zorder=1))
    if not grid.in_service.all():
        axes.add_collection(LineCollection(list(ends[~grid.in_service]), colors="0.4", linestyles=":", zorder=1))
        keys["out of service"] = Line2D([], [], color="0.4", linestyle=":")
    if grid.links:
        axes.add_collection(LineCollection(list(places[grid.link_ends.T]), colors="0.4", linestyles="--", zorder=1))
        keys["link"] = Line2D([], [], color="0.4", linestyle="--")
    branches = cleared.grid.branches
    ends = np.stack([places[branches.from_bus], places[branches.to_bus]], axis=1)
    congested: Ints = np.flatnonzero(cleared.shadow_price > 0)
    if not len(congested):
        return []
    if after := cleared.outage_limits()[0]:
        lost = list(ends[np.unique([limit.outage for limit in after])])
        axes.add_collection(
            LineCollection(lost, colors=BLUE, linewidths=width + 1, linestyles=(0, (2, 1.5)), zorder=2.2)
        )
        keys["outage that binds"] = Line2D([], [], color=BLUE, linewidth=2, linestyle=(0, (2, 1.5)))
    keys["congested, along the flow"] = Line2D([], [], color=RED, linewidth=2.5, marker=">", markersize=8)
    axes.add_collection(LineCollection(list(ends[congested]), colors=RED, linewidths=width + 2, zorder=2))
    middles, way = ends[congested].mean(axis=1), np.diff(ends[congested], axis=1)[:, 0]
    names, signs = zip(*(_dearest_limit(cleared, line, after) for line in congested.tolist()), strict=True)
    way *= np.array(signs)[:, None] / np.maximum(np.hypot(*way.T), 1e-9)[:, None]
    head = max(size * 0.9, 11.0)
    for middle, (dx, dy) in zip(middles, way, strict=True):
        corners = middle + head * np.array([[0.6, 0], [-0.5, 0.38], [-0.25, 0], [-0.5, -0.38]]) @ [[dx, dy], [-dy, dx]]
        axes.fill(*corners.T, facecolor=RED, edgecolor="white", linewidth=0.5, zorder=6)
    return [(middles[i], names[i], RED) for i in np.argsort(-cleared.shadow_price[congested])[:MOST_LABELS]]


def _dearest_limit(cleared: Clearing, line: int, after: list[OutageLimit]) -> tuple[str, float]:
    """A congested line's label, and the direction of its flow."""
    name, own = cleared.grid.branches.names[line], [limit for limit in after if limit.line == line]
    if not own:
        label = next(label for label in (name + "+", name + "-") if label in cleared.congested)
        return plain(label, 20), float(np.sign(cleared.flow[line]))
    dearest = max(own, key=lambda limit: limit.shadow_price)
    return plain(dearest.named(cleared.grid).label + " and others" * (len(own) > 1), 30), float(np.sign(dearest.flow))


def _draw_buses(
    figure: Picture, axes: Axes, cleared: Clearing, places: Floats, size: float, keys: dict[str, Artist]
) -> Labels:
    lmp, few = cleared.lmp, len(places) <= FEW_BUSES
    low, high = np.quantile(lmp, (0, 1) if few else (0.02, 0.98))  # a few extremes would wash out the rest
    if high - low < 0.1:
        low, high = (low + high) / 2 - 0.5, (low + high) / 2 + 0.5
    xs, ys = places.T
    dots = axes.scatter(
        xs,
        ys,
        c=lmp,
        s=size**2,
        cmap="viridis",
        vmin=low,
        vmax=high,
        edgecolors="0.2",
        linewidths=0.3 * (size > 3),
        zorder=4,
    )
    beyond = ("neither", "min", "max", "both")[int(lmp.min() < low) + 2 * int(lmp.max() > high)]
    bar = figure.colorbar(dots, figure.add_axes((0.875, 0.25, 0.02, 0.65)), extend=beyond)
    bar.set_label("Day-ahead LMP ($/MWh)", fontsize=9.5)
    bar.ax.tick_params(labelsize=8.5)
    bar.ax.ticklabel_format(useOffset=False, style="plain")
    for name, marker, amounts in (("shedding", "v", cleared.shed), ("spilling", "^", cleared.spill)):
        if (used := amounts > 1e-6).any():
            axes.scatter(xs[used], ys[used], s=(2 * size + 6) ** 2, marker=marker, c="none", edgecolors=RED, zorder=5)
            keys[name] = _ring(9, marker, RED)
    if not few:
        return []
    if max(map(len, cleared.grid.buses)) > 3:
        return [(place, plain(name, 14), "0.35") for place, name in zip(places, cleared.grid.buses, strict=True)]
    for (x, y), name, price in zip(places, cleared.grid.buses, lmp, strict=True):
        colour = "white" if price < low + 0.6 * (high - low) else "black"
        axes.text(x, y, plain(name), color=colour, fontsize=7.5, ha="center", va="center_baseline", zorder=7)
    return []
