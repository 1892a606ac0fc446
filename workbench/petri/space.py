"""The markings that a net can reach."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.checks import check_integer, check_number
from workbench.core.expressions import Expression
from workbench.core.results import Result
from workbench.petri.delays import Fixed
from workbench.petri.net import Net, check_is_net
from workbench.petri.progress import showing
from workbench.petri.quantities import Quantity
from workbench.petri.validation import check_expression

if TYPE_CHECKING:
    from workbench.petri.markov.graph import Graph

MAX_MARKINGS = 5_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StateSpace(Result):
    """The reachable markings of a net. Pass it to an exact analysis to save a second search.

    Attributes:
        net: The net.
        horizon: The time up to which set times were followed, or None for all time.
        tangible_count: The number of markings in which time passes, dead ones included.
        vanishing_count: The number in which an immediate transition fires.
    """

    topic = "petri"

    net: Net
    horizon: float | None
    tangible_count: int
    vanishing_count: int
    _graph: Graph

    @property
    def marking_count(self) -> int:
        """The number of reachable markings, tangible and vanishing."""
        return self.tangible_count + self.vanishing_count

    @cached_property
    def markings(self) -> pd.DataFrame:
        """The tangible markings, a row each and a column a place."""
        from workbench.petri.engine.expansion import VANISHING

        return self._frame(self._graph.explorer.natures != VANISHING)

    @cached_property
    def dead_markings(self) -> pd.DataFrame:
        """The markings in which no transition is enabled."""
        from workbench.petri.engine.expansion import DEAD

        return self._frame(self._graph.explorer.natures == DEAD)

    def find(self, condition: Quantity) -> pd.DataFrame:
        """Return the reachable markings, vanishing ones too, that meet a condition."""
        expression = check_expression(self.net, "the condition", condition)
        everything = np.arange(self.marking_count)
        return self._frame(self._graph.values("the condition", expression, everything) != 0)

    def _frame(self, chosen: NDArray[Any]) -> pd.DataFrame:
        rows = np.flatnonzero(chosen)
        tokens = np.empty((len(self.net.places), len(rows)), np.int32)
        for place in range(len(tokens)):
            tokens[place] = self._graph.explorer.tokens(place, rows)
        return pd.DataFrame(tokens.T, columns=list(self.net.place_names), copy=False)


def explore(
    net: Net,
    *,
    horizon: float | None = None,
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> StateSpace:
    """Find every marking that a net can reach.

    Set times are followed in their order, up to ``horizon`` if given. Any other timed transition
    may fire whenever it is enabled, so with fixed delays some markings found may never occur.
    With ``progress``, a long search shows a bar.

    Raises:
        LimitError: If the net is unbounded or has more than ``max_markings`` markings.
        InputError: If immediate transitions can fire for ever, or an expression breaks the rules
            in some marking.

    >>> from workbench.petri import Rate, Transition
    >>> space = explore(Net({"p": 2, "q": 0}, [Transition("t", Rate(1), inputs="p", outputs="q")]))
    >>> space.marking_count, space.dead_markings.to_dict("records")
    (3, [{'p': 0, 'q': 2}])
    """
    from workbench.petri.engine.expansion import DEAD, VANISHING

    if horizon is not None:
        horizon = check_number("horizon", horizon, at_least=0)
    with showing(progress):
        graph = search(check_is_net(net), max_markings, horizon)
    natures = graph.explorer.natures
    vanishing, dead = int((natures == VANISHING).sum()), int((natures == DEAD).sum())
    tangible = len(natures) - vanishing
    counts = {"reachable": len(natures), "tangible": tangible, "vanishing": vanishing, "dead": dead}
    warnings = []
    if any(isinstance(transition.delay, Fixed) for transition in net.transitions):
        warnings.append("The lengths of fixed delays are ignored: some markings may never occur.")
    if graph.schedule.has_ties(horizon):
        warnings.append(
            "The search lets timed transitions fire just before and after each set time, even "
            "where no time passes there, so some markings may have a probability of zero."
        )
    return StateSpace(
        title="Reachable markings",
        table=pd.DataFrame({"count": counts}).rename_axis("markings"),
        method="exact",
        assumptions=net.notes,
        warnings=tuple(warnings),
        net=net,
        horizon=horizon if graph.schedule else None,
        tangible_count=tangible,
        vanishing_count=vanishing,
        _graph=graph,
    )


def search(
    model: Net | StateSpace,
    max_markings: int,
    horizon: float | None,
    stop: Expression | None = None,
) -> Graph:
    """Return the graph up to a horizon and a condition, reusing a state space that serves."""
    from workbench.petri.markov.graph import Graph

    max_markings = check_integer("max_markings", max_markings, at_least=1, at_most=10**9)
    if isinstance(model, Net):
        return Graph(model, max_markings, horizon, stop)
    covered = model.horizon is None or (horizon is not None and horizon <= model.horizon)
    if covered and stop is None:
        return model._graph
    return Graph(model.net, max(max_markings, model.marking_count), horizon, stop)
