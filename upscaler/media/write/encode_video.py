"""Scaled frames to video packets."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import av
import av.logging

from upscaler.errors import UpscalerError, UsageError, about_option, reason
from upscaler.media import pixels
from upscaler.media.write.plan_encoding import VideoEncoding
from upscaler.picture.frame import Format, Planes
from upscaler.picture.time import from_ticks

PYAV_VERSION = av.__version__
# Holds every film, PAL and NTSC frame time exactly, and milliseconds too.
FINE_TIME_BASE = Fraction(1, 120_000)

# SVT-AV1 prints its settings unless told this before it starts.
os.environ.setdefault("SVT_LOG", "1")


class EncoderError(UpscalerError):
    """An encoder refused its settings or a frame."""

    def __init__(self, what: str, cause: str = "") -> None:
        advice = f" ({cause}); check the settings, or choose another --codec"
        super().__init__(what + advice if cause else what)
        self.cause = cause


@dataclass
class OutputFrame:
    """A frame that an engine writes into and an encoder reads, with no copy between."""

    frame: av.VideoFrame
    planes: Planes
    time: int = 0
    duration: int = 0


class OutputFrameRing:
    """Reuses frames, since fresh memory costs as much as scaling into it."""

    def __init__(self, format: Format, length: int) -> None:
        self._format, self._length = format, length
        self._output_frames: list[tuple[OutputFrame, int]] = []

    def take(self, time: int, duration: int) -> OutputFrame:
        if len(self._output_frames) < self._length:
            frame = av.VideoFrame(*self._format.size, pixels.format_name(self._format.layout))
            pixels.tag(frame, self._format.colour)
            planes, address = [], 0
        else:
            old, address = self._output_frames.pop(0)
            frame, planes = old.frame, old.planes
            # An encoder that still holds the old samples keeps them.
            frame.make_writable()
        if (now := frame.planes[0].buffer_ptr) != address:
            planes = pixels.planes_of(frame)
        self._output_frames.append(
            (output_frame := OutputFrame(frame, planes, time, duration), now)
        )
        return output_frame


def time_base(encoding: VideoEncoding) -> Fraction:
    return 1 / encoding.rate if encoding.constant_rate else FINE_TIME_BASE


def configure(context: av.VideoCodecContext, encoding: VideoEncoding) -> None:
    context.width, context.height = encoding.format.size
    context.pix_fmt, context.sample_aspect_ratio = encoding.pixel_format, Fraction(1)
    context.time_base, context.framerate = time_base(encoding), encoding.rate
    context.bit_rate, context.field_order = 0, 1
    context.thread_count, context.thread_type = encoding.threads, av.codec.context.ThreadType.AUTO
    pixels.tag(context, encoding.format.colour)
    if encoding.global_header:
        context.flags |= av.codec.context.Flags.global_header
    context.options = {"chroma_sample_location": encoding.siting, **encoding.settings}


def _logged_cause(encoding: VideoEncoding) -> str:
    """An error's number says little, so the encoder is opened again while we read its log."""
    context, level = av.CodecContext.create(encoding.encoder, "w"), av.logging.get_level()
    assert isinstance(context, av.VideoCodecContext)
    skipping = av.logging.get_skip_repeated()
    with av.logging.Capture(local=False) as lines, suppress(av.FFmpegError):
        try:
            av.logging.set_skip_repeated(False)
            av.logging.set_level(av.logging.ERROR)
            configure(context, encoding)
            context.open()
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skipping)
    said = dict.fromkeys(" ".join(message.split()).rstrip(".") for _, _, message in lines)
    return "; ".join(filter(None, said))[:300]


def start(context: av.VideoCodecContext, encoding: VideoEncoding) -> None:
    configure(context, encoding)
    try:
        context.open()
    except av.FFmpegError as error:
        settings = ", ".join(f"{key}={value}" for key, value in encoding.settings.items())
        raise EncoderError(
            f"{encoding.encoder} would not start for "
            f"{encoding.format.size} {encoding.pixel_format} with {settings}",
            _logged_cause(encoding) or reason(error),
        ) from error
    if context.options:
        with about_option("encoder_options"):
            raise UsageError(
                f"{encoding.encoder} has no setting called {', '.join(context.options)}"
            )


class Encoder:
    """Encodes output frames."""

    def __init__(
        self, encoding: VideoEncoding, started: av.VideoCodecContext | None = None
    ) -> None:
        context = started or av.CodecContext.create(encoding.encoder, "w")
        assert isinstance(context, av.VideoCodecContext)
        if started is None:
            start(context, encoding)
        self._context, self._time_base = context, time_base(encoding)

    @property
    def header(self) -> bytes:
        return self._context.extradata or b""

    def packets(self, output_frames: Iterable[OutputFrame]) -> Iterator[av.Packet]:
        """Encodes them all and ends the stream."""
        durations: dict[int, int] = {}
        for output_frame in chain(output_frames, [None]):
            if output_frame:
                first = from_ticks(output_frame.time, self._time_base)
                durations[first] = (
                    from_ticks(output_frame.time + output_frame.duration, self._time_base) - first
                )
                output_frame.frame.pts, output_frame.frame.time_base = first, self._time_base
            for packet in self._context.encode(output_frame.frame if output_frame else None):
                if durations and packet.pts is not None and packet.pts not in durations:
                    # Quick Sync rounds times to its own clock of 90 kHz.
                    _, packet.pts = min((abs(time - packet.pts), time) for time in durations)
                packet.duration = max(durations.pop(packet.pts or 0, 0), 1)
                yield packet
