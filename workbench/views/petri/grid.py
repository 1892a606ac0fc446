"""Placing a connected graph on a grid, with short edges that cross little and avoid the nodes.

Stress majorisation (Gansner, Koren and North, 2004) finds the overall shape. Its nodes are then
snapped to cells, and moved one at a time for as long as that makes the picture tidier.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

Floats = NDArray[np.float64]
Edges = tuple[tuple[int, int], ...]

_STRESS_STEPS = 120
_SWEEPS = 6
# Costs, beside 1 for an edge of one cell.
_CROSSING, _THROUGH_A_NODE, _SLANT = 4.0, 20.0, 0.2
_CLEARANCE = 0.3
_NODES_TRIED = 240  # A small graph gets several starts, a large one a single start.
_NEARBY = np.array([(x, y) for x in range(-2, 3) for y in range(-2, 3)], dtype=float)


@lru_cache(maxsize=256)
def cells(count: int, edges: Edges) -> Floats:
    """The column and row of each node, counted from zero. One graph always gets one layout."""
    if not edges:
        return np.zeros((count, 2))
    ends = np.array(edges)
    shape = _stress_layout(count, ends)
    starts = int(np.clip(_NODES_TRIED // count, 1, 8))
    tries = [
        _tidied(_snapped(_turned(shape, 0.4 * (start // 2)) * (1.1 - 0.25 * (start % 2))), ends)
        for start in range(starts)
    ]
    best = min(tries, key=lambda layout: round(_total_cost(layout, ends), 6))
    if np.ptp(best[:, 1]) > np.ptp(best[:, 0]):
        best = best[:, ::-1]
    best = best * np.where(best[0] > best.mean(axis=0), -1, 1)  # Reading starts at the top left.
    return best - best.min(axis=0)


def _stress_layout(count: int, ends: NDArray[np.int_]) -> Floats:
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # Parts nodes that coincide.
    weights = np.where(hops > 0, np.maximum(hops, 1) ** -2.0, 0)
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_STRESS_STEPS):
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        pull = weights * hops / np.maximum(gaps, 1e-9)
        points = solver @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _turned(points: Floats, angle: float) -> Floats:
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _snapped(points: Floats) -> Floats:
    reach = int(np.sqrt(len(points)) / 2) + 1
    offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    free = np.unique((np.round(points)[:, None] + offsets).reshape(-1, 2), axis=0)
    _, chosen = linear_sum_assignment(((points[:, None] - free) ** 2).sum(axis=2))
    return free[chosen]


def _tidied(points: Floats, ends: NDArray[np.int_]) -> Floats:
    for _ in range(_SWEEPS):
        before = points.copy()
        for node in range(len(points)):
            options = points[node] + _NEARBY
            taken = (options[:, None] == np.delete(points, node, axis=0)).all(axis=2).any(axis=1)
            options = np.vstack([points[node], options[~taken]])
            points[node] = options[np.argmin(_costs(points, ends, node, options).round(6))]
        if (points == before).all():
            break
    return points


def _total_cost(points: Floats, ends: NDArray[np.int_]) -> float:
    return sum(float(_costs(points, ends, n, points[n : n + 1])[0]) for n in range(len(points)))


def _costs(points: Floats, ends: NDArray[np.int_], node: int, options: Floats) -> Floats:
    """How untidy the picture is around one node, for each cell that it might take."""
    own = (ends == node).any(axis=1)
    plane = points[:, 0] + 1j * points[:, 1]
    here = (options[:, 0] + 1j * options[:, 1])[:, None, None]
    there = plane[ends[own].sum(axis=1) - node][None, :, None]
    first, second = plane[ends[~own]].T
    spans = (there - here)[:, :, 0]
    crossings = _straddles(here, there, first, second) & _straddles(first, second, here, there)
    grazes = _grazes(here, there, np.delete(plane, node)).sum(axis=(1, 2))
    grazes += _grazes(first, second, here).sum(axis=(1, 2))
    lengths = np.abs(spans) ** 1.5 + _SLANT * (spans.real * spans.imag != 0)
    return lengths.sum(axis=1) + _CROSSING * crossings.sum(axis=(1, 2)) + _THROUGH_A_NODE * grazes


_Plane = NDArray[np.complexfloating]


def _straddles(start: _Plane, end: _Plane, first: _Plane, second: _Plane) -> NDArray[np.bool_]:
    """Whether two points lie on opposite sides of a line."""
    along = np.conj(end - start)
    return (along * (first - start)).imag * (along * (second - start)).imag < 0


def _grazes(start: _Plane, end: _Plane, point: _Plane) -> NDArray[np.bool_]:
    """Whether a point lies on or close beside an edge, between its ends."""
    relative = (point - start) / (end - start)
    beside = np.abs(relative.imag * np.abs(end - start)) < _CLEARANCE
    return beside & (relative.real > 0.01) & (relative.real < 0.99)
