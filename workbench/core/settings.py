"""The settings that say how to read ambiguous files, and how large a file may be."""

import codecs
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace

from workbench.core.errors import InputError, nearest

_PREFIX = "WORKBENCH_"
_CHOICES = {"decimal": ("point", "comma"), "dates": ("day-first", "month-first")}
_SYNONYMS = {".": "point", "dot": "point", ",": "comma", "dmy": "day-first", "mdy": "month-first"}


@dataclass(frozen=True)
class Settings:
    """How files are read. None means that the file itself must show it."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    max_file_mb: float = 200.0
    max_depth: int = 200

    def changed(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with each change checked. A change to None is no change."""
        checked = {
            name: _checked(name, value) for name, value in changes.items() if value is not None
        }
        return replace(self, **checked)  # type: ignore[arg-type]

    def as_environment(self) -> dict[str, str]:
        """The variables that give another process these settings."""
        return {
            _PREFIX + field.name.upper(): str(getattr(self, field.name))
            for field in fields(self)
            if getattr(self, field.name) != field.default
        }


def _checked(name: str, value: object) -> str | float:
    text = str(value).strip().casefold()
    if name in _CHOICES:
        text = _SYNONYMS.get(text, text.replace("_", "-").replace(" ", "-"))
        if text not in _CHOICES[name]:
            raise InputError(f"{name} cannot be '{value}'. {nearest(text, _CHOICES[name])}")
        return text
    if name == "encoding":
        try:
            "".encode(text)
            return codecs.lookup(text).name
        except (LookupError, ValueError):
            raise InputError(
                f"encoding cannot be '{value}'. Use a name such as utf-8, cp1252 or cp1250."
            ) from None
    try:
        if (number := float(text)) > 0:
            return int(number) if name == "max_depth" else number
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a number above 0, not '{value}'.")


_active: ContextVar[Settings | None] = ContextVar("settings", default=None)


def current() -> Settings:
    """The settings in force: those of `reading`, else those of the environment."""
    if (active := _active.get()) is not None:
        return active
    names = [field.name for field in fields(Settings)]
    return Settings().changed({name: os.environ.get(_PREFIX + name.upper()) for name in names})


@contextmanager
def reading(
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    max_file_mb: float | None = None,
    max_depth: int | None = None,
) -> Iterator[None]:
    """Within a `with` block, settle how files are read or raise a limit on them.

    `decimal` is "point" or "comma", `dates` is "day-first" or "month-first", and `encoding`
    names the code page of files that are not Unicode. `max_file_mb` bounds a file's size, and
    `max_depth` the nesting of XML elements and expressions.
    """
    changes = {
        "decimal": decimal,
        "dates": dates,
        "encoding": encoding,
        "max_file_mb": max_file_mb,
        "max_depth": max_depth,
    }
    token = _active.set(current().changed(changes))
    try:
        yield
    finally:
        _active.reset(token)
