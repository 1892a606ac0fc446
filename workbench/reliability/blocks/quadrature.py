"""Many integrals of positive functions at once, each to a relative accuracy.

SciPy's adaptive rules take one integral at a time or share one subdivision, and neither can be
told what it has missed; a convolution needs thousands, each with a peak in its own place.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import SolverError
from workbench.core.laws import Floats

Indices = NDArray[np.int64]
# From the problem, start and end of each panel: its sums, with a row for each integrand, and
# a bound on what the rule is known to have missed there.
PanelRule = Callable[[Indices, Floats, Floats], tuple[Floats, Floats]]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_HALVINGS = 44
_PANELS_A_PROBLEM = 1000


def loosened(tolerance: float, values: Floats) -> Floats:
    """A relative tolerance that grows for values below 1e-40, on their way to underflow."""
    return tolerance * np.clip(values / 1e-40, 1e-200, 1.0) ** -0.04


def gauss_points(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights, with a row a panel."""
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (_NODES + 1), half * _WEIGHTS


def integrate(rule: PanelRule, known: Floats, breaks: Floats, tolerance: float) -> Floats:
    """`known` plus the integrals between the breaks; it has a row an integrand, a column a problem.

    A panel is halved until that changes it by less than `tolerance` times the whole.
    """
    total = known.copy()
    problems = np.repeat(np.arange(total.shape[1]), len(breaks) - 1)
    starts, ends = np.tile(breaks[:-1], total.shape[1]), np.tile(breaks[1:], total.shape[1])
    coarse, _ = rule(problems, starts, ends)
    for halvings in range(_HALVINGS + 1):
        middles = (starts + ends) / 2
        left, missed_left = rule(problems, starts, middles)
        right, missed_right = rule(problems, middles, ends)
        fine = left + right
        whole = total + _by_problem(problems, fine, total.shape[1])
        allowed = (loosened(tolerance, whole) * whole + 1e-260)[:, problems]
        if halvings == _HALVINGS:
            # What a jump leaves in a panel this narrow is beyond the resolution of a float.
            allowed = 1e4 * allowed + 1e-12
        rough = ~(np.abs(fine - coarse) + missed_left + missed_right <= allowed).all(axis=0)
        total += _by_problem(problems[~rough], fine[:, ~rough], total.shape[1])
        if not rough.any():
            return total
        if rough.sum() > _PANELS_A_PROBLEM * total.shape[1]:
            break
        problems = np.tile(problems[rough], 2)
        starts = np.concatenate([starts[rough], middles[rough]])
        ends = np.concatenate([middles[rough], ends[rough]])
        coarse = np.concatenate([left[:, rough], right[:, rough]], axis=1)
    raise SolverError(
        "An integral over the lifetimes did not converge. One of the distributions is too rough "
        "or too imprecise; use a smoother law in its place."
    )


def _by_problem(problems: Indices, values: Floats, count: int) -> Floats:
    return np.array([np.bincount(problems, row, count) for row in values])
