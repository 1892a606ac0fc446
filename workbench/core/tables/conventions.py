"""Which decimal mark and order of dates a file uses. It is shown or stated, never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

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
    overruled: str | None = None  # The user's setting, where the file's other values deny it.

    def remedy(self, readings: Readings) -> str:
        """How the user settles a cell that has these readings."""
        first, second = readings
        name = self.setting
        if self.overruled:
            return (
                f"Other values in the file go against the setting {name}={self.overruled}. "
                f"Put a line '{name}={first}' or '{name}={second}' above the header."
            )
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
    setting: str, cells: Iterable[tuple[str, Readings]], grid: Grid, stated: settings.Settings
) -> Convention:
    """The convention for a file's ambiguous cells, from all its cells of that kind.

    The file's own statement decides. Otherwise the user's setting and the file's unambiguous
    cells do, as long as they agree.
    """
    if choice := getattr(stated, setting):
        return Convention(setting, choice)
    shown: set[str] = set()
    has_commas = False
    for cell, readings in cells:
        shown.update(readings if len(readings) == 1 else ())
        has_commas = has_commas or "," in cell
    # Where commas part the cells and no number holds one, a point is a decimal point.
    if setting == "decimal" and grid.delimiter == "," and not has_commas and "comma" not in shown:
        return Convention(setting, "point")
    if choice := getattr(settings.current(), setting):
        if shown and choice not in shown:
            return Convention(setting, None, overruled=choice)
        return Convention(setting, choice)
    return Convention(setting, shown.pop() if len(shown) == 1 else None, inferred=True)
