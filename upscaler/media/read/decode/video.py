"""Video packets to planar frames whose times rise."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import av

from upscaler.errors import UpscalerError
from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.pyav import fraction
from upscaler.media.read.decode.field_pairs import FieldPairs
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.probe.aspect import assumed_pixel_aspect, plausible
from upscaler.media.read.source import Source
from upscaler.picture.frame import Size
from upscaler.picture.sizing import VIDEO_LIMIT
from upscaler.picture.time import FOREVER, MILLISECOND

# FFmpeg's own VP8 and VP9 decoders drop the alpha that Matroska stores beside the picture.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
# Frame threads hide errors and delay a change of aspect, and these are fast without them.
_SLICE_THREADED = {"mpeg1video", "mpeg2video", "mpeg4", "dvvideo", "mjpeg"}
_HIDDEN = -FOREVER


def video_decoder(stream: av.VideoStream, threaded: bool = True) -> av.VideoCodecContext:
    context = stream.codec_context
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and context.name in _ALPHA_DECODERS:
        context = av.CodecContext.create(_ALPHA_DECODERS[context.name], "r")  # type: ignore[assignment]
    context.options = {"max_pixels": str(VIDEO_LIMIT.megapixels * 10**6)}
    if threaded and context.name not in _SLICE_THREADED:
        context.thread_type = av.codec.context.ThreadType.AUTO
    elif context.name != "libdav1d":
        context.thread_count = 1
    return context


@dataclass
class DecoderLog:
    """The times of what a decoder met."""

    damage: list[int] = field(default_factory=list)
    """Of frames that were damaged or lost."""
    packets: array = field(default_factory=lambda: array("q"))
    """Of those that went in once a frame had come out."""
    frames: array = field(default_factory=lambda: array("q"))


class VideoDecoder:
    """Decodes packets, and notes the times of damaged frames."""

    def __init__(self, source: Source) -> None:
        self.log = DecoderLog()
        self._source = source
        self._context: av.VideoCodecContext | None = None
        picture = source.picture
        self._field_pairs = FieldPairs(picture.top_field_first) if picture.fields_apart else None
        self._trusts_pts = bool(source.timing.edits or picture.fields_apart)
        """Hidden frames and woven ones would mislead FFmpeg's best guess at a frame's time."""
        self._frame_duration = source.frame_duration
        self._aspect: Fraction | None = None
        self._waiting: DecodedFrame | None = None
        self._last_time: int | None = None
        self._last_stamp: int | None = None
        self._first_packet: int | None = None

    def push(self, packet: Packet | None) -> Iterator[DecodedFrame]:
        """None ends the stream. A frame comes out once the next is known, with its duration."""
        if packet and not self._context:
            self._context = video_decoder(packet.av_packet.stream)
        if not (context := self._context):
            return
        if packet and packet.restarts and context.is_open:
            yield from self._decode(context, None)
            context.flush_buffers()
        yield from self._decode(context, packet)
        if packet is None and self._waiting:
            yield self._release(None)

    def _decode(
        self, context: av.VideoCodecContext, packet: Packet | None
    ) -> Iterator[DecodedFrame]:
        av_packet = None
        if packet is not None:
            av_packet = packet.av_packet
            av_packet.pts, av_packet.dts, av_packet.duration = (
                packet.pts,
                packet.dts,
                packet.duration,
            )
            if packet.decode_only:
                av_packet.pts, self._trusts_pts = _HIDDEN, True
            elif self._first_packet is None:
                self._first_packet = packet.time
            if self._field_pairs:
                self._field_pairs.note(av_packet)
            if self._waiting and not packet.decode_only:
                untimed = packet.decode_time is None
                self.log.packets.append(self._waiting.time if untimed else packet.time)
        frames, failed = (
            [],
            av_packet is not None and av_packet.is_corrupt and not self._source.is_mpeg,
        )
        try:
            frames = context.decode(av_packet)
        except av.FFmpegError:
            failed = True
            # With frame threads an error cuts the draining short.
            with suppress(av.FFmpegError):
                frames = [] if av_packet else context.decode(None)
        # A recording that starts between key frames is not damaged.
        if (failed or (packet and packet.mistimed)) and self._waiting:
            self.log.damage.append(self._waiting.time)
        for frame in frames:
            whole = self._field_pairs.frame_from(frame) if self._field_pairs else frame
            if whole and whole.pts != _HIDDEN:
                yield from self._queue(whole, fraction(context.sample_aspect_ratio))

    def _queue(self, frame: av.VideoFrame, coded_aspect: Fraction | None) -> Iterator[DecodedFrame]:
        if problem := VIDEO_LIMIT.problem(Size(frame.width, frame.height)):
            raise UpscalerError(problem)
        if self._aspect is None or frame.key_frame:
            stated = self._source.picture.pixel_aspect or plausible(coded_aspect)
            size, title = Size(frame.width, frame.height), self._source.location.title
            # A disc's tables give the shape of the whole, whatever the width of each part.
            listed = title and title.aspect and title.aspect / Fraction(*size)
            self._aspect = listed or stated or assumed_pixel_aspect(size, self._source.video.codec)
        time = frame.pts if self._trusts_pts else frame.best_effort_timestamp
        waiting = self._waiting
        if time is None:
            time = waiting.time + waiting.duration if waiting else self._first_packet or 0
        time = self._on_grid(time)
        self.log.frames.append(time)
        if frame.is_corrupt:
            self.log.damage.append(time)
        if waiting:
            yield self._release(time)
        duration = frame.duration if frame.duration > MILLISECOND else self._frame_duration
        duration = self._on_grid(time + duration) - time
        self._waiting = DecodedFrame(pixels.planar(frame), time, duration, self._aspect)

    def _on_grid(self, time: int) -> int:
        """Undoes the rounding of a coarse clock, such as Matroska's milliseconds."""
        step, tick = self._frame_duration // 2, self._source.timing.tick
        error = (time - self._source.timing.first_frame + step // 2) % step - step // 2
        return time - error if abs(error) <= tick * 3 // 2 and tick <= step // 8 else time

    def _release(self, following: int | None) -> DecodedFrame:
        assert self._waiting
        decoded, self._waiting = self._waiting, None
        stamp, last = decoded.time, self._last_time
        if last is not None and self._last_stamp is not None:
            if following is not None and last + 2 * MILLISECOND <= following < stamp:
                stamp = decoded.time = (last + following) // 2
            if stamp < last + MILLISECOND:
                # A repeated stamp gets a frame's time; later ones catch up at double speed.
                step = self._frame_duration // (2 if stamp > self._last_stamp else 1)
                decoded.time = last + max(step, MILLISECOND)
        self._last_time, self._last_stamp = decoded.time, stamp
        if following is not None and following > decoded.time:
            decoded.duration = following - decoded.time
        return decoded
