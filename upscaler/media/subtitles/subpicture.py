"""DVD subtitles: four-colour bitmaps, run-length coded, with a list of timed commands."""

import re
import struct
from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from upscaler.picture.frame import Size
from upscaler.picture.time import SECOND

DELAY_UNIT = 1024 * SECOND // 90_000
_FORCED, _SHOW, _HIDE, _COLOURS, _ALPHAS, _AREA, _BITMAPS, _CHANGE, _END = *range(8), 0xFF
_ARGUMENT_BYTES = {_COLOURS: 2, _ALPHAS: 2, _AREA: 6, _BITMAPS: 4}
# Without a palette: by convention the four values are background, text, outline and edge.
_PLAIN_COLOURS = (0x000000, 0xFFFFFF, 0x000000, 0x808080)


@dataclass(frozen=True)
class SpuHeader:
    """What Matroska stores beside the subtitles."""

    size: Size
    palette: tuple[int, ...]

    @classmethod
    def parse(cls, header: bytes | None, fallback: "SpuHeader") -> "SpuHeader":
        size = re.search(rb"size: *([1-9]\d{0,3})x([1-9]\d{0,3})", header or b"")
        line = re.search(rb"palette:(.*)", header or b"")
        palette = tuple(int(c, 16) for c in re.findall(rb"[0-9a-fA-F]{6}", line[1])) if line else ()
        return cls(
            Size(int(size[1]), int(size[2])) if size else fallback.size,
            palette if len(palette) == 16 else fallback.palette,
        )

    def header(self) -> bytes:
        text = f"size: {self.size}\n"
        if self.palette:
            text += f"palette: {', '.join(f'{colour:06x}' for colour in self.palette)}\n"
        return text.encode()


