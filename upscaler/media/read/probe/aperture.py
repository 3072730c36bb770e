"""The rows and columns of a stored frame that are not picture, by the container or the format."""

import struct
from fractions import Fraction

from upscaler.media.bitstream.mp4 import Box
from upscaler.media.read.source import Source
from upscaler.picture.frame import Margins, Size

# IMX (D-10) and other studio MPEG-2 store the lines of the vertical blanking above the picture.
_BLANKING_ROWS = {Size(720, 608): 32, Size(720, 512): 26}
# From the start of a sample description's box: its size in pixels, and the boxes inside it.
_ENTRY_SIZE, _ENTRY_BOXES = 40, 94
_SCREEN_SHAPES = Fraction(4, 3), Fraction(16, 9)


def blanking_rows(source: Source, size: Size) -> int:
    is_studio = source.video.codec == "mpeg2video" or source.container == "mxf"
    return _BLANKING_ROWS.get(size, 0) if is_studio else 0


def without_blanking(pixel_aspect: Fraction | None, size: Size, rows: int) -> Fraction | None:
    """A stated screen shape is that of the picture, though FFmpeg spreads it over all the rows."""
    if pixel_aspect and pixel_aspect * Fraction(*size) in _SCREEN_SHAPES:
        return pixel_aspect * (size.height - rows) / size.height
    return pixel_aspect


def _ends(side: int, kept: Fraction, offset: Fraction) -> tuple[int, int]:
    """What is cut at both ends of an axis. An even amount at its start keeps chroma with luma."""
    start, end = (side - kept) / 2 + offset, (side - kept) / 2 - offset
    if start.denominator == end.denominator == 1:
        return int(start), int(end)
    return int(start) // 2 * 2, int(end) // 2 * 2


def clean_aperture(source: Source, size: Size) -> Margins | None:
    """Read QuickTime's. FFmpeg passes over one in fractions, or in a frame with blanking."""
    if source.location.pipe or not source.container.startswith("mov"):
        return None
    with source.location.path.open("rb") as file:
        tracks = list(Box.whole(file).find(b"moov", b"trak"))[source.video.index :][:1]
        boxes = (box for t in tracks for box in t.find(b"mdia", b"minf", b"stbl", b"stsd"))
        if not (description := next(boxes, None)):
            return None
        entry = description.read()
        end = min(description.start + 8 + int.from_bytes(entry[8:12]), description.end)
        inside = Box(file, b"", description.start + _ENTRY_BOXES, end)
        data = b"".join(box.read() for box in inside.find(b"clap"))
    if len(data) < 32 or not all((numbers := struct.unpack_from(">IIIIiIiI", data))[1::2]):
        return None
    width, height, x, y = map(Fraction, numbers[::2], numbers[1::2])
    stated = Size(*struct.unpack_from(">HH", entry, _ENTRY_SIZE))
    # The frame is the lowest of the coded rows.
    above = size.height - stated.height
    if stated.width != size.width or above not in (0, blanking_rows(source, size)):
        return None
    (top, bottom), (left, right) = _ends(stated.height, height, y), _ends(stated.width, width, x)
    fits = min(top, bottom, left, right) >= 0 and min(width, height) >= 2
    return Margins(above + top, bottom, left, right) if fits else None
