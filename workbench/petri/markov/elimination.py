"""Direct solution by removing states, after Grassmann, Taksar and Heyman.

Removing a set I reroutes its traffic: R[K, K] += R[K, I] N R[I, K], where N holds the mean times
spent in I. Nothing is subtracted, so every entry keeps its relative accuracy however stiff the
chain. While the matrix is sparse, I is a set of unconnected states; then it is a dense block.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import sweeps
from workbench.petri.progress import stage

MAX_DENSE_STATES = 10_000
# Summed over the rounds, so that a hopeless case ends early.
_MAX_ENTRIES = 150_000_000
_BLOCK = 128
_DENSE_SHARE = 0.03


class _Round(NamedTuple):
    removed: Array
    kept: Array
    rates_in: sparse.csr_array
    rates_out: sparse.csr_array
    stays: Array


def without_loops(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return a copy of a matrix without its diagonal, stored zeros or repeated entries."""
    copy = sparse.csr_array(matrix, copy=True)
    rows = np.repeat(np.arange(copy.shape[0], dtype=np.int32), np.diff(copy.indptr))
    copy.data[rows == copy.indices] = 0
    copy.eliminate_zeros()
    copy.sum_duplicates()  # SciPy's search for strong components never ends on repeated entries.
    return copy


def mean_times(rates: sparse.csr_array, leaks: Array, start: Array) -> Array | None:
    """Return the mean time in each state before leaking out, or None if that takes too much memory.

    It solves x (D - rates) = start, where D holds each state's rates out and its leak.
    """
    rounds, entries = [], 0
    while len(leaks) > _BLOCK and rates.nnz < _DENSE_SHARE * len(leaks) ** 2:
        entries += rates.nnz
        if entries + 4 * rates.nnz > _MAX_ENTRIES:
            break
        done, rates, leaks = _remove_unconnected(rates, leaks)
        direct = start[done.removed] * done.stays
        rounds.append((done.removed, done.kept, done.rates_in, done.stays, direct))
        start = start[done.kept] + direct @ done.rates_out
    if len(leaks) > MAX_DENSE_STATES:
        return None
    with stage("Eliminating states", len(leaks), wanted=len(leaks) > 8 * _BLOCK) as bar:
        times = _dense_mean_times(rates.toarray(), leaks.copy(), start.copy(), bar.update)
    for removed, kept, rates_in, stays, direct in reversed(rounds):
        wider = np.empty(len(removed) + len(kept))
        wider[kept], wider[removed] = times, direct + (times @ rates_in) * stays
        times = wider
    return times


def gains_until_leaving(
    rates: sparse.csr_array, leaks: Array, gains: sparse.csr_array
) -> sparse.csr_array:
    """Return, from each state, the mean of the gains gathered before leaking out.

    It solves (D - rates) X = gains. With the leaks by destination as gains, X holds the
    probabilities of the destinations.
    """
    rounds = []
    while len(leaks):
        done, rates, leaks = _remove_unconnected(rates, leaks)
        stays = sparse.diags_array(done.stays, format="csr")
        direct = stays @ gains[done.removed]
        rounds.append((done.removed, done.kept, stays @ done.rates_out, direct))
        gains = gains[done.kept] + done.rates_in @ direct
    for removed, kept, onward, direct in reversed(rounds):
        stacked = sparse.vstack([direct + onward @ gains, gains], format="csr")
        gains = stacked[np.argsort(np.concatenate([removed, kept]))]
    return gains


def _remove_unconnected(
    rates: sparse.csr_array, leaks: Array
) -> tuple[_Round, sparse.csr_array, Array]:
    """Remove states that cause little fill and have no rates between them."""
    size = len(leaks)
    fill = np.diff(rates.indptr) * np.bincount(rates.indices, minlength=size).astype(float)
    candidates = np.argsort(fill, kind="stable")
    candidates = candidates[fill[candidates] <= max(1.5 * fill[candidates[size // 4]], 4)]
    neighbours = (rates + rates.T).tocsr()
    chosen = np.zeros(size, bool)
    sweeps.choose_unconnected(neighbours.indptr, neighbours.indices, candidates, chosen)
    removed, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    others = rates[kept]
    rates_in, rates_out = others[:, removed], rates[removed][:, kept]
    stays = 1 / (rates_out.sum(axis=1) + leaks[removed])
    rerouted = rates_in @ (sparse.diags_array(stays, format="csr") @ rates_out)
    return (
        _Round(removed, kept, rates_in, rates_out, stays),
        without_loops(others[:, kept] + rerouted),
        leaks[kept] + rates_in @ (stays * leaks[removed]),
    )


def _dense_mean_times(
    rates: Array, leaks: Array, start: Array, advance: Callable[[int], object]
) -> Array:
    size = len(leaks)
    blocks = []
    for first in range(0, size, _BLOCK):
        block, rest = slice(first, first + _BLOCK), slice(first + _BLOCK, size)
        stays = np.eye(len(leaks[block]))
        leaving = leaks[block] + rates[block, rest].sum(axis=1)
        sweeps.invert_block(rates[block, block].copy(), leaving, stays)
        onward = stays @ rates[block, rest]
        leaks[rest] += rates[rest, block] @ (stays @ leaks[block])
        start[rest] += start[block] @ onward
        # In strips, so that the product needs no second matrix of full size.
        for row in range(first + _BLOCK, size, 8 * _BLOCK):
            strip = slice(row, row + 8 * _BLOCK)
            rates[strip, rest] += rates[strip, block] @ onward
        blocks.append((block, rest, stays))
        advance(len(stays))
    times = np.zeros(size)
    for block, rest, stays in reversed(blocks):
        times[block] = (start[block] + times[rest] @ rates[rest, block]) @ stays
    return times
