"""Which pipes a map shows, and where."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from workbench.routing.topology import Floats, Integers, Topology

PIPES_SHOWN = 500
_PIVOTS = 30
_STRESS_ROUNDS = 400
_STRESS_WORK = 15_000_000


def visible_pipes(topology: Topology, focus: Sequence[int]) -> Integers:
    """Every pipe of a small network; of a large one, the focus and the pipes nearest to it."""
    count = len(topology.pipe_names)
    if count <= PIPES_SHOWN:
        return np.arange(count)
    starts = list(focus) or [int(topology.tails[0])]
    graph = _graph(topology.tails, topology.heads, count)
    steps = dijkstra(graph, indices=starts, min_only=True, unweighted=True)
    # A route's own valves reach one step out, so that ring is kept unless it is a vast manifold.
    ring = min(int((steps <= 1).sum()), 4 * len(starts))
    nearest = np.argsort(steps, kind="stable")[: max(PIPES_SHOWN, ring)]
    return np.sort(nearest[np.isfinite(steps[nearest])])


def places(topology: Topology, pipes: Integers) -> Floats:
    """Coordinates for all pipes: the case's own, or a layout of these with NaN for the rest."""
    if topology.positions is not None:
        return topology.positions
    positions = np.full((len(topology.pipe_names), 2), np.nan)
    positions[pipes] = _laid_out(topology, tuple(pipes.tolist()))
    return positions


@lru_cache(maxsize=8)
def _laid_out(topology: Topology, pipes: tuple[int, ...]) -> Floats:
    """Distances on the page follow the count of valves between pipes."""
    count = len(pipes)
    numbers = np.full(len(topology.pipe_names), -1)
    numbers[list(pipes)] = np.arange(count)
    tails, heads = numbers[topology.tails], numbers[topology.heads]
    inside = (tails >= 0) & (heads >= 0)
    graph = _graph(tails[inside], heads[inside], count)
    parts = connected_components(graph)[1]
    members = sorted((np.flatnonzero(parts == part) for part in np.unique(parts)), key=len)[::-1]
    drawings = [_drawn(graph[part][:, part]) for part in members]
    positions = np.empty((count, 2))
    positions[np.concatenate(members)] = np.vstack(_shelved(drawings))
    return positions


def _shelved(drawings: list[Floats]) -> list[Floats]:
    """Separate parts of a network in rows, the largest at the top."""
    width = max(float(np.ptp(drawings[0][:, 0])), 2.0 * len(drawings) ** 0.5)
    placed, x, top, bottom = [], 0.0, 0.0, 0.0
    for drawing in drawings:
        if x > 0 and x + np.ptp(drawing[:, 0]) > width:
            x, top = 0.0, bottom - 1
        placed.append(drawing + np.array([x - drawing[:, 0].min(), top - drawing[:, 1].max()]))
        x, bottom = placed[-1][:, 0].max() + 1, min(bottom, placed[-1][:, 1].min())
    return placed


def _drawn(graph: csr_array) -> Floats:
    """The layout of one connected part."""
    count = graph.shape[0]
    if count <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[:count]
    positions = _scaled(_steps(graph, np.unique(np.linspace(0, count - 1, _PIVOTS).astype(int))))
    # Twins, such as two tanks on one manifold, would otherwise sit on the same spot for ever.
    positions += np.random.default_rng(0).normal(scale=0.1, size=positions.shape)
    if count <= PIPES_SHOWN:
        positions = _relaxed(positions, _steps(graph, np.arange(count)))
    positions -= positions.mean(axis=0)
    positions = positions @ np.linalg.svd(positions, full_matrices=False)[2].T
    # Tables tend to list sources first, so the first pipe goes to the top left.
    return positions * np.where(positions[0] > 0, 1, -1) * (-1, 1)


def _graph(tails: Integers, heads: Integers, count: int) -> csr_array:
    ends = tails.astype(np.int32), heads.astype(np.int32)
    return csr_array((np.ones(len(tails)), ends), shape=(count, count))


def _steps(graph: csr_array, starts: Integers) -> Floats:
    return dijkstra(graph, indices=starts, unweighted=True)


def _scaled(steps: Floats) -> Floats:
    """Classical multidimensional scaling from the distances to a few pivots."""
    squares = steps.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    positions = vectors[:, :2] * np.sqrt(values[:2])
    return positions * steps.max() / (np.ptp(positions[:, 0]) or 1.0)


def _relaxed(positions: Floats, steps: Floats) -> Floats:
    """Stress majorisation: each pipe moves to where its distances ask it to be, on average."""
    weights = np.divide(1.0, steps**2, out=np.zeros_like(steps), where=steps > 0)
    points, totals = positions @ (1, 1j), weights.sum(axis=1)
    for _ in range(min(_STRESS_ROUNDS, _STRESS_WORK // steps.size)):
        apart = points[:, None] - points
        wanted = points + steps * apart / np.maximum(np.abs(apart), 1e-9)
        points += 0.8 * ((weights * wanted).sum(axis=1) / totals - points)
    return np.column_stack([points.real, points.imag])
