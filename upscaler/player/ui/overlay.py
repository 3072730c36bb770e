"""The size of lettering, and the plain overlays: messages, the list of keys and the divider."""

from collections.abc import Iterator

from upscaler.engines.gpu.screen import Sprite
from upscaler.media.subtitles.draw.fonts import length_of
from upscaler.media.subtitles.draw.render_text import render_text
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Rectangle, Size
from upscaler.player.ui.shapes import DIM, SHADE, WHITE, anchored, label, panel, solid

LINES_IN_A_WINDOW, MIN_LETTER_POINTS, MIN_LETTER_PIXELS = 44, 12, 6
MAX_LIST_COLUMNS = 3


class Overlay:
    """Letters and places sprites for one size of window. `scale` is its pixels to a point."""

    def __init__(self, window: Size, scale: float = 1.0) -> None:
        self.window = window
        self.unit = max(window.height // LINES_IN_A_WINDOW, round(MIN_LETTER_POINTS * scale))
        """The height of a letter."""

    def text(self, text: str, x: int, y: int, anchor_x: float = 0, width: int = 0) -> Sprite:
        """On a dark box whose top is at `y`, wrapped to `width` or else to the window."""
        width = width or self.window.width - 2 * self.unit
        return anchored(render_text(text, self.unit, max(width, 4 * self.unit)), x, y, anchor_x, 0)

    def notice(self, text: str) -> Sprite:
        """In the middle of an empty window."""
        width, height = self.window
        return anchored(render_text(text, self.unit, width), width / 2, height / 2, 0.5, 0.5)

    def table(self, text: str, area: Rectangle) -> Iterator[Sprite]:
        """Lay out lines of two cells, in as many columns as give the largest letters that fit."""
        rows = [line.split("\t") for line in text.splitlines()]
        # In letters' heights.
        first, second = (
            max(length_of(cell, self.unit) for cell in cells) / self.unit + 1.2
            for cells in zip(*rows, strict=True)
        )

        def size_for(columns: int) -> float:
            across = area.width / (columns * (first + second) + 1)
            return min(self.unit, across, area.height / (1.4 * ceil_div(len(rows), columns) + 1.5))

        columns = max(range(1, MAX_LIST_COLUMNS + 1), key=size_for)
        size, lines = max(int(size_for(columns)), MIN_LETTER_PIXELS), ceil_div(len(rows), columns)
        width, height = (
            round(size * (columns * (first + second) + 1)),
            round(size * (1.4 * lines + 1.5)),
        )
        left, top = area.left + (area.width - width) // 2, area.top + (area.height - height) // 2
        yield panel(Rectangle(left, top, width, height), size // 2)
        for index, (keys, meaning) in enumerate(rows):
            x = left + size * (1 + index // lines * (first + second))
            y = top + size * (0.75 + 1.4 * (index % lines))
            yield anchored(label(keys, size, area.width), x, y, 0, 0)
            yield anchored(label(meaning, size, area.width, DIM), x + size * first, y, 0, 0)

    def divider(self, x: int, picture: Rectangle) -> Iterator[Sprite]:
        yield Sprite(solid(SHADE), Rectangle(x - 2, picture.top, 4, picture.height))
        yield Sprite(solid(WHITE), Rectangle(x - 1, picture.top, 2, picture.height))

    def side_labels(self, x: int, left: str, right: str) -> Iterator[Sprite]:
        yield self.text(left, x - self.unit // 2, self.unit, anchor_x=1)
        yield self.text(right, x + self.unit // 2, self.unit)
