"""Bytes in and out: reads are bounded and recorded, writes are whole or not at all."""

import hashlib
import json
import os
import uuid
from pathlib import Path

from workbench.core import settings
from workbench.core.errors import Fault, InputError, LimitError, nearest

PathLike = str | os.PathLike[str]

# The report runner names a file here, and gets a line for each input that a notebook reads.
INPUT_LOG_VARIABLE = "WORKBENCH_INPUT_LOG"
# Once read, a table or a tree takes many times its file's size. With these for each MB of the
# limit on size, the default admits a spreadsheet's every row and stays within 2 GB.
_COUNTS_A_MB = {"rows": 6_000, "elements": 6_000, "cells": 25_000, "characters of YAML": 500}


def as_path(path: object) -> Path:
    """The argument as a Path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path).strip():
        raise InputError(f"A path to a file or folder is needed, not {path!r}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on `~$book`


def missing(path: Path) -> InputError:
    """The error for a path that does not exist, with the nearest name beside it."""
    remedy = "Check the path; a relative one starts at the current folder."
    if path.parent.is_dir():
        hint = nearest(path.name, sorted(entry.name for entry in path.parent.iterdir()))
        remedy = hint if hint.startswith("Did you mean") else remedy
    return InputError(Fault("There is no such file or folder", remedy, file=str(path)))


def check_size(file: str, size: int) -> None:
    """Refuse a file, or its unpacked content, that is larger than the limit."""
    limit = settings.current().max_file_mb
    if size > limit * 1e6:
        raise LimitError(
            f"{file} holds {size / 1e6:.4g} MB, above the limit of {limit:g} MB. "
            "Raise max_file_mb with workbench.reading or --max-file-mb."
        )


def most(what: str) -> float:
    """How many rows, cells or the like the limit on a file's size allows."""
    return settings.current().max_file_mb * _COUNTS_A_MB[what]


def check_count(file: str, count: int, what: str) -> None:
    """Refuse a file with more rows, cells or the like than is allowed."""
    if count > (limit := most(what)):
        raise LimitError(
            f"{file} holds more than {limit:,.0f} {what}. That limit grows with max_file_mb: "
            "raise it with workbench.reading or --max-file-mb."
        )


def read_bytes(path: PathLike) -> bytes:
    """A file's content."""
    file = as_path(path)
    try:
        if not file.exists():
            raise missing(file)
        if not file.is_file():
            raise InputError(Fault("This is not a file", "Name a file.", file=str(file)))
        if file.name.startswith("~$"):
            remedy = "Name the workbook itself, without the ~$."
            raise InputError(Fault("This only marks a workbook as open", remedy, str(file)))
        check_size(str(file), file.stat().st_size)
        content = file.read_bytes()
    except OSError as error:
        remedy = "Check its permissions, and close any program that locks it."
        raise InputError(Fault(f"Cannot read it: {error.strerror}", remedy, str(file))) from None
    if log := os.environ.get(INPUT_LOG_VARIABLE):
        entry = [str(file.absolute()), hashlib.sha256(content).hexdigest()]
        with Path(log).open("a", encoding="utf-8") as lines:
            lines.write(json.dumps(entry) + "\n")
    return content


def write_bytes(path: PathLike, content: bytes, overwrite: bool = False) -> Path:
    """Write a file whole or not at all. An existing file is kept unless `overwrite` is set."""
    file = as_path(path)
    if os.path.lexists(file) and not overwrite:
        remedy = "Choose another name, or pass overwrite=True."
        raise InputError(Fault("This file exists already", remedy, file=str(file)))
    draft = file.parent / f".{uuid.uuid4().hex}.part"
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        remedy = "Free some space or choose another folder; nothing was changed."
        raise InputError(Fault(f"Cannot write it: {error.strerror}", remedy, str(file))) from None
    return file


def write_text(path: PathLike, text: str, overwrite: bool = False) -> Path:
    """Write text as UTF-8, as `write_bytes` does."""
    return write_bytes(path, text.encode("utf-8"), overwrite)
