"""One chunk's video packets on disk. docs/long-jobs.md describes the format."""

import json
import os
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import av

from upscaler.system.safe_output import written_whole

_PACKET = struct.Struct("<qqq?I")
_TRAILER = struct.Struct("<II")
_BLOCK = 2**20


@dataclass(frozen=True)
class ChunkInfo:
    """What a chunk's file says of it."""

    frames: int
    damaged: int
    read_up_to: int
    header: str
    """A digest of the encoder's stream header, which all chunks of one video must share."""
    packets_read: int = 0
    frames_decoded: int = 0
    """Of the source's video. Chunks from before format 4 have neither."""


def write_chunk(
    path: Path, packets: Iterable[av.Packet], info: Callable[[int], ChunkInfo]
) -> ChunkInfo:
    """The name appears only once the chunk is whole. `info` is given the number of packets."""
    checksum = count = 0
    with written_whole(path, overwrite=True) as draft, draft.open("wb") as file:
        for packet in packets:
            dts = packet.pts if packet.dts is None else packet.dts
            record = _PACKET.pack(
                packet.pts, dts, packet.duration, packet.is_keyframe, packet.size
            ) + bytes(packet)
            file.write(record)
            checksum, count = zlib.crc32(record, checksum), count + 1
        known = info(count)
        text = json.dumps(asdict(known)).encode()
        file.write(text + _TRAILER.pack(len(text), zlib.crc32(text, checksum)))
    return known


def verified_info(path: Path) -> ChunkInfo | None:
    """None if the chunk is missing or damaged."""
    try:
        with path.open("rb") as file:
            body = file.seek(-_TRAILER.size, os.SEEK_END)
            length, expected = _TRAILER.unpack(file.read())
            file.seek(0)
            checksum = 0
            for start in range(0, body, _BLOCK):
                checksum = zlib.crc32(file.read(min(_BLOCK, body - start)), checksum)
            if checksum != expected or not 0 < length <= body:
                return None
            file.seek(body - length)
            return ChunkInfo(**json.loads(file.read(length)))
    # The trailer's length is outside the checksum.
    except (OSError, ValueError, TypeError):
        return None


def read_packets(path: Path, count: int) -> Iterator[av.Packet]:
    with path.open("rb") as file:
        for _ in range(count):
            pts, dts, duration, key, size = _PACKET.unpack(file.read(_PACKET.size))
            packet = av.Packet(size)
            packet.update(file.read(size))
            packet.pts, packet.dts, packet.duration, packet.is_keyframe = pts, dts, duration, key
            yield packet
