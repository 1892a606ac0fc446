"""Compilation with numba, behind a cache that may be damaged, full or missing."""

from collections.abc import Callable
from functools import wraps
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    try:
        compiled = njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        return cast(Function, njit(nogil=True, **options)(function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        # Only the cache can raise these, and before the kernel has run.
        try:
            return compiled(*arguments)
        except (EOFError, UnpicklingError):
            compiled.recompile()  # Forgets the damaged cache.
        except OSError:
            pass  # The code could not be saved, but it is compiled.
        return compiled(*arguments)

    return cast(Function, call)


def routine(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, njit(nogil=True, no_cpython_wrapper=True, **options)(function))
