"""A title as one seekable program stream whose timestamps run on from cell to cell."""

import io
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

from upscaler.errors import UpscalerError
from upscaler.media.disc import sectors
from upscaler.media.disc.files import Span
from upscaler.media.disc.ifo import SECTOR, Cell, Title
from upscaler.media.disc.sectors import CLOCK_RATE
from upscaler.picture.time import SECOND

# Decoding starts a little before a cell's first picture, and timestamps cannot be negative.
FIRST_TIMESTAMP = 10 * CLOCK_RATE
MOST_PIECES = 200_000


class Piece(NamedTuple):
    span: Span
    shift: int = 0


class JoinedStream(io.RawIOBase):
    """While `stand_in` is set, it is read in place of the pieces."""

    def __init__(self, pieces: Sequence[Piece], stand_in: bytes | None = None) -> None:
        self.stand_in = stand_in
        self._pieces = pieces
        self._starts = [0, *accumulate(piece.span.length for piece in pieces)]
        self._position = 0
        self._files: dict[Path, BinaryIO] = {}

    @property
    def size(self) -> int:
        return self._starts[-1] if self.stand_in is None else len(self.stand_in)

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
        if self.stand_in is not None:
            return self.stand_in[position : position + size]
        parts, end = [], min(position + size, self.size)
        while position < end:
            index = bisect_right(self._starts, position) - 1
            length = min(end, self._starts[index + 1]) - position
            parts.append(self._read(self._pieces[index], position - self._starts[index], length))
            position += length
        return b"".join(parts)

    def _read(self, piece: Piece, offset: int, length: int) -> bytes:
        path = piece.span.path
        if path not in self._files:
            self._files[path] = path.open("rb")
        before = offset % SECTOR if piece.shift else 0
        whole = -(-(before + length) // SECTOR) * SECTOR
        self._files[path].seek(piece.span.offset + offset - before)
        # An image that was cut short reads as blank sectors, which a demuxer passes over.
        data = bytearray(self._files[path].read(whole).ljust(whole, b"\0"))
        if piece.shift:
            sectors.shift_timestamps(sectors.as_packs(data), piece.shift)
        return bytes(data[before : before + length])

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()
        super().close()


def _runs(cell: Cell, vobs: JoinedStream) -> Iterator[tuple[int, int]]:
    """First and last sectors. An interleaved cell alternates with those of other angles or cuts."""
    sector = cell.first
    while cell.interleaved and sector <= cell.last:
        unit = sectors.navigation(vobs.at(sector * SECTOR, SECTOR))
        if unit is None or not unit.interleaved_length:
            break
        yield sector, min(sector + unit.interleaved_length, cell.last)
        sector += max(unit.next_interleaved, unit.interleaved_length + 1)
    if sector <= cell.last:
        yield sector, cell.last


def _spans(parts: list[Span], start: int, end: int) -> Iterator[Span]:
    for part in parts:
        low, high = max(start, 0), min(end, part.length)
        if low < high:
            yield Span(part.path, part.offset + low, high - low)
        start, end = start - part.length, end - part.length


def lay_out(title: Title, parts: list[Span]) -> tuple[list[Piece], list[int]]:
    """The title's pieces, and the times at which its cells start and the last one ends."""
    if not title.described:
        return [Piece(part) for part in parts], []
    pieces: list[Piece] = []
    clocks = [FIRST_TIMESTAMP]
    with JoinedStream([Piece(part) for part in parts]) as vobs:
        for cell in title.cells:
            first, last = (sectors.navigation(vobs.at(s * SECTOR, SECTOR)) for s in cell[:2])
            shift = clocks[-1] - first.start if first else pieces[-1].shift if pieces else 0
            for start, end in _runs(cell, vobs):
                pieces += (
                    Piece(span, shift) for span in _spans(parts, start * SECTOR, (end + 1) * SECTOR)
                )
            if len(pieces) > MOST_PIECES:
                raise UpscalerError(
                    f"this title is in over {MOST_PIECES} pieces; its IFO is damaged"
                )
            # The packs are exact. The IFO counts whole frames, and calls 29.97 a second 30.
            exact = last.end - first.start if first and last else 0
            clocks.append(
                clocks[-1] + (exact if exact > 0 else cell.duration * CLOCK_RATE // SECOND)
            )
    return pieces, [clock * (SECOND // CLOCK_RATE) for clock in clocks]
