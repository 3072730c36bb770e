"""Finding OpenGL devices and opening them without a window."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

from upscaler.errors import GpuError, UpscalerError
from upscaler.system import host
from upscaler.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    import moderngl

MAX_DEVICES = 16
# NVIDIA's drivers give just the version that is asked for, and users' shaders may need the newest.
OPENGL_VERSIONS = 460, 450, 440, 430, 420, 410, 400, 330
TRY_THE_PROCESSOR = "; try --backend cpu"
NO_BINDINGS = 'OpenGL needs moderngl: install the "gl" extra, which on ARM needs a C++ compiler'
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software", "basic render", "gdi gen")


@dataclass(frozen=True)
class Device:
    """An OpenGL device, as `upscaler devices` lists it."""

    index: int
    name: str

    @property
    def software(self) -> bool:
        return is_software(self.name)


def is_software(renderer: str) -> bool:
    return any(word in renderer.lower() for word in _SOFTWARE)


def failure(device: str, error: Exception) -> GpuError:
    cause = " ".join(str(error).split())[:200]
    return GpuError(f"OpenGL failed on {device}: {cause}{TRY_THE_PROCESSOR}")


@cache
def _first_user() -> int:
    return os.getpid()


def require_unforked() -> None:
    """A driver's threads and locks do not survive a fork."""
    if _first_user() != os.getpid():
        raise UpscalerError(
            "OpenGL cannot be used in a process forked from one that used it; "
            'use the "spawn" start method, or backend="cpu"'
        )


def headless_context(index: int) -> "moderngl.Context":
    """The context belongs to the calling thread. Linux has EGL; elsewhere there is one device."""
    import moderngl

    require_unforked()
    egl: dict = {"backend": "egl", "device_index": index} if host.HAS_EGL else {}
    for version in OPENGL_VERSIONS[:-1]:
        with suppress(Exception):  # glcontext raises plain Exception.
            return moderngl.create_context(version, standalone=True, **egl)
    return moderngl.create_context(OPENGL_VERSIONS[-1], standalone=True, **egl)


def has_bindings() -> bool:
    """moderngl has no wheels for ARM Linux and ARM Windows, so there it is an extra."""
    return find_spec("moderngl") is not None


def _probe() -> tuple[Device, ...]:
    found = []
    for index in range(MAX_DEVICES if host.HAS_EGL else 1):
        try:
            context = headless_context(index)
        except Exception as error:  # glcontext raises plain Exception.
            if "requested device index" in str(error) or "not loaded" in str(error):
                break
            continue
        found.append(Device(index, context.info["GL_RENDERER"]))
        context.release()
    return tuple(found)


@cache
def list_devices() -> tuple[Device, ...]:
    """Every device that gives OpenGL 3.3. A thread of its own leaves the caller's context alone."""
    return ThreadPool(1).submit(_probe).result() if has_bindings() else ()
