"""Declarations of tables. One declaration drives reading, checking, templates and the manual."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import cached_property
from typing import Any, Literal

from workbench.core.checks import range_in_words
from workbench.core.tables.names import keyword_key, unit_key

Kind = Literal["text", "number", "integer", "flag", "choice", "datetime"]


class _Required(Enum):
    REQUIRED = "required"


@dataclass(frozen=True)
class Column:
    """A column, or one row of a settings table. Without a `default` it is required."""

    name: str
    kind: Kind = "text"
    _: KW_ONLY
    note: str = ""
    unit: str = ""
    default: Any = _Required.REQUIRED
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    below: float | None = None
    choices: Sequence[str] | Mapping[str, Sequence[str]] = ()
    aliases: Sequence[str] = ()
    blank_words: Collection[str] = ()  # In lower case: words that count as an empty cell.
    unique: bool = False
    refers_to: str | None = None

    @property
    def required(self) -> bool:
        return self.default is _Required.REQUIRED

    @cached_property
    def bounds(self) -> dict[str, float | None]:
        return {word: getattr(self, word) for word in ("above", "at_least", "at_most", "below")}

    @cached_property
    def header_keys(self) -> frozenset[str]:
        """Every header that means this column: its names, alone or followed by its unit."""
        return frozenset(map(keyword_key, self._headers))

    @cached_property
    def unit_keys(self) -> frozenset[str]:
        """The same, however the unit is spelt."""
        return frozenset(map(unit_key, self._headers))

    @property
    def _headers(self) -> list[str]:
        return [f"{name} {end}" for name in (self.name, *self.aliases) for end in ("", self.unit)]

    @cached_property
    def choice_keys(self) -> dict[str, str]:
        """The choice that each accepted spelling means."""
        synonyms = self.choices if isinstance(self.choices, Mapping) else {}
        return {
            keyword_key(spelling): choice
            for choice in self.choices
            for spelling in (*synonyms.get(choice, ()), choice)
        }

    @property
    def allowed(self) -> str:
        """What a cell may hold, in words."""
        if self.kind == "choice":
            return " or ".join(self.choices)
        if self.refers_to:
            return f"a name from {self.refers_to.partition('.')[0]}"
        words = {
            "text": "a unique name" if self.unique else "text",
            "number": "a number",
            "integer": "a whole number",
            "flag": "yes or no",
            "datetime": "a date and time, as in 2026-04-03 08:00",
        }
        return f"{words[self.kind]} {range_in_words(**self.bounds)}".strip()


@dataclass(frozen=True)
class TableSpec:
    """A table of a case: one CSV file or one sheet.

    An `optional` table may be absent or empty. A `settings` table has the two columns `setting`
    and `value`, and a row for each Column. With `keep_extra`, other columns are kept as text.
    """

    name: str
    columns: Sequence[Column]
    _: KW_ONLY
    note: str = ""
    optional: bool = False
    settings: bool = False
    keep_extra: bool = False

    @property
    def headers(self) -> Sequence[Column]:
        """The columns that the file's header row names."""
        return _SETTINGS_HEADERS if self.settings else self.columns


_SETTINGS_HEADERS = (
    Column("setting", aliases=("parameter", "name", "key")),
    Column("value"),
)


def column_for(header: str, columns: Sequence[Column]) -> Column | None:
    """The column that a header names: by its exact name first, then by any accepted spelling."""
    key = keyword_key(header)
    matches = [column for column in columns if column.name == header]
    matches += [column for column in columns if keyword_key(column.name) == key]
    matches += [column for column in columns if key in column.header_keys]
    if not matches and (key := unit_key(header)):
        matches = [column for column in columns if key in column.unit_keys]
    return matches[0] if matches else None
