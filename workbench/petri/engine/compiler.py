"""How the kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from workbench.core import compiled
from workbench.core.compiled import Function

# Widens an index, so that a routine is compiled for one integer type and not for two.
wide = cast(Callable[[Any], int], np.int64)

# Kernels allocate nothing, so reference counting is switched off: it would cost more than the
# firing itself.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SHARED_SOURCES = ("bytecode", "compiler", "firing", "in_place", "memo", "program", "../quantities")
_VERSION = zlib.crc32(
    b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SHARED_SOURCES)
)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba's cache watches only the kernel's own file. The name makes it notice the others too.
    function.__qualname__ += f"_{_VERSION:08x}"
    return compiled.kernel(function, **_OPTIONS)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return compiled.routine(function, **_OPTIONS)


def inlined(function: Function) -> Function:
    """Compile a function of a kernel's inner loop, whose arguments are too many to pass."""
    return compiled.routine(function, forceinline=True, **_OPTIONS)


def spliced(function: Function) -> Function:
    """Mark a large function with one caller, to be compiled only as part of that caller.

    Numba optimises a function anew within each caller, so deep chains of calls compile slowly.
    """
    return compiled.routine(function, inline="always", **_OPTIONS)
