"""Opening a source: its header, checked against its first frames and, if need be, all of it."""

import statistics
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import islice, pairwise
from threading import Thread

import av
import numpy as np
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.read.decode_video import video_decoder
from upscaler.media.read.demux import Demuxer
from upscaler.media.read.header import chapters_of, read_header
from upscaler.media.read.key_frame_index import Index
from upscaler.media.read.location import locate
from upscaler.media.read.seek import Reader
from upscaler.media.read.source import Chapter, Source
from upscaler.media.read.timeline import LONGEST_GAP, Stamped, Timeline
from upscaler.picture.orientation import Orientation
from upscaler.picture.time import NTSC_FRAME, SECOND, to_ticks

HEAD_FRAMES = 24
MOST_UNDECODABLE = 3000
QUICK_TO_INDEX = 32 * 2**20
_KEPT_SIDE_DATA = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "A53_CC", "DISPLAYMATRIX")
_COMMON_RATES = [Fraction(n * 1000, 1001) for n in (24, 30, 60)] + [
    Fraction(n) for n in range(1, 121)
]


def open_source(name: str, title: int | None = None, thorough: bool = True) -> Source:
    """When not `thorough`, a large file is indexed in the background."""
    location = locate(name, title, thorough)
    with ExitStack() as stack:
        container = stack.enter_context(location.open())
        source = read_header(location, container)
        silent = [container.streams[t.index].id for t in source.of_kind("audio") if not t.usable]
        if silent and source.container == "mpegts" and not location.pipe:
            location.announce(silent, thorough)
            container = stack.enter_context(location.open())
            source = read_header(location, container)
        _read_head(source, container)
        chapters = chapters_of(container)
        if container.duration and source.has_timestamps and not source.is_mpeg:
            # Matroska and NUT count their duration from zero, the others from their start.
            start = (
                0 if source.container.startswith(("matroska", "nut")) else container.start_time or 0
            )
            end = to_ticks(start + container.duration, Fraction(1, av.time_base))
            source.stated_duration = end - source.origin if end > source.origin else None
    if location.title and location.cell_times:
        times = [
            *(location.cell_times[cell] for cell in location.title.chapters),
            location.cell_times[-1],
        ]
        chapters = [Chapter(*span, f"Chapter {n}") for n, span in enumerate(pairwise(times), 1)]
        source.stated_duration = max(times[-1] - source.origin, 1)
    source.chapters = [
        Chapter(max(start - source.origin, 0), end - source.origin, text)
        for start, end, text in chapters
    ]
    if source.stated_duration is None and not location.pipe:
        source.index = Index(location.size)
        if thorough or location.size <= QUICK_TO_INDEX:
            _index(source, source.index)
        else:
            Thread(target=_index_quietly, args=(source, source.index), daemon=True).start()
    return source


def _index(source: Source, index: Index) -> None:
    with Reader(source) as reader:
        index.fill(iter(reader), reader.timeline)


def _index_quietly(source: Source, index: Index) -> None:
    # Playback meets the same fault in its turn, and reports it.
    with suppress(UpscalerError, OSError, av.FFmpegError):
        _index(source, index)


def _read_head(source: Source, container: InputContainer) -> None:
    """Settles the origin, the rate and the orientation."""
    stream = container.streams[source.video.index]
    assert isinstance(stream, av.VideoStream)
    decoder = video_decoder(stream, threaded=False)
    declared = [
        r for r in (stream.guessed_rate, stream.average_rate, stream.codec_context.framerate) if r
    ]
    source.rate = next((rate for rate in declared if 0.01 <= rate <= 1000), source.rate)
    items = Demuxer(container, source.timed_streams).on(Timeline(0, source.frame_duration, False))
    sound: dict[int, int] = {}
    stamps: list[Stamped] = []
    frames: list[av.VideoFrame] = []
    for item in islice(items, 10 * MOST_UNDECODABLE):
        if item.kind == "audio":
            # Far earlier sound that follows the first picture has had its clock restarted.
            if not (source.is_mpeg and stamps and item.time < stamps[0].time - LONGEST_GAP):
                sound.setdefault(item.stream, item.time)
        elif item.kind == "video":
            stamps.append(Stamped(None, item.stream, item.kind, item.pts, item.dts, item.duration))
            with suppress(av.FFmpegError):
                frames = frames or decoder.decode(item.packet)
            # Small frames can fill a whole pack before the first sound comes.
            heard = len(sound) == len(source.of_kind("audio")) or len(stamps) >= 4 * HEAD_FRAMES
            if len(stamps) >= (HEAD_FRAMES if frames and heard else MOST_UNDECODABLE):
                break
    with suppress(av.FFmpegError):
        frames = frames or decoder.decode(None)
    if not frames:
        why = (
            "give it by name, as not every format can be piped"
            if source.location.pipe
            else "it is damaged or encrypted"
        )
        raise UpscalerError(f"none of its video can be decoded; {why}")
    _note_first_frame(source, frames[0], decoder)
    source.rate = _measured_rate(stamps[:HEAD_FRAMES], declared, source.tick) or source.rate
    first = to_ticks(frames[0].best_effort_timestamp or 0, stream.time_base or Fraction(1))
    starts = [first]
    for index, time in sound.items():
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
    title = source.location.title
    if title and title.aspect:
        source.pixel_aspect = title.aspect * frame.height / frame.width
    elif source.pixel_aspect == decoder.sample_aspect_ratio:
        source.pixel_aspect = None


def _measured_rate(stamps: list[Stamped], declared: list[Fraction], tick: int) -> Fraction | None:
    """A header's rate is believed only if the timestamps bear it out."""
    shown = [stamp.pts for stamp in stamps]
    times = sorted(
        {t for t in (shown if None not in shown else (s.dts for s in stamps)) if t is not None}
    )
    steps = [b - a for a, b in pairwise(times)]
    if len(steps) < 3:
        stated = [
            rate
            for rate in declared
            if stamps[0].duration and abs(SECOND / rate - stamps[0].duration) <= tick
        ]
        return next(iter(stated), None)
    # Soft telecine: NTSC frames that last two fields and three by turns.
    pairs = [2 * (a + b) / NTSC_FRAME for a, b in pairwise(steps) if abs(a - b) > NTSC_FRAME / 3]
    if sum(abs(fields - 5) < 0.1 for fields in pairs) >= len(steps) / 3:
        return Fraction(30000, 1001)
    usual = statistics.median_low(steps)
    typical = statistics.fmean(step for step in steps if abs(step - usual) <= max(tick, usual / 50))
    for rate in (*declared, min(_COMMON_RATES, key=lambda rate: abs(SECOND / rate - typical))):
        if abs(SECOND / rate - typical) <= typical / 50:
            return rate
    return min(Fraction(SECOND / typical).limit_denominator(100), Fraction(1000)) or None
