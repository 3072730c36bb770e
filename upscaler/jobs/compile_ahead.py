"""On a first run, a second process compiles the scaling kernels while this one surveys.

Numba compiles one kernel at a time in a process. The two share the cache on disk, so a kernel that
the other has finished is a hit, and one that it is working on is waited for. If the other fails,
nothing is lost but the time that it would have saved.
"""

import atexit
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from upscaler.engines.backend import BackendSpec
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.colour import SMPTE170M, Colour
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.geometry import Grid
from upscaler.system.processor import available_threads
from upscaler.system.start_up import start_quickly

# A small picture of a DVD's kind takes the same kernels as a whole one.
_YUV420 = PixelFormat("yuv", 8, (2, 2))
_SOURCE = Format(Size(96, 64), _YUV420, Colour(matrix=SMPTE170M))
_TARGET = Format(Size(256, 144), _YUV420)


def _scale_a_frame(source: Format, method: str) -> None:
    grid, info = Grid.centred(source.size, _TARGET.size), SourceInfo(degradation=Degradation())
    plan = plan_scaling(source, _TARGET, grid, parse_method(method), None, info)
    BackendSpec("cpu", threads=1).build(plan).exercise(source.allocate())


def _start_helper() -> None:
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-m", __name__],
            # The folder that is searched first for modules, so that it runs this very package.
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.kill)


@contextmanager
def compiling_ahead(method: MethodSpec, engine: BackendSpec) -> Iterator[None]:
    """Start the other process if the block has to compile. Only `restore` has enough to share."""
    has_spare_core = (engine.threads or available_threads()) > 1
    is_frozen = getattr(sys, "frozen", False)
    if not (method.needs_degradation() and has_spare_core) or is_frozen or engine.gl_device():
        yield
        return
    from upscaler.kernels.disk_cache import on_miss

    on_miss.append(_start_helper)
    try:
        yield
    finally:
        if was_unused := _start_helper in on_miss:
            on_miss.remove(_start_helper)
    if not was_unused:
        # The last step's kernel, rather than follow the other through the rest and wait at each.
        _scale_a_frame(replace(_SOURCE, colour=_TARGET.colour), "lanczos")


if __name__ == "__main__":
    start_quickly()
    _scale_a_frame(_SOURCE, "restore")
