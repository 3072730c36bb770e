"""Finding OpenGL devices and opening them without a window."""

import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from upscaler.errors import UpscalerError
from upscaler.system.thread_pool import Workers

if TYPE_CHECKING:
    import moderngl

MOST_DEVICES = 16
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software", "basic render", "gdi gen")


@dataclass(frozen=True)
class Device:
    index: int
    name: str

    @property
    def software(self) -> bool:
        return is_software(self.name)


def is_software(renderer: str) -> bool:
    return any(word in renderer.lower() for word in _SOFTWARE)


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
    egl: dict = {"backend": "egl", "device_index": index} if sys.platform == "linux" else {}
    return moderngl.create_context(330, standalone=True, **egl)


def hardware_is_possible() -> bool:
    """Lets a machine with no GPU skip loading a software renderer only to turn it down."""
    nodes = ("dri", "nvidiactl", "dxg", "mali0", "nvhost-gpu")
    return sys.platform != "linux" or any(Path("/dev", node).exists() for node in nodes)


def _probe() -> tuple[Device, ...]:
    found = []
    for index in range(MOST_DEVICES if sys.platform == "linux" else 1):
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
    return Workers(1).submit(_probe).result()
