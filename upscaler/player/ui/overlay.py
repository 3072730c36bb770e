"""What is drawn over the picture, and where."""

from collections.abc import Iterator, Sequence

import numpy as np

from upscaler.engines.gpu.screen import Sprite
from upscaler.media.subtitles.draw.render_text import render_text
from upscaler.picture.frame import Rectangle, Size
from upscaler.picture.time import format_time

_WHITE = np.full((1, 1, 4), 255, np.uint8)
_GREY = np.array([[[255, 255, 255, 80]]], np.uint8)
_SHADE = np.array([[[0, 0, 0, 170]]], np.uint8)


class Overlay:
    """Letters and places the sprites of the OSD, for one size of window."""

    def __init__(self, window: Size) -> None:
        self._window = window
        self.unit = max(window.height // 44, 12)
        """The height of a letter."""
        unit = self.unit
        self.bar_area = Rectangle(0, window.height - 3 * unit, window.width, 3 * unit)
        self.bar = Rectangle(
            6 * unit, window.height - 7 * unit // 4, max(window.width - 12 * unit, 1), unit // 2
        )

    def text(self, text: str, x: int, y: int, anchor_x: float = 0, anchor_y: float = 0) -> Sprite:
        """The point (`anchor_x`, `anchor_y`) of the text's box, as shares of it, goes at (x, y)."""
        return _anchored(render_text(text, self.unit, self._window.width), x, y, anchor_x, anchor_y)

    def panel(self, text: str) -> Sprite:
        """In the middle, in letters small enough for every line to show."""
        (width, height), lines = self._window, text.count("\n") + 2
        size = max(min(self.unit, height * 10 // (13 * lines)), 5)
        return _anchored(render_text(text, size, width), width // 2, height // 2, 0.5, 0.5)

    def seek_bar(self, position: int, duration: int, marks: Sequence[int]) -> Iterator[Sprite]:
        bar, middle = self.bar, self.bar.top + self.bar.height // 2
        yield Sprite(_SHADE, self.bar_area)
        yield Sprite(_GREY, bar)
        yield Sprite(
            _WHITE, bar._replace(width=max(bar.width * min(position, duration) // duration, 1))
        )
        for mark in marks:
            yield Sprite(
                _WHITE,
                Rectangle(bar.left + bar.width * mark // duration, bar.top - 4, 2, bar.height + 8),
            )
        for time, x in ((position, 3 * self.unit), (duration, self._window.width - 3 * self.unit)):
            yield _anchored(
                render_text(format_time(time), self.unit, self._window.width, True),
                x,
                middle,
                0.5,
                0.5,
            )

    def divider(self, x: int, picture: Rectangle, left: str, right: str) -> Iterator[Sprite]:
        yield Sprite(_SHADE, Rectangle(x - 2, picture.top, 4, picture.height))
        yield Sprite(_WHITE, Rectangle(x - 1, picture.top, 2, picture.height))
        yield self.text(left, x - self.unit // 2, picture.top + self.unit, anchor_x=1)
        yield self.text(right, x + self.unit // 2, picture.top + self.unit)


def _anchored(rgba: np.ndarray, x: int, y: int, anchor_x: float, anchor_y: float) -> Sprite:
    height, width = rgba.shape[:2]
    return Sprite(
        rgba, Rectangle(round(x - width * anchor_x), round(y - height * anchor_y), width, height)
    )
