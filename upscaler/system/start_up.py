"""Settings for a process of our own. A program that imports us keeps its own."""

import gc
import os
import sys


def start_quickly() -> None:
    """It saves most if NumPy has not been imported yet, and is harmless later."""
    # OpenBLAS's idle threads would spin for a tenth of a second, at the start and after each use.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    # Imports make many lasting objects, and the collector would go over them again and again.
    gc.set_threshold(20_000)
    # Numba loads SciPy's linear algebra if it is installed, which our kernels never use.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
