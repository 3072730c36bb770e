"""What becomes of each track: copied, converted or dropped. Settled before the first frame."""

import io
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Literal

import av
from av.stream import Stream

from upscaler.errors import UsageError, about_option
from upscaler.media.bitstream.audio import SELF_DESCRIBING
from upscaler.media.read.source import Source, Track
from upscaler.media.read.track_selection import select_tracks
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.files.external import open_external_file
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.write.containers import Container
from upscaler.media.write.plan_audio import ENCODERS
from upscaler.options.audio import AudioOptions
from upscaler.options.transcode import TrackOptions

COVER_TYPES = {"mjpeg": "jpeg", "png": "png"}
_LOSSLESS = "truehd", "mlp", "alac", "wavpack", "flac"


@dataclass(frozen=True)
class TrackPlan:
    """What becomes of one track, and why."""

    track: Track
    action: Literal["copy", "convert", "drop", "leave out"]
    codec: str = ""
    why: str = ""
    channels: int = 0
    """How many a track of sound is to have."""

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


def _is_readable_cover(stream: Stream, source: Source) -> bool:
    with suppress(av.FFmpegError, StopIteration), source.location.open() as demuxer:
        return bool(next(demuxer.demux(demuxer.streams[stream.index])).decode())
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
    if len(rates := sorted(source.header.dv_sample_rates.get(track.index, ()))) > 1:
        return f"its rate changes midway ({' and '.join(map(str, rates))} Hz)"
    if _can_copy(track, stream, container):
        return ""
    if container.holds == () and container.audio:
        return f"{container.name} has no timestamps to keep it in step"
    return f"{container.name} cannot hold it"


def _plan_audio(
    track: Track, stream: Stream, container: Container, source: Source, asked: AudioOptions
) -> TrackPlan:
    assert isinstance(stream, av.AudioStream)
    why = _why_not_copied(track, stream, container, source)
    if why and asked.audio_codec == "copy":
        raise UsageError(f"{track} cannot be copied, since {why}; choose another --audio-codec")
    mixed_down = asked.stereo and stream.codec_context.channels > 2
    other = asked.audio_codec in ENCODERS and asked.audio_codec != track.codec
    if not (why or mixed_down or other or asked.audio_bitrate):
        return TrackPlan(track, "copy", channels=track.channels)
    lossless = track.codec.startswith("pcm_") or track.codec in _LOSSLESS
    takes_flac = container.holds is None or "flac" in container.holds
    usual = "flac" if lossless and takes_flac and not asked.audio_bitrate else container.audio
    if codec := ENCODERS.get(asked.audio_codec, usual):
        return TrackPlan(
            track,
            "convert",
            codec,
            why or "that was asked for",
            min(track.channels, 2) if asked.stereo else track.channels,
        )
    return TrackPlan(track, "drop", why=why)


def _plan(
    track: Track, stream: Stream | None, container: Container, source: Source, asked: AudioOptions
) -> TrackPlan:
    """The captions have no stream."""
    cannot = f"{container.name} cannot hold it"
    if track.kind == "video":
        return TrackPlan(track, "drop", why="only one video track is scaled")
    if track.detail == "empty":
        return TrackPlan(track, "drop", why="no sound was found in it")
    if track.kind == "cover" and not (
        stream and track.usable and _is_readable_cover(stream, source)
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
    if stream and track.kind == "audio":
        return _plan_audio(track, stream, container, source, asked)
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
        demuxer = stack.enter_context(source.location.open())

        def plan(track: Track) -> TrackPlan:
            if track in others and track.kind in ("audio", "subtitle"):
                why = "it is drawn into the picture" if track == burned else "it was not chosen"
                return TrackPlan(track, "leave out", why=why)
            stream = None if track.is_external else demuxer.streams[track.index]
            if file := source.external_files.get(track.index):
                stream = stack.enter_context(open_external_file(file)).streams[file.stream]
            return _plan(track, stream, container, source, audio_options)

        return list(map(plan, wanted + others))
