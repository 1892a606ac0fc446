"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is switched off: it would cost more than the
# firing itself. Numba's cache watches only the file of the kernel that Python calls, so after
# editing a function that kernels of other files use, delete this package's __pycache__.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return cast(Function, njit(cache=True, **_OPTIONS)(function))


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
