"""The decorators that make kernels."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from upscaler.kernels.disk_cache import KernelCache, sources_digest
from upscaler.kernels.linking import optimising_once

# The cache and the linking lean on Numba's insides, so later releases get the plain ones.
NEWEST_TRIED = (0, 68)
COMPILES = not numba.config.DISABLE_JIT

_OPTIONS = {
    "nogil": True,
    "fastmath": {"contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def _compile_our_way(dispatcher: Any) -> None:
    function, plain_compile, cache = dispatcher.py_func, dispatcher.compile, None
    # Raised if no folder can be written to, as in a container without a home.
    with suppress(RuntimeError):
        dispatcher._cache = cache = KernelCache(function)

    def compile(signature: Any) -> Any:
        lock = cache.locked(function.__qualname__) if cache else nullcontext()
        with global_compiler_lock, lock, optimising_once():
            return plain_compile(signature)

    dispatcher.compile = compile


def is_cached(dispatcher: Any) -> bool:
    """Whether a kernel has been compiled before, as far as can be told."""
    try:
        # The index is empty if another Numba or Python wrote it.
        return bool(dispatcher._cache._cache_file._load_index())
    except Exception:  # It may be damaged, or not be there at all.
        return False


def _compiler(**more: bool) -> Any:
    def compiled(function: Callable[..., Any]) -> Any:
        # Numba freezes other files' constants and kernels into its code, but watches only the
        # kernel's own file. Its cache files bear this name, so a change to any of them is a miss.
        with suppress(OSError):
            function.__qualname__ += "_" + sources_digest(Path(function.__code__.co_filename))
        dispatcher = numba.njit(**_OPTIONS | more)(function)
        if COMPILES and numba.version_info.short <= NEWEST_TRIED:
            _compile_our_way(dispatcher)
        elif COMPILES:
            with suppress(RuntimeError):
                dispatcher.enable_caching()
        return dispatcher

    return compiled


kernel = _compiler()
lean_kernel = _compiler(_nrt=False, forceinline=True)
"""For kernels that allocate nothing: they are spared the counting of references to arrays."""
inner_kernel = register_jitable(_nrt=False, forceinline=True, **_OPTIONS)
"""For lean ones that only kernels call. They compile sooner, having no entry from Python."""
subroutine = register_jitable(**_OPTIONS)
"""Like `inner_kernel`, for one that allocates, or is too long to be inlined everywhere."""
brief_kernel = _compiler(nogil=False)
"""For kernels that end sooner than another thread could take the GIL and give it back."""
