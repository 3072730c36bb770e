"""The colours and canvases of DVB and Blu-ray subtitles. PyAV gives only their bitmaps."""

import struct
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from upscaler.picture.colour import BT709, SMPTE170M, Colour, from_rgb
from upscaler.picture.frame import Size


def _rgba(y: int, red: int, blue: int, alpha: int, matrix: int) -> np.ndarray:
    rgb = np.linalg.solve(from_rgb(Colour(matrix), 8), [y, blue, red, 1])[:3]
    return np.array([*(rgb.clip(0, 1) * 255).round(), alpha], np.uint8)


class BluRayPalettes:
    """Follows the palettes and the canvas of a PGS stream."""

    _PALETTE, _COMPOSITION = 0x14, 0x16

    def __init__(self) -> None:
        self.canvas, self.forced = Size(1920, 1080), False
        self._tables: defaultdict[int, np.ndarray] = defaultdict(
            lambda: np.zeros((256, 4), np.uint8)
        )
        self._used = 0

    def read(self, data: bytes) -> None:
        at = 0
        while at + 3 <= len(data):
            kind, length = struct.unpack_from(">BH", data, at)
            body, at = data[at + 3 : at + 3 + length], at + 3 + length
            if kind == self._COMPOSITION and len(body) >= 11:
                self.canvas, self._used = Size(*struct.unpack_from(">HH", body)), body[9]
                self.forced = len(body) > 14 and bool(body[14] & 0x40)
            elif kind == self._PALETTE:
                matrix = BT709 if self.canvas.height > 576 else SMPTE170M
                for index, y, red, blue, alpha in zip(
                    *(body[2 + n :: 5] for n in range(5)), strict=False
                ):
                    self._tables[body[0]][index] = _rgba(y, red, blue, alpha, matrix)

    def colours(self, _x: int, _y: int, _count: int) -> np.ndarray:
        return self._tables[self._used].copy()


def _standard_table(count: int) -> np.ndarray:
    """What DVB shows where a broadcast defines no colour: EN 300 743, section 10."""
    table, index = np.zeros((256, 4), int), np.arange(256)[:, None]
    low, high = (index >> np.array(bits) & 1 for bits in ([0, 1, 2], [4, 5, 6]))
    if count <= 4:
        table[:4, :3], table[:, 3] = [[0], [255], [0], [127]], 255
    elif count <= 16:
        table[:, :3], table[:, 3] = low * np.where(index < 8, 255, 127), 255
    else:
        dim = 43 * low + 85 * high + np.where(index & 8, 0, 127)
        table[:, :3] = np.where(
            index < 8, 255 * low, np.where(index & 128, dim, 85 * low + 170 * high)
        )
        table[:, 3:] = np.where(index < 8, 63, np.where(index & 136 == 8, 127, 255))
    table[0] = 0
    return table.astype(np.uint8)


class DvbPalettes:
    """Follows the colour tables and the canvas of a DVB subtitle stream."""

    _SYNC, _PAGE, _REGION, _COLOURS, _DISPLAY = 0x0F, 0x10, 0x11, 0x12, 0x14

    def __init__(self) -> None:
        self.canvas, self.forced = Size(720, 576), False
        self._corner = 0, 0
        self._regions_at: dict[tuple[int, int], int] = {}
        self._table_of: dict[int, int] = {}
        self._tables: dict[tuple[int, int], np.ndarray] = {}

    def _segments(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        at = 2 if data.startswith(b"\x20\0") else 0
        while at + 6 <= len(data) and data[at] == self._SYNC:
            length = int.from_bytes(data[at + 4 : at + 6])
            yield data[at + 1], data[at + 6 : at + 6 + length]
            at += 6 + length

    def read(self, data: bytes) -> None:
        for kind, body in self._segments(data):
            if kind == self._DISPLAY and len(body) >= 5:
                self.canvas = Size(*(side + 1 for side in struct.unpack_from(">HH", body, 1)))
                windowed = body[0] & 8 and len(body) >= 13
                self._corner = struct.unpack_from(">H2xH", body, 5) if windowed else (0, 0)
            elif kind == self._PAGE:
                places = (
                    struct.unpack_from(">BxHH", body, at) for at in range(2, len(body) - 5, 6)
                )
                self._regions_at = {(x, y): region for region, x, y in places}
            elif kind == self._REGION and len(body) >= 8:
                self._table_of[body[0]] = body[7]
            elif kind == self._COLOURS:
                self._read_colours(body)

    def _read_colours(self, body: bytes) -> None:
        at = 2
        while at + 4 <= len(body) and at + (length := 6 if body[at + 1] & 1 else 4) <= len(body):
            index, flags, *entry = body[at : at + length]
            if length == 4:
                packed = entry[0] << 8 | entry[1]
                entry = [
                    packed >> 8 & 0xFC,
                    packed >> 2 & 0xF0,
                    packed << 2 & 0xF0,
                    packed << 6 & 0xC0,
                ]
            y, red, blue, clear = entry
            for count in (n for n, flag in ((4, 0x80), (16, 0x40), (256, 0x20)) if flags & flag):
                self._table(body[0], count)[index] = _rgba(
                    y, red, blue, 255 - clear if y else 0, SMPTE170M
                )
            at += length

    def _table(self, number: int, count: int) -> np.ndarray:
        if (number, count) not in self._tables:
            self._tables[number, count] = _standard_table(count)
        return self._tables[number, count]

    def colours(self, x: int, y: int, count: int) -> np.ndarray:
        region = self._regions_at.get((x - self._corner[0], y - self._corner[1]), -1)
        return self._table(self._table_of.get(region, -1), count).copy()
