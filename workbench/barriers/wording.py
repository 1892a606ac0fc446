"""Small pieces of the sentences that explain a decision."""

from collections.abc import Iterable
from datetime import datetime


def listed(words: Iterable[str]) -> str:
    """The words as "A, B and C"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    """A count with its noun, as "1 permit" or "2 permits"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(time: datetime) -> str:
    """A date and a time of day."""
    return f"{time:%Y-%m-%d %H:%M}"


def span(start: datetime, end: datetime) -> str:
    """From one moment to another, with the date only once if it can be."""
    return f"{moment(start)} to {f'{end:%H:%M}' if end.date() == start.date() else moment(end)}"


def multiple(ratio: float) -> str:
    """A ratio to three digits, without an exponent where it is of everyday size."""
    return f"{ratio:,.0f}" if 100 <= ratio < 1e7 else f"{ratio:.3g}"
