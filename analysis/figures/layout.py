"""Where to draw each bus, and where its label fits."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ...iso import Grid
from ...iso.arrays import Floats
from ...scenarios import Scenario

MOST_REFINED = 600  # buses; Kamada and Kawai's method takes minutes beyond
PIVOTS = 60


def has_coordinates(scenario: Scenario) -> bool:
    return all(bus.x is not None and bus.y is not None for bus in scenario.buses)


def bus_positions(scenario: Scenario, grid: Grid) -> Floats:
    """Buses × 2: the scenario's coordinates if every bus has them, or else a layout that depends on names alone."""
    if has_coordinates(scenario):
        return _as_a_map(np.array([(bus.x, bus.y) for bus in scenario.buses], dtype=float))
    rank = grid.name_rank
    ends = np.sort([rank[grid.from_bus], rank[grid.to_bus]], axis=0).T.tolist()
    return _layout(len(rank), tuple(sorted({(a, b) for a, b in ends})))[rank]


def _as_a_map(places: Floats) -> Floats:
    """What looks like longitudes and latitudes is narrowed, as a degree of longitude is. A sketch has round numbers."""
    is_degrees = (np.abs(places) <= (180, 80)).all() and (places != places.round(1)).any()
    return places * (np.cos(np.radians(places[:, 1].mean())), 1) if is_degrees else places


@lru_cache(maxsize=4)
def _layout(count: int, edges: tuple[tuple[int, int], ...]) -> Floats:
    import networkx as nx

    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    start, end = np.array(edges, dtype=int).reshape(-1, 2).T
    links = sparse.csr_array((np.ones(len(edges)), (start, end)), shape=(count, count))
    pivots = np.arange(count) if count <= MOST_REFINED else np.linspace(0, count - 1, PIVOTS).astype(int)
    hops = shortest_path(links, directed=False, unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2  # islands lie apart
    # Multidimensional scaling gets the shape right at any size; the jitter parts buses with equal distances.
    squares = hops.T**2
    left, size, _ = np.linalg.svd(
        squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean(), full_matrices=False
    )
    places = left[:, :2] * np.sqrt(size[:2])
    places *= hops.max() / np.ptp(places)
    places += np.random.default_rng(0).normal(0, 0.2, places.shape)
    if count <= MOST_REFINED:
        distances = {i: dict(enumerate(row)) for i, row in enumerate(hops.tolist())}
        found = nx.kamada_kawai_layout(nx.empty_graph(count), dist=distances, pos=dict(enumerate(places)))
        places = np.array([found[i] for i in range(count)])
    places -= places.mean(axis=0)
    return np.asarray(places @ np.linalg.svd(places, full_matrices=False)[2].T)  # the long side lies flat


def label_places(anchors: Floats, texts: Sequence[str], avoid: Floats, frame: Floats, least: float) -> Floats:
    """For each anchor, the nearby centre where its label covers least. Lengths are in points, at a font size of 8."""
    angles = np.arange(12) * np.pi / 6 + np.pi / 2
    ways = np.c_[np.cos(angles), np.sin(angles)]
    reach = least + np.array([0.0, 10.0, 22.0, 40.0])
    centres, halves = np.empty((0, 2)), np.empty((0, 2))
    for anchor, text in zip(anchors, texts, strict=True):
        lines = text.split("\n")
        half = np.array([2.7 * max(map(len, lines)) + 3, 5.0 * len(lines) + 2])
        options = (anchor + ways * (reach[:, None, None] + half)).reshape(-1, 2)
        cost = np.repeat(reach, len(ways)) / 12
        cost += (np.abs(options[:, None] - avoid) < half + least / 2).all(axis=2).sum(axis=1)
        cost += 30 * (np.abs(options[:, None] - anchors) < half + least * 0.8).all(axis=2).sum(axis=1)
        cost += 100 * (np.abs(options[:, None] - centres) < half + halves).all(axis=2).sum(axis=1)
        cost += 200 * ((options < half) | (options > frame - half)).any(axis=1)
        centres, halves = np.vstack([centres, options[cost.argmin()]]), np.vstack([halves, half])
    return centres
