"""The functions and classes that `upscaler` offers to programs."""

import inspect
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from threading import Lock
from types import TracebackType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.jobs.progress import Progress
from upscaler.methods.registry import DEFAULT
from upscaler.option_group import Option
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions, file_name
from upscaler.options.transcode import TrackOptions, TranscodeOptions, TrimOptions
from upscaler.scaling.stills import Align, StillScaler

if TYPE_CHECKING:
    from upscaler.jobs.request import Request

Input = str | PathLike[str] | list[str | PathLike[str]] | tuple[str | PathLike[str], ...]
_FRAME_OPTIONS = [
    *(
        o
        for group in (PictureOptions, SourceOptions, TrimOptions, BackendSpec)
        for o in group.declared()
    ),
    *(option for option in TrackOptions.declared() if option.name == "burn"),
]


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
    input: Input,
    output: str | PathLike[str],
    *,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> None:
    """Convert one video file or one title of a disc, as `upscaler transcode` does.

    Each keyword is the option of that name, which `upscaler transcode --help` describes. The
    repeatable ones are `subtitle_files` and `encoder_options`, and `title` is a single number.
    With `join=True`, `input` may be a list of inputs, or a folder.

    `progress` is called on the calling thread, a few times a second and once at the end. An
    exception from it stops the job; a long job then resumes on the next call. Warnings go to
    the `upscaler` logger.

    Raises:
        UpscalerError: nothing was written under the output's name.
    """
    from upscaler.jobs.transcode import run

    if progress is not None and not callable(progress):
        raise UsageError(f"progress must be a function, not {progress!r}")
    run(_request(input, output, TranscodeOptions.parse(**options)), progress)


class TimedFrame(NamedTuple):
    """One finished frame of a video."""

    time: float
    """When it is shown, in seconds from the source's beginning."""
    array: np.ndarray
    """HxWx3 RGB, or HxWx4 with alpha; uint8, or uint16 if the source has more than 8 bits."""


def frames(input: Input, **options: Any) -> Generator[TimedFrame, None, None]:
    """Yield a video's frames as `transcode` would encode them: whole, repaired and scaled.

    The keywords are those of `transcode` that decide the picture. The input is opened at once.
    Each array is new, and may be kept. To stop early, close the generator or let go of it.

    Raises:
        UpscalerError: an option is wrong, or the input cannot be read.
    """
    from upscaler.jobs.frames import finished_frames, plan_frames

    for name in options.keys() - {option.name for option in _FRAME_OPTIONS}:
        raise TypeError(f"unexpected keyword argument {name!r}")
    # FFV1 holds any layout and size, so the plan keeps the source's.
    parsed = TranscodeOptions.parse(codec="ffv1", audio="none", subtitles="none", **options)
    job = plan_frames(_request(input, "frames.mkv", parsed))

    def timed_frames() -> Generator[TimedFrame, None, None]:
        with closing(finished_frames(job)) as pairs:
            yield from map(TimedFrame._make, pairs)

    return timed_frames()


def _request(input: Input, output: str | PathLike[str], options: TranscodeOptions) -> "Request":
    from upscaler.inputs.joining import parts_in
    from upscaler.jobs.batch.naming import outputs_and
    from upscaler.jobs.request import Request

    if not options.source.join:
        if isinstance(input, list | tuple):
            raise UsageError("several inputs need join=True")
        return Request.of(input, output, options)
    names = list(map(file_name, input if isinstance(input, list | tuple) else [input]))
    unwanted = partial(outputs_and, Path(file_name(output)))
    parts = parts_in(names, lambda _: [options.source.title], unwanted)
    return replace(Request.of(parts[0].name, output, options), parts=parts)


def _signature_with(function: Callable[..., Any], options: list[Option]) -> inspect.Signature:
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
frames.__signature__ = _signature_with(frames, _FRAME_OPTIONS)  # type: ignore[attr-defined]
