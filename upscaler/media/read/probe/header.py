"""What a container's header says of its streams."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import cast

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from upscaler.errors import UpscalerError, UsageError
from upscaler.media.bitstream import ebml
from upscaler.media.bitstream.transport_stream import Channel
from upscaler.media.disc.title import DiscStream, Title
from upscaler.media.languages import language_code, regional_tag
from upscaler.media.pyav import fraction
from upscaler.media.read.demux.location import Location
from upscaler.media.read.demux.timeline import TrackKind
from upscaler.media.read.probe.channels import channels_of, chosen_channel
from upscaler.media.read.probe.main_video import best_by_header, main_video
from upscaler.media.read.source import Chapter, Header, PictureInfo, Source, Timing, Track
from upscaler.picture.frame import Margins, Size
from upscaler.picture.sizing import VIDEO_LIMIT
from upscaler.picture.time import to_ticks

_CENTRED_CHROMA = {"mpeg1video", "mjpeg", "h261", "h263", "theora"}
# These describe the old file's bytes, not its content.
_STALE_TAGS = re.compile(
    "bps|duration|number_of|_statistics|encoder|handler_name|vendor_id|major_brand|minor_version"
    "|compatible_brands|rotate|alpha_mode|timecode",
    re.IGNORECASE,
)
_NO_TIMESTAMPS = cast(int, av.format.Flags.no_timestamps.value)
_BOTTOM_FIELD_FIRST = (3, 5)
_ROLES = {
    "commentary": (Disposition.comment, "Commentary"),
    "described": (Disposition.visual_impaired, "Audio description"),
    "forced": (Disposition.forced, "Forced"),
    "hard of hearing": (Disposition.hearing_impaired, "Hard of hearing"),
}
# Matroska's elements.
_VIDEO, _COLOUR, _SITING, _CROP = 0xE0, 0x55B0, (0x55B7, 0x55B8), (0x54BB, 0x54AA, 0x54CC, 0x54DD)
_SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}


def _text(raw: str) -> str:
    """Old files hold tags in a Windows code page."""
    data = raw.encode("utf-8", "surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _tags(metadata: Mapping[str, str]) -> dict[str, str]:
    kept = (key for key in metadata if not _STALE_TAGS.match(key))
    return {_text(key): _text(metadata[key]) for key in kept}


def _kind(stream: Stream) -> TrackKind:
    if stream.disposition & Disposition.attached_pic:
        return "cover"
    return "data" if stream.type == "unknown" else stream.type


def _track(stream: Stream) -> Track:
    context, tags = stream.codec_context, _tags(stream.metadata)
    kind, detail, usable = _kind(stream), "", context is not None
    codec = context.codec.canonical_name if context else getattr(stream, "name", None) or "unknown"
    if kind == "attachment":
        codec = tags.get("mimetype", "file")
    elif isinstance(context, av.AudioCodecContext):
        usable = bool(context.sample_rate and context.channels)
        detail = f"{context.layout.name}, {context.sample_rate} Hz" if usable else "empty"
    elif isinstance(context, av.VideoCodecContext):
        detail = f"{context.width}x{context.height}"
    tag = tags.pop("language", None)
    language = language_code(tag)
    usable = usable or kind == "attachment"
    return Track(
        index=stream.index,
        kind=kind,
        number=0,
        codec=codec,
        language=language,
        tags=tags,
        disposition=int(stream.disposition),
        detail=detail,
        usable=usable,
        regional=regional_tag(tag),
        channels=context.channels if isinstance(context, av.AudioCodecContext) else 0,
        setup=context.extradata or b"" if context and kind == "audio" else b"",
        sample_rate=context.sample_rate if isinstance(context, av.AudioCodecContext) else 0,
    )


def _as_listed(track: Track, listed: DiscStream) -> Track:
    if listed.role is None:
        return replace(track, language=listed.language)
    disposition, title = _ROLES[listed.role]
    return replace(
        track, language=listed.language, tags={"title": title}, disposition=int(disposition)
    )


def _absent(container: InputContainer, title: Title | None) -> list[str]:
    there = {stream.id for stream in container.streams}
    return [
        f"the disc lists sound in {stream.language or 'no stated language'} that was not found"
        for stream in (title.audio if title else ())
        if stream.id not in there
    ]


def _tracks(container: InputContainer, title: Title | None, channel: Channel | None) -> list[Track]:
    streams = [s for s in container.streams if channel is None or s.id in channel.streams]
    if container.format.name == "mpeg":
        streams.sort(key=lambda stream: stream.id)
    tracks = {stream.id if title else stream.index: _track(stream) for stream in streams}
    if title and title.described:
        listed = [s for s in (*title.audio, *title.subtitles) if s.id in tracks]
        unlisted = {
            id: track
            for id, track in tracks.items()
            if track.kind != "subtitle" or not title.subtitles
        }
        named = {s.id: _as_listed(tracks[s.id], s) for s in listed}
        tracks = named | {id: track for id, track in unlisted.items() if id not in named}
    counts: Counter[TrackKind] = Counter()
    numbered = []
    for track in tracks.values():
        chapter_text = track.codec == "bin_data" and container.chapters()
        is_timecode = track.kind == "data" and "timecode" in container.streams[track.index].metadata
        if track.codec != "dvd_nav_packet" and not (chapter_text or is_timecode):
            counts[track.kind] += 1
            numbered.append(replace(track, number=counts[track.kind]))
    return numbered


def _timecode(container: InputContainer, video: Stream) -> str | None:
    """QuickTime has a track for it, and other formats a tag."""
    tags = video.metadata, container.metadata, *(data.metadata for data in container.streams.data)
    return next((v for each in tags for key, v in each.items() if key.lower() == "timecode"), None)


def _as_matroska(stream: av.VideoStream) -> ebml.Element:
    """PyAV shows neither the chroma location nor the crop, but its Matroska muxer writes them."""
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(header, "w", format="matroska") as muxer:
        muxer.add_stream_from_template(stream, opaque=True)
        muxer.start_encoding()
    return ebml.top_level(header, ebml.TRACKS).child(ebml.TRACK).child(_VIDEO)


def _siting(stream: av.VideoStream, rewritten: ebml.Element) -> str:
    horizontal, vertical = map(rewritten.child(_COLOUR).number, _SITING)
    usual = "center" if stream.codec_context.name in _CENTRED_CHROMA else "left"
    return _SITINGS.get((horizontal, vertical), usual)


def chapters_of(container: InputContainer) -> list[Chapter]:
    return [
        Chapter(
            to_ticks(c["start"], base),
            to_ticks(c["end"], base),
            _text(c["metadata"].get("title", "")),
        )
        for c in container.chapters()
        if (base := c["time_base"])
    ]


def _channel(
    location: Location, channels: list[Channel], container: InputContainer, title: int | None
) -> Channel | None:
    """By default, the one with the largest picture."""
    if title is not None:
        if container.format.name != "mpegts":
            raise UsageError(
                "--title needs a disc (a VIDEO_TS folder, an IFO file or an image) "
                "or a broadcast with several channels"
            )
        return chosen_channel(channels, title)
    if not channels:
        return None
    video = main_video(location, container, _tracks(container, None, None))
    best = container.streams[video.index].id
    return next((channel for channel in channels if best in channel.streams), None)


def read_header(
    location: Location, container: InputContainer, title: int | None, video_number: int | None
) -> Source:
    channels = channels_of(location, container)
    channel = None if location.title else _channel(location, channels, container, title)
    tracks = _tracks(container, location.title, channel)
    video = main_video(location, container, tracks, video_number)
    stream = container.streams[video.index]
    assert isinstance(stream, av.VideoStream)
    context = stream.codec_context
    if problem := VIDEO_LIMIT.problem(Size(context.width, context.height)):
        raise UpscalerError(problem)
    stated, rewritten = fraction(stream.sample_aspect_ratio), _as_matroska(stream)
    top, bottom, left, right = (rewritten.number(id) for id in _CROP)
    fits = top + bottom < context.height and left + right < context.width
    number = channels.index(channel) + 1 if channel else None
    notes = location.notes + _absent(container, location.title)
    if len(channels) > 1 and title is None:
        notes.append(
            f"it holds {len(channels)} channels, of which {number} is used; --title chooses"
        )
    return Source(
        location=location,
        header=Header(
            container=container.format.name,
            tracks=tuple(tracks),
            video=video,
            video_is_obvious=video == best_by_header(container, tracks),
            tags=_tags(container.metadata),
            timecode=_timecode(container, stream),
            channels=tuple(channels),
            channel=number,
        ),
        picture=PictureInfo(
            siting=_siting(stream, rewritten),
            top_field_first=context.field_order not in _BOTTOM_FIELD_FIRST
            and video.codec != "dvvideo",
            pixel_aspect=stated or None,
            container_crop=Margins(top, bottom, left, right) if fits else Margins(),
        ),
        timing=Timing(
            has_timestamps=not container.format.flags & _NO_TIMESTAMPS
            and stream.start_time is not None,
            tick=to_ticks(1, stream.time_base or Fraction(1, 90000)),
        ),
        notes=tuple(notes),
    )
