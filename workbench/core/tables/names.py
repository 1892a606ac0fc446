"""Comparing names as a person would: case and spacing do not matter."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import cache

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad")) | {0xA0: " "}
_GAPS = r"[\s_,()\[\]]+"
_UNIT_WORDS = {
    **dict.fromkeys(("hour", "hours", "hr", "hrs"), "h"),
    **dict.fromkeys(("years", "yr", "yrs"), "year"),
    **dict.fromkeys(("metres", "meters"), "m"),
    "in": "",
}


def tidy(text: str) -> str:
    """Text without surrounding space or invisible marks, and with accents composed."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def name_key(text: str) -> str:
    """What two spellings of a user's name share. Punctuation counts: V-11 is not V1-1."""
    return " ".join(tidy(text).casefold().split())


def keyword_key(text: str) -> str:
    """What two spellings of a header or keyword share: "Length (m)" is `length_m`."""
    folded = unicodedata.normalize("NFKC", text).casefold().strip()
    if not any(sign.isalpha() for sign in folded):
        return folded  # Or -1 would be taken for 1.
    # A column of percentages is not the column of fractions with the same name.
    return re.sub(r"[\W_]+", "", folded.replace("%", "percent"))


def unit_key(text: str) -> str:
    """What two spellings of a header with its unit share: "Rate (1/h)" is `rate_per_hour`."""
    spelt = re.sub(r"(?<![^\W_])1\s*/|/", " per ", text.casefold())
    return keyword_key(" ".join(_UNIT_WORDS.get(word, word) for word in re.split(_GAPS, spelt)))


def name_matcher(names: Iterable[str]) -> Callable[[str], str | None]:
    """A function that does what `match_name` does, for many look-ups in the same names."""
    exact = set(names)

    @cache
    def loose() -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in exact:
            key = name_key(name)
            found[key] = None if key in found else name
        return found

    return lambda text: text if text in exact else loose().get(name_key(text))


def match_name(text: str, names: Collection[str]) -> str | None:
    """The one name that the text means, or None.

    >>> match_name(" pump  a", ["Pump A", "Pump B"])
    'Pump A'
    """
    return text if text in names else name_matcher(names)(text)


def misspelling_of(text: str, names: Iterable[str]) -> str | None:
    """The keyword that an unknown header or file name was probably meant to be."""
    keys = {keyword_key(name): name for name in names}
    without_unit = keyword_key(re.sub(r"[(\[].*", "", text))
    if without_unit in keys:
        return keys[without_unit]
    if close := get_close_matches(keyword_key(text)[:200], keys, n=1, cutoff=0.8):
        return keys[close[0]]
    return None
