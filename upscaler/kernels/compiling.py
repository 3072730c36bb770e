"""The decorators that make kernels, and their cache on disk."""

import hashlib
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

# `_QuickCache` leans on Numba's insides, so later releases get the plain cache.
NEWEST_TRIED = (0, 68)
COMPILES = not numba.config.DISABLE_JIT
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from upscaler\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)

log = logging.getLogger("upscaler")


@cache
def _announce_compiling() -> None:
    log.info("compiling code for this processor; it can take a minute, and is kept for next time")


class _ForgivingCache(FunctionCache):
    """Takes damaged files, such as a power cut leaves, for a miss, and writes over them."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if loaded := self._load(signature, context):
                return loaded
        except Exception:  # Unpickling lets many kinds of error out.
            with suppress(OSError):
                self.flush()
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        # A full disk is no reason not to run a kernel that has been compiled.
        with suppress(OSError):
            super().save_overload(signature, data)

    def _load(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, context)


class _QuickCache(_ForgivingCache):
    """Loads a kernel without importing Numba's whole compiler, which takes a quarter of a second.

    Our kernels need the allocator, and import for themselves what else they use.
    """

    def _load(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@cache
def _imported_files(path: Path) -> tuple[bytes, list[Path]]:
    """Read a source file, and list those of this package that it imports from."""
    source, found = path.read_bytes(), []
    for module, names in _IMPORT.findall(source.decode()):
        base = _PACKAGE.joinpath(*module.split("."))
        if base.with_suffix(".py").is_file():
            found.append(base.with_suffix(".py"))
        else:
            found += (base / f"{name}.py" for name in re.findall(r"\w+", names))
    return source, [each for each in found if each.is_file()]


@cache
def _sources_digest(path: Path) -> str:
    """Digest a file with all that it imports, directly or not."""
    reached, digest = [path], hashlib.sha256()
    for each in reached:
        source, imported = _imported_files(each)
        digest.update(source)
        reached.extend(other for other in dict.fromkeys(imported) if other not in reached)
    return digest.hexdigest()[:12]


_OPTIONS = {
    "nogil": True,
    "fastmath": {"contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def _compiler(**more: bool) -> Any:
    def compiled(function: Callable[..., Any]) -> Any:
        # Numba freezes other files' constants and kernels into its code, but watches only the
        # kernel's own file. Its cache files bear this name, so a change to any of them is a miss.
        with suppress(OSError):
            function.__qualname__ += "_" + _sources_digest(Path(function.__code__.co_filename))
        dispatcher = numba.njit(**_OPTIONS | more)(function)
        # Raised if no folder can be written to, as in a container without a home.
        with suppress(RuntimeError):
            if numba.version_info.short <= NEWEST_TRIED:
                dispatcher._cache = _QuickCache(function)
            elif COMPILES:
                dispatcher.enable_caching()
        return dispatcher

    return compiled


kernel = _compiler()
lean_kernel = _compiler(_nrt=False, forceinline=True)
"""For kernels that allocate nothing: they are spared the counting of references to arrays."""
inner_kernel = register_jitable(_nrt=False, forceinline=True, **_OPTIONS)
"""For lean ones that only kernels call. They compile sooner, having no entry from Python."""
brief_kernel = _compiler(nogil=False)
"""For kernels that end sooner than another thread could take the GIL and give it back."""
