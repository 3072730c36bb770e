"""What becomes of each track: copied, converted or dropped. Settled before the first frame."""

import io
from dataclasses import dataclass
from typing import Literal

import av
from av.stream import Stream

from upscaler.errors import UsageError
from upscaler.media.languages import language_code
from upscaler.media.read.source import Source, Track
from upscaler.media.read.timeline import Kind
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.write.containers import Container

COVER_TYPES = {"mjpeg": "jpeg", "png": "png"}


@dataclass(frozen=True)
class TrackPlan:
    track: Track
    action: Literal["copy", "convert", "drop", "leave out"]
    codec: str = ""
    why: str = ""

    def __str__(self) -> str:
        done = {"copy": "copied", "convert": f"converted to {self.codec}", "drop": "dropped"}
        return (
            f"{self.track}: {done.get(self.action, 'left out')}{self.why and ', since '}{self.why}"
        )


def chosen(source: Source, kind: Kind, selection: str | int) -> list[Track]:
    """`selection` is all, none, or numbers and languages between commas."""
    tracks, words = source.of_kind(kind), str(selection).lower().split(",")
    if words in (["all"], ["none"]):
        return tracks if words == ["all"] else []
    picked = []
    for word in map(str.strip, words):
        matches = [
            t
            for t in tracks
            if word == str(t.number) or (t.language or "und") in (word, language_code(word))
        ]
        if not matches:
            there = "; ".join(map(str, tracks)) or "none"
            raise UsageError(f"no {kind} track matches {word!r}; it has {there}")
        picked += [track for track in matches if track not in picked]
    return picked


def _muxer_takes(container: Container, stream: Stream) -> bool:
    try:
        with av.open(io.BytesIO(), "w", format=container.muxer) as muxer:
            muxer.add_stream_from_template(stream, opaque=True)
            muxer.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def _plan(track: Track, stream: Stream, container: Container, source: Source) -> TrackPlan:
    cannot = f"{container.name} cannot hold it"
    if track.kind == "video":
        return TrackPlan(track, "drop", why="only one video track is scaled")
    if track.detail == "empty":
        return TrackPlan(track, "drop", why="no sound was found in it")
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
    expected = (
        track.codec != "aac_latm" if container.holds is None else track.codec in container.holds
    )
    if source.index and source.index.sound_changes(track.index) and container.global_header:
        cannot = f"its channels or rate change, which {container.name} cannot state"
    elif expected and _muxer_takes(container, stream):
        return TrackPlan(track, "copy")
    codec = container.text if track.codec in TEXT_CODECS else None
    if track.kind == "audio":
        lossless = track.codec.startswith("pcm_") or track.codec in (
            "truehd",
            "mlp",
            "alac",
            "wavpack",
        )
        takes_flac = container.holds is None or "flac" in container.holds
        codec = "flac" if lossless and takes_flac else container.audio
    return (
        TrackPlan(track, "convert", codec, cannot)
        if codec
        else TrackPlan(track, "drop", why=cannot)
    )


def plan_tracks(
    source: Source, container: Container, audio: str, subtitles: str
) -> list[TrackPlan]:
    """For every track but the main video, in the output's order."""
    wanted = [*chosen(source, "audio", audio), *chosen(source, "subtitle", subtitles)]
    others = [track for track in source.tracks if track not in wanted and track != source.video]
    with source.location.open() as demuxer:
        return [
            TrackPlan(track, "leave out", why="it was not chosen")
            if track in others and track.kind in ("audio", "subtitle")
            else _plan(track, demuxer.streams[track.index], container, source)
            for track in wanted + others
        ]
