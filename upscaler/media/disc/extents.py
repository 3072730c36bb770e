"""A title as pieces of its VOBs, each with the shift that lets its timestamps run on.

It reads two sectors a cell, and more only in a cell that is partly blank or whose clock restarts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from upscaler.errors import UpscalerError, counted
from upscaler.media.bitstream import program_stream
from upscaler.media.bitstream.program_stream import CLOCK_RATE, SECTOR, Navigation
from upscaler.media.disc.title import Cell, Title
from upscaler.media.storage.joined_stream import JoinedStream, Piece, Unreadable
from upscaler.media.storage.medium import ByteRange
from upscaler.picture.time import SECOND

TICKS = SECOND // CLOCK_RATE
# Decoding starts a little before a cell's first picture, and timestamps cannot be negative.
FIRST_TIMESTAMP = 10 * CLOCK_RATE
MAX_PIECES = 200_000
# In sectors. A unit lasts at most 1.2 s, at 10.08 Mb/s.
MAX_VOBU_SECTORS, SEARCHED_AT_ONCE = 768, 32
# The tables count whole frames, and call 29.97 a second 30.
DURATION_TOLERANCE, DURATION_TOLERANCE_SHARE = CLOCK_RATE // 5, 0.002


class BlankTitleError(UpscalerError):
    """A ripper left the title out, or could read none of it."""


@dataclass
class TitleExtents:
    """The byte ranges that a title plays, and the times of its cells."""

    pieces: list[Piece] = field(default_factory=list)
    cell_times: list[int] = field(default_factory=list)
    """When each cell starts, and when the last one ends."""
    cell_positions: list[int] = field(default_factory=list)
    middle: int = 0
    """The position of the cell that plays half way through."""
    last_unit_time: int | None = None
    notes: list[str] = field(default_factory=list)


class _Vobu(NamedTuple):
    sector: int
    navigation_pack: Navigation


def first_filled(vobs: JoinedStream, first: int, last: int) -> int | None:
    """Past a blank beginning, which is measured in growing steps and then by halving."""

    def is_blank(sector: int) -> bool:
        return not vobs.at(sector * SECTOR, SECTOR).startswith(program_stream.PACK_START)

    blank, filled = first - 1, first
    while is_blank(filled):
        if filled >= last:
            return None
        blank, filled = filled, min(2 * filled - first + 1, last)
    while filled - blank > 1:
        middle = (blank + filled) // 2
        blank, filled = (middle, filled) if is_blank(middle) else (blank, middle)
    return filled


def _vobu_from(vobs: JoinedStream, first: int, last: int) -> _Vobu | None:
    sector, count = first, 1
    while sector <= min(last, first + MAX_VOBU_SECTORS):
        data = vobs.at(sector * SECTOR, min(count, last - sector + 1) * SECTOR)
        for at in range(0, len(data), SECTOR):
            if navigation_pack := program_stream.navigation(data[at : at + SECTOR]):
                return _Vobu(sector + at // SECTOR, navigation_pack)
        sector, count = sector + count, SEARCHED_AT_ONCE
    return None


def _agree(measured: int, stated: int) -> bool:
    return abs(measured - stated) <= DURATION_TOLERANCE + DURATION_TOLERANCE_SHARE * stated


def _restarts(vobs: JoinedStream, a: _Vobu, b: _Vobu) -> Iterator[tuple[int, int]]:
    """Between two units: each sector at which the clock restarts, and by how much it falls."""
    if _agree(
        b.navigation_pack.start - a.navigation_pack.start,
        b.navigation_pack.elapsed // TICKS - a.navigation_pack.elapsed // TICKS,
    ):
        return
    halfway = (a.sector + b.sector + 1) // 2
    middle = _vobu_from(vobs, halfway, b.sector - 1) or _vobu_from(vobs, a.sector + 1, halfway - 1)
    if middle:
        yield from _restarts(vobs, a, middle)
        yield from _restarts(vobs, middle, b)
    elif not _agree(b.navigation_pack.start - a.navigation_pack.end, 0):
        yield b.sector, a.navigation_pack.end - b.navigation_pack.start


def _restarts_unit_by_unit(
    vobs: JoinedStream, first: _Vobu, last: _Vobu
) -> Iterator[tuple[int, int]]:
    """As `_restarts`, for a cell whose navigation times restart with its clock and so hide it."""
    unit = first
    while unit.sector < last.sector:
        after = unit.sector + unit.navigation_pack.sectors
        following = _vobu_from(vobs, min(after, last.sector), last.sector) or last
        fall = unit.navigation_pack.end - following.navigation_pack.start
        if not _agree(fall, 0):
            yield following.sector, fall
        unit = following


def _clock_restarts(
    vobs: JoinedStream, first: _Vobu, last: _Vobu, missing: int
) -> list[tuple[int, int]]:
    """Find the restarts that best account for the time by which a cell falls short."""

    def unexplained(restarts: list[tuple[int, int]]) -> int:
        return abs(missing - sum(fall for _, fall in restarts))

    found = list(_restarts(vobs, first, last))
    if _agree(unexplained(found), 0):
        return found
    return min(found, list(_restarts_unit_by_unit(vobs, first, last)), key=unexplained)


def _runs(cell: Cell, vobs: JoinedStream) -> Iterator[tuple[int, int]]:
    """First and last sectors. An interleaved cell alternates with those of other angles or cuts."""
    sector = cell.first
    while cell.interleaved and sector <= cell.last:
        unit = program_stream.navigation(vobs.at(sector * SECTOR, SECTOR))
        if unit is None or not unit.interleaved_length:
            break
        yield sector, min(sector + unit.interleaved_length, cell.last)
        sector += max(unit.next_interleaved, unit.interleaved_length + 1)
    if sector <= cell.last:
        yield sector, cell.last


def _spans(parts: list[ByteRange], first: int, last: int) -> Iterator[ByteRange]:
    start, end = first * SECTOR, (last + 1) * SECTOR
    for part in parts:
        low, high = max(start, 0), min(end, part.length)
        if low < high:
            yield ByteRange(part.path, part.offset + low, high - low)
        start, end = start - part.length, end - part.length


def _timed_runs(
    cell: Cell, filled: int, vobs: JoinedStream
) -> tuple[list[tuple[int, int, int]], int]:
    """Runs of sectors, each with the timestamp that stands for the cell's start; and its length."""
    stated, first = cell.duration // TICKS, _vobu_from(vobs, filled, cell.last)
    if first is None:
        start = program_stream.first_picture_time(
            program_stream.as_packs(vobs.at(filled * SECTOR, 16 * SECTOR))
        )
        return [(filled, cell.last, start)], stated
    start = first.navigation_pack.start
    if first.sector > cell.first:
        start -= min(first.navigation_pack.elapsed // TICKS, stated)
    last = _vobu_from(vobs, cell.last_unit, cell.last)
    if cell.interleaved:
        runs = [(max(a, filled), b, start) for a, b in _runs(cell, vobs)]
    else:
        runs, steady = [], last is None or _agree(last.navigation_pack.end - start, stated)
        missing = stated - (last.navigation_pack.end - start) if last else 0
        for sector, fall in (
            _clock_restarts(vobs, first, last, missing) if last and not steady else ()
        ):
            runs.append((filled, sector - 1, start))
            filled, start = sector, start - fall
        runs.append((filled, cell.last, start))
    # The packs are exact.
    return (
        runs,
        last.navigation_pack.end - start if last and last.navigation_pack.end > start else stated,
    )


def without_blank_start(parts: list[ByteRange], unreadable: Unreadable = None) -> list[Piece]:
    with JoinedStream([Piece(part) for part in parts], unreadable=unreadable) as vobs:
        last = vobs.size // SECTOR
        return [Piece(span) for span in _spans(parts, first_filled(vobs, 0, last - 1) or 0, last)]


def title_extents(
    title: Title, parts: list[ByteRange], unreadable: Unreadable = None
) -> TitleExtents:
    if not title.described:
        return TitleExtents(without_blank_start(parts, unreadable))
    extents, clock, position, blank = TitleExtents(), FIRST_TIMESTAMP, 0, 0
    half = title.duration // 2
    with JoinedStream([Piece(part) for part in parts], unreadable=unreadable) as vobs:
        for cell in title.cells:
            extents.cell_times.append(clock * TICKS)
            filled = first_filled(vobs, cell.first, min(cell.last, vobs.size // SECTOR - 1))
            if filled is None:
                blank += 1
                continue
            extents.cell_positions.append(position)
            if (clock - FIRST_TIMESTAMP) * TICKS <= half:
                extents.middle = position
            runs, length = _timed_runs(cell, filled, vobs)
            for first, last, start in runs:
                for span in _spans(parts, first, last):
                    extents.pieces.append(Piece(span, clock - start))
                    position += span.length
            if len(extents.pieces) > MAX_PIECES:
                raise UpscalerError(
                    f"this title is in over {MAX_PIECES} pieces; its IFO is damaged"
                )
            ending = (
                _vobu_from(vobs, cell.last_unit, cell.last_unit)
                if cell is title.cells[-1]
                else None
            )
            extents.last_unit_time = (
                ending and (clock + ending.navigation_pack.start - runs[-1][2]) * TICKS
            )
            clock += length + cell.still // TICKS
    if not extents.pieces:
        raise BlankTitleError("its sectors are all blank")
    extents.cell_times.append(clock * TICKS)
    if blank:
        extents.notes.append(f"{counted(blank, 'cell')} left out, as blank or cut off")
    return extents
