"""What a fault tree tells: its exact probability, its cut sets and what matters most."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.checks import check_number, check_times
from workbench.core.laws import Floats, Law
from workbench.core.results import Result
from workbench.reliability.blocks.measures import Measure
from workbench.reliability.fault_trees.model import Event, walk
from workbench.reliability.fault_trees.quantities import Quantity, depends_on_time, parts
from workbench.reliability.fault_trees.solved import Causes, causes_of, solve
from workbench.reliability.lifetimes import Fixed, Lifetime, SciPyLifetime
from workbench.reliability.logic.listing import MAX_LISTED, CutSets, Listing, list_sets
from workbench.reliability.logic.ranking import Importance, rank_importance
from workbench.reliability.logic.structure import MAX_NODES

YEAR_HOURS = 8760.0

_MODELS = {
    "float": "fixed",
    "exponential": "not repaired",
    "Weibull": "Weibull, not repaired",
    "GLM": "repairable",
    "periodic-test": "proof tested",
}
_NEGATIONS = (
    "The tree has negations. A cut set here is a minimal set of events that causes the top event "
    "when no other occurs; what must not occur is left out of the set and of its probability."
)


def probability(
    tree: Event, mission_hours: ArrayLike = YEAR_HOURS, *, max_nodes: int = MAX_NODES
) -> Measure:
    """The exact probability that the top event holds at the mission time, or at each of several.

    No cut set is listed or cut off. Raises LimitError if the BDD passes `max_nodes` nodes.

    >>> from workbench.reliability.fault_trees import and_gate, basic_event, or_gate
    >>> a, b, c = basic_event("A", 0.1), basic_event("B", 0.2), basic_event("C", 0.3)
    >>> round(probability(and_gate(a, or_gate(b, c))).value, 12)
    0.044
    """
    hours, solved = check_times("mission_hours", mission_hours), solve(tree, max_nodes)
    values = solved.chances(hours.ravel())[0]
    return Measure(
        title=f"Probability of {top_name(tree)}",
        table=pd.DataFrame({"probability": values}, index=pd.Index(hours.ravel(), name="time")),
        method="exact",
        units={"time": "h"},
        assumptions=solved.assumptions,
        warnings=solved.warnings_at(hours.ravel()),
        name="probability",
        value=values.reshape(hours.shape) if hours.ndim else float(values[0]),
    )


def cut_sets(
    tree: Event,
    mission_hours: float = YEAR_HOURS,
    *,
    by: str = "order",
    limit: int | None = 100,
    max_order: int | None = None,
    max_listed: int = MAX_LISTED,
    max_nodes: int = MAX_NODES,
) -> CutSets:
    """The minimal sets of basic events that cause the top event.

    All are counted. The first `limit` (None for all) of at most `max_order` events are listed `by`
    "order" or "probability". Raises LimitError, at once, if the list would hold more than
    `max_listed` names. A tree whose events lack probabilities can still be listed by order.
    """
    listing, solved = Listing(by, limit, max_order, max_listed), solve(tree, max_nodes)
    hours, causes = one_time(mission_hours), solved.causes
    chances = causes.chances(hours)[0][:, 0] if causes.are_known or by != "order" else None
    warnings = (*solved.warnings_at(hours), *[_NEGATIONS] * (not solved.structure.is_coherent))
    notes = (*solved.assumptions, f"Probabilities are at {hours[0]:,g} h."), warnings
    return list_sets("cut", solved.cut_sets, causes.names, chances, listing, *notes)


def importance(
    tree: Event, mission_hours: float = YEAR_HOURS, *, max_nodes: int = MAX_NODES
) -> Importance:
    """Birnbaum, criticality, Fussell-Vesely, diagnostic, RAW and RRW importance of each event.

    The result's `assumptions` define each. Raises InputError if the top event is impossible.
    """
    hours, solved = one_time(mission_hours), solve(tree, max_nodes)
    true, false = solved.causes.chances(hours)
    return rank_importance(
        f"Importance for {top_name(tree)} at {hours[0]:,g} h",
        solved.structure,
        solved.cut_sets,
        solved.causes.names,
        (true[:, 0], false[:, 0]),
        solved.assumptions,
        solved.warnings_at(hours),
    )


def basic_events(tree: Event, mission_hours: float = YEAR_HOURS) -> Result:
    """The tree's basic events and common causes: label, model, whether uncertain, probability."""
    hours = one_time(mission_hours)
    causes = Causes(list(causes_of(walk(tree)).values()))
    table = pd.DataFrame(
        {
            "label": [cause.label for cause in causes.all],
            "model": [model_name(cause.probability) for cause in causes.all],
            "uncertain": np.array([Causes([cause]).is_uncertain for cause in causes.all], bool),
            "probability": causes.chances(hours)[0][:, 0],
        },
        index=pd.Index(causes.names, name="name"),
    )
    return Result(title=f"Basic events at {hours[0]:,g} h", table=table, method="exact")


def one_time(mission_hours: float) -> Floats:
    """A single mission time, checked, as an array."""
    return np.array([check_number("mission_hours", mission_hours, at_least=0)])


def top_name(tree: Event) -> str:
    """What to call the top event in a title."""
    return tree.name or "the top event"


def model_name(source: Quantity | Lifetime | None) -> str:
    """The kind of a basic event's probability, in a few words."""
    if not isinstance(source, Quantity):
        return repr(source) if isinstance(source, Law | Fixed | SciPyLifetime) else "lifetime"
    timed = depends_on_time(parts([source]))
    return _MODELS.get(source.unnamed().operator, "formula of time" if timed else "fixed")
