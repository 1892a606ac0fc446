"""Every standard figure that can be had for a net, each by the best method that the net allows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError, LimitError, SolverError
from workbench.core.expressions import Expression, Name, Number, Operation, check_quotes
from workbench.core.results import Estimate, Result
from workbench.petri.delays import At, Immediate, Rate, Untimed
from workbench.petri.elements import Reward
from workbench.petri.exact import long_run, probability_to_reach, time_to_reach
from workbench.petri.net import Net, check_is_net
from workbench.petri.pilot import Pilot
from workbench.petri.quantities import Quantity, as_expression
from workbench.petri.results import Curves
from workbench.petri.space import MAX_MARKINGS, StateSpace, explore
from workbench.petri.validation import check_expression

_TIMED_FIGURES = ("long_run_probability", "mean_time_to_condition", "probability_by_horizon")
_DEADLOCK = "deadlock"
_MOST_DEAD_MARKINGS = 200
# Markings times places and transitions: beyond this, the table of averages would fill the memory.
_MOST_AVERAGED = 2e7
_CURVE_POINTS, _MOST_MARKINGS_FOR_A_CURVE = 41, 200_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Survey(Result):
    """A net's standard figures. ``result["name"]`` is one, or None if it could not be had.

    Attributes:
        table: A row a figure: its ``value``, ``method``, interval if simulated, and a ``remark``,
            which says why where there is no value.
        space: The reachable markings, if they were searched.
        averages: The long-run mean tokens of each place and firing rate of each transition.
        curve: The probability of having reached the condition, up to the horizon.
    """

    topic = "petri"

    space: StateSpace | None
    averages: pd.DataFrame | None
    curve: Curves | None

    def __getitem__(self, name: str) -> float | None:
        value = self.table.loc[check_choice("The figure", name, list(self.table.index)), "value"]
        return None if pd.isna(value) else value


def survey(
    net: Net,
    condition: Quantity | None = None,
    *,
    horizon: float | None = None,
    method: str = "auto",
    histories: int = 100_000,
    seed: int = 0,
    max_markings: int = MAX_MARKINGS,
) -> Survey:
    """Count a net's markings, and find how often and how soon a condition holds.

    A net of immediate, exponential and set-time transitions is solved exactly, one with other
    delays is simulated, and one without timing has only its markings searched.

    Args:
        net: The net.
        condition: On places and constants. The word ``deadlock`` stands for the dead markings.
        horizon: The time by which the condition is to be reached.
        method: "auto", or "simulated" to skip the search, as an unbounded net needs.
        histories: The most histories of a simulation.
        seed: Decides a simulation's random numbers.
        max_markings: The limit of the search.

    Raises:
        LimitError: If a net that needs no simulation is unbounded or too large.

    >>> from workbench.petri import Transition
    >>> lamps = Net({"lit": 2}, [Transition("fail", Rate("0.5 * lit"), inputs="lit")])
    >>> round(survey(lamps, "deadlock")["mean_time_to_condition"], 12)
    3.0
    """
    check_choice("method", method, ("auto", "simulated"))
    if horizon is not None:
        horizon = check_number("horizon", horizon, at_least=0)
    pilot = Pilot(
        check_is_net(net),
        check_integer("histories", histories, at_least=2),
        check_integer("seed", seed, at_least=0),
    )
    return _Surveyor(net, condition, horizon, max_markings).run(pilot, method == "simulated")


class _Surveyor:
    """Fills in the figures one by one."""

    def __init__(
        self, net: Net, condition: Quantity | None, horizon: float | None, max_markings: int
    ) -> None:
        self.net, self.horizon, self.max_markings = net, horizon, max_markings
        self.condition: Expression | None = None
        self.on_deadlock = False
        if condition is not None and str(condition).strip():
            if isinstance(condition, str):
                check_quotes(condition, net.place_names)
            given = as_expression("the condition", condition)
            self.on_deadlock = _DEADLOCK in given.names - {*net.place_names, *net.constants}
            check_expression(net, "the condition", given.substitute({_DEADLOCK: 0}))
            self.condition = Operation("!=", (given, Number(0.0)))
        self.rows: dict[str, dict[str, Any]] = {}
        self.warnings: list[str] = []
        if self.condition is not None and not self.condition.names:
            self.warnings.append(
                "The condition names no place, so it is the same in every marking."
            )
        self.space: StateSpace | None = None
        self.averages: pd.DataFrame | None = None
        self.curve: Curves | None = None

    def run(self, pilot: Pilot, must_simulate: bool) -> Survey:
        untimed = [one.name for one in self.net.transitions if isinstance(one.delay, Untimed)]
        markovian = all(
            isinstance(one.delay, Immediate | Rate | At) for one in self.net.transitions
        )
        if untimed and must_simulate:
            raise InputError(f"Transition {untimed[0]!r} has no timing, so it cannot be simulated.")
        reachable = self.search(skip=must_simulate, needed=markovian or bool(untimed))
        if untimed:
            self.omit(
                f"A rate or delay is missing for transition {untimed[0]!r}"
                + (f" and {len(untimed) - 1:,} more." if untimed[1:] else "."),
                *_TIMED_FIGURES,
            )
        elif self.condition is None:
            self.omit("No condition was given.", *_TIMED_FIGURES)
        elif reachable is False:
            self.never()
        elif markovian and self.space is not None:
            self.solve(self.space, self.condition)
        else:
            self.simulate(pilot, self.condition)
        if self.horizon is None and not untimed and self.condition is not None:
            self.omit("No horizon was given.", "probability_by_horizon")
        if markovian and self.space is not None:
            self.average(self.space)
        return self.result()

    def put(self, name: str, value: float | Estimate | None, remark: str = "") -> None:
        row: dict[str, Any] = {"value": value, "method": "" if value is None else "exact"}
        if isinstance(value, Estimate):
            row = {"value": value.mean, "method": "simulated", "low": value.low, "high": value.high}
            row |= {"standard_error": value.standard_error, "samples": value.samples}
        self.rows[name] = row | {"remark": remark}

    def omit(self, reason: str, *names: str) -> None:
        for name in names:
            self.put(name, None, reason)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """One figure that is out of reach does not cost the others."""
        try:
            yield
        except (LimitError, SolverError) as error:
            self.omit(str(error), name)
            self.warnings.append(f"There is no figure for {name.replace('_', ' ')}. {error}")

    def search(self, *, skip: bool, needed: bool) -> bool | None:
        """Count the markings, and return whether any meets the condition, if that is known."""
        counts = ("reachable_markings", "tangible_markings", "dead_markings")
        self.omit("The search was skipped, as asked.", *counts)
        try:
            self.space = None if skip else explore(self.net, max_markings=self.max_markings)
        except LimitError as error:
            if needed:
                raise LimitError(f"{error} A timed net can still take method=simulated.") from None
            self.omit(f"With the delays left aside: {error}", *counts)
        if self.on_deadlock and self.condition is not None:
            self.condition = self.condition.substitute({_DEADLOCK: self.deadlock()})
        if self.space is None:
            return None
        for name in counts:
            caveat = " ".join(self.space.warnings) if name == "tangible_markings" else ""
            self.put(name, int(self.space.table["count"][name.partition("_")[0]]), caveat)
        if self.condition is None:
            return None
        meeting = len(self.space.find(self.condition))
        remark = _vanishing_remark(self.space, self.condition, meeting) if meeting else ""
        self.put("markings_meeting_condition", meeting, remark)
        return meeting > 0

    def deadlock(self) -> Expression:
        if self.space is None or len(self.space.dead_markings) > _MOST_DEAD_MARKINGS:
            raise InputError(
                f"'{_DEADLOCK}' needs a finished search that finds at most {_MOST_DEAD_MARKINGS} "
                "dead markings. Write the condition in terms of places."
            )
        markings = [
            Operation(
                "and", tuple(Operation("==", (Name(p), Number(float(n)))) for p, n in row.items())
            )
            for row in self.space.dead_markings.to_dict("records")
        ]
        return Operation("or", (Number(0.0), *markings))

    def never(self) -> None:
        for name, value in zip(_TIMED_FIGURES, (0.0, math.inf, 0.0), strict=True):
            self.put(name, value, "No reachable marking meets the condition.")

    def solve(self, space: StateSpace, condition: Expression) -> None:
        with self.attempt("long_run_probability"):
            self.put("long_run_probability", long_run(space, {"share": condition})["share"])
        with self.attempt("mean_time_to_condition"):
            passage = time_to_reach(space, condition)
            chance = (
                f"It may never be reached: the chance that it is, is {passage['probability']:.8g}."
            )
            time = passage["mean_time"]
            self.put("mean_time_to_condition", time, chance if math.isinf(time) else "")
        if self.horizon is not None:
            drawn = self.horizon > 0 and space.marking_count <= _MOST_MARKINGS_FOR_A_CURVE
            times = np.linspace(0, self.horizon, _CURVE_POINTS) if drawn else [self.horizon]
            with self.attempt("probability_by_horizon"):
                curve = probability_to_reach(space, condition, times)
                self.put("probability_by_horizon", float(curve["probability"][-1]))
                title = "Probability of having reached the condition"
                self.curve = replace(curve, title=title) if drawn else None

    def simulate(self, pilot: Pilot, condition: Expression) -> None:
        with self.attempt("long_run_probability"):
            self.put("long_run_probability", *pilot.long_run(condition))
        with self.attempt("mean_time_to_condition"):
            self.put("mean_time_to_condition", *pilot.mean_time(condition))
        if self.horizon is not None:
            with self.attempt("probability_by_horizon"):
                chance, self.curve = pilot.chance_by(condition, self.horizon, _CURVE_POINTS)
                self.put("probability_by_horizon", chance)

    def average(self, space: StateSpace) -> None:
        places, transitions = self.net.place_names, [one.name for one in self.net.transitions]
        if space.marking_count * (len(places) + len(transitions)) > _MOST_AVERAGED:
            return
        rewards = [Reward(Name(place)) for place in places]
        rewards += [Reward(impulses={transition: 1}) for transition in transitions]
        try:
            values = long_run(space, {str(key): one for key, one in enumerate(rewards)})
        except (LimitError, SolverError) as error:
            self.warnings.append(f"There are no long-run averages. {error}")
            return
        kinds = ["mean tokens"] * len(places) + ["firings per unit time"] * len(transitions)
        self.averages = pd.DataFrame(
            {
                "name": [*places, *transitions],
                "measure": kinds,
                "value": list(values.table["value"]),
            }
        )

    def result(self) -> Survey:
        table = pd.DataFrame(list(self.rows.values()), list(self.rows), dtype=object)
        simulated = (table["method"] == "simulated").any()
        return Survey(
            title="What the net gives",
            table=table[[*table.columns.drop("remark"), "remark"]].rename_axis("figure"),
            method="simulated" if simulated else "exact",
            assumptions=(
                *self.net.notes,
                "Times are in the net's own unit.",
                "A condition counts as reached in any marking, also a vanishing one.",
            ),
            warnings=tuple(self.warnings),
            space=self.space,
            averages=self.averages,
            curve=self.curve,
        )


def _vanishing_remark(space: StateSpace, condition: Expression, meeting: int) -> str:
    """A condition met for an instant, as while a standby starts, is seldom what was meant."""
    if not space.vanishing_count:
        return ""
    places = {name: space.markings[name].to_numpy() for name in condition.names & {*space.markings}}
    truths = condition.evaluate({**space.net.constants, **places})
    vanishing = meeting - np.count_nonzero(np.broadcast_to(truths, space.tangible_count))
    if not vanishing:
        return ""
    return f"That includes vanishing ones ({vanishing:,}), which count although they take no time."
