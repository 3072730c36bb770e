"""The tables of IFO files. Every offset and count in them is checked before use."""

import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from upscaler.media.languages import language_code
from upscaler.picture.colour import SMPTE170M, Colour, from_rgb
from upscaler.picture.time import SECOND

SECTOR = 2048
MOST_TITLES, MOST_CHAPTERS, MOST_CELLS = 99, 999, 10_000
VIDEO_ID, FIRST_SUBTITLE_ID = 0x1E0, 0x20
# By coding mode: AC-3, MPEG-1, MPEG-2, LPCM and DTS, numbered as FFmpeg numbers its streams.
_FIRST_AUDIO_ID = {0: 0x80, 2: 0x1C0, 3: 0x1C0, 4: 0xA0, 6: 0x88}


class DamagedIfoError(Exception):
    pass


class Cell(NamedTuple):
    first: int
    last_unit: int
    last: int
    duration: int
    interleaved: bool = False


class DiscStream(NamedTuple):
    id: int
    language: str | None


@dataclass(frozen=True)
class Title:
    title_set: int
    cells: tuple[Cell, ...]
    chapters: tuple[int, ...] = ()
    """The index of each chapter's first cell."""
    aspect: Fraction | None = None
    audio: tuple[DiscStream, ...] = ()
    subtitles: tuple[DiscStream, ...] = ()
    palette: tuple[int, ...] = ()
    """Sixteen colours as 0xRRGGBB."""
    described: bool = True
    """False for a title set's VOBs, joined for want of a readable IFO."""

    @property
    def duration(self) -> int:
        return sum(cell.duration for cell in self.cells)


def _read(data: bytes, layout: str, offset: int) -> tuple:
    if offset + struct.calcsize(">" + layout) > len(data):
        raise DamagedIfoError("a table lies past the end of the file")
    return struct.unpack_from(">" + layout, data, offset)


def _table(data: bytes, magic: bytes, pointer: int, most: int) -> tuple[int, int]:
    """Where a table starts, and how many entries it has."""
    if not data.startswith(magic):
        raise DamagedIfoError("it does not start as an IFO file does")
    start = _read(data, "I", pointer)[0] * SECTOR
    (count,) = _read(data, "H", start)
    if not start or not 1 <= count <= most:
        raise DamagedIfoError(f"a table claims {count} entries")
    return start, count


def title_places(data: bytes) -> list[tuple[int, int]]:
    """From VIDEO_TS.IFO: each title's set, and its number in that set."""
    start, count = _table(data, b"DVDVIDEO-VMG", 0xC4, MOST_TITLES)
    places = [_read(data, "6xBB", start + 8 + 12 * index) for index in range(count)]
    if not all(1 <= number <= MOST_TITLES for place in places for number in place):
        raise DamagedIfoError("a title has no title set")
    return places


def title_count(data: bytes) -> int:
    return _table(data, b"DVDVIDEO-VTS", 0xC8, MOST_TITLES)[1]


def _duration(clock: bytes) -> int:
    hours, minutes, seconds, frames = (
        10 * (b >> 4) + (b & 15) for b in (*clock[:3], clock[3] & 63)
    )
    rate = 25 if clock[3] >> 6 == 1 else 30
    return ((hours * 60 + minutes) * 60 + seconds) * SECOND + frames * SECOND // rate


def _chapter_entries(data: bytes, number: int) -> list[tuple[int, int]]:
    """Each chapter's program chain and program."""
    start, count = _table(data, b"DVDVIDEO-VTS", 0xC8, MOST_TITLES)
    last_byte, *offsets = _read(data, f"4x{count + 1}I", start)
    if number > count:
        raise DamagedIfoError(f"it has no title {number}")
    begin, end = [*offsets, last_byte + 1][number - 1 : number + 1]
    if not 4 <= end - begin <= 4 * MOST_CHAPTERS:
        raise DamagedIfoError("a chapter list has an impossible length")
    return [_read(data, "HH", start + at) for at in range(begin, end - 3, 4)]


