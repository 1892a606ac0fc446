"""A route as a result: its pipes, its costs and its line-up list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.results import Result
from workbench.routing.costs import Costs
from workbench.routing.network import Network, stuck_open
from workbench.routing.topology import Arcs, Flags, Integers

ASSUMPTIONS = (
    "Valves fail independently; pipes and pumps do not fail.",
    "A pipe's reliability is that of opening its exit and closing its valves other than the entry.",
)
_NAMES_SHOWN = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Route(Result):
    """One alignment. `table` has a row for each pipe, and `line_up` a row for each valve.

    `srp` is the sum of length / reliability in metres (equation 9), `reliability` the product of
    the pipes' (equation 7), and `network` the network as it stood when the route was priced.
    """

    topic = "routing"

    network: Network
    pipes: tuple[str, ...]
    to_open: tuple[str, ...]
    to_close: tuple[str, ...]
    srp: float
    length_m: float
    reliability: float
    unreliability: float

    @property
    def itinerary(self) -> str:
        """The pipes as one line of text, without the middle of a long route."""
        return itinerary(self.pipes)

    @property
    def line_up(self) -> pd.DataFrame:
        """Every valve to set: first those that isolate the route, then those along it."""
        network = self.network
        valves = [network.topology.valve(name) for name in (*self.to_close, *self.to_open)]
        opens = np.arange(len(valves)) >= len(self.to_close)
        opening, closing = network.hazards()
        return pd.DataFrame(
            {
                "valve": (*self.to_close, *self.to_open),
                "action": actions(network.is_open[valves], len(self.to_close)),
                "reliability": np.exp(-np.where(opens, opening[valves], closing[valves])),
            }
        )


def actions(was_open: Flags, to_close: int) -> list[str]:
    """What to do with each valve of a line-up, of which the first `to_close` isolate the route."""
    return [
        *("close" if state else "keep closed" for state in was_open[:to_close]),
        *("keep open" if state else "open" for state in was_open[to_close:]),
    ]


def describe(costs: Costs, arcs: Arcs, *, limits: tuple[str, ...] = ()) -> Route:
    """The result for a route. `limits` are the warnings of a search that was cut short."""
    network, topology = costs.network, costs.topology
    pipes = topology.name_pipes(topology.pipes_along(arcs))
    opened, closed = topology.line_up(arcs)
    to_open = topology.name_valves(opened)
    hazards, lengths = costs.along("hazard", arcs), costs.along("length", arcs)
    table = pd.DataFrame(
        {
            "pipe": pipes,
            "entered_by": ("", *to_open),
            "left_by": (*to_open, ""),
            "length_m": lengths,
            "reliability": np.exp(-hazards),
            "cost_m": costs.along("srp", arcs),
        }
    )
    hazard = math.fsum(hazards)
    return Route(
        title=f"Route from {pipes[0]} to {pipes[-1]}",
        table=table,
        method="bounded" if limits else "exact",
        assumptions=ASSUMPTIONS,
        warnings=(*limits, *isolation_notes(network, closed), *network.model.warnings),
        network=network,
        pipes=pipes,
        to_open=to_open,
        to_close=topology.name_valves(closed),
        srp=costs.total("srp", arcs),
        length_m=math.fsum(lengths),
        reliability=math.exp(-hazard),
        unreliability=-math.expm1(-hazard),
    )


def isolation_notes(network: Network, closed: Integers) -> tuple[str, ...]:
    """A warning if the line-up must close a valve that is out of service and open."""
    stuck = network.topology.name_valves(closed[stuck_open(network)[closed]])
    if not stuck:
        return ()
    return (
        f"The line-up must close {listing(stuck)}, out of service and open. Close it by hand or "
        "isolate it otherwise; the setting strict_isolation keeps routes away from such valves.",
    )


def listing(names: Sequence[str], separator: str = ", ") -> str:
    """Names for a sentence or a cell, with the middle of a long list left out."""
    if len(names) > _NAMES_SHOWN:
        half = _NAMES_SHOWN // 2 - 1
        names = [*names[:half], f"… {len(names) - 2 * half:,} more …", *names[-half:]]
    return separator.join(names)


def itinerary(pipes: Sequence[str]) -> str:
    """A route's pipes as one line of text."""
    return listing(pipes, " → ")
