"""The decorators for inner loops: numba where it is installed, plain Python where it is not."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

try:
    import numba
except ImportError:
    numba = None  # type: ignore[assignment]
    warnings.warn(
        "numba is not installed, so planning is about 100 times slower; `pip install numba` gives the speed",
        stacklevel=1,
    )


def _compile(function: Function, **options: bool) -> Function:
    if numba is None:
        return function
    # Kernels never allocate, so reference counting (_nrt) would only slow each call between them.
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, **options}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(Function, numba.njit(**settings)(function))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. It is cached on disk and releases the GIL."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
