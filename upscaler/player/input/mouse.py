"""What the mouse does."""

import math
import time
from typing import Literal

from upscaler.picture.arithmetic import clamp
from upscaler.player.input.commands import Commands
from upscaler.player.input.menu_pages import toggle_menu
from upscaler.player.platform.window import Event
from upscaler.player.ui.control_bar import Control

DOUBLE_CLICK_SECONDS, DOUBLE_CLICK_PIXELS = 0.4, 8
POINTER_SECONDS = 1.5
VOLUME_A_NOTCH = 5


class Mouse:
    """Turns the wheel, clicks and drags into commands."""

    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._window = commands.window
        self._state = commands.state
        self._display = commands.display
        self._osd = commands.display.osd
        self._dragging: Literal["divider", "picture"] | None = None
        self._dragged_from = (0.0, 0.0)
        self._pressed_at = (0.0, 0.0)
        self._pressed_when = -math.inf
        self._last_used = time.monotonic()
        self._notches = 0.0

    @property
    def is_idle(self) -> bool:
        busy = self._dragging or self._state.dragging or self._state.menu.is_open
        return (
            not (busy or self._is_on_bar) and time.monotonic() > self._last_used + POINTER_SECONDS
        )

    @property
    def _is_on_bar(self) -> bool:
        on_it = self._window.has_pointer and self._osd.bar.area.contains(*self._window.pointer)
        return on_it and not self._state.panel

    def keep_bar(self) -> None:
        """The bar stays for as long as the pointer rests on it."""
        if self._osd.shows_bar and self._is_on_bar:
            self._state.show_bar()

    def handle(self, event: Event) -> None:
        self._last_used = time.monotonic()
        if event.kind == "right press":
            toggle_menu(self._commands, self._window.pointer)
        elif event.kind == "release":
            self._drag_slider()
            self._dragging = self._state.dragging = None
        elif self._state.menu.is_open and self._handle_in_menu(event):
            return
        elif event.kind == "wheel":
            self._wheel(event.amount)
        elif event.kind == "press":
            self._press(event.amount)
        else:
            self._move()

    def _handle_in_menu(self, event: Event) -> bool:
        """Say whether the menu took the event."""
        menu, view = self._state.menu, self._osd.menu_view
        row = view.row_at(*self._window.pointer)
        if event.kind == "wheel":
            # A touchpad gives fractions of a notch.
            self._notches += event.amount
            menu.move(-int(self._notches))
            self._notches -= int(self._notches)
            return True
        if isinstance(row, int):
            menu.pages[-1].selected = row
        is_inside = view.place.contains(*self._window.pointer)
        if event.kind == "press":
            if isinstance(row, int):
                menu.choose()
            elif row == "title":
                menu.back()
            elif not is_inside:
                menu.close()
            return True
        return is_inside

    def _wheel(self, notches: float) -> None:
        if self._is_on_bar and self._osd.bar.control_at(self._window.pointer) in ("mute", "volume"):
            self._commands.change_volume(round(VOLUME_A_NOTCH * notches))
        else:
            self._commands.zoom(notches / 2, self._window.pointer)

    def _is_double_click(self, when: float) -> bool:
        soon = when - self._pressed_when < DOUBLE_CLICK_SECONDS
        near = math.dist(self._pressed_at, self._window.pointer) < DOUBLE_CLICK_PIXELS
        # A third click begins a new pair.
        self._pressed_when = -math.inf if soon and near else when
        self._pressed_at = self._window.pointer
        return soon and near

    def _press(self, when: float) -> None:
        x, _ = self._dragged_from = self._window.pointer
        state = self._state
        self._dragging = None
        if state.panel:
            state.panel = ""
        elif self._is_on_bar:
            state.show_bar()
            self._press_control(self._osd.bar.control_at(self._window.pointer))
        elif self._is_double_click(when):
            self._commands.toggle_fullscreen()
        elif state.split and (
            state.view.zoom == 1
            or abs(x - self._display.divider_x(self._window.size)) < self._osd.overlay.unit
        ):
            self._dragging = "divider"
            self._move()
        else:
            self._dragging = "picture"

    def _press_control(self, control: Control | None) -> None:
        commands = self._commands
        match control:
            case "play":
                commands.toggle_pause()
            case "previous" | "next":
                commands.step_chapter_or_file(1 if control == "next" else -1)
            case "mute":
                commands.toggle_mute()
            case "menu":
                toggle_menu(commands)
            case "full screen":
                commands.toggle_fullscreen()
            case "seek" | "volume":
                self._state.dragging = control
                self._drag_slider()

    def _drag_slider(self) -> None:
        state, duration = self._state, self._commands.playback.source.duration
        if not state.dragging:
            return
        state.show_bar()
        share = self._osd.bar.share_at(state.dragging, self._window.pointer[0])
        if state.dragging == "volume":
            self._commands.set_volume(round(100 * share))
        elif duration:
            self._commands.scrub(int(duration * share))

    def _move(self) -> None:
        x, y = self._window.pointer
        size, view = self._window.size, self._state.view
        if self._state.dragging:
            self._drag_slider()
        elif self._dragging == "divider":
            place, _ = view.lay_out(self._display.frame.format, size)
            view.divider = clamp((x - place.left) / place.width, 0, 1)
        elif self._dragging == "picture":
            from_x, from_y = self._dragged_from
            view.pan(x - from_x, y - from_y, self._display.frame.format, size)
            self._dragged_from = x, y
        else:
            self._state.show_bar()
