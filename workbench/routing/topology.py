"""What never changes in a network: its pipes, its valves and how they join, as arrays.

A valve `v` has two *arcs*: `2v` crosses it from its `from` pipe to its `to` pipe, and `2v + 1`
crosses it the other way. So `arc >> 1` is the valve, and `arc ^ 1` is the opposite arc.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import InputError, nearest
from workbench.core.tables.names import name_key

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Arcs = tuple[int, ...]

KINDS = ("pipe", "tank", "arm", "pump")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Topology:
    """Pipes and valves by number. `tails[arc]` is the pipe that an arc leaves."""

    pipe_names: tuple[str, ...]
    valve_names: tuple[str, ...]
    kinds: NDArray[np.str_]
    lengths_m: Floats
    positions: Floats | None
    tails: Integers
    marked_one_way: Flags

    @cached_property
    def heads(self) -> Integers:
        """The pipe that each arc enters."""
        return self.tails.reshape(-1, 2)[:, ::-1].ravel()

    @cached_property
    def exits(self) -> Integers:
        """All arcs, grouped by the pipe they leave; `first_exit` says where each group starts."""
        return np.argsort(self.tails, kind="stable").astype(np.int64)

    @cached_property
    def first_exit(self) -> Integers:
        """Where each pipe's arcs start in `exits`, with the total as a last entry."""
        counts = np.bincount(self.tails, minlength=len(self.pipe_names))
        return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)

    @cached_property
    def one_way(self) -> Flags:
        """Valves that pass flow only from `from` to `to`: those marked so, and a pump's."""
        at_pump = (self.kinds == "pump")[self.tails].reshape(-1, 2).any(axis=1)
        return self.marked_one_way | at_pump

    @cached_property
    def with_flow(self) -> Flags:
        """Arcs that do not run against a one-way valve."""
        return np.column_stack([np.ones_like(self.one_way), ~self.one_way]).ravel()

    @cached_property
    def is_terminal(self) -> Flags:
        """Tanks and arms, where a route may start or end but which it never runs through."""
        return np.isin(self.kinds, ("tank", "arm"))

    @cached_property
    def find_pipe(self) -> Callable[[object], int | None]:
        """A function from a pipe's name to its number, or None."""
        return _Finder(self.pipe_names)

    @cached_property
    def find_valve(self) -> Callable[[object], int | None]:
        """A function from a valve's name to its number, or None."""
        return _Finder(self.valve_names)

    def pipe(self, name: object) -> int:
        """A pipe's number, or an InputError with the nearest name."""
        if (number := self.find_pipe(name)) is None:
            raise InputError(f"There is no pipe {name!r}. {nearest(name, self.pipe_names)}")
        return number

    def valve(self, name: object) -> int:
        """A valve's number, or an InputError with the nearest name."""
        if (number := self.find_valve(name)) is None:
            raise InputError(f"There is no valve {name!r}. {nearest(name, self.valve_names)}")
        return number

    def journey(self, source: object, destination: object) -> tuple[int, int]:
        """The numbers of a source and a destination, which must differ."""
        ends = self.pipe(source), self.pipe(destination)
        if ends[0] == ends[1]:
            raise InputError(f"The source and the destination are both {source!r}. Change one.")
        return ends

    def exits_of(self, pipe: int) -> Integers:
        """The arcs that leave one pipe."""
        return self.exits[self.first_exit[pipe] : self.first_exit[pipe + 1]]

    def exits_of_all(self, pipes: Integers) -> tuple[Integers, Integers]:
        """The arcs that leave each of the pipes, and for each the position of its pipe."""
        counts = self.first_exit[pipes + 1] - self.first_exit[pipes]
        owners = np.repeat(np.arange(len(pipes)), counts)
        offsets = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        return self.exits[self.first_exit[pipes][owners] + offsets], owners

    def arcs_between(self, tail: int, head: int) -> Integers:
        """The arcs from one pipe to another: several where valves are in parallel."""
        arcs = self.exits_of(tail)
        return arcs[self.heads[arcs] == head]

    def pipes_along(self, arcs: Sequence[int]) -> list[int]:
        """The pipes of a route, from its source to its destination."""
        return [int(self.tails[arcs[0]]), *self.heads[list(arcs)].tolist()]

    def line_up(self, arcs: Sequence[int]) -> tuple[Integers, Integers]:
        """The valves that a route opens and those it closes, each once, in the route's order."""
        opened = np.array(arcs, dtype=np.int64) >> 1
        around = self.exits_of_all(np.array(self.pipes_along(arcs)))[0] >> 1
        around = around[np.sort(np.unique(around, return_index=True)[1])]
        return opened, around[~np.isin(around, opened)]

    def name_pipes(self, pipes: Sequence[int] | Integers) -> tuple[str, ...]:
        """Pipes' names from their numbers."""
        return tuple(self.pipe_names[pipe] for pipe in pipes)

    def name_valves(self, valves: Sequence[int] | Integers) -> tuple[str, ...]:
        """Valves' names from their numbers."""
        return tuple(self.valve_names[valve] for valve in valves)


class _Finder:
    """Looks names up exactly, and failing that without regard to case and spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: number for number, name in enumerate(names)}

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        loose: dict[str, int | None] = {}
        for name, number in self._exact.items():
            key = name_key(name)
            loose[key] = None if key in loose else number
        return loose

    def __call__(self, name: object) -> int | None:
        text = str(name)
        return self._exact[text] if text in self._exact else self._loose.get(name_key(text))
