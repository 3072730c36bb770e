"""The functions and classes that `upscaler` offers to programs."""

import inspect
from collections.abc import Callable
from os import PathLike
from threading import Lock
from types import TracebackType
from typing import Any, Self

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.jobs.progress import Progress
from upscaler.methods.registry import DEFAULT
from upscaler.option_group import Option
from upscaler.options.picture import PictureOptions
from upscaler.options.transcode import TranscodeOptions
from upscaler.scaling.stills import Align, StillScaler


class Scaler:
    """Scales many pictures, and reuses its tables and textures while their shape stays the same.

    It takes the options of `resize`. Threads may share one; their calls take turns.
    """

    def __init__(
        self,
        size: tuple[int, int] | str | None = None,
        method: str = DEFAULT,
        *,
        scale: float | None = None,
        denoise: str | None = None,
        align: Align = "center",
        alpha: bool = False,
        backend: str = "auto",
        device: int | None = None,
        threads: int | None = None,
    ) -> None:
        if size is None and scale is None:
            raise UsageError("give size=(width, height) or scale=")
        fit = "contain" if isinstance(size, str) else "stretch"
        options = PictureOptions.parse(
            size=size, scale=scale, fit=fit, method=method, denoise=denoise
        )
        engine = BackendSpec.parse(backend=backend, device=device, threads=threads)
        self._scaler = StillScaler(options, engine, align=align)
        self._alpha = bool(alpha)
        self._lock = Lock()

    def __call__(self, array: np.ndarray) -> np.ndarray:
        """Return the scaled picture as a new array of the same type."""
        with self._lock:
            return self._scaler(array, self._alpha)

    def close(self) -> None:
        """Free the tables and textures. A later call makes them again."""
        with self._lock:
            self._scaler.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()


def resize(
    array: np.ndarray,
    size: tuple[int, int] | str | None = None,
    method: str = DEFAULT,
    *,
    scale: float | None = None,
    denoise: str | None = None,
    align: Align = "center",
    alpha: bool = False,
    backend: str = "auto",
    device: int | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Return a picture at another size, as a new array of the same type.

    Args:
        array: HxW or HxWxC; uint8, uint16 or float32. Floats are not clipped, and methods with
            thresholds take them to run from 0 to 1.
        size: exactly (width, height); or a box to fit in, such as "1080p" or "1620x1080".
        method: a name from `upscaler methods`, with parameters as in "vp:theta=0.3".
        scale: a factor, instead of `size`.
        denoise: "pde" or "wavelet", applied after scaling.
        align: "center" keeps the picture's outer edges; "corner" keeps its corner pixels.
        alpha: weight colours by the last channel, so that transparent ones do not bleed.
        backend: "gpu", "cpu", or "auto" for a hardware GPU if there is one.
        device: a number from `upscaler devices`.
        threads: for the cpu backend; all cores by default.

    Raises:
        UpscalerError: the array or an option is wrong, or the engine failed.
    """
    with Scaler(
        size,
        method,
        scale=scale,
        denoise=denoise,
        align=align,
        alpha=alpha,
        backend=backend,
        device=device,
        threads=threads,
    ) as scaler:
        return scaler(array)


def transcode(
    input: str | PathLike[str],
    output: str | PathLike[str],
    *,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> None:
    """Convert one video file or one title of a disc, as `upscaler transcode` does.

    Each keyword is the option of that name, which `upscaler transcode --help` describes. The
    repeatable ones are `subtitle_files` and `encoder_options`, and `title` is a single number.

    `progress` is called on the calling thread, a few times a second and once at the end. An
    exception from it stops the job; a long job then resumes on the next call. Warnings go to
    the `upscaler` logger.

    Raises:
        UpscalerError: nothing was written under the output's name.
    """
    from upscaler.jobs.request import Request
    from upscaler.jobs.transcode import run

    if progress is not None and not callable(progress):
        raise UsageError(f"progress must be a function, not {progress!r}")
    run(Request.of(input, output, TranscodeOptions.parse(**options)), progress)


def _signature_with(function: Callable[..., None], options: list[Option]) -> inspect.Signature:
    """Spell out a function's `**options`, for `help` and for editors."""
    signature = inspect.signature(function)
    *parameters, _ = signature.parameters.values()
    for option in options:
        annotation = option.python_type or option.flag_type
        parameters.append(
            inspect.Parameter(
                option.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=option.default,
                annotation=annotation | None if option.default is None else annotation,
            )
        )
    return signature.replace(parameters=parameters)


transcode.__signature__ = _signature_with(transcode, TranscodeOptions.declared())  # type: ignore[attr-defined]
