"""The tables of IFO files. Every offset and count in them is checked before use."""

import struct
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from upscaler.media.bitstream.program_stream import SECTOR, clock_time
from upscaler.media.disc.title import Cell, DiscStream, StreamRole
from upscaler.media.languages import language_code
from upscaler.picture.colour import SMPTE170M, Colour, from_rgb
from upscaler.picture.time import SECOND

MAX_TITLES, MAX_CHAPTERS, MAX_COMMANDS = 99, 999, 255
FIRST_SUBTITLE_ID = 0x20
# By coding mode: AC-3, MPEG-1, MPEG-2, LPCM and DTS, numbered as FFmpeg numbers its streams.
_FIRST_AUDIO_ID = {0: 0x80, 2: 0x1C0, 3: 0x1C0, 4: 0xA0, 6: 0x88}
_AUDIO_ROLES: dict[int, StreamRole] = {2: "described", 3: "commentary", 4: "commentary"}
_SUBTITLE_ROLES: dict[int, StreamRole] = {
    **dict.fromkeys((5, 6, 7), "hard of hearing"),
    9: "forced",
    **dict.fromkeys((13, 14, 15), "commentary"),
}
# A still that waits for a key is given this long.
_UNTIL_A_KEY, ENDLESS_STILL = 255, 5 * SECOND


class DamagedIfoError(Exception):
    """An IFO file's tables cannot be read."""


@dataclass(frozen=True)
class ProgramChain:
    """A program chain."""

    start: int
    cells: list[Cell | None]
    """None for those of other angles, and for impossible ones."""
    impossible: int
    programs: list[int]
    """The index of each one's first cell."""
    before: list[bytes]
    after: list[bytes]
    cell_commands: list[list[bytes]]
    """For each cell, the command that follows it or none."""
    next: int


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
    """From VIDEO_TS.IFO: each title's set, and its number in that set. Some may be nonsense."""
    start, count = _table(data, b"DVDVIDEO-VMG", 0xC4, MAX_TITLES)
    places = [_read(data, "6xBB", start + 8 + 12 * index) for index in range(count)]
    if not any(all(1 <= number <= MAX_TITLES for number in place) for place in places):
        raise DamagedIfoError("no title has a title set")
    return places


def _still(seconds: int) -> int:
    return ENDLESS_STILL if seconds == _UNTIL_A_KEY else seconds * SECOND


def _language(code: bytes) -> str | None:
    return language_code(code.decode()) if code.isalpha() else None


