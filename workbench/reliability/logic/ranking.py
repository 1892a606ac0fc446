"""Importance measures, which say how much each component or basic event matters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.errors import InputError
from workbench.core.laws import Floats
from workbench.core.results import Result
from workbench.reliability.logic.families import Allowance
from workbench.reliability.logic.minimal import MinimalSets
from workbench.reliability.logic.structure import Structure

DEFINITIONS = {
    "birnbaum": "Birnbaum = Q1 - Q0, the change in Q for each unit of change in q.",
    "criticality": "Criticality = (Q1 - Q0) q / Q, the share of Q removed if the item never "
    "fails. Some tools call this Fussell-Vesely.",
    "fussell_vesely": "Fussell-Vesely = P(a minimal cut set that holds the item has failed) / Q.",
    "diagnostic": "Diagnostic = q Q1 / Q, the chance that the item has failed if the system has.",
    "raw": "Risk achievement worth, RAW = Q1 / Q.",
    "rrw": "Risk reduction worth, RRW = Q / Q0; infinite if no failure is possible without it.",
    "cut_sets": "Cut sets is the number of minimal cut sets that hold the item.",
}
_SYMBOLS = (
    "q is the probability that the item has failed and Q that the system has; Q1 and Q0 are Q "
    "with the item failed and working."
)
_BOUNDED = (
    "The cut sets are too many to unite exactly within max_nodes, so the Fussell-Vesely column "
    "is an upper bound. Every other column is exact."
)
_NOT_COHERENT = (
    "The logic has negations. Birnbaum and criticality may be negative, and Fussell-Vesely may "
    "pass 1, since cut sets leave out what must not have happened."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Importance(Result):
    """Importance measures, a row an item, the most critical first. `assumptions` defines them."""

    topic = "blocks"


def rank_importance(
    title: str,
    structure: Structure,
    family: MinimalSets,
    names: Sequence[str],
    chances: tuple[Floats, Floats],
    assumptions: tuple[str, ...],
    warnings: tuple[str, ...],
) -> Importance:
    """The result for the named variables, given the chances that each has failed and has not."""
    failed, working = chances
    effect = structure.sensitivity(failed[:, None], working[:, None])
    top = float(effect.true[0])
    if top == 0:
        raise InputError(
            "The probability of failure is 0 here, and importance is measured against it. "
            "Choose a later time, or check the model."
        )
    allowance = Allowance(structure.max_nodes)
    with np.errstate(divide="ignore", over="ignore"):
        table = pd.DataFrame(
            {
                "probability": failed,
                "birnbaum": effect.slope[:, 0],
                "criticality": effect.slope[:, 0] * (failed / top),
                "fussell_vesely": family.unions(failed, working, allowance) / top,
                "diagnostic": np.minimum(effect.if_true[:, 0] * (failed / top), 1.0),
                "raw": effect.if_true[:, 0] / top,
                "rrw": top / effect.if_false[:, 0],
                "cut_sets": _counts(family.occurrences()),
            },
            index=pd.Index(names, name="name"),
        )
    if structure.is_coherent:
        table["fussell_vesely"] = np.minimum(table["fussell_vesely"], table["diagnostic"])
    bounded = allowance.steps < 0
    return Importance(
        title=title,
        table=table.iloc[highest_first(table["criticality"])],
        method="bounded" if bounded else "exact",
        assumptions=(*assumptions, _SYMBOLS, *DEFINITIONS.values()),
        warnings=(*warnings, *[_BOUNDED] * bounded, *[_NOT_COHERENT] * (not structure.is_coherent)),
    )


def highest_first(values: Iterable[float]) -> NDArray[np.intp]:
    """The order of the values. Ties keep theirs, whatever rounding did to the last digits."""
    return np.argsort([-float(f"{value:.11e}") for value in values], kind="stable")


def _counts(counts: list[int]) -> NDArray[Any]:
    """Whole numbers where they fit in a column of them, else rounded."""
    if max(counts, default=0) < 2**63:
        return np.array(counts, dtype=np.int64)
    return np.array([float(Decimal(count)) for count in counts])
