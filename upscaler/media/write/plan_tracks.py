"""What becomes of each track: copied, converted or dropped. Settled before the first frame."""

import io
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Literal

import av
from av.stream import Stream

from upscaler.errors import UsageError, about_option
from upscaler.media.bitstream.audio import SELF_DESCRIBING
from upscaler.media.read.source import Source, Track
from upscaler.media.read.track_selection import select_tracks
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.write.containers import Container
from upscaler.media.write.plan_audio import (
    FILLABLE,
    MIN_CHANNELS_WITH_LFE,
    audio_encoder_for,
    has_no_layout,
    most_channels,
    needs_pairs,
)
from upscaler.media.write.track_streams import TrackStreams
from upscaler.options.audio import AudioOptions
from upscaler.options.transcode import TrackOptions

COVER_TYPES = {"mjpeg": "jpeg", "png": "png"}


@dataclass(frozen=True)
class TrackPlan:
    """What becomes of one track, and why."""

    track: Track
    action: Literal["copy", "convert", "drop", "leave out"]
    codec: str = ""
    why: str = ""
    channels: int = 0
    """How many a track of sound is to have."""
    picked: tuple[int, ...] = ()
    """The source's channels that it takes, from 0, if not all."""
    warning: str = ""

    def __str__(self) -> str:
        done = {"copy": "copied", "convert": f"converted to {self.codec}", "drop": "dropped"}
        return (
            f"{self.track}: {done.get(self.action, 'left out')}{self.why and ', since '}{self.why}"
        )


def _muxer_takes(container: Container, stream: Stream) -> bool:
    try:
        with av.open(io.BytesIO(), "w", format=container.muxer) as muxer:
            muxer.add_stream_from_template(stream, opaque=True)
            muxer.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def _is_readable_cover(track: Track, source: Source) -> bool:
    home, index = source.home_of(track)
    with suppress(av.FFmpegError, StopIteration), home.location.open() as demuxer:
        return bool(next(demuxer.demux(demuxer.streams[index])).decode())
    return False


def _can_copy(track: Track, stream: Stream, container: Container) -> bool:
    expected = (
        track.codec != "aac_latm" if container.holds is None else track.codec in container.holds
    )
    return expected and _muxer_takes(container, stream)


def _why_not_copied(track: Track, stream: Stream, container: Container, source: Source) -> str:
    described = source.container == "mpegts" and track.codec in SELF_DESCRIBING
    forms = source.timing.index.audio_configs_of(track.index) if source.timing.index else []
    # Dolby Digital Plus may wrap a core of plain Dolby Digital.
    codecs = dict.fromkeys(form.codec.replace("eac3", "ac3") for form in forms)
    if described and len(codecs) > 1:
        return f"its codec changes midway ({', '.join(codecs)})"
    if (
        track.codec == "aac"
        and len({f.setup for f in forms if f.codec == "aac"}) > 1
        and container.global_header
    ):
        return f"its channels or rate change, which {container.name} cannot state"
    if track.parts_differ:
        return "it differs between the parts"
    if len(rates := sorted(source.header.dv_sample_rates.get(track.index, ()))) > 1:
        return f"its rate changes midway ({' and '.join(map(str, rates))} Hz)"
    if _can_copy(track, stream, container):
        return ""
    if container.holds == () and container.audio:
        return f"{container.name} has no timestamps to keep it in step"
    return f"{container.name} cannot hold it"


def _in_pairs(plan: TrackPlan) -> list[TrackPlan]:
    """Make a track of each two channels."""
    count, plans = plan.track.channels, []
    for first in range(0, count, 2):
        picked = tuple(range(first, min(first + 2, count)))
        name = f"channels {first + 1} and {first + 2}" if picked[1:] else f"channel {first + 1}"
        track = replace(
            plan.track,
            tags=plan.track.tags | {"title": f"{plan.track.tags.get('title', '')} {name}".strip()},
            disposition=0 if first else plan.track.disposition,
        )
        plans.append(replace(plan, track=track, channels=len(picked), picked=picked))
    warning = f"{plan.track}: its {count} separate channels become {len(plans)} tracks"
    return [replace(plans[0], warning=warning), *plans[1:]]


def _converted(
    plan: TrackPlan, context: av.AudioCodecContext, source: Source, asked: AudioOptions
) -> list[TrackPlan]:
    """Settle the channels."""
    track, side = plan.track, asked.correction.side
    if side is not None and track.channels > 1:
        return [replace(plan, channels=2, picked=(side, side))]
    if needs_pairs(context, source.container, plan.codec, asked.stereo):
        return _in_pairs(plan)
    plan = replace(
        plan, channels=min(track.channels, 2 if asked.stereo else most_channels(plan.codec))
    )
    is_lossy = plan.codec != "flac" and not plan.codec.startswith("pcm_")
    if plan.channels < track.channels and not asked.stereo:
        return [replace(plan, warning=f"{track}: its channels are mixed down to {plan.channels}")]
    if is_lossy and has_no_layout(context) and track.channels >= MIN_CHANNELS_WITH_LFE:
        guess = "it names no speakers, so channel 4 is taken for a subwoofer's"
        return [replace(plan, warning=f"{track}: {guess}")]
    return [plan]


