"""Small plants as tables, and a solution of them that uses neither the loader nor a net."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from workbench import data_path, production


def frame(columns, *rows):
    return pd.DataFrame(list(rows), columns=columns.split())


def offshore_tables():
    files = data_path("offshore").glob("*.csv")
    return {file.stem: pd.read_csv(file, dtype=object).astype(object) for file in files}


def pumps(failure=0.01, repair=0.1, **tables):
    """The tables of two pumps and one fitter, with any of them replaced."""
    return {
        "units": frame("unit type", ("P1", "pump"), ("P2", "pump")),
        "states": frame("type state working", ("pump", "good", "yes"), ("pump", "failed", "no")),
        "rates": frame(
            "type from to rate_per_hour crew",
            ("pump", "good", "failed", failure, None),
            ("pump", "failed", "good", repair, "fitter"),
        ),
        "crews": frame("crew size", ("fitter", 1)),
        "products": frame("product unit", ("water", "m3")),
        "levels": frame(
            "level when water",
            ("full", "pump == 2", 100),
            ("reduced", "pump == 1", 60),
            ("stopped", "pump == 0", 0),
        ),
    } | tables


NEW, WORN, FAILED = range(3)
STATES = ("new", "worn", "failed")
CHANGES = ((NEW, WORN), (WORN, FAILED), (NEW, FAILED), (WORN, NEW), (FAILED, NEW))


@dataclass
class Sketch:
    """Units U0, U1..., each of its own type. The last `standbys` stand by for all the others."""

    rates: list[list[float]]
    standbys: int
    idle_factor: float
    size: int
    preemptive: bool
    wear_needs_crew: bool
    fails_in_repair: bool
    usual_priority: list[int]
    priority_when_stopped: list[int]

    @property
    def count(self):
        return len(self.rates)

    def needs_crew(self, state):
        return state == FAILED or (state == WORN and self.wear_needs_crew)

    def plant(self):
        names = [f"U{unit}" for unit in range(self.count)]
        duty, running = names[: self.count - self.standbys], " + ".join(names)
        units = [(name, name, None, None) for name in duty]
        units += [(name, name, ";".join(duty), self.idle_factor) for name in names[len(duty) :]]
        rates = [
            (
                *(name, STATES[old], STATES[new], rate),
                "crew" if new == NEW and self.needs_crew(old) else None,
                self.fails_in_repair or new == NEW,
            )
            for name, own in zip(names, self.rates, strict=True)
            for (old, new), rate in zip(CHANGES, own, strict=True)
        ]
        priorities = [(n, p, None) for n, p in zip(names, self.usual_priority, strict=True)]
        stopped = zip(names, self.priority_when_stopped, strict=True)
        priorities += [(name, priority, f"{running} == 0") for name, priority in stopped]
        levels = [(str(n), f"{running} == {n}", n * n) for n in range(len(duty) + 1)]
        states = [(name, state, state != "failed") for name in names for state in STATES]
        return production.load(
            {
                "units": frame("unit type standby_for idle_factor", *units),
                "states": frame("type state working", *states),
                "rates": frame("type from to rate_per_hour crew during_repair", *rates),
                "crews": frame("crew size preemptive", ("crew", self.size, self.preemptive)),
                "priorities": frame("applies_to priority when", *priorities),
                "products": frame("product unit", ("oil", "t")),
                "levels": frame("level when oil", *levels),
            }
        )

    def running(self, states):
        able = [unit for unit in range(self.count) if states[unit] != FAILED]
        return able[: self.count - self.standbys]

    def dispatch(self, states, in_hand):
        def urgency(unit):
            priority = self.usual_priority[unit]
            if not self.running(states):
                priority = min(priority, self.priority_when_stopped[unit])
            return (priority if states[unit] == FAILED else np.inf, unit)

        kept = [] if self.preemptive else sorted(in_hand)
        waiting = [u for u in range(self.count) if self.needs_crew(states[u]) and u not in kept]
        return frozenset((kept + sorted(waiting, key=urgency))[: self.size])

    def moves(self, states, in_hand):
        for unit, own in enumerate(self.rates):
            for (old, new), rate in zip(CHANGES, own, strict=True):
                if new == NEW:
                    rate *= unit in in_hand or not self.needs_crew(old)
                else:
                    rate *= 1 if unit in self.running(states) else self.idle_factor
                    rate *= self.fails_in_repair or unit not in in_hand
                if states[unit] == old and rate:
                    after = (*states[:unit], new, *states[unit + 1 :])
                    yield (after, self.dispatch(after, in_hand - {unit})), rate

    def solve(self):
        """The probability of each number of running units, and the crew's load."""
        found = [((NEW,) * self.count, frozenset())]
        numbers, edges = {found[0]: 0}, []
        for source in found:
            for target, rate in self.moves(*source):
                if target not in numbers:
                    numbers[target] = len(found)
                    found.append(target)
                edges.append((numbers[source], numbers[target], rate))
        balance = np.zeros((len(found), len(found)))
        for source, target, rate in edges:
            balance[target, source] += rate
            balance[source, source] -= rate
        balance[0] = 1
        shares = np.linalg.solve(balance, np.eye(len(found))[0])
        levels = np.bincount([len(self.running(states)) for states, _ in found], shares)
        return levels, shares @ [len(in_hand) for _, in_hand in found] / self.size


@st.composite
def sketches(draw):
    count = draw(st.integers(2, 4))

    def each(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    return Sketch(
        rates=each(st.lists(st.sampled_from([0.05, 0.2, 0.7]), min_size=5, max_size=5)),
        standbys=draw(st.integers(0, count - 1)),
        idle_factor=draw(st.sampled_from([0.0, 0.3])),
        size=draw(st.integers(1, 2)),
        preemptive=draw(st.booleans()),
        wear_needs_crew=draw(st.booleans()),
        fails_in_repair=draw(st.booleans()),
        usual_priority=each(st.integers(1, 3)),
        priority_when_stopped=each(st.integers(0, 3)),
    )
