"""Opening a source: its header, checked against its first frames and, if need be, all of it."""

from collections import defaultdict
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import islice, pairwise
from threading import Thread

import av
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.read.decode.audio import pcm_rate
from upscaler.media.read.demux.key_frame_index import KeyFrameIndex
from upscaler.media.read.demux.location import locate
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.probe.editions import with_editions_and_regions
from upscaler.media.read.probe.first_frames import with_first_frames
from upscaler.media.read.probe.header import chapters_of, read_header
from upscaler.media.read.source import Chapter, Source
from upscaler.picture.time import FOREVER, SECOND, to_ticks

DV_PLACES = 16
# A header that states more is likelier to be damaged, so the file is read through instead.
MAX_TRUSTED_DURATION = 12 * 3600 * SECOND
QUICK_TO_INDEX = 32 * 2**20


def open_source(name: str, title: int | None = None, thorough: bool = True) -> Source:
    """Find out what an input is. When not `thorough`, a large file is indexed in the background."""
    location = locate(name, title, thorough)
    with ExitStack() as stack:
        container = stack.enter_context(location.open())
        source = read_header(location, container, title)
        silent = [container.streams[t.index].id for t in source.of_kind("audio") if not t.usable]
        if silent and source.container == "mpegts" and not location.pipe:
            location.announce(silent, thorough)
            container = stack.enter_context(location.open())
            source = read_header(location, container, title)
        source = with_first_frames(source, container)
        source = _with_stated_duration(source, container)
        source = _with_chapters(source, container)
    source = with_editions_and_regions(source)
    if source.video.codec == "dvvideo" and source.container in ("dv", "avi"):
        source = source.with_header(dv_sample_rates=_dv_sample_rates(source))
    return _with_index(source, thorough)


def _with_stated_duration(source: Source, container: InputContainer) -> Source:
    timing = source.timing
    if not container.duration or not timing.has_timestamps or source.is_mpeg:
        return source
    # Matroska and NUT count their duration from zero, the others from their start.
    start = 0 if source.container.startswith(("matroska", "nut")) else container.start_time or 0
    end = to_ticks(start + container.duration, Fraction(1, av.time_base))
    if end > timing.origin:
        source = source.with_timing(stated_duration=end - timing.origin)
    video = container.streams[source.video.index]
    if video.duration and video.time_base:
        video_end = timing.first_frame + to_ticks(video.duration, video.time_base)
        source = source.with_timing(stated_video_end=video_end)
    return source


def _with_chapters(source: Source, container: InputContainer) -> Source:
    """A disc's cells give its chapters, and its duration too."""
    location, origin = source.location, source.timing.origin
    chapters = chapters_of(container)
    if location.title and location.cell_times:
        times = [location.cell_times[cell] for cell in (*location.title.chapters, -1)]
        spans = pairwise(dict.fromkeys(times))
        chapters = [Chapter(*span, f"Chapter {n}") for n, span in enumerate(spans, 1)]
        source = source.with_timing(stated_duration=max(times[-1] - origin, 1))
    shifted = (Chapter(max(start - origin, 0), end - origin, text) for start, end, text in chapters)
    return source.with_timing(chapters=tuple(shifted))


def _with_index(source: Source, thorough: bool) -> Source:
    """Read the file through if its stated duration cannot be trusted."""
    location, timing = source.location, source.timing
    trusted = (timing.stated_duration or FOREVER) <= MAX_TRUSTED_DURATION
    if trusted or timing.edits or location.pipe:
        return source
    index = KeyFrameIndex(location.size)
    source = source.with_timing(index=index)
    if thorough or location.size <= QUICK_TO_INDEX:
        _index(source, index)
    else:
        Thread(target=_index_quietly, args=(source, index), daemon=True).start()
    return source


def _index(source: Source, index: KeyFrameIndex) -> None:
    with PacketReader(source) as reader:
        index.fill(iter(reader), reader.timeline)


def _index_quietly(source: Source, index: KeyFrameIndex) -> None:
    # Playback meets the same fault in its turn, and reports it.
    with suppress(UpscalerError, OSError, av.FFmpegError):
        _index(source, index)


def _dv_sample_rates(source: Source) -> dict[int, set[int]]:
    """A tape may be recorded over at another rate anywhere, so several places are tried."""
    rates: defaultdict[int, set[int]] = defaultdict(set)
    for place in range(1 if source.location.pipe else DV_PLACES):
        with PacketReader.from_share(source, place / DV_PLACES) as reader:
            for packet in islice(reader, 8):
                if packet.kind == "audio" and (rate := pcm_rate(packet)):
                    rates[packet.stream].add(rate)
    return dict(rates)
