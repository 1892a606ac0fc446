"""The errors and warnings that the workbench raises."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_FAULTS_LISTED = 50
_CHOICES_LISTED = 12
_VALUE_SHOWN = 60


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: what it is, where it is, and what to do about it."""

    problem: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: object = None
    line: int | None = None

    def __str__(self) -> str:
        place = [
            self.file,
            f"line {self.line}" if self.line is not None else None,
            f"row {self.row}" if self.row is not None else None,
            f"column '{self.column}'" if self.column is not None else None,
            f"value {_shown(self.value)}" if self.value is not None else None,
        ]
        where = ", ".join(part for part in place if part)
        what = " ".join(_sentence(text) for text in (self.problem, self.remedy) if text)
        return f"{where}: {what}" if where else what


def _shown(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= _VALUE_SHOWN else text[:_VALUE_SHOWN] + "…")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else text + "."


class WorkbenchError(Exception):
    """The base of every error that the workbench raises on purpose."""

    def _render_traceback_(self) -> list[str]:
        # IPython's hook: the message says all that a notebook's user needs.
        return [f"{type(self).__name__}: {self}"]


class InputError(WorkbenchError, ValueError):
    """A file, model or argument is wrong or ambiguous. `faults` holds every fault found."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults: tuple[Fault, ...] = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} faults in the input:"]
        lines += [f"  {fault}" for fault in self.faults[:_FAULTS_LISTED]]
        if len(self.faults) > _FAULTS_LISTED:
            lines.append(f"  … and {len(self.faults) - _FAULTS_LISTED} more.")
        return "\n".join(lines)


class LimitError(WorkbenchError):
    """The work would pass a stated limit. The message names it and says how to raise it."""


class SolverError(WorkbenchError):
    """A computation could not reach an answer that can be trusted."""


class WorkbenchWarning(UserWarning):
    """The answer stands, but something about it needs the reader's attention."""


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise one InputError with all the faults, if there are any."""
    if found := tuple(faults):
        raise InputError(found)


def nearest(name: object, valid: Iterable[object]) -> str:
    """Suggest the valid name nearest to a wrong one, or list some valid ones.

    >>> nearest("yaers", ["years", "case"])
    "Did you mean 'years'?"
    """
    names = {str(choice).casefold(): str(choice) for choice in valid}
    if close := get_close_matches(str(name).casefold()[:200], names, n=1, cutoff=0.6):
        return f"Did you mean '{names[close[0]]}'?"
    if not names:
        return "None is defined."
    listed = list(names.values())
    more = f" and {len(listed) - _CHOICES_LISTED} more" if len(listed) > _CHOICES_LISTED else ""
    return f"Choose from: {', '.join(listed[:_CHOICES_LISTED])}{more}."
