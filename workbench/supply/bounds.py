"""Earliest arrivals, and the lower bound on the shortage that follows from them alone.

Everything here works on many trajectories at once. `capacity` is indexed by trajectory, interval
and segment, and holds the largest limit among the sets.
"""

import numpy as np

from workbench.supply.problem import ROUNDING_M3, START, Floats, Integers, Problem


def running_total(capacity: Floats) -> Floats:
    """The most that each segment can have carried by each node."""
    return np.cumsum(np.insert(capacity, 0, 0.0, axis=-2), axis=-2)


def lower_bounds(problem: Problem, capacity: Floats) -> Floats:
    """A shortage in m3 that no schedule can beat, for each trajectory.

    It is the largest of the demand that cannot be injected in time and, for each batch, the
    shortage caused by what is still ahead of its head at the end.
    """
    totals = running_total(capacity)
    earliest = _earliest_nodes(problem, totals)
    bound = problem.demands.sum() - _most_injected(problem, totals, earliest)
    for batch in range(1, len(problem.products)):
        bound = np.maximum(bound, _stranded(problem, totals, earliest, batch))
    return np.asarray(np.maximum(bound, 0.0))


def _earliest_nodes(problem: Problem, totals: Floats) -> Integers:
    """The first node at which each event can happen. The last column stands for START."""
    rows = np.arange(len(totals))
    earliest = np.zeros((len(totals), len(problem.events) + 1), dtype=np.int64)
    for before, after, segment, volume in problem.precedences:
        carried = totals[:, : problem.never, segment]
        needed = carried[rows, np.minimum(earliest[:, before], problem.tracked)] + volume
        node = (carried < needed[:, None] - ROUNDING_M3).sum(axis=1)
        earliest[:, after] = np.maximum.reduce([earliest[:, after], earliest[:, before], node])
    return earliest


def _carried_after(problem: Problem, totals: Floats, nodes: Integers, segment: int) -> Floats:
    """The most that a segment carries from the given nodes to the last tracked one."""
    start = totals[np.arange(len(totals)), np.minimum(nodes, problem.tracked), segment]
    return np.asarray(totals[:, problem.tracked, segment] - start)


def _untracked(problem: Problem, totals: Floats, segment: int) -> Floats:
    return np.asarray(totals[:, -1, segment] - totals[:, problem.tracked, segment])


def _most_injected(problem: Problem, totals: Floats, earliest: Integers) -> Floats:
    """Injection can pass the volume of an event only once that event has happened."""
    most = totals[:, problem.tracked, 0]
    for index, event in enumerate(problem.events):
        if event.station <= 1:
            after = _carried_after(problem, totals, earliest[:, index], 0)
            most = np.minimum(most, problem.injected_by(event) + after)
    return np.asarray(np.minimum(most + _untracked(problem, totals, 0), -problem.heads[-1]))


def _left_ahead(problem: Problem, totals: Floats, earliest: Integers, batch: int) -> Floats:
    """The least volume ahead of a head at the end, less what is credited to it while untracked."""
    left = np.full(len(totals), np.inf)
    previous = START
    for index, event in enumerate(problem.events):
        if event.batch != batch:
            continue
        segment = max(event.station - 1, 0)
        moved = _carried_after(problem, totals, earliest[:, previous], segment)
        ahead = problem.positions[-1] - problem.positions[event.station]
        ahead += np.maximum(event.distance - moved, 0.0) - _untracked(problem, totals, segment)
        left = np.where(earliest[:, previous] <= problem.tracked, np.minimum(left, ahead), left)
        previous = index
    return left


def _stranded(problem: Problem, totals: Floats, earliest: Integers, batch: int) -> Floats:
    """The least shortage, given how far the head of a batch can get.

    Whichever earlier batch is last at the terminal, the terminal gets no product that comes only
    after it, and the volume left ahead of the head is lost to the products between the two.
    """
    left = _left_ahead(problem, totals, earliest, batch)
    products, volumes = problem.products, -np.diff(problem.heads)
    least = np.full(len(totals), np.inf)
    for last in range(batch):
        unreached = np.delete(problem.demands[-1], products[: last + 1]).sum()
        between = np.unique(products[last:batch])
        surplus = volumes[np.isin(products, between)].sum() - problem.demands[:, between].sum()
        if np.isin(products[batch:], between).any():
            surplus = surplus + _untracked(problem, totals, 0)
        least = np.minimum(least, np.maximum(unreached, left - surplus))
    # A head that has reached the terminal leaves nothing ahead, and so proves nothing.
    arrival = earliest[:, problem.event_index[problem.segments, batch]]
    return np.where(arrival <= problem.tracked, 0.0, least)
