"""Turning a file's bytes into text, whichever program saved it."""

import codecs
import re
import warnings

from workbench.core import settings
from workbench.core.errors import Fault, InputError, WorkbenchWarning
from workbench.core.files.disk import PathLike, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has too few words for a statistical guess among the Latin code pages. The page under
# which all its accented letters belong to one language is a far better guide.
_ALPHABETS = {
    "cp1252": ("æøåéü", "äöåüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù"),
    "cp1250": ("áčďéěíňóřšťúůýžäôľĺŕ", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüâi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_SIGNS = "°µ²³±×·–—‘’“”„«»€£§…‰½ºª\xa0"
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_REMEDY = "Save it as UTF-8, or name its encoding with workbench.reading or --encoding."


def read_text(path: PathLike) -> str:
    """A file's text."""
    return decode(read_bytes(path), str(path))


def decode(content: bytes, file: str, declared: str | None = None) -> str:
    """Text by its byte-order mark, as Unicode, by the named code page, or by an announced guess."""
    encoding = (
        _unicode_encoding(content) or settings.current().encoding or _credible(declared, content)
    )
    try:
        text = content.decode(encoding or _guess(content, file))
    except (UnicodeError, LookupError):
        raise InputError(Fault(f"It cannot be read as {encoding}", _REMEDY, file)) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(Fault("This is not a text file", _REMEDY, file))
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _credible(declared: str | None, content: bytes) -> str | None:
    """Editors re-save a file in their own code page, and leave its declaration standing."""
    if declared is None or declared.lower().startswith("utf") or not _decodes(content, declared):
        return None
    # What Windows calls Latin-1 has dashes and quotes in place of the control codes.
    is_windows = codecs.lookup(declared).name == "iso8859-1" and _decodes(content, "cp1252")
    return "cp1252" if is_windows else declared


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _guess(content: bytes, file: str) -> str:
    if b"\0" in content:
        return "latin-1"  # Not text at all, as the caller will say.
    _refuse_damaged_utf8(content, file)
    sample = b" ".join(re.findall(rb"[^\s,;]{0,40}[\x80-\xff][^\s,;]*", content[:1_000_000]))
    encoding = _latin_page(sample) or _other_page(sample)
    if not _decodes(content, encoding):
        encoding = "latin-1"
    example = sample.split(b" ")[0].decode(encoding, "replace")[:40]
    warnings.warn(
        f"{file} is not Unicode and was read as {encoding}, which gives '{example}'. "
        f"Is that misspelt? {_REMEDY}",
        WorkbenchWarning,
        stacklevel=2,
    )
    return encoding


def _refuse_damaged_utf8(content: bytes, file: str) -> None:
    """A stray byte in UTF-8 must not send every other accent through some code page."""
    text = content.decode("utf-8", "replace")
    strays = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 3 * strays:
        line = text[: text.index("\ufffd")].count("\n") + 1
        problem = "The file is UTF-8, but a character here is not"
        raise InputError(Fault(problem, "Type it again, and save as UTF-8.", file, line=line))


def _latin_page(sample: bytes) -> str | None:
    if re.search(rb"[\xc0-\xff]{4}", sample):
        return None
    for page, alphabets in _ALPHABETS.items():
        signs = {sign for sign in sample.decode(page, "replace").lower() if not sign.isascii()}
        if any(signs <= set(alphabet + _SIGNS) for alphabet in alphabets):
            return page
    return None if re.search(rb"[\x80-\xff]{3}", sample) else "cp1252"


def _other_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
    return best.encoding if best else "cp1252"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True
