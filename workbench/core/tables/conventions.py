"""Which decimal mark and order of dates a file uses. It is shown or stated, never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from workbench.core import settings
from workbench.core.errors import Fault, InputError
from workbench.core.tables.cells import Readings
from workbench.core.tables.grids import Grid, Row

_STATEMENT = re.compile(r"#?\s*(decimal|dates)\s*=\s*([\w-]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Convention:
    """A file's choice for one setting, or None where it is open. `inferred` if no one stated it."""

    setting: str
    choice: str | None
    inferred: bool = False

    def remedy(self, readings: Readings) -> str:
        """How the user settles a cell that has these readings."""
        first, second = readings
        name = self.setting
        return (
            f"Put a line '{name}={first}' or '{name}={second}' above the header, or use "
            f"--{name} or workbench.reading({name}=...)."
        )


def stated_above(rows: Iterable[Row], file: str) -> settings.Settings:
    """What lines such as `decimal=comma` above the header say."""
    stated = settings.Settings()
    for number, cells in rows:
        for cell in cells:
            if match := _STATEMENT.fullmatch(str(cell).strip()):
                try:
                    stated = stated.changed({match[1].lower(): match[2]})
                except InputError as error:
                    raise InputError(Fault(str(error), file=file, row=number)) from None
    return stated


def settle(
    setting: str, cells: list[tuple[Any, Readings]], grid: Grid, stated: settings.Settings
) -> Convention:
    """The convention for a file's ambiguous cells, from all its cells of that kind.

    The file's own statement decides. Otherwise the user's setting and the file's unambiguous
    cells do, as long as they agree.
    """
    if choice := getattr(stated, setting):
        return Convention(setting, choice)
    # Where commas part the cells and no number holds one, a point is a decimal point.
    if setting == "decimal" and grid.delimiter == "," and not any("," in cell for cell, _ in cells):
        return Convention(setting, "point")
    shown = {next(iter(readings)) for _, readings in cells if len(readings) == 1}
    if choice := getattr(settings.current(), setting):
        return Convention(setting, choice if not shown or choice in shown else None)
    return Convention(setting, shown.pop() if len(shown) == 1 else None, inferred=True)
