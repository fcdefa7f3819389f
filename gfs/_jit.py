"""Compiling with numba, cached on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

import numba


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first call, releasing the GIL.

    numba checks only the function's own file for changes, so compiled functions that call each
    other must share a file.
    """
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the install nor the home folder can be written to
        return numba.njit(function, **options)