@dataclass(frozen=True)
class Subpicture:
    """One decoded DVD subtitle."""

    x: int
    y: int
    values: np.ndarray
    colours: int
    alphas: int
    """Like `colours`, a nibble for each of the four values."""
    start: int
    end: int | None
    forced: bool

    def rgba(self, palette: tuple[int, ...]) -> np.ndarray:
        colours = (
            [palette[index] for index in _nibbles(self.colours)] if palette else _PLAIN_COLOURS
        )
        rows = [
            (*c.to_bytes(3), 17 * a) for c, a in zip(colours, _nibbles(self.alphas), strict=True)
        ]
        return np.array(rows, np.uint8)[self.values]

    def trimmed(self) -> "Subpicture | None":
        """Without its transparent border; None if nothing shows."""
        shows = np.array(_nibbles(self.alphas), bool)[self.values]
        rows, columns = (np.flatnonzero(shows.any(axis)).tolist() for axis in (1, 0))
        if not rows:
            return None
        values = self.values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return replace(self, x=self.x + columns[0], y=self.y + rows[0], values=values)

    def moved(self, dx: int, dy: int, canvas: Size) -> "Subpicture":
        """One that would leave the canvas, as from a black bar that was cropped, is pushed in."""
        values = self.values[: canvas.height, : canvas.width]
        height, width = values.shape
        margin = min(canvas.height // 40, (canvas.height - height) // 2)
        x, y = min(max(self.x + dx, 0), canvas.width - width), self.y + dy
        if not 0 <= y <= canvas.height - height:
            y = min(max(y, margin), canvas.height - height - margin)
        return replace(self, x=x, y=y, values=values)


def _nibbles(word: int) -> list[int]:
    return [word >> shift & 15 for shift in (0, 4, 8, 12)]


def _commands(data: bytes) -> tuple[dict[int, bytes], dict[int, int]]:
    """The arguments of each command, and its delay. Of a fade, the most opaque step is kept."""
    arguments: dict[int, bytes] = {}
    delays: dict[int, int] = {}
    at, last = int.from_bytes(data[2:4]), -1
    while last < at <= len(data) - 5:
        delay, following = struct.unpack_from(">HH", data, at)
        last, at = at, at + 4
        while at < len(data) and data[at] <= _CHANGE:
            command = data[at]
            length = _ARGUMENT_BYTES.get(command, 0)
            if command == _CHANGE:
                length = int.from_bytes(data[at + 1 : at + 3])
            argument = data[at + 1 : at + 1 + length].ljust(length, b"\0")
            if command not in arguments or (
                command == _ALPHAS and sum(argument) > sum(arguments[command])
            ):
                arguments[command], delays[command] = argument, delay * DELAY_UNIT
            at += 1 + length
        at = following
    return arguments, delays


def timing(data: bytes) -> int | None:
    """How long after its timestamp a packet's picture is hidden, if it says."""
    return _commands(data)[1].get(_HIDE)


def showing(data: bytes) -> tuple[int, bool]:
    """How long after its timestamp a packet's picture is shown, and whether that is forced."""
    delays = _commands(data)[1]
    return delays.get(_SHOW, delays.get(_FORCED, 0)), _FORCED in delays


def _unpack(data: bytes, rows: np.ndarray) -> None:
    digits, at = data.hex(), 0
    for row in rows:
        x = 0
        while x < len(row) and at < len(digits):
            code = 0
            for smallest in (0x4, 0x10, 0x40, 0):
                code, at = code << 4 | int(digits[at : at + 1] or "0", 16), at + 1
                if code >= smallest:
                    break
            run = code >> 2 or len(row)
            row[x : x + run] = code & 3
            x += run
        at += at % 2


def decode(data: bytes) -> Subpicture | None:
    """None if the packet is damaged or shows nothing."""
    arguments, delays = _commands(data)
    if _AREA not in arguments or _BITMAPS not in arguments:
        return None
    left, right, top, bottom = (
        int.from_bytes(arguments[_AREA]) >> s & 0xFFF for s in (36, 24, 12, 0)
    )
    if right < left or bottom < top:
        return None
    values = np.zeros((bottom - top + 1, right - left + 1), np.uint8)
    for field, offset in enumerate(struct.unpack(">HH", arguments[_BITMAPS])):
        _unpack(data[offset:], values[field::2])
    colours, alphas = (int.from_bytes(arguments.get(key, b"")) for key in (_COLOURS, _ALPHAS))
    start, forced = showing(data)
    return Subpicture(
        left, top, values, colours, alphas, start, delays.get(_HIDE), forced
    ).trimmed()


def _pack(rows: np.ndarray) -> bytes:
    packed = b""
    for row in rows.tolist():
        digits = ""
        for value, same in groupby(row):
            whole, rest = divmod(len(list(same)), 255)
            for run in [255] * whole + ([rest] if rest else []):
                nibbles = 1 + bisect_right((4, 16, 64), run)
                digits += f"{run << 2 | value:0{nibbles}x}"
        packed += bytes.fromhex(digits + "0" * (len(digits) % 2))
    return packed


def encode(picture: Subpicture) -> bytes:
    even, odd = _pack(picture.values[0::2]), _pack(picture.values[1::2])
    height, width = picture.values.shape
    area = picture.x << 36 | picture.x + width - 1 << 24 | picture.y << 12 | picture.y + height - 1
    show = struct.pack(
        ">BHBHB6sBHHBB",
        *(_COLOURS, picture.colours, _ALPHAS, picture.alphas, _AREA, area.to_bytes(6)),
        *(_BITMAPS, 4, 4 + len(even), _FORCED if picture.forced else _SHOW, _END),
    )
    first = 4 + len(even) + len(odd)
    last = first if picture.end is None else first + 4 + len(show)
    commands = struct.pack(">HH", picture.start // DELAY_UNIT, last) + show
    if picture.end is not None:
        commands += struct.pack(">HHBB", picture.end // DELAY_UNIT, last, _HIDE, _END)
    return struct.pack(">HH", first + len(commands), first) + even + odd + commands
