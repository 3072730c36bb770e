"""What only a source's first packets and frames can tell: its origin, rate, aspect and turn."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice

import av
import numpy as np
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.bitstream.sei import hevc_field
from upscaler.media.pyav import fraction
from upscaler.media.read.decode.video import video_decoder
from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.timeline import MAX_GAP, Packet, Timeline
from upscaler.media.read.probe.aperture import blanking_rows, clean_aperture, without_blanking
from upscaler.media.read.probe.aspect import ResolvedAspect, assumed_pixel_aspect, resolve_aspect
from upscaler.media.read.probe.camcorders import sidecar_of, with_recording_date
from upscaler.media.read.probe.frame_rate import measured_rate
from upscaler.media.read.source import Source
from upscaler.picture.frame import Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.time import SECOND, to_ticks

HEAD_FRAMES, DECODED_FOR_RATE = 24, 12
MIN_DISC_RATE = 23
MAX_UNDECODABLE = 3000
_MAY_CODE_FIELDS_APART = ("h264", "hevc", "vc1")
_KEPT_SIDE_DATA = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "A53_CC", "DISPLAYMATRIX")


@dataclass
class _Head:
    video_packets: list[Packet] = field(default_factory=list)
    frames: list[av.VideoFrame] = field(default_factory=list)
    audio_starts: dict[int, int] = field(default_factory=dict)
    first_packet: bytes = b""


def with_first_frames(source: Source, container: InputContainer) -> Source:
    """Read the beginning of a source whose header has been read, and add what it shows."""
    stream = container.streams[source.video.index]
    assert isinstance(stream, av.VideoStream)
    decoder = video_decoder(stream, threaded=False)
    stated = stream.guessed_rate, stream.average_rate, stream.codec_context.framerate
    declared = [rate for rate in map(fraction, stated) if rate]
    if plausible := [rate for rate in declared if 0.01 <= rate <= 1000]:
        source = source.with_timing(rate=plausible[0])
    head = _read_head(source, container, decoder)
    if source.video.codec == "hevc" and head.frames[0].interlaced_frame:
        parity = hevc_field(head.first_packet)
        source = source.with_picture(fields_apart=bool(parity), top_field_first=parity != "bottom")
    source = _with_picture(source, head.frames[0], decoder)
    source = with_recording_date(source, head.first_packet)
    base = fraction(stream.time_base) or Fraction(1)
    first = to_ticks(head.frames[0].best_effort_timestamp or 0, base)
    origin = min([first, *_audio_starts(source, container, head)])
    rate = _rate(source, head, base, declared) / (2 if source.picture.fields_apart else 1)
    return source.with_timing(rate=rate, origin=origin, first_frame=first - origin)


def _read_head(source: Source, container: InputContainer, decoder: av.VideoCodecContext) -> _Head:
    head = _Head()
    seen, frames = head.video_packets, head.frames

    def needs_frames() -> bool:
        if frames and frames[0].interlaced_frame and source.video.codec in _MAY_CODE_FIELDS_APART:
            return len(frames) < DECODED_FOR_RATE
        return not frames

    timeline = Timeline(0, source.frame_duration, discontinuous=False)
    packets = Demuxer(container, source.timed_streams).on(timeline)
    for packet in islice(packets, 10 * MAX_UNDECODABLE):
        if packet.kind == "audio":
            # Far earlier sound that follows the first picture has had its clock restarted.
            if not (source.is_mpeg and seen and packet.time < seen[0].time - MAX_GAP):
                head.audio_starts.setdefault(packet.stream, packet.time)
        elif packet.kind == "video":
            if not head.first_packet and packet.av_packet.is_keyframe:
                head.first_packet = bytes(packet.av_packet)
            seen.append(replace(packet, av_packet=None))
            if needs_frames():
                with suppress(av.FFmpegError):
                    frames += decoder.decode(packet.av_packet)
            # Small frames can fill a whole pack before the first sound comes.
            all_heard = len(head.audio_starts) == len(source.of_kind("audio"))
            enough = (all_heard or len(seen) >= 4 * HEAD_FRAMES) and not needs_frames()
            if len(seen) >= (HEAD_FRAMES if enough else MAX_UNDECODABLE):
                break
    if needs_frames():
        with suppress(av.FFmpegError):
            frames += decoder.decode(None)
    if not frames:
        why = "it is damaged or encrypted"
        if source.location.pipe:
            why = "give it by name, as not every format can be piped"
        raise UpscalerError(f"none of its video can be decoded; {why}")
    return head


def _aspect(source: Source, size: Size, inner: Fraction | None) -> ResolvedAspect:
    title, outer = source.location.title, source.picture.pixel_aspect
    # These camcorders flag every clip as 4:3.
    if shape := sidecar_of(source).aspect:
        return ResolvedAspect(shape / Fraction(*size))
    if title and title.aspect:
        outer = title.aspect / Fraction(*size)
    if not (rows := blanking_rows(source, size)):
        return resolve_aspect(size, source.video.codec, outer, inner, bool(title))
    outer, inner = (without_blanking(each, size, rows) for each in (outer, inner))
    size = Size(size.width, size.height - rows)
    aspect = resolve_aspect(size, source.video.codec, outer, inner, on_disc=False)
    settled = aspect.pixel_aspect or inner or assumed_pixel_aspect(size, source.video.codec)
    return aspect._replace(pixel_aspect=settled)


def _with_picture(source: Source, frame: av.VideoFrame, decoder: av.VideoCodecContext) -> Source:
    side_data = {
        name: bytes(data) for name in _KEPT_SIDE_DATA if (data := frame.side_data.get(name))
    }
    orientation = Orientation()
    if matrix := side_data.pop("DISPLAYMATRIX", None):
        a, b, _, c, d, *_ = np.frombuffer(matrix, np.int32).tolist()
        orientation = Orientation.from_display_matrix(a, b, c, d)
    size = Size(frame.width, frame.height * (2 if source.picture.fields_apart else 1))
    aspect = _aspect(source, size, fraction(decoder.sample_aspect_ratio))
    crop = clean_aperture(source, size) or source.picture.container_crop
    crop = crop._replace(top=max(crop.top, blanking_rows(source, size)))
    return source.with_picture(
        side_data=side_data,
        orientation=orientation,
        flagged_interlaced=frame.interlaced_frame,
        pixel_aspect=aspect.pixel_aspect,
        aspect_note=aspect.note,
        container_crop=orientation.of_margins(crop),
        stored_size=Size(size.height, size.width) if orientation.transpose else size,
    )


def _audio_starts(source: Source, container: InputContainer, head: _Head) -> Iterator[int]:
    for index, time in head.audio_starts.items():
        audio = container.streams[index]
        # What comes before a stream's stated start primes the decoder, and is not sound.
        if audio.start_time is not None and audio.time_base and not source.is_mpeg:
            time = max(time, to_ticks(audio.start_time, audio.time_base))
        yield time


def _rate(source: Source, head: _Head, time_base: Fraction, declared: list[Fraction]) -> Fraction:
    tick, packets, first = source.timing.tick, head.video_packets[:HEAD_FRAMES], head.frames[0]
    rate = None
    if first.interlaced_frame:
        # Where each field is a packet, only the decoded frames tell the rate.
        decoded = [to_ticks(frame.pts, time_base) for frame in head.frames if frame.pts is not None]
        rate = measured_rate(decoded, declared, tick)
    if not rate:
        times = [packet.pts for packet in packets]
        if None in times:
            times = [packet.dts for packet in packets]
        rate = measured_rate([time for time in times if time is not None], declared, tick)
    if not rate:
        duration = packets[0].duration
        matching = (r for r in declared if duration and abs(SECOND / r - duration) <= tick)
        rate = next(matching, source.timing.rate)
    if source.location.title and rate < MIN_DISC_RATE:
        # The pictures of a slide show come seldom, but its clock is the standard's.
        return Fraction(25) if first.height % 288 == 0 else Fraction(30000, 1001)
    return rate
