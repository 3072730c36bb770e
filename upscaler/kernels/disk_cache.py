"""The cache of compiled kernels on disk, which several processes may fill at once."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from upscaler.system.host import try_lock

# No kernel takes so long to compile, so the process that holds its lock has been suspended.
MAX_LOCK_WAIT_SECONDS, LOCK_POLL_SECONDS = 60, 0.02
_PACKAGE = Path(__file__).parents[1]
# A literal start is searched for many times faster than a line's.
_IMPORT = re.compile(r"\nfrom upscaler\.([\w.]+) import (\([^)]*\)|.*)")

log = logging.getLogger("upscaler")
on_miss: list[Callable[[], None]] = []
"""Each is called once, and removed, when a kernel has to be compiled."""


@cache
def _announce_compiling() -> None:
    log.info("compiling code for this processor; it is kept for next time")


class KernelCache(FunctionCache):
    """Numba's cache, but a damaged file is a miss, and a hit does not import the whole compiler.

    That import takes a quarter of a second. Our kernels need only the allocator, which
    `linking.optimising_once` has set up.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with self._guard_against_spurious_io_errors():
                if loaded := self._load_overload(signature, context):
                    return loaded
        except Exception:  # Unpickling lets many kinds of error out.
            with suppress(OSError):
                self.flush()
        _announce_compiling()
        while on_miss:
            on_miss.pop()()
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        # A full disk is no reason not to run a kernel that has been compiled.
        with suppress(OSError):
            super().save_overload(signature, data)

    @contextmanager
    def locked(self, name: str) -> Iterator[None]:
        """Wait for any process that is compiling this kernel.

        That saves doing it twice. Numba could also give two signatures the same file.
        """
        deadline = time.monotonic() + MAX_LOCK_WAIT_SECONDS
        with ExitStack() as stack:
            with suppress(OSError):
                file = stack.enter_context(Path(self.cache_path, f"{name}.lock").open("ab"))
                while not try_lock(file) and time.monotonic() < deadline:
                    time.sleep(LOCK_POLL_SECONDS)
            yield


@cache
def _module_file(module: str) -> Path | None:
    """This file and what it imports have no part in a kernel's code, so they are left out."""
    path = _PACKAGE / f"{module.replace('.', '/')}.py"
    return path if path.is_file() and path != Path(__file__) else None


@cache
def _imported_files(path: Path) -> tuple[bytes, list[Path]]:
    """Read a source file, and list those of this package that it imports from."""
    source, found = path.read_bytes(), []
    for module, names in _IMPORT.findall(f"\n{source.decode()}"):
        if file := _module_file(module):
            found.append(file)
        else:
            submodules = (f"{module}.{name}" for name in re.findall(r"\w+", names))
            found += filter(None, map(_module_file, submodules))
    return source, found


@cache
def sources_digest(path: Path) -> str:
    """Digest a file with all that it imports, directly or not."""
    reached, seen, digest = [path], {path}, hashlib.sha256()
    for each in reached:
        source, imported = _imported_files(each)
        digest.update(source)
        reached += [other for other in dict.fromkeys(imported) if other not in seen]
        seen.update(imported)
    return digest.hexdigest()[:12]
