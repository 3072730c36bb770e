"""The few calls of libass that drawing needs, through ctypes. PyAV's FFmpeg is built without it."""

import ctypes
import ctypes.util
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_double, c_int, c_longlong, c_void_p
from functools import cache
from typing import NamedTuple

import numpy as np

from upscaler.picture.frame import Margins, Size
from upscaler.system.host import LIBASS_NAMES

PATH_VARIABLE = "UPSCALER_LIBASS"
_ANY_FONT_PROVIDER = 1
# Signs keep their size when dialogue is scaled.
_SELECTIVE_FONT_SCALE = 1 << 1
_NO_GLYPH_MESSAGE = b"failed to find any fallback"


class _AssImage(ctypes.Structure):
    pass


_AssImage._fields_ = [
    ("width", c_int),
    ("height", c_int),
    ("stride", c_int),
    ("bitmap", c_void_p),
    ("colour", ctypes.c_uint32),
    ("x", c_int),
    ("y", c_int),
    ("next", POINTER(_AssImage)),
]
_MESSAGE = ctypes.CFUNCTYPE(None, c_int, c_char_p, c_void_p, c_void_p)
# Each function's result, then its arguments.
_SIGNATURES: dict[str, tuple] = {
    "library_init": (c_void_p,),
    "library_done": (None, c_void_p),
    "set_message_cb": (None, c_void_p, _MESSAGE, c_void_p),
    "set_extract_fonts": (None, c_void_p, c_int),
    "add_font": (None, c_void_p, c_char_p, c_char_p, c_int),
    "renderer_init": (c_void_p, c_void_p),
    "renderer_done": (None, c_void_p),
    "set_fonts": (None, c_void_p, c_char_p, c_char_p, c_int, c_char_p, c_int),
    "set_frame_size": (None, c_void_p, c_int, c_int),
    "set_storage_size": (None, c_void_p, c_int, c_int),
    "set_margins": (None, c_void_p, c_int, c_int, c_int, c_int),
    "set_use_margins": (None, c_void_p, c_int),
    "set_pixel_aspect": (None, c_void_p, c_double),
    "set_font_scale": (None, c_void_p, c_double),
    "set_selective_style_override_enabled": (None, c_void_p, c_int),
    "new_track": (c_void_p, c_void_p),
    "free_track": (None, c_void_p),
    "set_check_readorder": (None, c_void_p, c_int),
    "process_codec_private": (None, c_void_p, c_char_p, c_int),
    "process_chunk": (None, c_void_p, c_char_p, c_int, c_longlong, c_longlong),
    "flush_events": (None, c_void_p),
    "render_frame": (POINTER(_AssImage), c_void_p, c_void_p, c_longlong, POINTER(c_int)),
}


@cache
def _load(path: str | None) -> ctypes.CDLL | None:
    def names() -> Iterator[str | None]:
        yield from LIBASS_NAMES
        yield ctypes.util.find_library("ass")

    for name in filter(None, [path] if path else names()):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(name)
            for function, (result, *arguments) in _SIGNATURES.items():
                call = getattr(library, f"ass_{function}")
                call.restype, call.argtypes = result, arguments
            return library
    return None


def load() -> ctypes.CDLL | None:
    return _load(os.environ.get(PATH_VARIABLE))


class GlyphLayer(NamedTuple):
    """One colour through one mask."""

    x: int
    y: int
    coverage: np.ndarray
    rgba: tuple[int, int, int, int]


class AssRenderer:
    """One script's styles and fonts, and some of its events. Times are in milliseconds."""

    def __init__(self, ass: ctypes.CDLL, header: bytes, fonts: Mapping[str, bytes]) -> None:
        self.lacked_a_glyph = False
        self._ass = ass
        self._library = ass.ass_library_init()
        # Without a callback it prints to standard error.
        self._callback = _MESSAGE(self._note)
        ass.ass_set_message_cb(self._library, self._callback, None)
        ass.ass_set_extract_fonts(self._library, 1)
        for name, data in fonts.items():
            ass.ass_add_font(self._library, name.encode(errors="replace"), data, len(data))
        self._track = ass.ass_new_track(self._library)
        ass.ass_process_codec_private(self._track, header, len(header))
        ass.ass_set_check_readorder(self._track, 0)
        self._renderer = ass.ass_renderer_init(self._library)
        ass.ass_set_fonts(self._renderer, None, b"sans-serif", _ANY_FONT_PROVIDER, None, 1)
        ass.ass_set_selective_style_override_enabled(self._renderer, _SELECTIVE_FONT_SCALE)

    def _note(self, _level: int, message: bytes, _arguments: int, _data: int) -> None:
        self.lacked_a_glyph |= _NO_GLYPH_MESSAGE in message

    def lay_out(self, frame: Size, stored: Size, margins: Margins, font_scale: float) -> None:
        """Say where the stored picture lies in the frame. A margin that is cut off is negative."""
        ass, renderer = self._ass, self._renderer
        ass.ass_set_frame_size(renderer, *frame)
        ass.ass_set_storage_size(renderer, *stored)
        ass.ass_set_margins(renderer, *margins)
        # Signs follow the picture, and dialogue stays in the frame.
        ass.ass_set_use_margins(renderer, any(margins))
        ass.ass_set_pixel_aspect(renderer, 1.0)
        ass.ass_set_font_scale(renderer, font_scale)

    def clear(self) -> None:
        self._ass.ass_flush_events(self._track)

    def add(self, event: str, start: int, duration: int) -> None:
        data = event.encode(errors="replace")
        self._ass.ass_process_chunk(self._track, data, len(data), start, duration)

    def place(self, time: int) -> None:
        """Let the events of this moment take their places, which they then keep."""
        self._ass.ass_render_frame(self._renderer, self._track, time, None)

    def render(self, time: int, always: bool) -> list[GlyphLayer] | None:
        """Return the layers, lowest first; or None if they are as before, unless `always`."""
        changed = c_int()
        image = self._ass.ass_render_frame(self._renderer, self._track, time, changed)
        if not (changed.value or always):
            return None
        layers = []
        while image:
            each = image.contents
            if each.width and each.height:
                data = ctypes.string_at(each.bitmap, each.stride * (each.height - 1) + each.width)
                mask = np.ndarray((each.height, each.width), np.uint8, data, 0, (each.stride, 1))
                red, green, blue, clear = each.colour.to_bytes(4)
                layers.append(GlyphLayer(each.x, each.y, mask, (red, green, blue, 255 - clear)))
            image = each.next
        return layers

    def close(self) -> None:
        self._ass.ass_free_track(self._track)
        self._ass.ass_renderer_done(self._renderer)
        self._ass.ass_library_done(self._library)