class TitleSet:
    """The IFO of one."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._chapters_at, self.title_count = _table(data, b"DVDVIDEO-VTS", 0xC8, MAX_TITLES)
        self._chains_at, self._chain_count = _table(data, b"DVDVIDEO-VTS", 0xCC, 0xFFFF)
        self._chains: dict[int, ProgramChain] = {}
        self.aspect = (
            Fraction(16, 9) if _read(data, "B", 0x200)[0] >> 2 & 3 == 3 else Fraction(4, 3)
        )

    def chapter_entries(self, number: int) -> list[tuple[int, int]]:
        """Each chapter's program chain and program. Those of no chain are left out."""
        last_byte, *offsets = _read(self._data, f"4x{self.title_count + 1}I", self._chapters_at)
        if not 1 <= number <= self.title_count:
            raise DamagedIfoError(f"it has no title {number}")
        begin, end = [*offsets, last_byte + 1][number - 1 : number + 1]
        if not 4 <= end - begin <= 4 * MAX_CHAPTERS:
            raise DamagedIfoError("a chapter list has an impossible length")
        entries = (
            _read(self._data, "HH", self._chapters_at + at) for at in range(begin, end - 3, 4)
        )
        if possible := [entry for entry in entries if 1 <= entry[0] <= self._chain_count]:
            return possible
        raise DamagedIfoError("a title has no program chain")

    def title_of_chain(self, number: int) -> int | None:
        there = 1 <= number <= self._chain_count
        return _read(self._data, "B", self._chains_at + 8 * number)[0] & 0x7F if there else None

    def chain(self, number: int) -> ProgramChain:
        if number not in self._chains:
            (offset,) = _read(self._data, "4xI", self._chains_at + 8 * number)
            self._chains[number] = self._read_chain(self._chains_at + offset)
        return self._chains[number]

    def _commands(self, table: int) -> list[list[bytes]]:
        """Those before the cells, after them, and for single cells."""
        counts, at, groups = _read(self._data, "3H", table), table + 8, []
        if sum(counts) > MAX_COMMANDS:
            return [[], [], []]
        for count in counts:
            groups.append(list(_read(self._data, "8s" * count, at)))
            at += 8 * count
        return groups

    def _read_chain(self, start: int) -> ProgramChain:
        data = self._data
        programs, count = _read(data, "2xBB", start)
        following, last_still = _read(data, "H5xB", start + 0x9C)
        commands, program_map, cell_table = _read(data, "3H", start + 0xE4)
        before, after, for_cells = self._commands(start + commands) if commands else ([], [], [])
        cells: list[Cell | None] = []
        cell_commands, impossible = [], 0
        for index in range(count if cell_table else 0):
            flags, still, command, clock, first, last_unit, last = _read(
                data, "BxBB4sI4xII", start + cell_table + 24 * index
            )
            held = _still(still)
            if index == count - 1:
                held += _still(last_still)
            cell = Cell(
                first,
                min(max(last_unit, first), last),
                last,
                clock_time(clock),
                bool(flags & 4),
                held,
            )
            other_angle = flags >> 4 & 3 == 1 and flags >> 6 > 1
            cells.append(None if other_angle or first > last else cell)
            cell_commands.append([] if other_angle else for_cells[command - 1 : command])
            if first > last:
                impossible += 1
        entries = _read(data, f"{programs}B", start + program_map) if program_map else ()
        starts = [min(max(entry, 1), count) - 1 for entry in entries if cells]
        return ProgramChain(
            start, cells, impossible, starts, before, after, cell_commands, following
        )

    def audio(self, chain: ProgramChain) -> tuple[DiscStream, ...]:
        """Where several entries name one stream, the first wins."""
        streams: dict[int, DiscStream] = {}
        (count,) = _read(self._data, "B", 0x203)
        for index, control in enumerate(_read(self._data, "8H", chain.start + 0x0C)[: count or 8]):
            coding, code, role = _read(self._data, "Bx2sxB", 0x204 + 8 * index)
            if control >> 15 and coding >> 5 in _FIRST_AUDIO_ID:
                id = _FIRST_AUDIO_ID[coding >> 5] + (control >> 8 & 7)
                streams.setdefault(id, DiscStream(id, _language(code), _AUDIO_ROLES.get(role)))
        return tuple(streams.values())

    def subtitles(self, chain: ProgramChain) -> tuple[DiscStream, ...]:
        """A wide title has other versions for 4:3 screens, which are left out."""
        streams: dict[int, DiscStream] = {}
        for index, control in enumerate(_read(self._data, "32I", chain.start + 0x1C)):
            if control >> 31:
                id = FIRST_SUBTITLE_ID + (control >> (24 if self.aspect < 1.5 else 16) & 31)
                code, role = _read(self._data, "2sxB", 0x258 + 6 * index)
                streams.setdefault(id, DiscStream(id, _language(code), _SUBTITLE_ROLES.get(role)))
        return tuple(streams.values())

    def palette(self, chain: ProgramChain) -> tuple[int, ...]:
        _, y, cr, cb = np.reshape(_read(self._data, "64B", chain.start + 0xA4), (16, 4)).T
        if not y.any():
            return ()
        rgb = np.linalg.solve(from_rgb(Colour(SMPTE170M), 8), [y, cb, cr, np.ones(16)])[:3]
        return tuple(
            int(colour) for colour in [1 << 16, 1 << 8, 1] @ (rgb.clip(0, 1) * 255).round()
        )
