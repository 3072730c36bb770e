"""Scale pictures and transcode SD video to HD. docs/python.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING

from upscaler.errors import UpscalerError
from upscaler.version import __version__

if TYPE_CHECKING:
    from upscaler.api import Scaler, TimedFrame, frames, resize, transcode
    from upscaler.jobs.progress import Progress

__all__ = [
    "Progress",
    "Scaler",
    "TimedFrame",
    "UpscalerError",
    "__version__",
    "frames",
    "resize",
    "transcode",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command can set up its process before NumPy loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module("upscaler.jobs.progress" if name == "Progress" else "upscaler.api")
    globals()[name] = getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
