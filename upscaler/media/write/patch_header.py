"""Changes in place to a finished file's header, for what FFmpeg's muxers cannot be told.

They write no regional language, so a padded tag holds its room. And in MP4 they switch on the
first subtitle track if none is on.
"""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from upscaler.media.bitstream import ebml
from upscaler.media.bitstream.mp4 import Box, box_bytes
from upscaler.media.read.source import Track

_ENABLED = 1
_HANDLERS = {"video": "VideoHandler", "audio": "SoundHandler", "subtitle": "SubtitleHandler"}


def holds_regions(muxer: str) -> bool:
    return muxer in ("matroska", "webm", "mp4", "mov")


def _language_element(track: Track) -> bytes:
    return ebml.short_element(ebml.LANGUAGE_TAG, (track.regional or "").encode())


def _language_box(track: Track) -> bytes:
    return box_bytes(b"elng", bytes(4) + (track.regional or "").encode() + b"\0")


def room_for_region(muxer: str, track: Track) -> dict[str, str]:
    """The tags to give the track's stream."""
    if not (track.regional and holds_regions(muxer)):
        return {}
    if muxer in ("mp4", "mov"):
        return {"handler_name": _HANDLERS[track.kind] + " " * len(_language_box(track))}
    return {"language": (track.language or "und") + " " * len(_language_element(track))}


def _write(file: BinaryIO, at: int, data: bytes) -> None:
    file.seek(at)
    file.write(data)


def _patch_matroska(file: BinaryIO, tracks: Sequence[Track]) -> None:
    for track, entry in zip(
        tracks, ebml.top_level(file, ebml.TRACKS).children(ebml.TRACK), strict=False
    ):
        if track.regional:
            language, tag = entry.child(ebml.LANGUAGE), _language_element(track)
            code = language.data[: -len(tag)]
            _write(file, language.start - 1, bytes([0x80 | len(code)]) + code + tag)
    every = ebml.top_level(file, ebml.TRACKS)
    for checksum in every.children(ebml.CHECKSUM):
        covered = every.data[checksum.start + len(checksum.data) - every.start :]
        _write(file, checksum.start, zlib.crc32(covered).to_bytes(4, "little"))


def _patch_mp4(file: BinaryIO, tracks: Sequence[Track], quicktime: bool) -> None:
    for track, box in zip(tracks, list(Box.whole(file).find(b"moov", b"trak")), strict=False):
        if track.kind == "subtitle":
            header = next(box.find(b"tkhd"))
            flags = header.read()[3]
            flags = flags | _ENABLED if track.is_default else flags & ~_ENABLED
            _write(file, header.start + 3, bytes([flags]))
        if track.regional:
            handler, name = next(box.find(b"mdia", b"hdlr")), _HANDLERS[track.kind].encode()
            name = bytes([len(name)]) + name if quicktime else name + b"\0"
            shorter = box_bytes(b"hdlr", handler.read()[:24] + name)
            _write(file, handler.start - 8, shorter + _language_box(track))


def patch_header(path: Path, muxer: str, tracks: Sequence[Track]) -> None:
    """`tracks` are those of the picture, sound and subtitles, in the file's order."""
    if holds_regions(muxer):
        with path.open("r+b") as file:
            if muxer in ("mp4", "mov"):
                _patch_mp4(file, tracks, muxer == "mov")
            else:
                _patch_matroska(file, tracks)
