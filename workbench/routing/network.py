"""A valve network at one moment: its topology, its valves' condition and what is unavailable."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from workbench.core.checks import check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError
from workbench.reliability.valves import Move, ValveModel
from workbench.routing.topology import Flags, Floats, Topology

Names = str | Iterable[str]

# Far past the point where reliability is 0, yet low enough for sums of hazards to stay finite.
_HAZARD_CAP = 1e100


class Hold(NamedTuple):
    """Pipes in use by a running alignment."""

    order: str
    pipes: tuple[int, ...]
    until_hour: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Network(Viewable):
    """Pipes joined by valves. It never changes: each method returns a new network.

    Get one from `load`, `from_tables` or `from_networkx`, and read it through `pipes`, `valves`
    and `model`. Its other fields are working arrays that may differ between versions.
    """

    topic = "routing"

    topology: Topology
    is_open: Flags
    commutations: Floats
    hours: Floats
    valve_available: Flags
    pipe_available: Flags
    model: ValveModel
    strict_isolation: bool = False
    holds: tuple[Hold, ...] = ()

    def __repr__(self) -> str:
        return f"Network of {len(self.pipe_available):,} pipes and {len(self.hours):,} valves"

    @property
    def pipes(self) -> pd.DataFrame:
        """A copy of the pipes' table, which `from_tables` reads back."""
        topology = self.topology
        frame = pd.DataFrame(
            {
                "pipe": topology.pipe_names,
                "length_m": topology.lengths_m,
                "kind": topology.kinds,
                "available": self.pipe_available,
            }
        )
        if topology.positions is not None:
            frame[["x", "y"]] = topology.positions
        return frame

    @property
    def valves(self) -> pd.DataFrame:
        """A copy of the valves' table, with each one's reliability to open and to close."""
        topology, (opening, closing) = self.topology, self.hazards()
        return pd.DataFrame(
            {
                "valve": topology.valve_names,
                "from": topology.name_pipes(topology.tails[::2]),
                "to": topology.name_pipes(topology.tails[1::2]),
                "state": np.where(self.is_open, "open", "closed"),
                "commutations": self.commutations,
                "hours": self.hours,
                "one_way": topology.one_way,
                "available": self.valve_available,
                "reliability_to_open": np.exp(-opening),
                "reliability_to_close": np.exp(-closing),
            }
        )

    def with_model(self, model: ValveModel) -> Self:
        """The same network under another valve model."""
        if not isinstance(model, ValveModel):
            raise InputError("model must be a ValveModel. For a fit, use ValveModel.from_fit(fit).")
        return replace(self, model=model)

    def without(self, *, pipes: Names = (), valves: Names = ()) -> Self:
        """The network with these pipes and valves out of service too."""
        pipe_available, valve_available = self.pipe_available.copy(), self.valve_available.copy()
        pipe_available[[self.topology.pipe(name) for name in _listed(pipes)]] = False
        valve_available[self._valve_numbers(valves)] = False
        return replace(self, pipe_available=pipe_available, valve_available=valve_available)

    def occupied(self, pipes: Names, *, order: str, until_hour: float | None = None) -> Self:
        """The network with these pipes in use by another order, until the given hour."""
        until = math.inf if until_hour is None else check_number("until_hour", until_hour, above=0)
        numbers = tuple(self.topology.pipe(name) for name in _listed(pipes))
        return replace(self, holds=(*self.holds, Hold(str(order), numbers, until)))

    def aged(self, *, hours: float, commutations: float, valves: Names | None = None) -> Self:
        """The network after more use of the given valves, or of all."""
        chosen = np.full(len(self.hours), valves is None)
        chosen[self._valve_numbers(() if valves is None else valves)] = True
        more_hours = check_number("hours", hours, at_least=0)
        more_commutations = check_number("commutations", commutations, at_least=0)
        return replace(
            self,
            hours=self.hours + more_hours * chosen,
            commutations=self.commutations + more_commutations * chosen,
        )

    def overhauled(self, valves: Names) -> Self:
        """The network with these valves as new: no hours and no commutations."""
        hours, commutations = self.hours.copy(), self.commutations.copy()
        chosen = self._valve_numbers(valves)
        hours[chosen] = commutations[chosen] = 0.0
        return replace(self, hours=hours, commutations=commutations)

    def hazards(self) -> tuple[Floats, Floats]:
        """Each valve's cumulative hazard, −ln(reliability), of being open and of being closed."""

        def hazard(move: Move, valves: Flags | slice) -> Floats:
            values = self.model.cumulative_hazard(
                hours=self.hours[valves], commutations=self.commutations[valves], move=move
            )
            return np.minimum(values, _HAZARD_CAP)

        opening = hazard("stay", slice(None))
        closing = opening.copy()
        opening[~self.is_open] = hazard("open", ~self.is_open)
        closing[self.is_open] = hazard("close", self.is_open)
        return opening, closing

    def _valve_numbers(self, valves: Names) -> list[int]:
        return [self.topology.valve(name) for name in _listed(valves)]


def _listed(names: Names) -> Iterable[str]:
    return names if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def check_network(network: object) -> None:
    """Refuse what is not a network, such as the case that holds one."""
    if not isinstance(network, Network):
        raise InputError(
            f"network must be a Network, not a {type(network).__name__}. "
            "Pass case.network, or build one with from_tables or from_networkx."
        )


def stuck_open(network: Network) -> Flags:
    """Valves that are out of service in the open state."""
    return network.is_open & ~network.valve_available


def serviceable_pipes(network: Network) -> Flags:
    """Pipes that a route may use when no other alignment holds them."""
    usable = network.pipe_available.copy()
    if network.strict_isolation:
        usable[network.topology.tails[np.repeat(stuck_open(network), 2)]] = False
    return usable


def flowing_arcs(network: Network) -> Flags:
    """Arcs whose valve is in service and passes flow that way."""
    return network.topology.with_flow & np.repeat(network.valve_available, 2)
