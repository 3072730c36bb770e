"""What a file in a batch is, by its contents."""

from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import av
from av.stream import Disposition

from upscaler.errors import UpscalerError
from upscaler.media.pyav import ANY_TAGS
from upscaler.media.read.demux.location import locate, video_cd_locations
from upscaler.media.read.probe.channels import channels_of
from upscaler.media.read.probe.main_video import TEXT_ART

# FFmpeg takes these for video, though they are pictures or only name other files.
_NOT_RECORDINGS = {*TEXT_ART, "image2", "gif", "apng", "ico", "concat", "hls", "dash", "vobsub"}
_STILL_BRANDS = b"avif", b"heic", b"heix", b"mif1", b"crx "
VIDEO_EXTENSIONS = set(
    "3gp asf avi divx dv flv iso ivf m2t m2ts m2v m4v mkv mod mov mp4 mpeg mpg mpv mts mxf nut "  # noqa: SIM905
    "ogm ogv ps rm rmvb tod ts vob vro webm wmv y4m".split()
)


def holds_video(path: Path) -> bool:
    with suppress(av.FFmpegError, OSError, ValueError):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            if file.read(12)[8:] in _STILL_BRANDS:
                return False
            file.seek(0)
            # Given no name and no protocols, FFmpeg judges by contents and opens nothing else.
            with av.open(
                _Nameless(file), options={"protocol_whitelist": "none"}, **ANY_TAGS
            ) as container:
                name = container.format.name
                return not (name in _NOT_RECORDINGS or name.endswith("_pipe")) and any(
                    stream.codec_context
                    and stream.codec_context.width
                    and not stream.disposition & Disposition.attached_pic
                    for stream in container.streams.video
                )
    return False


class _Nameless:
    def __init__(self, file: BinaryIO) -> None:
        self.read, self.seek, self.tell = file.read, file.seek, file.tell


def channel_count(path: Path) -> int:
    """Zero unless it is a broadcast with several, or a Video CD, whose tracks count."""
    with suppress(UpscalerError, OSError):
        if tracks := video_cd_locations(str(path), None):
            return len(tracks)
        if path.is_file() and (location := locate(str(path), thorough=False)):
            with location.open() as container:
                return len(channels_of(location, container))
    return 0
