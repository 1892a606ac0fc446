"""Curves that are costly to evaluate, replaced by Chebyshev interpolants of their logarithms.

Without this, each further spare would multiply the cost of a convolution by a thousand.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from workbench.core.errors import SolverError
from workbench.core.laws import Floats
from workbench.reliability.blocks.quadrature import loosened

# From times to rows of unreliability, reliability and density.
Curves = Callable[[Floats], Floats]
# The coefficients of each piece, by its start and width in the logarithm of time.
Pieces = dict[tuple[float, float], Floats]

# The floor is added to every value, so that a curve that reaches 0 has a smooth logarithm.
# It grows a little with each convolution, but stays far below what is negligible.
_FLOOR = 1e-250
NEGLIGIBLE = 1e-150

_POINTS = chebyshev.chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
_TOLERANCE = 1e-10
_SPAN = 4.0
_NARROWEST = 1e-7
_MAX_PIECES = 1000


def tabulated(curves: Curves) -> Curves:
    """The curves, read from pieces that are each worked out when first needed."""
    pieces: Pieces = {}
    spans: set[float] = set()

    def interpolated(times: Floats) -> Floats:
        result = np.empty((3, len(times)))
        start = times < 1e-280
        if start.any():
            result[:, start] = curves(np.zeros(1))
        if start.all():
            return result
        places = np.log(times[~start])
        if new := set(np.unique(np.floor(places / _SPAN) * _SPAN).tolist()) - spans:
            pieces.update(_fit(curves, np.array(sorted(new))))
            spans.update(new)
        result[:, ~start] = _read(dict(sorted(pieces.items())), places)
        result[2, ~start] /= times[~start]
        return result

    return interpolated


def without_floor(values: Floats, times: Floats) -> Floats:
    """The curves with what is negligible faded to 0: smoothly, as they may be tabulated again."""
    sizes = np.array(
        [values[0], values[1], np.where(times > 0, values[2], 1) * (times + (times == 0))]
    )
    with np.errstate(divide="ignore", over="ignore"):
        return values * np.exp(-NEGLIGIBLE / sizes)


def _fit(curves: Curves, starts: Floats) -> Pieces:
    """Coefficients on each span, which is halved until the last of them vanish."""
    fitted: Pieces = {}
    width = _SPAN
    while len(starts):
        if len(starts) > _MAX_PIECES:
            raise SolverError("A standby member's lifetime is too rough. Use a smoother law.")
        times = np.exp(starts[:, None] + width * (_POINTS + 1) / 2)
        values = curves(times.ravel()).reshape(3, *times.shape)
        values[2] *= times
        logs = np.log(values + _FLOOR)
        coefficients = logs @ _TO_COEFFICIENTS.T
        error = np.abs(coefficients[..., -3:]).max(axis=2)
        # Only a kink leads to narrow pieces, and near one the rounding of time itself shows.
        allowed = loosened(_TOLERANCE + 1e-12 / width, values.max(axis=2))
        smooth = error < allowed
        if width < _NARROWEST:
            coefficients[~smooth] = 0.0
            coefficients[~smooth, 0] = logs[~smooth, len(_POINTS) // 2]
        done = smooth.all(axis=0) | (width < _NARROWEST)
        for index in np.flatnonzero(done):
            fitted[float(starts[index]), width] = coefficients[:, index]
        width /= 2
        starts = np.concatenate([starts[~done], starts[~done] + width])
    return fitted


def _read(pieces: Pieces, places: Floats) -> Floats:
    starts, widths = np.array(list(pieces)).T
    coefficients = list(pieces.values())
    index = np.searchsorted(starts, places, side="right") - 1
    order = np.argsort(index, kind="stable")
    index = index[order]
    basis = chebyshev.chebvander(
        2 * (places[order] - starts[index]) / widths[index] - 1, len(_POINTS) - 1
    )
    logs = np.empty((3, len(places)))
    edges = np.flatnonzero(np.diff(index, prepend=-1, append=-1))
    for first, last in pairwise(edges):
        logs[:, order[first:last]] = coefficients[index[first]] @ basis[first:last].T
    return np.exp(logs)
