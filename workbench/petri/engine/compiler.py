"""How the kernels are compiled."""

import zlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an index, so that a routine is compiled for one integer type and not for two.
wide = cast(Callable[[Any], int], np.int64)

# Kernels allocate nothing, so reference counting is switched off: it would cost more than the
# firing itself.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SHARED_SOURCES = ("bytecode", "compiler", "firing", "memo", "program", "../quantities")
_VERSION = zlib.crc32(
    b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SHARED_SOURCES)
)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba's cache watches only the kernel's own file. The name makes it notice the others too.
    function.__qualname__ += f"_{_VERSION:08x}"
    compiled = njit(cache=True, **_OPTIONS)(function)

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


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function of a kernel's inner loop, whose arguments are too many to pass."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Mark a large function with one caller, to be compiled only as part of that caller.

    Numba optimises a function anew within each caller, so deep chains of calls compile slowly.
    """
    return cast(Function, njit(inline="always", **_OPTIONS)(function))
