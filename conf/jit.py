"""The one set of compiler options for every kernel."""

from collections.abc import Callable
from typing import Any

import numba

from sigmalab.conf.common.kernel_cache import KernelCache, is_cachable


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    # nogil lets a worker's watchdog thread run during a long kernel.
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if is_cachable(function):
        compiled._cache = KernelCache(function)  # noqa: SLF001  (Numba has no public way to set one)
    return compiled


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop whose arithmetic must run as written, such as a recursion."""
    return _compile(function, fastmath=False)  # left unsaid, it would be that of the first caller


def reduction(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop whose sums may be reordered, fused and vectorised. Full `fastmath` would hide NaN."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step of an inner loop, which only kernels call."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", **options)(function)
