"""What one cell means. A cell such as 1,234 has two readings, between which its file decides."""

import math
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from numbers import Real
from typing import Any

import numpy as np

from workbench.core.tables.names import keyword_key, tidy

# A reading for each convention under which the cell is valid, such as {"point": 1234.0}.
Readings = dict[str, Any]


class Percent(float):
    """A share that a spreadsheet shows as a percentage."""


@dataclass(frozen=True)
class Unusable:
    """A spreadsheet cell that holds no value to trust."""

    text: str
    problem: str
    remedy: str

    def __str__(self) -> str:
        return self.text


def spreadsheet_error(text: str) -> Unusable:
    """A cell that shows an error such as #N/A."""
    return Unusable(text, "The cell holds an error", "Mend its formula.")


def _number_pattern(decimal: str, groups: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<group>[{groups}])(?:\d\d(?P=group))*\d{{3}}(?:(?P=group)\d{{3}})*"
    )
    digits = (
        rf"(?:{grouped})(?:[{decimal}]\d*)?|(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:e[+-]?\d+)?"
    )
    return re.compile(rf"[+-]?(?:{digits})", re.ASCII | re.IGNORECASE)


_NUMBERS = {
    "point": (_number_pattern(".", ", '"), "."),
    "comma": (_number_pattern(",", ". '"), ","),
}
_NUMBER_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u202f": " ", "\u2009": " "})
_LONGEST_NUMBER = 400

# With the words that Excel saves for TRUE and FALSE in its common languages.
_YES = "1 yes y true t x ja oui si sí sim ano tak wahr vrai waar sann sant sand tosi vero pravda"
_NO = "0 no n false f nei nej nee nein non não ne nie falsch faux onwaar usann falskt falsk falso"
_FLAGS = {
    **dict.fromkeys(f"{_YES} prawda verdadero verdadeiro истина".split(), True),
    **dict.fromkeys(f"{_NO} epätosi nepravda fałsz ложь".split(), False),
}

_CLOCK = re.compile(
    r"(?:(?<=\d)T|,?\s+)(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+", re.IGNORECASE)
_MONTHS = "january february march april may june july august september october november december"


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return cell is None or (isinstance(cell, str) and not tidy(cell))


def as_text(cell: Any) -> str:
    """A cell as the text that the user sees."""
    if isinstance(cell, str):
        text = tidy(cell)
        # Our own exports put an apostrophe before what a spreadsheet would take for a formula.
        # One that has a partner opens a quoted name in a condition.
        is_guard = text.startswith(("'=", "'+", "'-", "'@")) and text.count("'") % 2
        return text[1:] if is_guard else text
    if isinstance(cell, float | np.floating):
        return repr(float(cell)).removesuffix(".0")
    return str(cell)


def as_flag(cell: Any) -> bool | None:
    """A cell as yes or no, or None if it is neither."""
    return _FLAGS.get(keyword_key(re.sub(r"[.,]0+$", "", as_text(cell))))


def number_readings(cell: Any, unit: str = "") -> Readings:
    """The finite number that a cell is with a decimal point, and with a decimal comma."""
    if type(cell) is str and len(cell) < 16 and cell.isascii() and cell.isdigit():
        return dict.fromkeys(_NUMBERS, float(cell))
    if isinstance(cell, Real) and not isinstance(cell, bool):
        if isinstance(cell, int) and abs(cell) > sys.float_info.max:
            return {}
        value = float(cell) * (100 if isinstance(cell, Percent) and unit == "%" else 1)
        return dict.fromkeys(_NUMBERS, value) if math.isfinite(value) else {}
    text = as_text(cell).translate(_NUMBER_SIGNS)
    divisor = 100 if text.endswith("%") and unit != "%" else 1
    text = text.removesuffix("%").rstrip()
    readings = {}
    for convention, (pattern, mark) in _NUMBERS.items():
        if len(text) <= _LONGEST_NUMBER and (match := pattern.fullmatch(text)):
            plain = text.replace(match["group"], "") if match["group"] else text
            if math.isfinite(value := float(plain.replace(mark, "."))):
                readings[convention] = value / divisor
    return readings


def date_readings(cell: Any) -> Readings:
    """The moment that a cell is with the day first, and with the month first."""
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        moment = datetime.combine(moment.date(), moment.timetz())  # A plain datetime, not pandas'.
        return {"day-first": moment, "month-first": moment}
    text = _WEEKDAY.sub("", " ".join(as_text(cell)[:100].split()))
    clock = _CLOCK.search(text)
    readings = {}
    for convention, day in _days(text[: clock.start()] if clock else text).items():
        with suppress(ValueError, OverflowError):
            readings[convention] = _at(day, clock) if clock else day
    return readings


def _days(text: str) -> dict[str, datetime]:
    if word := re.search(r"[a-z]{3,}", text, re.IGNORECASE):
        months = [name.startswith(word[0].lower()) for name in _MONTHS.split()]
        if not any(months):
            return {}
        numbers = "/".join(re.findall(r"[0-9]+", text))
        text = f"{months.index(True) + 1}/{numbers}"
        day_first = month_first = ["%m/%d/%Y", "%m/%d/%y", "%m/%Y/%d"]
    else:
        text = text.replace(" ", "").removesuffix(".")
        # No locale puts the month first between dots.
        certain = [*_YEAR_FIRST, "%d.%m.%Y", "%d.%m.%y"]
        day_first = [*certain, "%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y"]
        month_first = [*certain, "%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"]
    days: dict[str, datetime] = {}
    for convention, forms in (("day-first", day_first), ("month-first", month_first)):
        for form in forms:
            with suppress(ValueError):
                days.setdefault(convention, datetime.strptime(text, form))
    return days


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (clock["half"][0].lower() == "p")
    zone = (clock["zone"] or "").upper().replace("UTC", "Z")
    rest = f":{clock['minute']}:{clock['second'] or '00'}{zone}"
    if hour == 24 and not (clock["minute"] + (clock["second"] or "")).strip("0.,"):
        day, hour = datetime.fromordinal(day.toordinal() + 1), 0
    return datetime.combine(day, time.fromisoformat(f"{hour:02}{rest}"))
