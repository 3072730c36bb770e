"""FFmpeg's and the system's errors as ours."""

from collections.abc import Iterator
from contextlib import contextmanager

import av

from upscaler.errors import UpscalerError, reason


@contextmanager
def about(name: object) -> Iterator[None]:
    """Makes the errors of the block name the file they concern."""
    try:
        yield
    except UpscalerError as error:
        error.about(name)
        raise
    except (OSError, av.FFmpegError) as error:
        raise UpscalerError(reason(error)).about(name) from error
