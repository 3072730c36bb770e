"""Text as RGBA pictures."""

from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

MAX_CHARACTERS = 1500
# Pillow looks for these in the system's font folders. Its own font has only Latin letters.
_FONTS = ("DejaVuSans.ttf", "NotoSans-Regular.ttf", "segoeui.ttf", "Helvetica.ttc", "arial.ttf")
_CJK_FONTS = (
    "NotoSansCJK-Regular.ttc",
    "msyh.ttc",
    "Arial Unicode.ttf",
    "DroidSansFallbackFull.ttf",
)
_FIRST_CJK = "\u2e80"


@cache
def _font(size: int, cjk: bool) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    for name in _CJK_FONTS + _FONTS if cjk else _FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)


def _wrapped(
    line: str, font: ImageFont.FreeTypeFont | ImageFont.ImageFont, width: int
) -> list[str]:
    lines = []
    while len(line) > 1 and (length := font.getlength(line)) > width:
        fits = max(int(len(line) * width / length), 1)
        cut = line.rfind(" ", 1, fits + 1) % (len(line) + 1)
        cut = min(cut, fits)
        lines.append(line[:cut])
        line = line[cut:].lstrip()
    return [*lines, line]


@lru_cache(32)
def render_text(text: str, size: int, width: int, subtitle: bool = False) -> np.ndarray:
    """White text on a dark panel, or outlined and centred as a `subtitle`. A tab starts a
    column."""
    font, pad = _font(size, max(text, default="") >= _FIRST_CJK), size // 2
    rows = [line.partition("\t")[::2] for line in text[:MAX_CHARACTERS].splitlines()]
    rows = [(part, rest) for first, rest in rows for part in _wrapped(first, font, width - 2 * pad)]
    column = max((font.getlength(first) + size for first, rest in rows if rest), default=0)
    lengths = [
        column + font.getlength(rest) if rest else font.getlength(first) for first, rest in rows
    ]
    line_height, inner = size * 13 // 10, int(max(lengths, default=0))
    image = Image.new(
        "RGBA", (inner + 2 * pad, len(rows) * line_height + pad), (0, 0, 0, 0 if subtitle else 170)
    )
    draw = ImageDraw.Draw(image)
    outline = max(size // 14, 1) if subtitle else 0
    for index, ((first, rest), length) in enumerate(zip(rows, lengths, strict=True)):
        y = pad // 2 + index * line_height
        x = pad + (inner - length) / 2 if subtitle else pad
        draw.text((x, y), first, "white", font, stroke_width=outline, stroke_fill="black")
        draw.text((pad + column, y), rest, "white", font)
    return np.asarray(image)