def _chain_start(data: bytes, number: int) -> int:
    start, count = _table(data, b"DVDVIDEO-VTS", 0xCC, 0xFFFF)
    if not 1 <= number <= count:
        raise DamagedIfoError(f"it has no program chain {number}")
    return start + _read(data, "4xI", start + 8 * number)[0]


def _chain_cells(data: bytes, chain: int) -> tuple[list[Cell], list[int]]:
    """The cells of the first angle, and each program's first cell among them."""
    programs, count = _read(data, "2xBB", chain)
    program_map, cell_table = _read(data, "HH", chain + 0xE6)
    cells: list[Cell] = []
    kept_before = []
    for index in range(count):
        flags, clock, first, last_unit, last = _read(
            data, "B3x4sI4xII", chain + cell_table + 24 * index
        )
        if not first <= last_unit <= last:
            raise DamagedIfoError("a cell ends before it starts")
        kept_before.append(len(cells))
        if not (flags >> 4 & 3 == 1 and flags >> 6 > 1):
            cells.append(Cell(first, last_unit, last, _duration(clock), bool(flags & 4)))
    entries = _read(data, f"{programs}B", chain + program_map)
    if not cells or not all(1 <= entry <= count for entry in entries):
        raise DamagedIfoError("a program starts at a cell that is not there")
    return cells, [kept_before[entry - 1] for entry in entries]


def _language(code: bytes) -> str | None:
    return language_code(code.decode()) if code.isalpha() else None


def _audio(data: bytes, chain: int) -> tuple[DiscStream, ...]:
    streams = {}
    for index, control in enumerate(_read(data, "8H", chain + 0x0C)):
        coding, code = _read(data, "Bx2s", 0x204 + 8 * index)
        if control >> 15 and coding >> 5 in _FIRST_AUDIO_ID:
            streams[_FIRST_AUDIO_ID[coding >> 5] + (control >> 8 & 7)] = _language(code)
    return tuple(map(DiscStream._make, streams.items()))


def _subtitles(data: bytes, chain: int, wide: bool) -> tuple[DiscStream, ...]:
    """A wide title has other versions for 4:3 screens, which are left out."""
    streams = {}
    for index, control in enumerate(_read(data, "32I", chain + 0x1C)):
        if control >> 31:
            number = control >> (16 if wide else 24) & 31
            streams[FIRST_SUBTITLE_ID + number] = _language(_read(data, "2s", 0x258 + 6 * index)[0])
    return tuple(map(DiscStream._make, streams.items()))


def _palette(data: bytes, chain: int) -> tuple[int, ...]:
    _, y, cr, cb = np.reshape(_read(data, "64B", chain + 0xA4), (16, 4)).T
    if not y.any():
        return ()
    rgb = np.linalg.solve(from_rgb(Colour(SMPTE170M), 8), [y, cb, cr, np.ones(16)])[:3]
    return tuple(int(colour) for colour in [1 << 16, 1 << 8, 1] @ (rgb.clip(0, 1) * 255).round())


def read_title(data: bytes, title_set: int, number: int) -> Title:
    """From a title set's IFO."""
    entries = _chapter_entries(data, number)
    cells: list[Cell] = []
    programs: dict[int, list[int]] = {}
    for chain_number in dict.fromkeys(chain for chain, _ in entries):
        own_cells, starts = _chain_cells(data, _chain_start(data, chain_number))
        programs[chain_number] = [len(cells) + start for start in starts]
        cells += own_cells
        if len(cells) > MOST_CELLS:
            raise DamagedIfoError(f"a title has over {MOST_CELLS} cells")
    chapters = {programs[c][p - 1] for c, p in entries if 1 <= p <= len(programs[c])}
    chain = _chain_start(data, entries[0][0])
    wide = _read(data, "B", 0x200)[0] >> 2 & 3 == 3
    return Title(
        title_set,
        tuple(cells),
        tuple(sorted(index for index in chapters if index < len(cells))),
        Fraction(16, 9) if wide else Fraction(4, 3),
        _audio(data, chain),
        _subtitles(data, chain, wide),
        _palette(data, chain),
    )
