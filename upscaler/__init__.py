"""Scale pictures and transcode SD video to HD. docs/python.md is the guide."""

from upscaler.api import Scaler, resize, transcode
from upscaler.errors import UpscalerError
from upscaler.jobs.progress import Progress
from upscaler.version import __version__

__all__ = ["Progress", "Scaler", "UpscalerError", "__version__", "resize", "transcode"]
