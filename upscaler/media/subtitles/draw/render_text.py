"""Text as RGBA pictures."""

from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from upscaler.media.subtitles.draw.fonts import length_of, runs

MAX_CHARACTERS = 1500


def _wrapped(line: str, size: int, width: int) -> list[str]:
    lines = []
    while len(line) > 1 and (length := length_of(line, size)) > width:
        fits = max(int(len(line) * width / length), 1)
        space = line.rfind(" ", 1, fits + 1)
        cut = space if space > 0 else fits
        lines.append(line[:cut])
        line = line[cut:].lstrip()
    return [*lines, line]


def _draw_line(
    draw: ImageDraw.ImageDraw, x: float, baseline: int, text: str, size: int, outline: int
) -> None:
    for run, font in runs(text, size):
        draw.text(
            (x, baseline), run, "white", font, "ls", stroke_width=outline, stroke_fill="black"
        )
        x += font.getlength(run)


@lru_cache(32)
def render_text(text: str, size: int, width: int, subtitle: bool = False) -> np.ndarray:
    """Draw white text on a dark panel, or outlined and centred. A tab starts a second column."""
    pad = size // 2
    rows = [line.partition("\t")[::2] for line in text[:MAX_CHARACTERS].splitlines()]
    rows = [(part, rest) for first, rest in rows for part in _wrapped(first, size, width - 2 * pad)]
    column = max((length_of(first, size) + size for first, rest in rows if rest), default=0)
    lengths = [
        column + length_of(rest, size) if rest else length_of(first, size) for first, rest in rows
    ]
    line_height, inner = size * 13 // 10, int(max(lengths, default=0))
    background = 0, 0, 0, 0 if subtitle else 170
    image = Image.new("RGBA", (inner + 2 * pad, len(rows) * line_height + pad), background)
    draw = ImageDraw.Draw(image)
    outline = max(size // 14, 1) if subtitle else 0
    for index, ((first, rest), length) in enumerate(zip(rows, lengths, strict=True)):
        baseline = pad // 2 + index * line_height + size
        x = pad + (inner - length) / 2 if subtitle else pad
        _draw_line(draw, x, baseline, first, size, outline)
        _draw_line(draw, pad + column, baseline, rest, size, 0)
    return np.asarray(image)
