"""The reliability of a terminal's operating states, and the segments that matter most."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.checks import check_number, check_times
from workbench.core.results import Result
from workbench.reliability.blocks.measures import b_life, importance, mttf, reliability
from workbench.reliability.terminal.model import Terminal, check_terminal, diagram
from workbench.reliability.terminal.result import Curves, Ranking

_READINGS = {
    "segment": "lines are cross-connected at every joint, by connections that never fail",
    "line": "lines are separate, so one failed segment takes out its whole line",
}
_RANKED_BY = ["probability", "birnbaum", "criticality", "raw"]


def _assumptions(plant: Terminal, redundancy: str, segment_rate: float | None) -> tuple[str, ...]:
    found = [
        "Segments are new at time 0, fail independently, and are not repaired.",
        f"Unless a state fixes its own reading, {_READINGS[redundancy]}.",
    ]
    if plant.unrated and segment_rate is not None:
        found.append(f"{plant.unrated:,} segments take the assumed rate {segment_rate:g} a year.")
    return (*found, *plant.notes)


def assess(
    plant: Terminal, years: float, *, redundancy: str = "segment", segment_rate: float | None = None
) -> Result:
    """Each state's reliability and unreliability over a mission, and its B10 and mean lives.

    `redundancy` and `segment_rate` are as for `diagram`.

    >>> from workbench import data_path
    >>> from workbench.reliability.terminal import load
    >>> states = assess(load(data_path("terminal")), 1, segment_rate=0.0062)
    >>> round(float(states.table.reliability["z4"]), 9)
    0.966303876
    """
    years = check_number("years", years, at_least=0)
    rows = {}
    for state in check_terminal(plant).states:
        system = diagram(plant, state, redundancy=redundancy, segment_rate=segment_rate)
        rows[state] = {
            **reliability(system, years).table.iloc[0],
            "b10_life": b_life(system).value,
            "mean_life": mttf(system).value,
        }
    return Result(
        title=f"Each state over {years:g} year{'s' * (years != 1)}, redundancy by {redundancy}",
        table=pd.DataFrame.from_dict(rows, orient="index").rename_axis("state"),
        method="exact",
        units=dict.fromkeys(("b10_life", "mean_life"), "years"),
        assumptions=_assumptions(plant, redundancy, segment_rate),
    )


def curves(
    plant: Terminal,
    years: ArrayLike,
    *,
    redundancy: str = "segment",
    segment_rate: float | None = None,
) -> Curves:
    """Each state's reliability and unreliability at the given times, in years."""
    times = pd.Index(np.ravel(check_times("years", years)), name="years")
    working, failed = pd.DataFrame(index=times), pd.DataFrame(index=times)
    for state in check_terminal(plant).states:
        system = diagram(plant, state, redundancy=redundancy, segment_rate=segment_rate)
        table = reliability(system, times.to_numpy()).table
        working[state], failed[state] = table.reliability.to_numpy(), table.unreliability.to_numpy()
    return Curves(
        title=f"Reliability of each state, redundancy by {redundancy}",
        table=working,
        method="exact",
        assumptions=_assumptions(plant, redundancy, segment_rate),
        unreliability=failed,
    )


def rank_segments(
    plant: Terminal,
    state: str,
    years: float,
    *,
    redundancy: str = "segment",
    segment_rate: float | None = None,
) -> Ranking:
    """A state's segments, the most critical first, with those of equal standing in one row.

    `probability` is the segment's own chance of failing within the mission. `birnbaum` is the rise
    in the state's unreliability for each unit of that chance, `criticality` the share of it that
    a perfect segment would remove, and `raw` the factor by which it grows if the segment is lost.

    Raises InputError if the state cannot fail within the mission.
    """
    system = diagram(plant, state, redundancy=redundancy, segment_rate=segment_rate)
    measures = importance(system, check_number("years", years, above=0)).table[_RANKED_BY]
    homes = {
        segment.name: name
        for name, lines in plant.subsystems.items()
        for line in lines.values()
        for segment in line
    }
    measures = measures.loc[[name for name in homes if name in measures.index]]
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, probability, birnbaum, *_ in measures.itertuples():
        # Like segments differ in the last bits, by the order in which products were taken.
        standing = (homes[name], f"{probability:.8e}", f"{birnbaum:.8e}")
        groups.setdefault(standing, []).append(name)
    table = measures.loc[[names[0] for names in groups.values()]].rename_axis("segment")
    table.insert(0, "alike", [len(names) for names in groups.values()])
    order = np.argsort([-float(f"{share:.8e}") for share in table.criticality], kind="stable")
    return Ranking(
        title=f"Segments of {state} by criticality, redundancy by {redundancy}",
        table=table.iloc[order],
        method="exact",
        assumptions=(
            "Each figure is for one segment; 'alike' counts those of its subsystem that equal it.",
            *_assumptions(plant, redundancy, segment_rate),
        ),
    )
