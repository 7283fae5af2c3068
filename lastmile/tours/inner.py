"""Compilation of the small functions that the search calls millions of times."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting the references to each array of a problem and a state would take several times as long as the
# work, and wrappers for Python and C would only add to the time of compiling.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inner_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Only kernels may call it."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined_kernel(function: Function) -> Function:
    """Do the same for a small one, which would spend most of its time on being passed those arrays."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def shared_rule(function: Function) -> Function:
    """Let kernels call a function on single records, while Python still calls it on arrays of them."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)
