"""How every kernel is compiled: cached, without the GIL, with IEEE semantics for division."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, with further numba options, such as `inline="always"` or single fast-math flags."""

    def decorate(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # neither the install nor the home folder is writable
            return cast(Function, numba.njit(**settings)(function))

    return decorate


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return kernel_with()(function)