def _plan_audio(
    track: Track, stream: av.AudioStream, container: Container, source: Source, asked: AudioOptions
) -> list[TrackPlan]:
    why = _why_not_copied(track, stream, container, source)
    if why and asked.audio_codec == "copy":
        raise UsageError(f"{track} cannot be copied, since {why}; choose another --audio-codec")
    if source.parts and track.codec not in FILLABLE and asked.audio_codec != "copy":
        why = why or "a copy would drift at the joins"
    mixed_down = asked.stereo and track.channels > 2
    one_sided = asked.correction.side is not None and track.channels > 1
    family = "pcm" if track.codec.startswith("pcm_") else track.codec
    other = asked.audio_codec not in ("auto", "copy", family)
    if not (why or mixed_down or one_sided or other or asked.audio_bitrate):
        return [TrackPlan(track, "copy", channels=track.channels)]
    if not (codec := audio_encoder_for(stream.codec_context, container, asked)):
        return [TrackPlan(track, "drop", why=why)]
    plan = TrackPlan(track, "convert", codec, why or "that was asked for")
    return _converted(plan, stream.codec_context, source, asked)


def _plan(track: Track, stream: Stream | None, container: Container, source: Source) -> TrackPlan:
    """The captions have no stream."""
    cannot = f"{container.name} cannot hold it"
    if track.kind == "video":
        return TrackPlan(track, "drop", why="only one video track is scaled; --video chooses")
    if track.detail == "empty":
        return TrackPlan(track, "drop", why="no sound was found in it")
    if track.kind == "cover" and not (
        stream and track.usable and _is_readable_cover(track, source)
    ):
        return TrackPlan(track, "drop", why="the picture cannot be read")
    if track.kind == "data" or not track.usable:
        return TrackPlan(
            track, "drop", why="it is neither picture, sound nor text that can be read"
        )
    if track.kind in ("attachment", "cover"):
        muxers = ("matroska",) if track.kind == "attachment" else ("matroska", "mp4")
        known = track.kind == "attachment" or track.codec in COVER_TYPES
        return (
            TrackPlan(track, "copy")
            if known and container.muxer in muxers
            else TrackPlan(track, "drop", why=cannot)
        )
    if stream and _can_copy(track, stream, container):
        return TrackPlan(track, "copy")
    if container.text and track.codec in TEXT_CODECS:
        return TrackPlan(
            track, "convert", container.text, cannot if stream else "they lie inside the video"
        )
    if can_be_drawn(track):
        cannot += "; --burn would draw it"
    return TrackPlan(track, "drop", why=cannot)


@about_option("burn")
def burned_track(source: Source, selection: str | int | None) -> Track | None:
    """The first that matches."""
    tracks = [] if selection is None else select_tracks(source, "subtitle", selection)
    if selection is None or str(selection).lower() == "none":
        return None
    if track := next(filter(can_be_drawn, tracks), None):
        return track
    raise UsageError(f"{tracks[0]} cannot be drawn" if tracks else "it has no subtitles to burn")


def plan_tracks(
    source: Source,
    container: Container,
    tracks: TrackOptions,
    audio_options: AudioOptions,
    burned: Track | None,
) -> list[TrackPlan]:
    """Decide for every track but the main video, in the output's order."""
    with about_option("audio"):
        wanted = select_tracks(source, "audio", tracks.audio)
    with about_option("subtitles"):
        wanted = wanted + select_tracks(source, "subtitle", tracks.subtitles)
    if burned in wanted and tracks.subtitles.lower() == "all":
        wanted.remove(burned)
    others = [track for track in source.tracks if track not in wanted and track != source.video]
    with ExitStack() as stack:
        streams = TrackStreams(source, stack)

        def plans(track: Track) -> list[TrackPlan]:
            if track in others and track.kind in ("audio", "subtitle"):
                why = "it is drawn into the picture" if track == burned else "it was not chosen"
                return [TrackPlan(track, "leave out", why=why)]
            stream = streams.of(track)
            if isinstance(stream, av.AudioStream) and track.usable:
                return _plan_audio(track, stream, container, source, audio_options)
            return [_plan(track, stream, container, source)]

        return [plan for track in wanted + others for plan in plans(track)]
