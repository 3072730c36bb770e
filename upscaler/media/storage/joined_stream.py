"""Pieces of files as one seekable stream, with their timestamps shifted."""

import io
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from upscaler.media.bitstream import program_stream
from upscaler.media.bitstream.program_stream import SECTOR
from upscaler.media.storage.medium import ByteRange, Medium
from upscaler.picture.arithmetic import align_up, ceil_div

VIDEO_CD_PAYLOAD, VIDEO_CD_CHECKSUM = 2324, 4
Unreadable = set[tuple[Path, int]] | None
"""A disc's sectors that could not be read. Without it, such a sector is an error."""


class Piece(NamedTuple):
    """A byte range, and the shift of its timestamps."""

    span: ByteRange
    shift: int = 0
    raw_sector_size: int = 0
    """If the range holds a Video CD's raw sectors, whose headers and checksums are left out."""

    @property
    def length(self) -> int:
        if self.raw_sector_size:
            return self.span.length // self.raw_sector_size * VIDEO_CD_PAYLOAD
        return self.span.length


class JoinedStream(io.RawIOBase):
    """While `probe_prefix` is set, it is read in place of the pieces."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        probe_prefix: bytes | None = None,
        unreadable: Unreadable = None,
    ) -> None:
        self.probe_prefix = probe_prefix
        self._pieces = pieces
        self._starts = [0, *accumulate(piece.length for piece in pieces)]
        self._position = 0
        self._medium = Medium(unreadable)

    @property
    def size(self) -> int:
        return self._starts[-1] if self.probe_prefix is None else len(self.probe_prefix)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self.size)[whence], 0)
        return self._position

    def read(self, size: int = -1) -> bytes:
        data = self.at(self._position, self.size if size < 0 else size)
        self._position += len(data)
        return data

    def at(self, position: int, size: int) -> bytes:
        if self.probe_prefix is not None:
            return self.probe_prefix[position : position + size]
        parts, end = [], min(position + size, self.size)
        while position < end:
            index = bisect_right(self._starts, position) - 1
            length = min(end, self._starts[index + 1]) - position
            parts.append(self._read(self._pieces[index], position - self._starts[index], length))
            position += length
        return b"".join(parts)

    def _read(self, piece: Piece, offset: int, length: int) -> bytes:
        if piece.raw_sector_size:
            return self._read_payloads(piece, offset, length)
        before = offset % SECTOR
        whole = align_up(before + length, SECTOR)
        data = self._medium.read(piece.span.path, piece.span.offset + offset - before, whole)
        if piece.shift:
            program_stream.shift_timestamps(
                program_stream.as_packs(shifted := bytearray(data)), piece.shift
            )
            data = bytes(shifted)
        return data[before : before + length]

    def _read_payloads(self, piece: Piece, offset: int, length: int) -> bytes:
        (first, before), size = divmod(offset, VIDEO_CD_PAYLOAD), piece.raw_sector_size
        count = ceil_div(before + length, VIDEO_CD_PAYLOAD)
        data = self._medium.read(piece.span.path, piece.span.offset + first * size, count * size)
        ends = range(size - VIDEO_CD_CHECKSUM, len(data), size)
        return b"".join(data[end - VIDEO_CD_PAYLOAD : end] for end in ends)[before:][:length]

    def close(self) -> None:
        self._medium.close()
        super().close()
