"""A site's barrier library: events, components, how they act on each other, and the metrics.

Conditions read *signals*. An event `E` gives `E`, `E.on_time` and `E.detected`. A component `C`
gives `C.<mode>`, `C.isolated`, and `C.failed` (in any mode, isolated or used up).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from workbench.core.expressions import Expression

HEALTHY = "healthy"
DEFAULT_MODE = "fault"
EVENT_SUFFIXES = ("", ".on_time", ".detected")


@dataclass(frozen=True)
class Timing:
    """An exponential wait, a fixed wait, or with neither no wait at all."""

    rate_per_hour: float | None = None
    delay_hours: float | None = None

    @property
    def immediate(self) -> bool:
        """Whether there is no wait."""
        return self.rate_per_hour is None and self.delay_hours is None


@dataclass(frozen=True)
class Event:
    """Something that may happen during the work, such as a leak or a fire."""

    name: str
    timing: Timing
    condition: Expression | None = None
    during_work: tuple[str, ...] = ()
    location: str | None = None
    blocked_by: tuple[str, ...] = ()
    recovery: Timing | None = None
    recovery_condition: Expression | None = None

    @property
    def incoming(self) -> str:
        """For an event that can be blocked, the event that escalates to it."""
        assert self.condition is not None
        (name,) = self.condition.names
        return name

    @property
    def signals_read(self) -> frozenset[str]:
        """The signals on which its occurrence and its recovery depend."""
        conditions = (self.condition, self.recovery_condition)
        names = [name for one in conditions if one is not None for name in one.names]
        return frozenset([*names, *(f"{blocker}.failed" for blocker in self.blocked_by)])


@dataclass(frozen=True)
class Component:
    """A part of a barrier. `shares` says how its own faults divide among its failure `modes`."""

    name: str
    kind: str = "equipment"
    on_request: bool = False
    modes: tuple[str, ...] = (DEFAULT_MODE,)
    shares: tuple[float, ...] = (1.0,)

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The names by which conditions read its state."""
        return tuple(f"{self.name}.{state}" for state in (*self.modes, "isolated", "failed"))


@dataclass(frozen=True)
class Link:
    """Error propagation: after its wait, `component` is in `mode` for as long as `cause` holds."""

    cause: Expression
    component: str
    mode: str
    timing: Timing = Timing()


@dataclass(frozen=True)
class Detection:
    """A component's chances of missing an event: when healthy, then in each of its modes."""

    component: str
    event: str
    not_on_time: tuple[float, ...]
    never: tuple[float, ...]
    shares: tuple[float, ...]  # The component's, for `when_faulty`.

    @cached_property
    def when_faulty(self) -> dict[str, float]:
        """The chance of each outcome, given a fault of the component's own in an unknown mode."""
        return {
            outcome: sum(a * b for a, b in zip(self.shares, chances[1:], strict=True))
            for outcome, chances in (("not_on_time", self.not_on_time), ("never", self.never))
        }


@dataclass(frozen=True)
class Metric:
    """A probability to keep below a threshold. `condition` is set for the kind "failures" only."""

    name: str
    kind: str
    subject: str
    threshold: float
    condition: Expression | None = None

    @property
    def meaning(self) -> str:
        """What it is the probability of, in words."""
        return {
            "occurs": f"{self.subject} occurs",
            "late": f"{self.subject} occurs and is not detected on time",
            "undetected": f"{self.subject} occurs and is never detected",
            "failures": f"“{self.subject}” holds",
        }[self.kind]


@dataclass(frozen=True)
class Barrier:
    """The metrics that apply to some kinds of work, or some risks, at some locations."""

    name: str
    locations: tuple[str, ...]
    work: tuple[str, ...]
    risks: tuple[str, ...]
    metrics: tuple[Metric, ...]


@dataclass(frozen=True, eq=False)
class Library:
    """All that a site knows of its barriers. Components are listed causes first."""

    barriers: Mapping[str, Barrier]
    events: Mapping[str, Event]
    components: Mapping[str, Component]
    links: tuple[Link, ...]
    detections: tuple[Detection, ...]

    @cached_property
    def owners(self) -> dict[str, str]:
        """The event or component that each signal belongs to."""
        return signal_owners(self.events, self.components)

    @cached_property
    def locations(self) -> frozenset[str]:
        """Every location that has a barrier."""
        return frozenset(name for one in self.barriers.values() for name in one.locations)

    @cached_property
    def on_request(self) -> frozenset[str]:
        """The components that are in place only if a permit orders them."""
        return frozenset(name for name, one in self.components.items() if one.on_request)


def signal_owners(
    events: Mapping[str, object], components: Mapping[str, Component]
) -> dict[str, str]:
    """Map each signal to its event or component."""
    owners = {name + suffix: name for name in events for suffix in EVENT_SUFFIXES}
    return owners | {signal: name for name, one in components.items() for signal in one.signals}
