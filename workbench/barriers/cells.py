"""Reading the cells that hold lists, names and conditions, while gathering every fault."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from workbench.barriers.conditions import is_logical, is_out_of_reach
from workbench.barriers.library import Timing
from workbench.core.errors import Fault, InputError, nearest
from workbench.core.expressions import Expression, Name, check_quotes, parse
from workbench.core.tables import Table, match_name


@dataclass(frozen=True)
class Row:
    """A table's row, which adds what is wrong with it to a shared list."""

    table: Table
    number: int
    values: dict[str, Any]
    faults: list[Fault]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def refuse(self, column: str | None, problem: str, remedy: str) -> None:
        """Record a fault at a cell of this row."""
        self.faults.append(self.table.fault(self.number, column, problem, remedy))

    def words(self, column: str) -> tuple[str, ...]:
        """The items of a list, each once."""
        items = [item.strip() for item in re.split(r"[;\n]", self[column] or "")]
        return tuple(dict.fromkeys(item for item in items if item))

    def known(self, column: str, text: str, valid: Collection[str], what: str) -> str | None:
        """The valid name that the text spells, or None and a fault."""
        if (name := match_name(text, valid)) is None:
            self.refuse(column, f"'{text}' is not {what}", nearest(text, sorted(valid)))
        return name

    def names(self, column: str, valid: Collection[str], what: str) -> tuple[str, ...]:
        """The items of a list, each of which must be a valid name."""
        found = [self.known(column, word, valid, what) for word in self.words(column)]
        return tuple(dict.fromkeys(name for name in found if name is not None))

    def condition(self, column: str, signals: Collection[str], what: str) -> Expression | None:
        """The cell's condition, or None if it is blank or at fault."""
        if self[column] is None:
            return None
        # A lone name needs no quotes, even if it has spaces or hyphens.
        if (name := match_name(self[column], signals)) is not None:
            return Name(name)
        try:
            check_quotes(self[column], signals)
            condition = parse(self[column])
        except InputError as error:
            for fault in error.faults:
                self.refuse(column, fault.problem, fault.remedy)
            return None
        names = {old: self.known(column, old, signals, what) for old in sorted(condition.names)}
        if None in names.values():
            return None
        if not is_logical(condition):
            remedy = "Check the names in it, or compare the number with another, as in A + B >= 2"
            self.refuse(column, "This takes a number for true or false", remedy)
            return None
        if is_out_of_reach(condition):
            remedy = "Add the missing parts, or lower the number"
            self.refuse(column, "A vote here needs more parts than it has, so never holds", remedy)
            return None
        return condition.substitute({old: Name(str(new)) for old, new in names.items()})

    def timing(self, rate: str = "rate_per_hour", delay: str = "delay_hours") -> Timing:
        """The wait that two columns give."""
        if self[rate] is not None and self[delay] is not None:
            self.refuse(delay, f"The row has both {rate} and {delay}", "Leave one blank")
        return Timing(self[rate], self[delay])


def rows_of(table: Table, faults: list[Fault]) -> list[Row]:
    """The table's rows."""
    return [Row(table, number, values, faults) for number, values in table.rows()]
