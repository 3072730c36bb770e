"""What the mouse does."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from upscaler.player.platform.window import Event, Window
from upscaler.player.playback.playback import Playback
from upscaler.player.state import PlayerState
from upscaler.player.video.display import Display
from upscaler.player.video.overlay import Overlay

ZOOM_STEP = 2**0.5
DOUBLE_CLICK_SECONDS, DOUBLE_CLICK_PIXELS = 0.4, 8
POINTER_SECONDS = 1.5


@dataclass
class Mouse:
    window: Window
    playback: Playback
    display: Display
    state: PlayerState
    seek: Callable[[int], None]
    _dragging: Literal["divider", "picture"] | None = None
    _dragged_from: tuple[float, float] = (0, 0)
    _last_press: tuple[float, tuple[float, float]] = (-math.inf, (0, 0))
    _last_used: float = field(default_factory=time.monotonic)

    @property
    def is_idle(self) -> bool:
        return not self._dragging and time.monotonic() > self._last_used + POINTER_SECONDS

    def handle(self, event: Event) -> None:
        self._last_used = time.monotonic()
        if event.kind == "wheel":
            self.zoom(ZOOM_STEP ** (event.amount / 2), self.window.pointer)
        elif event.kind == "press":
            self._press(event.amount)
        elif event.kind == "release":
            self._dragging = None
        else:
            self._move()

    def _is_double(self, when: float) -> bool:
        (before, there), here = self._last_press, self.window.pointer
        double = (
            when - before < DOUBLE_CLICK_SECONDS and math.dist(there, here) < DOUBLE_CLICK_PIXELS
        )
        self._last_press = -math.inf if double else when, here
        return double

    def _press(self, when: float) -> None:
        (x, y), size = self.window.pointer, self.window.size
        overlay, duration = Overlay(size), self.playback.source.duration
        self._dragging, self._dragged_from = "picture", (x, y)
        if duration and y >= overlay.bar_area.top:
            share = min(max((x - overlay.bar.left) / overlay.bar.width, 0), 0.999)
            self._dragging = None
            self.seek(int(duration * share))
        elif self._is_double(when):
            self._dragging = None
            self.window.set_fullscreen(not self.window.fullscreen)
        elif self.state.split and (
            self.state.view.zoom == 1 or abs(x - self.display.divider_x(size)) < overlay.unit
        ):
            self._dragging = "divider"
            self._move()

    def _move(self) -> None:
        (x, y), size, view = self.window.pointer, self.window.size, self.state.view
        if self._dragging == "divider":
            place, _ = view.lay_out(self.display.frame.format, size)
            view.divider = min(max((x - place.left) / place.width, 0), 1)
        elif self._dragging == "picture":
            view.pan(
                x - self._dragged_from[0],
                y - self._dragged_from[1],
                self.display.frame.format,
                size,
            )
            self._dragged_from = x, y
        elif y >= size.height * 3 / 4:
            self.state.show_bar()

    def zoom(self, factor: float, pointer: tuple[float, float] | None = None) -> None:
        size, view = self.window.size, self.state.view
        view.zoom_by(
            factor, pointer or (size.width / 2, size.height / 2), self.display.frame.format, size
        )
        self.state.show_osd(f"zoom {view.zoom:.1f}x")
