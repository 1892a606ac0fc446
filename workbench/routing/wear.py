"""How valves change with use, as a history that can be replayed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from workbench.routing.network import Network
from workbench.routing.topology import Integers


class LineUp(NamedTuple):
    """Valves are set at an hour. Each that changes state gains one commutation."""

    hour: float
    opened: Integers
    closed: Integers


class Service(NamedTuple):
    """Valves, open or closed, hold running alignments from one hour to another."""

    hour: float
    until_hour: float
    valves: Integers


Change = LineUp | Service


class Wear:
    """A working copy of a network's valves, which changes in place."""

    def __init__(self, network: Network, changes: Iterable[Change] = ()) -> None:
        self._network = network
        self.is_open = network.is_open.copy()
        self.commutations, self.hours = network.commutations.copy(), network.hours.copy()
        for change in changes:
            self.apply(change)

    def apply(self, change: Change) -> None:
        """Make one change."""
        if isinstance(change, Service):
            self.hours[change.valves] += change.until_hour - change.hour
            return
        for valves, state in ((change.opened, True), (change.closed, False)):
            self.commutations[valves] += self.is_open[valves] != state
            self.is_open[valves] = state

    def network(self) -> Network:
        """The network as it stands now."""
        return replace(
            self._network,
            is_open=self.is_open.copy(),
            commutations=self.commutations.copy(),
            hours=self.hours.copy(),
        )
