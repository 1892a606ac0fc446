"""Random networks, and brute force written from the definitions with none of the product's code."""

import math
import random
from itertools import product

import pandas as pd
from hypothesis import strategies as st

from workbench import routing

PAPER = {"per_commutation": -36.621e-5, "per_hour": -6.103e-5}
# Hazards of up to about 30, whatever is asked of a valve.
POOR = {"per_commutation": 15e-4, "per_hour": 0.0}
# Terrible only to close, so that going round a loop can beat isolating a pipe.
STICKY = {"per_commutation": 0.0, "per_hour": 0.0, "to_open": 0.0, "to_close": 4.0}

seeds = st.integers(0, 10**6)
wear = st.sampled_from([PAPER, POOR, STICKY, STICKY])


def tables(pipes, valves):
    """From {pipe: length} and (from, to, state, commutations, hours) rows."""
    columns = ["from", "to", "state", "commutations", "hours"]
    valves = pd.DataFrame(valves, columns=columns)
    valves.insert(0, "valve", [f"V{number}" for number in range(1, len(valves) + 1)])
    return pd.DataFrame({"pipe": list(pipes), "length_m": list(pipes.values())}), valves


class Plant:
    """A small random network, kept as plain rows beside the product's Network."""

    def __init__(self, seed, settings, size=8, extras=True):
        self.rng = rng = random.Random(seed)
        self.settings = settings
        kinds = ["pipe"] * 12 + ["tank", "arm", "pump"] * extras
        self.pipes = {
            f"P{number}": {
                "length_m": rng.choice([1, 10, 100]) * rng.uniform(1, 3),
                "kind": rng.choice(kinds),
                "available": not extras or rng.random() > 0.04,
            }
            for number in range(size)
        }
        ages = [100, 100, 30_000] if settings is STICKY else [500, 90_000, 90_000]
        names = list(self.pipes)
        pairs = [(names[rng.randrange(end)], names[end]) for end in range(1, size)]
        pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(size // 2, size + 1))]
        self.valves = {
            f"V{number}": {
                "from": first,
                "to": second,
                "state": rng.choice(["open", "open", "closed"]),
                "commutations": rng.randrange(1700),
                "hours": rng.choice(ages) * rng.random(),
                "one_way": extras and rng.random() < 0.1,
                "available": not extras or rng.random() > 0.05,
            }
            for number, (first, second) in enumerate(pairs)
        }

    @property
    def network(self):
        pipes = pd.DataFrame([{"pipe": name, **row} for name, row in self.pipes.items()])
        valves = pd.DataFrame([{"valve": name, **row} for name, row in self.valves.items()])
        return routing.from_tables(pipes, valves, settings=self.settings)

    def journey(self):
        return tuple(self.rng.sample(list(self.pipes), 2))

    def hazard(self, valve, state):
        row, scale = self.valves[valve], 98_522.167
        hours = row["hours"]
        baseline = hours / scale
        if hours > 71_600:
            baseline = 71_600 / scale + (hours / scale) ** 4.748 - (71_600 / scale) ** 4.748
        moves = {"open": ("to_open", 1.118), "closed": ("to_close", 1.125)}
        stress = 0 if row["state"] == state else self.settings.get(*moves[state])
        use = self.settings["per_commutation"] * row["commutations"]
        return baseline * math.exp(use + self.settings["per_hour"] * hours + stress)

    def valves_at(self, pipe):
        return [name for name, row in self.valves.items() if pipe in (row["from"], row["to"])]

    def routes(self, source, destination, busy=()):
        """Every (pipes, valves) that never repeats a pipe."""

        def extend(pipes, valves):
            here = pipes[-1]
            if here in busy or not self.pipes[here]["available"]:
                return
            if here == destination:
                yield pipes, valves
            elif here == source or self.pipes[here]["kind"] not in ("tank", "arm"):
                for name in self.valves_at(here):
                    row = self.valves[name]
                    pumped = any(self.pipes[row[end]]["kind"] == "pump" for end in ("from", "to"))
                    against = row["to"] == here and (row["one_way"] or pumped)
                    there = row["to"] if row["from"] == here else row["from"]
                    if row["available"] and not against and there not in pipes:
                        yield from extend((*pipes, there), (*valves, name))

        return list(extend((source,), ()))

    def hazards(self, pipes, valves):
        return [
            sum(
                self.hazard(valve, "open" if valve == outlet else "closed")
                for valve in self.valves_at(pipe)
                if valve != entry
            )
            for pipe, entry, outlet in zip(pipes, (None, *valves), (*valves, None), strict=True)
        ]

    def srp(self, pipes, valves):
        pairs = zip(pipes, self.hazards(pipes, valves), strict=True)
        return sum(self.pipes[pipe]["length_m"] * math.exp(hazard) for pipe, hazard in pairs)

    def best(self, source, destination, busy=()):
        routes = self.routes(source, destination, busy)
        return min((self.srp(*route) for route in routes), default=None)

    def front(self, source, destination):
        points = sorted(
            (
                math.fsum(self.pipes[pipe]["length_m"] for pipe in route[0]),
                sum(self.hazards(*route)),
            )
            for route in self.routes(source, destination)
        )
        front = []
        for length, hazard in points:
            if not front or hazard < front[-1][1] * (1 - 1e-12):
                front.append((length, hazard))
        return front

    def best_together(self, journeys):
        priced = [
            [(set(route[0]), self.srp(*route)) for route in self.routes(*journey)]
            for journey in journeys
        ]
        choices = [(set(), 0.0)]
        for options in priced:
            choices = [
                (used | pipes, total + srp)
                for (used, total), (pipes, srp) in product(choices, options)
                if not used & pipes
            ]
        return min((total for _, total in choices), default=None)
