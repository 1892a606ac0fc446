"""What the analyses of a terminal return."""

from dataclasses import dataclass

import pandas as pd

from workbench.core.results import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curves(Result):
    """Each state's reliability in `table`, and its `unreliability`, with a row a time in years.

    `plot()` draws the unreliability on log axes, and `plot(measure="reliability")` the reliability.
    """

    topic = "terminal"

    unreliability: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ranking(Result):
    """The segments by importance. A row stands for `alike` segments of equal standing."""

    topic = "terminal"
