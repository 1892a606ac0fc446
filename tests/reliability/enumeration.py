"""The independent route: every state of a small model, in exact fractions."""

import itertools
import math
from fractions import Fraction

import pytest


class Enumeration:
    """`fails(set of failed names)` says whether the system has failed."""

    def __init__(self, chances, fails):
        self.chances = {name: Fraction(chance) for name, chance in chances.items()}
        self.states = [
            frozenset(state)
            for size in range(len(chances) + 1)
            for state in itertools.combinations(chances, size)
        ]
        self.failing = {state for state in self.states if fails(state)}

    def weigh(self, states, **fixed):
        chances = self.chances | fixed
        return sum(
            math.prod(chance if name in state else 1 - chance for name, chance in chances.items())
            for state in states
        )

    def probability(self, **fixed):
        return self.weigh(self.failing, **fixed)

    def cut_sets(self):
        return minimal(self.failing)

    def path_sets(self):
        every = frozenset(self.chances)
        return minimal({every - state for state in self.states if state not in self.failing})

    def importance(self, name):
        top, own = self.probability(), self.chances[name]
        failed, working = self.probability(**{name: 1}), self.probability(**{name: 0})
        holding = [cut for cut in self.cut_sets() if name in cut]
        union = self.weigh(s for s in self.states if any(cut <= s for cut in holding))
        return {
            "probability": own,
            "birnbaum": failed - working,
            "criticality": (failed - working) * own / top,
            "fussell_vesely": union / top,
            "diagnostic": own * failed / top,
            "raw": failed / top,
            "rrw": top / working if working else math.inf,
        }


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


def close(value, rel=1e-11):
    """Relative closeness only: pytest's default would let any tiny probability pass."""
    return pytest.approx(float(value), rel=rel, abs=0)
