"""The colour sets of the net: the kinds of token, and the arithmetic of their inscriptions."""

import math
from functools import lru_cache
from typing import NamedTuple

from workbench.reliability.valves import Move, ValveModel
from workbench.routing.model import leg_end, moment

# Ranks in the queue of orders, most urgent first.
PRESET, UNDER_REVIEW, QUEUED = range(3)


class Link(NamedTuple):
    """The paper's triplet (pipe, valve, pipe). Each valve has one for either direction."""

    pipe: str
    valve: str
    next_pipe: str
    flows: bool

    def __str__(self) -> str:
        return f"({self.pipe}, {self.valve}, {self.next_pipe})"


class Pipe(NamedTuple):
    """A pipe, which a route may run `through` unless it is a tank or an arm."""

    name: str
    length_m: float
    through: bool
    available: bool

    def __str__(self) -> str:
        return f"{self.name}: {self.length_m:g} m"


class Valve(NamedTuple):
    """A valve's influence factors, counted up to `counted_to`, and its law."""

    name: str
    is_open: bool
    commutations: float
    hours: float
    model: ValveModel
    counted_to: float = 0.0

    def reliability(self, *, to_open: bool) -> float:
        """The chance of being open, or closed, when asked."""
        move: Move = "stay" if to_open == self.is_open else "open" if to_open else "close"
        return _reliability(self.model, self.hours, self.commutations, move)

    def __str__(self) -> str:
        state = "open" if self.is_open else "closed"
        return f"{self.name}: {state}, Cs {self.commutations:g}, T {self.hours:g} h"


@lru_cache(maxsize=4096)
def _reliability(model: ValveModel, hours: float, commutations: float, move: Move) -> float:
    return float(model.reliability(hours=hours, commutations=commutations, move=move))


class Request(NamedTuple):
    """An order that needs a route. The least `rank` goes first."""

    rank: tuple[int, float, int]
    name: str
    source: str
    destination: str
    hours_left: float
    review_hours: float
    route: tuple[str, ...] | None
    tried_at: float = -1.0

    def allows(self, path: "Path", pipe: str) -> bool:
        """An alignment already set only follows its own pipes."""
        return self.route is None or self.route[len(path.pipes)] == pipe

    def __str__(self) -> str:
        return f"{self.name}: {self.source} to {self.destination}, {self.hours_left:g} h"


class Path(NamedTuple):
    """A path from the source. `srp` covers its last pipe only once it is `complete`."""

    pipes: tuple[str, ...]
    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    srp: float = 0.0
    complete: bool = False

    @property
    def pipe_to_price(self) -> str:
        """The pipe whose exit has just been chosen."""
        return self.pipes[-1 if self.complete else -2]

    def __str__(self) -> str:
        return f"{' → '.join(self.pipes)}{'' if self.complete else ' …'} (SRP {self.srp:.6g})"


class Pricing(NamedTuple):
    """A new path, and the product so far of equation 1 for its pipe."""

    path: Path
    reliability: float

    def closing(self, valve: Valve) -> "Pricing":
        """With one more valve to close."""
        path = self.path._replace(closed=(*self.path.closed, valve.name))
        return Pricing(path, self.reliability * valve.reliability(to_open=False))

    def priced(self, pipe: Pipe) -> Path:
        """Equations 8 and 9: the path with this pipe's length / reliability added."""
        cost = pipe.length_m / self.reliability if self.reliability else math.inf
        return self.path._replace(srp=self.path.srp + (cost if pipe.length_m else 0.0))

    def __str__(self) -> str:
        return f"{self.path.pipe_to_price} on {self.path}: R {self.reliability:.6g}"


class Alignment(NamedTuple):
    """An order on a path, from an hour on."""

    request: Request
    path: Path
    start_hour: float

    @property
    def finish_hour(self) -> float:
        """When the order will be done."""
        return moment(self.start_hour + self.request.hours_left)

    @property
    def end_hour(self) -> float:
        """When this period ends, by review or by finishing."""
        return leg_end(self.start_hour, self.finish_hour, self.request.review_hours)

    def requeued(self, now: float, rank: int) -> Request:
        """The rest of the order, back in the queue."""
        _, start_hour, position = self.request.rank
        return self.request._replace(
            rank=(rank, start_hour, position), hours_left=moment(self.finish_hour - now)
        )

    def __str__(self) -> str:
        return f"{self.request.name} from hour {self.start_hour:g}: {self.path}"
