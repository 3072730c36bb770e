"""The glfw window, and its events as plain values. Sizes and positions are in real pixels."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from upscaler.engines.gpu.devices import OPENGL_VERSIONS
from upscaler.errors import UpscalerError
from upscaler.picture.frame import Size
from upscaler.picture.sizing import contained
from upscaler.player.platform.wayland import output_left_open

_NO_DISPLAY = "there is no display to play on; `upscaler transcode` needs none"
# A wait for events that overruns by this much is being held up by the system.
BLOCKED_SECONDS = 0.05


class Event(NamedTuple):
    """A key, a mouse action, a drop, or a need to draw again."""

    kind: Literal["key", "press", "right press", "release", "move", "wheel", "expose", "drop"]
    key: str = ""
    amount: float = 0
    """How far the wheel turned, or when a button was pressed."""
    paths: tuple[str, ...] = ()
    pointer: tuple[float, float] | None = None
    """Where a move went to."""


class Window:
    """Every method but `wake` belongs to the main thread."""

    def __init__(self) -> None:
        try:
            import glfw
        except (ImportError, OSError) as error:
            raise UpscalerError(_NO_DISPLAY) from error
        # glfw reports as errors the things that a platform merely lacks, such as positions on
        # Wayland.
        warnings.filterwarnings("ignore", category=glfw.GLFWError)
        if not glfw.init():
            raise UpscalerError(_NO_DISPLAY)
        self._glfw, self.address_of = glfw, glfw.get_proc_address
        self._handle: Any = None
        self._events: deque[Event] = deque()
        self._windowed: tuple[int, ...] | None = None
        self._title, self._controlled, self._pointer_shown = "", False, True
        self.pointer = 0.0, 0.0
        self.has_pointer = True
        self.size = Size(0, 0)
        self.scale = 1.0
        """Pixels to a point: 2 on most HiDPI screens."""
        self.while_blocked: Callable[[], object] = lambda: None
        """Windows and macOS keep the thread while a window is dragged, and only call back."""
        self._wait_ends = math.inf
        self._wayland = (
            hasattr(glfw, "get_platform") and glfw.get_platform() == glfw.PLATFORM_WAYLAND
        )

    def open(self, size: Size, exact: bool, synchronised: bool) -> None:
        """Unless `exact`, a window larger than the desktop is made to fit."""
        glfw = self._glfw
        hints = {
            glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
            glfw.OPENGL_FORWARD_COMPAT: True,
            glfw.DEPTH_BITS: 0,
            glfw.STENCIL_BITS: 0,
            glfw.ALPHA_BITS: 0,
        }
        for hint in hints.items():
            glfw.window_hint(*hint)
        for version in OPENGL_VERSIONS:
            glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, version // 100)
            glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, version // 10 % 10)
            self._handle = glfw.create_window(*self._fitted(size, exact), "upscaler", None, None)
            if self._handle:
                break
        else:
            raise UpscalerError(
                "the display has no OpenGL 3.3; `upscaler transcode` works without it"
            )
        glfw.make_context_current(self._handle)
        # On Wayland the swap of a hidden window would wait for ever, and no picture tears.
        glfw.swap_interval(int(synchronised and not self._wayland))
        self.size = Size(*glfw.get_framebuffer_size(self._handle))
        self.scale = glfw.get_window_content_scale(self._handle)[1] or 1.0
        self._listen()

    def resize(self, size: Size) -> None:
        if self._windowed:
            self._windowed = (*self._windowed[:2], *self._fitted(size, exact=False))
        else:
            self._glfw.set_window_size(self._handle, *self._fitted(size, exact=False))

    def set_clipboard(self, text: str) -> None:
        self._glfw.set_clipboard_string(self._handle, text.encode(errors="replace").decode())

    def _fitted(self, size: Size, exact: bool) -> Size:
        glfw = self._glfw
        if monitor := glfw.get_primary_monitor():
            room = Size(*glfw.get_monitor_workarea(monitor)[2:])
            too_large = size.width > room.width or size.height > room.height
            if not exact and min(room) > 0 and too_large:
                size = contained(Fraction(*size), room)
            if self._wayland:
                # There a monitor is measured in pixels, but a window in points.
                scale = glfw.get_monitor_content_scale(monitor)[0] or 1
                size = Size(*(max(round(side / scale), 1) for side in size))
        return size

    @property
    def closing(self) -> bool:
        return bool(self._glfw.window_should_close(self._handle))

    def events(self, seconds: float) -> Iterator[Event]:
        """Wait at most that long for the first. `pointer` follows them as they come."""
        self._wait_ends = time.monotonic() + seconds
        if seconds > 0:
            self._glfw.wait_events_timeout(seconds)
        else:
            self._glfw.poll_events()
        self._wait_ends = math.inf
        while self._events:
            event = self._events.popleft()
            self.pointer = event.pointer or self.pointer
            yield event

    def wake(self) -> None:
        self._glfw.post_empty_event()

    def show(self) -> None:
        self._glfw.swap_buffers(self._handle)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self._glfw.set_window_title(self._handle, title.encode(errors="replace").decode())

    @property
    def fullscreen(self) -> bool:
        return self._windowed is not None

    def set_fullscreen(self, wanted: bool) -> None:
        glfw, handle = self._glfw, self._handle
        if wanted and not self.fullscreen and (monitor := self._monitor()):
            self._windowed = (*glfw.get_window_pos(handle), *glfw.get_window_size(handle))
            mode = glfw.get_video_mode(monitor)
            glfw.set_window_attrib(handle, glfw.AUTO_ICONIFY, False)
            with output_left_open(glfw, monitor) if self._wayland else nullcontext():
                glfw.set_window_monitor(handle, monitor, 0, 0, *mode.size, mode.refresh_rate)
        elif not wanted and self._windowed:
            glfw.set_window_monitor(handle, None, *self._windowed, glfw.DONT_CARE)
            self._windowed = None

    def show_pointer(self, visible: bool) -> None:
        glfw = self._glfw
        if visible != self._pointer_shown:
            self._pointer_shown = visible
            mode = glfw.CURSOR_NORMAL if visible else glfw.CURSOR_HIDDEN
            glfw.set_input_mode(self._handle, glfw.CURSOR, mode)

    def close(self) -> None:
        self._glfw.terminate()

    def _monitor(self) -> Any:
        """The one under the window's centre."""
        glfw = self._glfw
        corner, size = glfw.get_window_pos(self._handle), glfw.get_window_size(self._handle)
        for monitor in glfw.get_monitors():
            sides = zip(
                corner,
                size,
                glfw.get_monitor_pos(monitor),
                glfw.get_video_mode(monitor).size,
                strict=True,
            )
            if all(0 <= at + length // 2 - start < room for at, length, start, room in sides):
                return monitor
        return glfw.get_primary_monitor()

    def _listen(self) -> None:
        glfw, handle, add = self._glfw, self._handle, self._events.append
        names = {
            glfw.KEY_ESCAPE: "Esc",
            glfw.KEY_TAB: "Tab",
            glfw.KEY_LEFT: "Left",
            glfw.KEY_RIGHT: "Right",
            glfw.KEY_UP: "Up",
            glfw.KEY_DOWN: "Down",
            glfw.KEY_PAGE_UP: "PgUp",
            glfw.KEY_PAGE_DOWN: "PgDn",
            glfw.KEY_BACKSPACE: "Backspace",
            glfw.KEY_ENTER: "Enter",
            glfw.KEY_HOME: "Home",
            glfw.KEY_END: "End",
            glfw.KEY_KP_ENTER: "Enter",
            glfw.KEY_MENU: "Menu",
        }
        keypad = {glfw.KEY_KP_ADD: "+", glfw.KEY_KP_SUBTRACT: "-"}

        def on_key(_window: Any, key: int, code: int, action: int, modifiers: int) -> None:
            # With Alt too it is AltGr, which types characters.
            self._controlled = modifiers & (glfw.MOD_CONTROL | glfw.MOD_ALT) == glfw.MOD_CONTROL
            if action == glfw.RELEASE:
                return
            if key in names:
                shift = "Shift+" if modifiers & glfw.MOD_SHIFT else ""
                add(Event("key", shift + names[key]))
            elif self._controlled and (name := keypad.get(key) or glfw.get_key_name(key, code)):
                add(Event("key", f"Ctrl+{name}"))

        def on_character(_window: Any, code: int) -> None:
            if not self._controlled:
                add(Event("key", "Space" if chr(code) == " " else chr(code)))

        def on_move(_window: Any, x: float, y: float) -> None:
            # On a HiDPI screen the pointer is in coarser units than the picture.
            with suppress(ZeroDivisionError):
                scale = self.size.width / glfw.get_window_size(handle)[0]
                add(Event("move", pointer=(x * scale, y * scale)))

        def on_button(_window: Any, button: int, action: int, _modifiers: int) -> None:
            if button == glfw.MOUSE_BUTTON_LEFT:
                on_move(handle, *glfw.get_cursor_pos(handle))
                add(Event("press" if action == glfw.PRESS else "release", amount=time.monotonic()))
            elif button == glfw.MOUSE_BUTTON_RIGHT and action == glfw.PRESS:
                on_move(handle, *glfw.get_cursor_pos(handle))
                add(Event("right press"))

        def on_enter(_window: Any, entered: int) -> None:
            self.has_pointer = bool(entered)
            add(Event("expose"))

        def on_rescale(_window: Any, _across: float, down: float) -> None:
            self.scale = down or 1.0
            add(Event("expose"))

        def on_expose(*_: object) -> None:
            add(Event("expose"))
            if time.monotonic() > self._wait_ends + BLOCKED_SECONDS:
                self.while_blocked()

        def on_resize(_window: Any, width: int, height: int) -> None:
            self.size = Size(width, height)
            on_expose()

        glfw.set_key_callback(handle, on_key)
        # Letters come as characters, so that they follow the keyboard's layout.
        glfw.set_char_callback(handle, on_character)
        glfw.set_cursor_pos_callback(handle, on_move)
        glfw.set_cursor_enter_callback(handle, on_enter)
        glfw.set_window_content_scale_callback(handle, on_rescale)
        glfw.set_mouse_button_callback(handle, on_button)
        glfw.set_scroll_callback(handle, lambda _, _x, y: add(Event("wheel", amount=y)))
        glfw.set_drop_callback(handle, lambda _, paths: add(Event("drop", paths=tuple(paths))))
        glfw.set_window_refresh_callback(handle, on_expose)
        glfw.set_window_pos_callback(handle, on_expose)
        glfw.set_framebuffer_size_callback(handle, on_resize)
