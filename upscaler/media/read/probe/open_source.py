"""Opening a source: its header, checked against its first frames and, if need be, all of it."""

from collections import defaultdict
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import islice, pairwise
from threading import Thread

import av
import numpy as np
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.bitstream.dv import recorded_at
from upscaler.media.pyav import fraction
from upscaler.media.read.decode.audio import pcm_rate
from upscaler.media.read.decode.video import video_decoder
from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.key_frame_index import KeyFrameIndex
from upscaler.media.read.demux.location import locate
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.timeline import MAX_GAP, Packet, Timeline
from upscaler.media.read.probe.aspect import resolve_aspect
from upscaler.media.read.probe.editions import read_editions_and_regions
from upscaler.media.read.probe.frame_rate import measured_rate
from upscaler.media.read.probe.header import chapters_of, read_header
from upscaler.media.read.source import Chapter, Source
from upscaler.picture.frame import Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.time import FOREVER, SECOND, to_ticks

HEAD_FRAMES, DECODED_FOR_RATE = 24, 12
DV_PLACES = 16
MIN_DISC_RATE = 23
_MAY_CODE_FIELDS_APART = ("h264", "hevc", "vc1")
MAX_UNDECODABLE = 3000
# A header that states more is likelier to be damaged, so the file is read through instead.
MAX_TRUSTED_DURATION = 12 * 3600 * SECOND
QUICK_TO_INDEX = 32 * 2**20
_KEPT_SIDE_DATA = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "A53_CC", "DISPLAYMATRIX")


def open_source(name: str, title: int | None = None, thorough: bool = True) -> Source:
    """When not `thorough`, a large file is indexed in the background."""
    location = locate(name, title, thorough)
    with ExitStack() as stack:
        container = stack.enter_context(location.open())
        source = read_header(location, container, title)
        silent = [container.streams[t.index].id for t in source.of_kind("audio") if not t.usable]
        if silent and source.container == "mpegts" and not location.pipe:
            location.announce(silent, thorough)
            container = stack.enter_context(location.open())
            source = read_header(location, container, title)
        _read_head(source, container)
        chapters = chapters_of(container)
        if container.duration and source.has_timestamps and not source.is_mpeg:
            # Matroska and NUT count their duration from zero, the others from their start.
            start = (
                0 if source.container.startswith(("matroska", "nut")) else container.start_time or 0
            )
            end = to_ticks(start + container.duration, Fraction(1, av.time_base))
            source.stated_duration = end - source.origin if end > source.origin else None
            video = container.streams[source.video.index]
            if video.duration and video.time_base:
                source.stated_video_end = source.first_frame + to_ticks(
                    video.duration, video.time_base
                )
    if location.title and location.cell_times:
        times = [
            *(location.cell_times[cell] for cell in location.title.chapters),
            location.cell_times[-1],
        ]
        chapters = [
            Chapter(*span, f"Chapter {n}")
            for n, span in enumerate(pairwise(dict.fromkeys(times)), 1)
        ]
        source.stated_duration = max(times[-1] - source.origin, 1)
    source.chapters = [
        Chapter(max(start - source.origin, 0), end - source.origin, text)
        for start, end, text in chapters
    ]
    read_editions_and_regions(source)
    if source.video.codec == "dvvideo" and source.container in ("dv", "avi"):
        source.dv_sample_rates = _dv_sample_rates(source)
    doubtful = (source.stated_duration or FOREVER) > MAX_TRUSTED_DURATION and not source.edits
    if doubtful and not location.pipe:
        source.index = KeyFrameIndex(location.size)
        if thorough or location.size <= QUICK_TO_INDEX:
            _index(source, source.index)
        else:
            Thread(target=_index_quietly, args=(source, source.index), daemon=True).start()
    return source


def _index(source: Source, index: KeyFrameIndex) -> None:
    with PacketReader(source) as reader:
        index.fill(iter(reader), reader.timeline)


def _index_quietly(source: Source, index: KeyFrameIndex) -> None:
    # Playback meets the same fault in its turn, and reports it.
    with suppress(UpscalerError, OSError, av.FFmpegError):
        _index(source, index)


