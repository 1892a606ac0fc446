"""Compilation with numba, behind a cache that may be damaged, full or missing."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.serialize import dumps

from workbench.core.errors import InputError
from workbench.core.files.disk import write_bytes

Function = TypeVar("Function", bound=Callable[..., Any])

_FORMAT = 1


class _SealedFiles:
    """Machine code on disk, a file for each signature, used only if its checksum holds.

    Numba's own files have no checksum, so damage to one crashes Python or changes an answer. They
    also hang on an index, which a full disk or a second process can leave pointing at other code.
    """

    def __init__(self, stem: Path, source_stamp: object) -> None:
        self._stem = stem
        self._origin = repr((_FORMAT, numba.__version__, source_stamp)).encode()

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:8]}.nbc")

    def _seal(self, content: bytes) -> bytes:
        return hashlib.blake2b(self._origin + content).digest()

    def load(self, key: object) -> Any:
        size = hashlib.blake2b.MAX_DIGEST_SIZE
        # Unpickling fails if a class in the signature has moved since.
        with suppress(OSError, ImportError, AttributeError):
            stored = self._path(key).read_bytes()
            if stored[:size] == self._seal(stored[size:]):
                stored_key, code = pickle.loads(stored[size:])
                return code if stored_key == key else None
        return None

    def save(self, key: object, code: Any) -> None:
        content = dumps((key, code))
        with suppress(InputError):  # The disk is full: the next process compiles again.
            write_bytes(self._path(key), self._seal(content) + content, overwrite=True)


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
        cache = compiled._cache
        stem = Path(cache.cache_path, cache._impl.filename_base)
        cache._cache_file = _SealedFiles(stem, cache._impl.locator.get_source_stamp())
    except (RuntimeError, AttributeError):  # No folder can be written to, or numba has changed.
        compiled = numba.njit(nogil=True, **options)(function)
    return cast(Function, compiled)


def routine(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(nogil=True, no_cpython_wrapper=True, **options)(function))
