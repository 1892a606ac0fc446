"""The assumptions and warnings that go with a plant's results."""

from __future__ import annotations

import numpy as np
import pandas as pd

from workbench.production.losses import MOST_UNITS_OUT, as_levels_see
from workbench.production.model import Plant
from workbench.production.net import QUEUE_LENGTH, working_crews
from workbench.production.result import Occupancy


def simulated(histories: int, hours: float, confidence: float) -> str:
    """What a simulation ran."""
    return (
        f"{histories:,} histories of {hours:,.10g} h, each starting as new; "
        f"{100 * confidence:.4g}% intervals."
    )


def smaller_record(histories: int, hours: float) -> str:
    """The warning that losses rest on a smaller run than the other figures."""
    return (
        f"This plant is large, so its losses by unit come from only {histories:,} histories of "
        f"{hours:,.0f} h. They add up to the whole loss only roughly."
    )


def assumptions(plant: Plant) -> list[str]:
    """The rules by which this plant was modelled."""
    found = [
        "Rates are constant. Units keep failing while production is stopped, except where a "
        "rate has a condition."
    ]
    repairers = {crew for unit in plant.units for crew in unit.crews.values()}
    for crew in plant.crews:
        if crew.name in repairers:
            habit = (
                "leaves a repair for a more urgent one" if crew.preemptive else "ends each repair"
            )
            found.append(f"The crew '{crew.name}' {habit}.")
    if plant.standbys:
        found.append("A standby starts at once and without fail.")
    if plant.tasks:
        found.append("Tasks fall due by the calendar, go in that order, and leave a unit as new.")
    return found


def lasting_failures(plant: Plant) -> list[str]:
    """A warning for each type that can go down for good, which is often a forgotten row."""
    return list(
        dict.fromkeys(
            f"Type '{unit.type}' is never repaired from the state '{state}'."
            for unit in plant.units
            for state in unit.down_states
            if any(change.target == state and change.rate_per_hour for change in unit.changes)
            and not any(change.source == state and change.rate_per_hour for change in unit.changes)
        )
    )


def idle_crews(plant: Plant) -> list[str]:
    """A warning if a crew has no work while repairs name none: often a misnamed column."""
    if any(unit.crews for unit in plant.units) or len(working_crews(plant)) == len(plant.crews):
        return []
    return ["No repair names a crew, so none ever waits. Check the column 'crew' of the rates."]


def tasks_beyond(plant: Plant, hours: float) -> list[str]:
    """A warning for the tasks that a simulation ends too soon to see."""
    late = ", ".join(task.name for task in plant.tasks if task.first_due_hours >= hours)
    if not late:
        return []
    return [
        f"These tasks are not due within the {hours:,.10g} h simulated, so cost nothing: {late}."
    ]


def unseen_levels(levels: pd.DataFrame) -> list[str]:
    """A warning for the levels that a simulation never met."""
    unseen = ", ".join(levels.index[levels["probability"] == 0])
    if not unseen:
        return []
    return [f"No history met these levels, which may be rare rather than impossible: {unseen}."]


def backlog(share_of_time_full: float) -> list[str]:
    """A warning if preventive tasks piled up."""
    if not share_of_time_full:
        return []
    return [
        f"Preventive work falls behind: for {100 * share_of_time_full:.3g}% of the time, "
        f"{QUEUE_LENGTH} or more rounds of tasks were waiting. Those beyond the first "
        f"{QUEUE_LENGTH} are taken in no set order."
    ]


def equal_shares(plant: Plant, occupancy: Occupancy) -> list[str]:
    """A warning if a noticeable part of the loss could not be attributed by Shapley's value."""
    out = np.count_nonzero(as_levels_see(plant, occupancy.situations), axis=1)
    share = occupancy.shares[out > MOST_UNITS_OUT].mean(axis=1).sum()
    if share < 1e-9:
        return []
    return [
        f"For {100 * share:.3g}% of the time more than {MOST_UNITS_OUT} units are out. "
        "They share the loss of that time equally."
    ]