def _read_head(source: Source, container: InputContainer) -> None:
    """Settles the origin, the rate and the orientation."""
    stream = container.streams[source.video.index]
    assert isinstance(stream, av.VideoStream)
    decoder = video_decoder(stream, threaded=False)
    stated = stream.guessed_rate, stream.average_rate, stream.codec_context.framerate
    declared = [rate for rate in map(fraction, stated) if rate]
    source.rate = next((rate for rate in declared if 0.01 <= rate <= 1000), source.rate)
    packets = Demuxer(container, source.timed_streams).on(Timeline(0, source.frame_duration, False))
    audio_starts: dict[int, int] = {}
    stamps: list[Packet] = []
    frames: list[av.VideoFrame] = []

    def wanted() -> bool:
        apart = (
            frames and frames[0].interlaced_frame and source.video.codec in _MAY_CODE_FIELDS_APART
        )
        return len(frames) < (DECODED_FOR_RATE if apart else 1)

    for packet in islice(packets, 10 * MAX_UNDECODABLE):
        if packet.kind == "audio":
            # Far earlier sound that follows the first picture has had its clock restarted.
            if not (source.is_mpeg and stamps and packet.time < stamps[0].time - MAX_GAP):
                audio_starts.setdefault(packet.stream, packet.time)
        elif packet.kind == "video":
            stamps.append(
                Packet(None, packet.stream, packet.kind, packet.pts, packet.dts, packet.duration)
            )
            if source.video.codec == "dvvideo" and len(stamps) == 1:
                _note_recording_date(source, bytes(packet.av_packet))
            with suppress(av.FFmpegError):
                frames += decoder.decode(packet.av_packet) if wanted() else []
            # Small frames can fill a whole pack before the first sound comes.
            heard = (
                len(audio_starts) == len(source.of_kind("audio")) or len(stamps) >= 4 * HEAD_FRAMES
            )
            if len(stamps) >= (HEAD_FRAMES if heard and not wanted() else MAX_UNDECODABLE):
                break
    with suppress(av.FFmpegError):
        frames += decoder.decode(None) if wanted() else []
    if not frames:
        why = (
            "give it by name, as not every format can be piped"
            if source.location.pipe
            else "it is damaged or encrypted"
        )
        raise UpscalerError(f"none of its video can be decoded; {why}")
    _note_first_frame(source, frames[0], decoder)
    base = fraction(stream.time_base) or Fraction(1)
    decoded = [
        to_ticks(f.pts, base) for f in frames if f.pts is not None and frames[0].interlaced_frame
    ]
    source.rate = _rate(source, stamps[:HEAD_FRAMES], decoded, declared)
    if source.location.title and source.rate < MIN_DISC_RATE:
        # The pictures of a slide show come seldom, but its clock is the standard's.
        source.rate = Fraction(25) if frames[0].height % 288 == 0 else Fraction(30000, 1001)
    first = to_ticks(frames[0].best_effort_timestamp or 0, base)
    starts = [first]
    for index, time in audio_starts.items():
        audio = container.streams[index]
        # What comes before a stream's stated start is the decoder's run-up, not sound.
        if audio.start_time is not None and audio.time_base and not source.is_mpeg:
            time = max(time, to_ticks(audio.start_time, audio.time_base))
        starts.append(time)
    source.origin = min(starts)
    source.first_frame = first - source.origin


def _note_first_frame(source: Source, frame: av.VideoFrame, decoder: av.VideoCodecContext) -> None:
    source.side_data = {
        name: bytes(data) for name in _KEPT_SIDE_DATA if (data := frame.side_data.get(name))
    }
    if matrix := source.side_data.pop("DISPLAYMATRIX", None):
        a, b, _, c, d, *_ = np.frombuffer(matrix, np.int32).tolist()
        source.orientation = Orientation.from_display_matrix(a, b, c, d)
    source.flagged_interlaced = frame.interlaced_frame
    title, size = source.location.title, Size(frame.width, frame.height)
    outer = title.aspect / Fraction(*size) if title and title.aspect else source.pixel_aspect
    source.pixel_aspect, source.aspect_note = resolve_aspect(
        size, outer, fraction(decoder.sample_aspect_ratio), bool(title)
    )
    source.container_crop = source.orientation.of_margins(source.container_crop)
    source.stored_size = Size(*size[:: -1 if source.orientation.transpose else 1])


def _note_recording_date(source: Source, frame: bytes) -> None:
    """A camera's clock has no zone. The container's date is often only that of the capture."""
    if date := recorded_at(frame):
        source.tags["creation_time"] = f"{date.isoformat()}Z"


def _rate(
    source: Source, stamps: list[Packet], frames: list[int], declared: list[Fraction]
) -> Fraction:
    """Where each field is a packet, only the decoded `frames` tell the rate."""
    shown = [stamp.pts for stamp in stamps]
    times = [t for t in (shown if None not in shown else (s.dts for s in stamps)) if t is not None]
    if rate := measured_rate(frames, declared, source.tick) or measured_rate(
        times, declared, source.tick
    ):
        return rate
    duration = stamps[0].duration
    stated = (
        rate for rate in declared if duration and abs(SECOND / rate - duration) <= source.tick
    )
    return next(stated, source.rate)


def _dv_sample_rates(source: Source) -> dict[int, set[int]]:
    """A tape may be recorded over at another rate anywhere, so several places are tried."""
    rates: defaultdict[int, set[int]] = defaultdict(set)
    for place in range(1 if source.location.pipe else DV_PLACES):
        with PacketReader(source, share=place / DV_PLACES) as reader:
            for packet in islice(reader, 8):
                if packet.kind == "audio" and (rate := pcm_rate(packet)):
                    rates[packet.stream].add(rate)
    return dict(rates)
