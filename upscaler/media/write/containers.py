"""The kinds of file we write."""

from dataclasses import dataclass, field
from pathlib import Path

from upscaler.errors import UsageError, about_option, unknown
from upscaler.media.read.demux.location import STANDARD_STREAM


@dataclass(frozen=True)
class Container:
    """A kind of output file, and what it can hold."""

    name: str
    muxer: str
    video: str
    audio: str | None
    """The encoder for sound that cannot be copied."""
    text: str | None
    """The codec for subtitles that cannot be copied."""
    holds: tuple[str, ...] | None = None
    """The sound and subtitle codecs that players expect in it; None for all its muxer takes."""
    chapters: bool = True
    constant_rate: bool = False
    global_header: bool = True
    options: dict[str, str] = field(default_factory=dict)

    @property
    def demuxer(self) -> str:
        return {"webm": "matroska", "mp4": "mov"}.get(self.muxer, self.muxer)


_MP4_HOLDS = (
    "aac",
    "ac3",
    "eac3",
    "mp3",
    "alac",
    "flac",
    "opus",
    "dts",
    "mov_text",
    "dvd_subtitle",
)
_MOV_HOLDS = (
    "aac",
    "ac3",
    "eac3",
    "mp3",
    "alac",
    *(f"pcm_{kind}{order}" for kind in ("s16", "s24", "s32", "f32") for order in ("le", "be")),
    "mov_text",
)
_TS_HOLDS = ("aac", "aac_latm", "ac3", "eac3", "mp2", "mp3", "dts", "dvb_subtitle")
_FAST_START = {"movflags": "+faststart"}

MATROSKA = Container("Matroska", "matroska", "h264", "aac", "subrip")
MP4 = Container("MP4", "mp4", "h264", "aac", "mov_text", _MP4_HOLDS, options=_FAST_START)
Y4M = Container("Y4M", "yuv4mpegpipe", "rawvideo", None, None, (), False, True)
CONTAINERS = {
    "mkv": MATROSKA,
    "mp4": MP4,
    "m4v": MP4,
    "mov": Container(
        "QuickTime", "mov", "h264", "aac", "mov_text", _MOV_HOLDS, options=_FAST_START
    ),
    "webm": Container("WebM", "webm", "vp9", "libopus", "webvtt", ("opus", "vorbis", "webvtt")),
    "ts": Container(
        "MPEG-TS", "mpegts", "h264", "aac", None, _TS_HOLDS, False, global_header=False
    ),
    # AVI has no timestamps, so its sound is always made anew with any gaps filled.
    "avi": Container("AVI", "avi", "h264", "ac3", None, (), False, True, global_header=False),
    "y4m": Y4M,
}


@about_option("format")
def container_named(extension: str) -> Container:
    if extension.lower() not in CONTAINERS:
        raise unknown("output format", extension, CONTAINERS)
    return CONTAINERS[extension.lower()]


def container_for(output: str) -> Container:
    if output == STANDARD_STREAM:
        return Y4M
    if not Path(output).suffix:
        raise UsageError(f"the output {output} needs an extension: .{', .'.join(CONTAINERS)}")
    return container_named(Path(output).suffix[1:])
