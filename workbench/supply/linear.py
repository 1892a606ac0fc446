"""A linear programme on HiGHS that is solved again and again as its bounds change."""

import math
from collections.abc import Iterable

import highspy
import numpy as np

from workbench.core.errors import SolverError
from workbench.supply.problem import Floats
from workbench.supply.watching import report

Terms = Iterable[tuple[int, float]]

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more than a few pivots.
}
_SCALINGS = (0, 2, 4, 0)  # After each failure. Scaling is slow, but copes with vast volumes.
_NO_INDEX = np.empty(0, dtype=np.int32)


class LinearProgramme:
    """Columns and rows may be added at any time. The objective is minimised."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._columns = 0
        self._rows = 0
        self._new_columns: list[tuple[float, float]] = []
        self._new_rows: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._entries: list[tuple[int, float]] = []
        self.solves = 0

    def column(self, low: float = 0.0, high: float = math.inf) -> int:
        """Add a variable and return its index."""
        self._new_columns.append((low, high))
        self._columns += 1
        return self._columns - 1

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> int:
        """Add a constraint, in which no column appears twice, and return its index."""
        self._starts.append(len(self._entries))
        self._entries += terms
        self._new_rows.append((low, high))
        self._rows += 1
        return self._rows - 1

    def minimise(self, terms: Terms) -> None:
        """Replace the objective."""
        self._flush()
        costs = np.zeros(self._columns)
        for column, cost in terms:
            costs[column] += cost
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def bound_row(self, row: int, low: float, high: float) -> None:
        """Change the bounds of a constraint."""
        if (place := row - self._rows + len(self._new_rows)) >= 0:
            self._new_rows[place] = (low, high)
        else:
            self._highs.changeRowBounds(row, low, high)

    def bound_column(self, column: int, low: float, high: float) -> None:
        """Change the bounds of a variable."""
        if (place := column - self._columns + len(self._new_columns)) >= 0:
            self._new_columns[place] = (low, high)
        else:
            self._highs.changeColBounds(column, low, high)

    def solve(self) -> float:
        """The least objective, or infinity if the constraints cannot be met."""
        report(solves=1)
        self._flush()
        self.solves += 1
        for scaling in _SCALINGS:
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return float(self._highs.getObjectiveValue())
            if status == highspy.HighsModelStatus.kInfeasible:
                return math.inf
            self._highs.clearSolver()  # A worn basis is the usual cause, so start afresh.
            self._highs.setOptionValue("simplex_scale_strategy", scaling)
        raise SolverError(
            f"HiGHS ended with '{self._highs.modelStatusToString(status)}'. "
            "Check that the volumes, flows and interval_hours are in the stated units."
        )

    def values(self) -> Floats:
        """The variables at the last optimum."""
        return np.array(self._highs.getSolution().col_value)

    def _flush(self) -> None:
        if count := len(self._new_columns):
            low, high = np.array(self._new_columns).T.copy()
            self._highs.addCols(
                count, np.zeros(count), low, high, 0, _NO_INDEX, _NO_INDEX, np.empty(0)
            )
            self._new_columns = []
        if count := len(self._new_rows):
            low, high = np.array(self._new_rows).T.copy()
            columns, weights = np.array(self._entries).reshape(-1, 2).T.copy()
            starts = np.array(self._starts, dtype=np.int32)
            self._highs.addRows(
                count, low, high, len(weights), starts, columns.astype(np.int32), weights
            )
            self._new_rows, self._starts, self._entries = [], [], []
