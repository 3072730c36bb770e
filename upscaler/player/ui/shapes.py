"""The small RGBA pictures that the controls are made of. Equal requests give the same array."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from PIL import Image, ImageDraw

from upscaler.engines.gpu.screen import Sprite
from upscaler.media.subtitles.draw.fonts import length_of, runs
from upscaler.picture.frame import Rectangle

Rgba = tuple[int, int, int, int]
WHITE: Rgba = 255, 255, 255, 255
DIM: Rgba = 175, 180, 188, 255
TRACK: Rgba = 255, 255, 255, 70
HOVER: Rgba = 255, 255, 255, 36
ACCENT: Rgba = 74, 163, 255, 255
PANEL: Rgba = 22, 24, 28, 235
SHADE: Rgba = 0, 0, 0, 170
SUPERSAMPLING = 4
MAX_LABEL_CHARACTERS = 200

# On a grid of 24 by 24: filled polygons, and lines.
_Points = Sequence[tuple[float, float]]
_SPEAKER = [(3, 9), (7, 9), (12, 4.5), (12, 19.5), (7, 15), (3, 15)]
_POLYGONS: dict[str, list[_Points]] = {
    "play": [[(7, 4), (20, 12), (7, 20)]],
    "pause": [[(x, 4.5), (x + 4, 4.5), (x + 4, 19.5), (x, 19.5)] for x in (6, 14)],
    "previous": [[(5, 6), (7.5, 6), (7.5, 18), (5, 18)], [(19, 6), (9, 12), (19, 18)]],
    "next": [[(19, 6), (16.5, 6), (16.5, 18), (19, 18)], [(5, 6), (15, 12), (5, 18)]],
    "volume": [_SPEAKER],
    "muted": [_SPEAKER],
}
_CORNERS = [(x, y) for x in (-1, 1) for y in (-1, 1)]
_LINES: dict[str, list[_Points]] = {
    "volume": [
        [(12 + r * np.cos(a), 12 + r * np.sin(a)) for a in np.linspace(-0.8, 0.8, 9)]
        for r in (4.5, 9)
    ],
    "muted": [[(15.5, 9), (21.5, 15)], [(15.5, 15), (21.5, 9)]],
    "full screen": [
        [(12 + 7 * x, 12 + 2.5 * y), (12 + 7 * x, 12 + 7 * y), (12 + 2.5 * x, 12 + 7 * y)]
        for x, y in _CORNERS
    ],
    "window": [
        [(12 + 7.5 * x, 12 + 3 * y), (12 + 3 * x, 12 + 3 * y), (12 + 3 * x, 12 + 7.5 * y)]
        for x, y in _CORNERS
    ],
    "menu": [[(4.5, y), (19.5, y)] for y in (6.5, 12, 17.5)],
    "check": [[(5, 12.5), (10, 17.5), (19, 7)]],
    "forward": [[(9.5, 6), (15.5, 12), (9.5, 18)]],
    "back": [[(14.5, 6), (8.5, 12), (14.5, 18)]],
}


def _coloured(mask: Image.Image, colour: Rgba) -> np.ndarray:
    rgba = np.full((mask.height, mask.width, 4), colour, np.uint8)
    rgba[..., 3] = np.asarray(mask).astype(np.uint16) * colour[3] // 255
    return rgba


@cache
def solid(colour: Rgba) -> np.ndarray:
    """One pixel, to be stretched."""
    return np.array([[colour]], np.uint8)


@cache
def fade() -> np.ndarray:
    """A column that goes from clear at its top to dark at its bottom, to be stretched."""
    rgba = np.zeros((64, 1, 4), np.uint8)
    rgba[:, 0, 3] = 215 * np.sin(np.linspace(0, np.pi / 2, len(rgba))) ** 1.5
    return rgba


@lru_cache(32)
def rounded(width: int, height: int, radius: int, colour: Rgba) -> np.ndarray:
    radius = max(min(radius, width // 2, height // 2), 1)
    side = 2 * radius * SUPERSAMPLING
    ImageDraw.Draw(large := Image.new("L", (side, side))).ellipse((0, 0, side - 1, side - 1), 255)
    circle = np.asarray(large.reduce(SUPERSAMPLING))
    # The circle's middle rows and columns are repeated to fill the sides.
    y, x = (
        np.r_[:radius, np.full(max(length - 2 * radius, 0), radius), radius : 2 * radius]
        for length in (height, width)
    )
    mask = circle[y[:, None], x]
    mask[radius:-radius] = mask[:, radius:-radius] = 255
    return _coloured(Image.fromarray(mask), colour)


@lru_cache(64)
def icon(name: str, side: int, colour: Rgba = WHITE) -> np.ndarray:
    scale = side * SUPERSAMPLING / 24
    draw = ImageDraw.Draw(mask := Image.new("L", (side * SUPERSAMPLING,) * 2))
    for points in _POLYGONS.get(name, ()):
        draw.polygon([(x * scale, y * scale) for x, y in points], 255)
    for points in _LINES.get(name, ()):
        draw.line([(x * scale, y * scale) for x, y in points], 255, round(2 * scale), "curve")
    return _coloured(mask.reduce(SUPERSAMPLING), colour)


@lru_cache(256)
def label(text: str, size: int, room: int, colour: Rgba = WHITE) -> np.ndarray:
    """One line of text, which ends in an ellipsis if it is wider than `room`."""
    text = "".join(each if each.isprintable() else " " for each in text[:MAX_LABEL_CHARACTERS])
    while len(text) > 1 and (length := length_of(text, size)) > max(room, 0):
        text = text[: min(int(len(text) * max(room, 0) / length), len(text) - 2)].rstrip() + "…"
    mask = Image.new("L", (max(round(length_of(text, size)) + 1, 1), size * 7 // 5))
    x = 0.0
    for run, font in runs(text, size):
        ImageDraw.Draw(mask).text((x, size * 21 // 20), run, 255, font, "ls")
        x += font.getlength(run)
    return _coloured(mask, colour)


def anchored(rgba: np.ndarray, x: float, y: float, anchor_x: float, anchor_y: float) -> Sprite:
    """The point (`anchor_x`, `anchor_y`) of the picture, as shares of it, goes at (x, y)."""
    height, width = rgba.shape[:2]
    left, top = round(x - width * anchor_x), round(y - height * anchor_y)
    return Sprite(rgba, Rectangle(left, top, width, height))


def panel(place: Rectangle, radius: int, colour: Rgba = PANEL) -> Sprite:
    return Sprite(rounded(max(place.width, 2), max(place.height, 2), radius, colour), place)
