"""What the mouse does."""

import math
import time
from typing import Literal

from upscaler.picture.arithmetic import clamp
from upscaler.player.input.commands import Commands
from upscaler.player.platform.window import Event
from upscaler.player.ui.overlay import Overlay

DOUBLE_CLICK_SECONDS, DOUBLE_CLICK_PIXELS = 0.4, 8
POINTER_SECONDS = 1.5


class Mouse:
    """Turns the wheel, clicks and drags into commands."""

    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._window = commands.window
        self._state = commands.state
        self._display = commands.display
        self._dragging: Literal["divider", "picture"] | None = None
        self._dragged_from = (0.0, 0.0)
        self._pressed_at = (0.0, 0.0)
        self._pressed_when = -math.inf
        self._last_used = time.monotonic()

    @property
    def is_idle(self) -> bool:
        return not self._dragging and time.monotonic() > self._last_used + POINTER_SECONDS

    def handle(self, event: Event) -> None:
        self._last_used = time.monotonic()
        if event.kind == "wheel":
            self._commands.zoom(event.amount / 2, self._window.pointer)
        elif event.kind == "press":
            self._press(event.amount)
        elif event.kind == "release":
            self._dragging = None
        else:
            self._move()

    def _is_double_click(self, when: float) -> bool:
        soon = when - self._pressed_when < DOUBLE_CLICK_SECONDS
        near = math.dist(self._pressed_at, self._window.pointer) < DOUBLE_CLICK_PIXELS
        # A third click begins a new pair.
        self._pressed_when = -math.inf if soon and near else when
        self._pressed_at = self._window.pointer
        return soon and near

    def _press(self, when: float) -> None:
        x, y = self._dragged_from = self._window.pointer
        size, state = self._window.size, self._state
        overlay = Overlay(size)
        duration = self._commands.playback.source.duration
        self._dragging = None
        if duration and y >= overlay.bar_area.top:
            share = clamp((x - overlay.bar.left) / overlay.bar.width, 0, 0.999)
            self._commands.seek(int(duration * share))
        elif self._is_double_click(when):
            self._commands.toggle_fullscreen()
        elif state.split and (
            state.view.zoom == 1 or abs(x - self._display.divider_x(size)) < overlay.unit
        ):
            self._dragging = "divider"
            self._move()
        else:
            self._dragging = "picture"

    def _move(self) -> None:
        x, y = self._window.pointer
        size, view = self._window.size, self._state.view
        if self._dragging == "divider":
            place, _ = view.lay_out(self._display.frame.format, size)
            view.divider = clamp((x - place.left) / place.width, 0, 1)
        elif self._dragging == "picture":
            from_x, from_y = self._dragged_from
            view.pan(x - from_x, y - from_y, self._display.frame.format, size)
            self._dragged_from = x, y
        elif y >= size.height * 3 / 4:
            self._state.show_bar()
