"""The advice on each permit, and the board for the meeting that decides on them."""

from dataclasses import fields
from typing import Any

import pandas as pd

from workbench.barriers.conflicts import conflicts_of, failing, harms_by
from workbench.barriers.evaluation import risk_fields
from workbench.barriers.reasons import reasons_for
from workbench.barriers.remedies import Adviser
from workbench.barriers.results import ADVISORY, ASSUMPTIONS, Board, Decision, weakest
from workbench.barriers.site import Site
from workbench.barriers.solver import Solver
from workbench.core.checks import check_choice
from workbench.core.errors import InputError
from workbench.core.tasks import progress_bar

_CONFLICT_COLUMNS = ("permit", "other", "how", "metric", "with_other", "without", "serious")


def decide(site: Site, permit: str, **options: Any) -> Decision:
    """Advise on one permit: its verdict, the reasons, and what would clear a warning.

    The verdict is "warning" if a metric is not below its threshold, or if the application raises
    such a metric of another permit; "unknown" if anything is missing or in doubt; and only
    otherwise "acceptable". The options and errors are those of `evaluate`.

    >>> from workbench import barriers, data_path
    >>> decision = decide(barriers.load(data_path("work_permit")), "WP1")
    >>> decision.verdict, decision.remedies[0].text
    ('warning', 'Move WP1 to run from 2026-03-02 17:00 to 2026-03-03 05:00.')
    """
    return _decide(_solver(options), site, permit)


def review(site: Site, **options: Any) -> Board:
    """Advise on every permit that is not rejected, each with all the others in force.

    The options and errors are those of `evaluate`; the progress bar counts permits.

    >>> from workbench import barriers, data_path
    >>> review(barriers.load(data_path("work_permit"))).table["verdict"].to_dict()
    {'WP1': 'warning', 'WP2': 'warning'}
    """
    label = "Permits" if options.get("progress", True) else None
    solver = _solver(options | {"progress": False})
    permits = [one for one in site.permits.values() if one.status != "rejected"]
    if not permits:
        raise InputError("No permit is applied for or released, so there is nothing to review.")
    decisions = {}
    with progress_bar(label, len(permits)) as bar:
        for permit in sorted(permits, key=lambda one: one.start):
            decisions[permit.name] = _decide(solver, site, permit.name)
            bar.update()
    tables = {name: one.table for name, one in decisions.items()}
    conflicts = [row for one in decisions.values() for row in one.conflicts.itertuples(index=False)]
    metrics = [(name, *row) for name, table in tables.items() for row in table.itertuples()]
    columns = ["permit", "metric", *tables[permits[0].name].columns]
    return Board(
        title="Permits before the meeting",
        table=pd.DataFrame([_summary(one) for one in decisions.values()]).set_index("permit"),
        method=weakest(one.method for one in decisions.values()),
        assumptions=(ADVISORY, *ASSUMPTIONS),
        warnings=tuple(f"{k}: {text}" for k, one in decisions.items() for text in one.warnings),
        decisions=decisions,
        metrics=pd.DataFrame(metrics, columns=columns),
        conflicts=pd.DataFrame(conflicts, columns=_CONFLICT_COLUMNS),
    )


def _solver(options: dict[str, Any]) -> Solver:
    for name in options:
        check_choice("An option", name, [one.name for one in fields(Solver) if one.init])
    return Solver(**options)


def _decide(solver: Solver, site: Site, name: str) -> Decision:
    surroundings = solver.surroundings(site, name)
    risk = risk_fields(solver, surroundings)
    over = failing(solver, surroundings)
    conflicts = conflicts_of(solver, surroundings)
    harms = list(harms_by(solver, surroundings))
    reasons = reasons_for(solver, surroundings, over, conflicts, harms)
    remedies = Adviser(solver, surroundings, over, harms).remedies() if over or harms else ()
    if (over or harms) and not remedies:
        reasons += ("No later slot, held-back permit, repair or measure was found to clear this.",)
    if remedies and risk["gaps"]:
        reasons += ("A remedy clears the figures only. What is unknown must be settled as well.",)
    rows = [
        (*one[:3], one.metric.name, one.with_other, one.without, one.serious) for one in conflicts
    ]
    return Decision(
        title=f"Advice on {name}",
        reasons=reasons,
        remedies=remedies,
        conflicts=pd.DataFrame(rows, columns=_CONFLICT_COLUMNS),
        harmed=tuple(one.permit for one in harms),
        **risk,
    )


def _summary(decision: Decision) -> dict[str, Any]:
    permit, table = decision.permit, decision.table
    shares = table["probability"] / table["threshold"]
    return {
        "permit": permit.name,
        "verdict": decision.verdict,
        "status": permit.status,
        "work": "; ".join(permit.work),
        "locations": "; ".join(permit.locations),
        "start": permit.start,
        "end": permit.end,
        "worst_metric": shares.idxmax() if len(shares) else None,
        "times_threshold": shares.max() if len(shares) else float("nan"),
        "reasons": " ".join([*decision.warnings, *decision.reasons]),
        "remedies": " Or: ".join(remedy.text for remedy in decision.remedies),
    }
