"""Scale pictures and transcode SD video to HD. docs/python.md is the guide."""

from upscaler.api import Scaler, TimedFrame, frames, resize, transcode
from upscaler.errors import UpscalerError
from upscaler.jobs.progress import Progress
from upscaler.version import __version__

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
