"""Opening a source: its header, checked against its first frames and, if need be, all of it."""

from collections import defaultdict
from contextlib import ExitStack, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, pairwise
from threading import Thread

import av
from av.container import InputContainer

from upscaler.errors import UpscalerError
from upscaler.media.read.decode.audio import pcm_rate
from upscaler.media.read.demux.key_frame_index import KeyFrameIndex
from upscaler.media.read.demux.location import Location, locate, video_cd_locations
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.probe.editions import with_editions_and_regions
from upscaler.media.read.probe.first_frames import with_first_frames
from upscaler.media.read.probe.header import chapters_of, read_header
from upscaler.media.read.probe.join import joined
from upscaler.media.read.probe.stream_changes import split_at_changes
from upscaler.media.read.source import Chapter, Source
from upscaler.picture.time import FOREVER, SECOND, to_ticks

DV_PLACES = 16
# A header that states more is likelier to be damaged, so the file is read through instead.
MAX_TRUSTED_DURATION = 12 * 3600 * SECOND
QUICK_TO_INDEX = 32 * 2**20


def open_source(
    name: str,
    title: int | None = None,
    thorough: bool = True,
    video: int | None = None,
    is_part: bool = False,
) -> Source:
    """Find out what an input is.

    When not `thorough`, a large file is indexed in the background, unless it `is_part` of a joined
    source, for which its length must be known.
    """
    if tracks := video_cd_locations(name, title):
        is_part |= len(tracks) > 1
        sources = [
            _with_index(_probed(each, None, video, thorough), thorough, is_part) for each in tracks
        ]
        names = [f"Track {each.title_number}" for each in tracks]
        return joined(sources, names) if len(sources) > 1 else sources[0]
    source = _probed(locate(name, title, thorough), title, video, thorough)
    return _across_changes(source, video, thorough) or _with_index(source, thorough, is_part)


def _probed(location: Location, title: int | None, video: int | None, thorough: bool) -> Source:
    with ExitStack() as stack:
        container = stack.enter_context(location.open())
        source = read_header(location, container, title, video)
        silent = [container.streams[t.index].id for t in source.of_kind("audio") if not t.usable]
        if silent and source.container == "mpegts" and not location.pipe:
            location.announce(silent, thorough)
            container = stack.enter_context(location.open())
            source = read_header(location, container, title, video)
        source = with_first_frames(source, container)
        source = _with_stated_duration(source, container)
        source = _with_chapters(source, container)
    source = with_editions_and_regions(source)
    if source.video.codec == "dvvideo" and source.container in ("dv", "avi"):
        source = source.with_header(dv_sample_rates=_dv_sample_rates(source))
    return source


def _across_changes(source: Source, video: int | None, thorough: bool) -> Source | None:
    """Join the stretches of a transport stream between which its streams change, if they do."""
    header = source.header
    if source.container != "mpegts" or source.location.pipe:
        return None
    service = header.channels[header.channel - 1].service if header.channel else None
    parts, notes = [], []
    for number, location in enumerate(split_at_changes(source.location, service, thorough), 1):
        try:
            parts.append(
                _with_index(_probed(location, header.channel, video, thorough), thorough, True)
            )
        except UpscalerError as error:
            notes.append(f"stretch {number} of the recording is left out, since {error}")
    if not parts:
        return None
    whole = joined(parts).with_header(channels=header.channels, channel=header.channel)
    return replace(whole, location=source.location, notes=(*whole.notes, *notes))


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


def _with_index(source: Source, thorough: bool, is_part: bool) -> Source:
    """Read the file through if its stated duration cannot be trusted, or must be exact."""
    location, timing = source.location, source.timing
    trusted = (timing.stated_duration or FOREVER) <= MAX_TRUSTED_DURATION
    is_measured = is_part and thorough and not location.cell_times
    if (trusted and not is_measured) or timing.edits or location.pipe:
        return source
    index = KeyFrameIndex(location.size)
    source = source.with_timing(index=index)
    if thorough or is_part or location.size <= QUICK_TO_INDEX:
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
