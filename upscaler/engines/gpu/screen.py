"""Drawing into a window whose context is current. Rectangles count from its top left."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from upscaler.engines.gpu.passes import Passes, Programs, Texture, code_unit, run_shader, sampling
from upscaler.picture.colour import BT2020, from_rgb
from upscaler.picture.frame import Format, Rectangle, Size
from upscaler.picture.geometry import chroma_at_luma

_TEXTURE_2D, _RGBA, _BGRA, _BYTES = 0x0DE1, 0x1908, 0x80E1, 0x1401
_TEX_IMAGE_2D = ctypes.CFUNCTYPE(None, *[ctypes.c_int] * 8, ctypes.c_void_p)


@dataclass(frozen=True, eq=False)
class Sprite:
    """An RGBA picture, and the rectangle of the window to stretch it over."""

    rgba: np.ndarray
    place: Rectangle


class _Loader:
    """GL functions from the window's own library. moderngl would guess GLX, even on Wayland."""

    def __init__(self, address_of: Callable[[str], Any]) -> None:
        self.load_opengl_function = lambda name: address_of(name) or 0

    def __enter__(self) -> None:
        """The window's context is always current."""

    def __exit__(self, *_: object) -> None:
        """And it stays so."""

    def release(self) -> None:
        """The window owns the context."""


class Screen:
    """Draws planes, textures and sprites into a window."""

    def __init__(self, address_of: Callable[[str], Any]) -> None:
        moderngl.init_context(_Loader(address_of))
        self._context = moderngl.get_context()
        self.programs = Programs(self._context)
        self._image = _TEX_IMAGE_2D(address_of("glTexImage2D"))
        self._size = Size(1, 1)
        self._sprites: dict[int, tuple[np.ndarray, Passes, Texture]] = {}

    def begin(self, size: Size, picture: Rectangle) -> None:
        self._size = size
        self._area(Rectangle(0, 0, *size))
        if picture != (0, 0, *size):
            self._context.screen.clear(0, 0, 0, 1)

    def draw_planes(
        self, planes: Sequence[Texture], format: Format, place: Rectangle, part: Rectangle
    ) -> None:
        """The picture lies at `place`; only `part` of the window is drawn."""
        layout, colour, unit = format.layout, format.colour, code_unit(format.layout.dtype)
        to_codes = np.diag([unit, unit, unit, 1.0])
        if layout.family == "grey":
            to_codes[1:3, 3] = 2**layout.depth / 2
        defines: dict[str, object] = {
            "HDR": colour.transfer if colour.is_hdr else 0,
            "GREY": int(layout.family == "grey"),
            "ALPHA": int(layout.alpha),
            "WIDE_GAMUT": int(colour.primaries == BT2020),
        }
        chroma = chroma_at_luma(format)
        self._area(part)
        inputs = {
            **{f"plane{index}": plane for index, plane in enumerate(planes)},
            "cover": planes[-1],
            "cover_gain": unit / layout.peak,
            "corner": (place.left, self._size.height - place.top),
            "to_rgb": tuple((np.linalg.inv(from_rgb(colour, layout.depth)) @ to_codes).T.ravel()),
            **sampling(chroma, chroma.source),
        }
        run_shader(self.programs.get("window/present", defines), inputs)

    def draw_texture(self, texture: Texture, place: Rectangle, part: Rectangle) -> None:
        self._area(place, part)
        run_shader(self.programs.get("window/sprite"), {"source": texture})

    def write_bgra(self, texture: Texture, pixels: np.ndarray) -> None:
        """Mesa's software renderer copies a texture in the screen's own byte order five times as
        fast as any other, and moderngl cannot ask for that order."""
        texture.use(0)
        self._image(_TEXTURE_2D, 0, _RGBA, *texture.size, 0, _BGRA, _BYTES, pixels.ctypes.data)

    def draw_sprites(self, sprites: Sequence[Sprite]) -> None:
        """A sprite's texture is kept for as long as the same array is drawn."""
        unused, self._sprites = self._sprites, {}
        self._context.enable(moderngl.BLEND)
        self._context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        for sprite in sprites:
            key = id(sprite.rgba)
            if key not in self._sprites:
                self._sprites[key] = unused.pop(key) if key in unused else self._upload(sprite.rgba)
            self.draw_texture(self._sprites[key][2], sprite.place, sprite.place)
        self._context.disable(moderngl.BLEND)
        for _, passes, _ in unused.values():
            passes.release()

    def read(self, place: Rectangle) -> np.ndarray:
        pixels = self._context.screen.read(self._viewport(place), components=3)
        return np.frombuffer(pixels, np.uint8).reshape(place.height, place.width, 3)[::-1]

    def _upload(self, rgba: np.ndarray) -> tuple[np.ndarray, Passes, Texture]:
        passes = Passes(self.programs)
        texture = passes.texture(rgba.shape[1::-1], 4, "f1")
        weighted = rgba.copy()
        weighted[..., :3] = rgba[..., :3].astype(np.uint16) * rgba[..., 3:] // 255
        texture.write(weighted)
        return rgba, passes, texture

    def _viewport(self, place: Rectangle) -> tuple[int, int, int, int]:
        return place.left, self._size.height - place.top - place.height, place.width, place.height

    def _area(self, place: Rectangle, part: Rectangle | None = None) -> None:
        screen = self._context.screen
        # moderngl's scissor box keeps the size that the window had at first.
        screen.viewport, screen.scissor = self._viewport(place), self._viewport(part or place)
        screen.use()
