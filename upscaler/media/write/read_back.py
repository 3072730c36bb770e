"""What the header of a file that we wrote says."""

from pathlib import Path
from typing import NamedTuple

import av

from upscaler.media.pyav import ANY_TAGS
from upscaler.picture.time import SECOND


class StoredHeader(NamedTuple):
    """Zero is what it does not state."""

    end: int
    channels: list[int]
    """Of each sound track."""


def stored_header(path: Path, demuxer: str | None) -> StoredHeader:
    with av.open(f"file:{path}", format=demuxer, **ANY_TAGS) as file:
        channels = [s.codec_context.channels if s.codec_context else 0 for s in file.streams.audio]
        # Most formats count their length from their first packet.
        microseconds = file.duration and file.duration + max(file.start_time or 0, 0)
    return StoredHeader((microseconds or 0) * SECOND // av.time_base, channels)
