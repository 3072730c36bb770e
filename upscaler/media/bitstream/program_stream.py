"""The 2048-byte packs of a DVD program stream, handled many at a time."""

import struct
from typing import NamedTuple

import numpy as np

from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.time import SECOND

SECTOR = 2048
VIDEO_ID = 0x1E0
CLOCK_RATE = 90_000
PACK_START = b"\0\0\1\xba"
_PRIVATE, _PADDING, _NAVIGATION = 0xBD, 0xBE, 0xBF


class Navigation(NamedTuple):
    """What the first pack of a video object unit says."""

    start: int
    end: int
    interleaved_length: int
    next_interleaved: int
    elapsed: int
    """In its cell, in our own ticks."""
    sectors: int


def clock_time(clock: bytes) -> int:
    hours, minutes, seconds, frames = (
        10 * (b >> 4) + (b & 15) for b in (*clock[:3], clock[3] & 63)
    )
    rate = 25 if clock[3] >> 6 == 1 else 30
    return ((hours * 60 + minutes) * 60 + seconds) * SECOND + frames * SECOND // rate


def navigation(sector: bytes) -> Navigation | None:
    if len(sector) < SECTOR or sector[0x26:0x2A] != b"\0\0\1" + bytes([_NAVIGATION]):
        return None
    return Navigation._make(
        (
            *struct.unpack_from(">II", sector, 0x39),
            *struct.unpack_from(">II", sector, 0x429),
            clock_time(sector[0x45:0x49]),
            int.from_bytes(sector[0x40F:0x413]) + 1,
        )
    )


def as_packs(data: bytes | bytearray) -> np.ndarray:
    return np.frombuffer(data, np.uint8, len(data) // SECTOR * SECTOR).reshape(-1, SECTOR)


def _packets(packs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The packs that hold sound, picture or subtitles, and where that packet starts."""
    rows = np.flatnonzero((packs[:, :4] == list(PACK_START)).all(axis=1) & (packs[:, 4] >> 6 == 1))
    at = 14 + (packs[rows, 13] & 7).astype(np.intp)
    system = packs[rows, at + 3] == 0xBB
    at += system * (6 + packs[rows, at + 5].astype(np.intp))
    kind = packs[rows, at + 3]
    media = (packs[rows, at + 2] == 1) & ((kind == _PRIVATE) | ((kind >= 0xC0) & (kind < 0xF0)))
    return rows[media], at[media]


def stream_ids(packs: np.ndarray) -> np.ndarray:
    """Each pack's stream, numbered as FFmpeg does, or 0."""
    rows, at = _packets(packs)
    kind = packs[rows, at + 3].astype(np.intp)
    ids = np.zeros(len(packs), np.intp)
    ids[rows] = np.where(kind == _PRIVATE, packs[rows, at + 9 + packs[rows, at + 8]], 0x100 + kind)
    return ids


def scrambled_share(packs: np.ndarray) -> float:
    """Of the packs of video, those that are flagged as scrambled."""
    rows, at = _packets(packs)
    flags = packs[rows, at + 6][packs[rows, at + 3] == VIDEO_ID & 0xFF]
    return np.count_nonzero(flags & 0x30) / max(len(flags), 1)


def as_plain_lpcm(packs: np.ndarray) -> None:
    """FFmpeg takes LPCM for MLP unless its dynamic range byte is this. In place."""
    rows, at = _packets(packs)
    start = at + 9 + packs[rows, at + 8]
    ours = (packs[rows, at + 3] == _PRIVATE) & (packs[rows, start] >> 3 == 0xA0 >> 3)
    packs[rows[ours], start[ours] + 6] = 0x80


def _times(stamps: np.ndarray) -> np.ndarray:
    a, b, c, d, e = stamps.astype(np.int64).T
    return (a >> 1 & 7) << 30 | b << 22 | (c >> 1) << 15 | d << 7 | e >> 1


def first_picture_time(packs: np.ndarray) -> int:
    rows, at = _packets(packs)
    stamped = (packs[rows, at + 3] == VIDEO_ID & 0xFF) & (packs[rows, at + 7] >> 7 == 1)
    times = _times(packs[rows[stamped, None], at[stamped, None] + 9 + np.arange(5)])
    return int(times.min()) if times.size else 0


def shift_timestamps(packs: np.ndarray, shift: int) -> None:
    """Add to every PTS and DTS, in place."""
    rows, at = _packets(packs)
    flags = packs[rows, at + 7] >> 6
    for present, offset in ((flags >= 2, 9), (flags == 3, 14)):
        place = rows[present, None], at[present, None] + offset + np.arange(5)
        marks, time = packs[place][:, 0] & 0xF1, _times(packs[place]) + shift
        fields = marks | time >> 29 & 14, time >> 22, time >> 14 | 1, time >> 7, time << 1 | 1
        packs[place] = np.stack(fields, axis=1) & 255


def _filled(packet: bytes) -> bytes:
    """Make a pack of a sector's length, with padding after this packet."""
    pack = PACK_START + bytes.fromhex("4400040004010189c3f8")
    room = SECTOR - len(pack) - len(packet) - 6
    return pack + packet + b"\0\0\1" + bytes([_PADDING]) + room.to_bytes(2) + b"\xff" * room


def announcement(subtitle_id: int) -> bytes:
    """A pack that does nothing but make a demuxer list this subtitle stream."""
    return _filled(b"\0\0\1" + bytes([_PRIVATE, 0, 10, 0x81, 0, 0, subtitle_id]) + bytes(6))


def padding(length: int) -> bytes:
    """Empty packs, at least so long. A demuxer skips them, but would search zeros byte by byte."""
    return _filled(b"") * ceil_div(length, SECTOR)
