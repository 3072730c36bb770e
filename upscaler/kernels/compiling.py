"""The decorators that make kernels, and their cache on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# `_QuickCache` leans on Numba's insides, so later releases get the plain cache.
NEWEST_TRIED = (0, 68)
COMPILES = not numba.config.DISABLE_JIT


class _QuickCache(FunctionCache):
    """Numba's own imports its whole compiler before it loads a kernel, which takes a quarter of a
    second. Ours need the allocator, and import for themselves what else they use."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compiler(**more: bool) -> Any:
    options = {"nogil": True, "fastmath": {"contract", "nsz"}, "error_model": "numpy"} | more

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        # Raised if no folder can be written to, as in a container without a home.
        with suppress(RuntimeError):
            if numba.version_info.short <= NEWEST_TRIED:
                dispatcher._cache = _QuickCache(function)
            elif COMPILES:
                dispatcher.enable_caching()
        return dispatcher

    return compiled


kernel = _compiler()
inner_kernel = _compiler(_nrt=False, forceinline=True)
"""For kernels that allocate nothing: they are spared the counting of references to arrays."""
