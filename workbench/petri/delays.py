"""When an enabled transition fires: at once, at a rate, after a delay or at set times."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.expressions import Expression
from workbench.core.laws import Exponential, Lognormal, Weibull
from workbench.petri.quantities import Quantity, as_expression, set_fields


@dataclass(frozen=True, init=False)
class Immediate:
    """No delay. Of those enabled, only the highest priority compete, in proportion to weight.

    The weight may depend on the marking; a weight of zero disables the transition.
    """

    weight: Expression
    priority: int

    def __init__(self, weight: Quantity = 1, priority: int = 1) -> None:
        set_fields(
            self,
            weight=as_expression("the weight of an immediate transition", weight),
            priority=_as_priority(priority),
        )


@dataclass(frozen=True, init=False)
class Rate:
    """An exponential delay, given by its rate per unit time.

    The rate may depend on the marking, as in ``Rate("failure_rate * working")``, and follows the
    marking as it changes. A rate of zero disables the transition.
    """

    rate: Expression

    def __init__(self, rate: Quantity) -> None:
        set_fields(self, rate=as_expression("a rate", rate))


@dataclass(frozen=True, init=False)
class Fixed:
    """A fixed delay, counted from the moment of enabling and read in the marking that then lasts.

    Of timed events due at one instant, the higher priority goes first, then the earlier in the net.
    """

    delay: Expression
    priority: int

    def __init__(self, delay: Quantity, priority: int = 1) -> None:
        set_fields(
            self,
            delay=as_expression("a fixed delay", delay),
            priority=_as_priority(priority),
        )


@dataclass(frozen=True, init=False)
class At:
    """Set times on the clock, which starts at zero; with ``every``, each repeats for ever.

    The transition fires once at each time if it is enabled then; otherwise that time is skipped.
    Of timed events due at one instant, the higher priority goes first, then the earlier in the net.

    >>> At([10, 4]).times
    (4.0, 10.0)
    """

    times: tuple[float, ...]
    every: float | None
    priority: int

    def __init__(
        self, times: float | Iterable[float], every: float | None = None, priority: int = 1
    ) -> None:
        listed = times if isinstance(times, Iterable) and not isinstance(times, str) else [times]
        ordered = sorted(check_number("a set time", time, at_least=0) for time in listed)
        if not ordered or len(set(ordered)) < len(ordered):
            raise InputError(f"The set times are {ordered}. Give at least one, and each only once.")
        if every is not None:
            every = check_number("every", every, above=0)
            if ordered[-1] - ordered[0] >= every:
                raise InputError(
                    f"The set times {ordered} span a whole period of {every:g} or more. "
                    "List only the times of the first period."
                )
        priority = _as_priority(priority)
        set_fields(self, times=tuple(ordered), every=every, priority=priority)


@dataclass(frozen=True)
class Untimed:
    """No timing given, as in standard PNML. Only the token game and ``explore`` accept it."""


Delay: TypeAlias = Immediate | Rate | Fixed | At | Weibull | Lognormal | Untimed


def as_delay(transition: str, delay: object) -> Delay:
    """Return the delay that a delay, a lifetime law or the holder of a law stands for."""
    law = getattr(delay, "law", delay)
    if isinstance(law, Exponential):
        return Rate(law.rate)
    if isinstance(law, Delay):
        return law
    raise InputError(
        f"The delay of transition {transition!r} is {delay!r}. Give Immediate(), Rate(rate), "
        "Fixed(delay), At(times), or an exponential, Weibull or lognormal law."
    )


def _as_priority(priority: int) -> int:
    return check_integer("priority", priority, at_least=0, below=2**31)
