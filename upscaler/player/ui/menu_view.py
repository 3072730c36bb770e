"""Where the menu's open page lies, and how it is drawn."""

from collections.abc import Iterator
from typing import Literal

from upscaler.engines.gpu.screen import Sprite
from upscaler.picture.arithmetic import clamp
from upscaler.picture.frame import Rectangle
from upscaler.player.ui import shapes
from upscaler.player.ui.menu import Menu, MenuItem
from upscaler.player.ui.shapes import ACCENT, DIM, HOVER, TRACK, anchored, solid

# In letters' heights.
WIDTH, ROW, PADDING = 21, 1.9, 0.4


class MenuView:
    """Lays the page out inside `area`, and scrolls it so that the selected row shows."""

    def __init__(self, menu: Menu, unit: int, area: Rectangle) -> None:
        self._page = page = menu.pages[-1]
        self._items, self._unit = page.items(), unit
        self._row, self._padding = round(ROW * unit), round(PADDING * unit)
        self._headers = int(bool(page.title))
        room = (area.height - 2 * self._padding) // self._row - self._headers
        self._shown = min(len(self._items), max(room, 1))
        first = clamp(page.first_shown, page.selected - self._shown + 1, page.selected)
        page.first_shown = clamp(first, 0, len(self._items) - self._shown)
        width = min(WIDTH * unit, area.width)
        height = (self._headers + self._shown) * self._row + 2 * self._padding
        x, y = menu.corner or (area.right, area.bottom)
        left = max(min(round(x), area.right - width), area.left)
        top = max(min(round(y), area.bottom - height), area.top)
        self.place = Rectangle(left, top, width, height)

    def row_at(self, x: float, y: float) -> int | Literal["title"] | None:
        line = int((y - self.place.top - self._padding) // self._row) - self._headers
        if not self.place.contains(x, y) or not -self._headers <= line < self._shown:
            return None
        return "title" if line < 0 else self._page.first_shown + line

    def _line(self, line: int) -> Rectangle:
        top = self.place.top + self._padding + (self._headers + line) * self._row
        return Rectangle(
            self.place.left + self._padding, top, self.place.width - 2 * self._padding, self._row
        )

    def sprites(self) -> Iterator[Sprite]:
        page, unit = self._page, self._unit
        yield shapes.panel(self.place, unit // 2)
        if page.title:
            place = self._line(-1)
            yield from self._item(MenuItem(page.title), place, "back")
            thickness = max(unit // 16, 1)
            yield Sprite(
                solid(TRACK), place._replace(top=place.bottom - thickness, height=thickness)
            )
        for line, item in enumerate(self._items[page.first_shown :][: self._shown]):
            if page.first_shown + line == page.selected:
                yield shapes.panel(self._line(line), unit // 3, HOVER)
            yield from self._item(item, self._line(line), "check" if item.checked else "")
        if self._shown < len(self._items):
            share, width = self._shown * self._row / len(self._items), max(unit // 6, 2)
            top = self._line(0).top + round(page.first_shown * share)
            height = max(round(self._shown * share), width)
            yield Sprite(solid(DIM), Rectangle(self.place.right - 2 * width, top, width, height))

    def _item(self, item: MenuItem, place: Rectangle, icon: str) -> Iterator[Sprite]:
        unit, y = self._unit, place.centre[1]
        left, right = place.left + 2 * unit, place.right - unit // 2
        if icon:
            colour = ACCENT if item.checked else DIM
            yield anchored(shapes.icon(icon, unit * 6 // 5, colour), place.left + unit, y, 0.5, 0.5)
        if item.page:
            yield (arrow := anchored(shapes.icon("forward", unit, DIM), right, y, 1, 0.5))
            right = arrow.place.left - unit // 4
        if item.value:
            value = shapes.label(item.value, unit, (right - left) * 11 // 20, DIM)
            yield anchored(value, right, y, 1, 0.5)
            right -= value.shape[1] + unit // 2
        yield anchored(shapes.label(item.label, unit, max(right - left, unit)), left, y, 0, 0.5)
