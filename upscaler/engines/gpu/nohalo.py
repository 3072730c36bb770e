"""Nohalo's passes: gradients, the double-density image, and hardware bilinear.

For 8-bit planes the first two are so quick that starting a draw is much of their cost. So they
work on eight pixels a fragment, and on all of a frame's planes at once unless another pass,
such as a change of colour, comes first.
"""

from collections.abc import Sequence

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.engines.gpu.resample import bilinear
from upscaler.engines.gpu.upload import Upload
from upscaler.methods.steps import Nohalo
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Planes, Rectangle, Size

PIXELS_PER_TEXEL = 8
_TEXEL = np.dtype("V16")
# Taller planes gain nothing from sharing a texture, and might not fit in one.
MAX_SHARED_HEIGHT = 1200


class Sheet:
    """Where planes lie in a texture of pack_bytes.glsl's form. Each has its first row again
    above it, and its last below."""

    def __init__(self, sizes: Sequence[Size]) -> None:
        self.areas: list[Rectangle] = []
        widths = [ceil_div(size.width, PIXELS_PER_TEXEL) for size in sizes]
        left = top = bottom = 0
        for width, (_, height) in zip(widths, sizes, strict=True):
            # Two chroma planes may be a texel wider than luma.
            if left + width > max(widths) + 1:
                left, top = 0, bottom
            self.areas.append(Rectangle(left, top + 1, width, height))
            left, bottom = left + width, max(bottom, top + height + 2)
        self.size = Size(max(area.left + area.width for area in self.areas), bottom)

    def texture(self, passes: Passes) -> Texture:
        return passes.texture(self.size, 4, "u4")

    def doubled(self, passes: Passes, packed: Texture) -> list[Texture]:
        """Adds the passes to each plane's double-density image."""
        left, right, even, odd = (self.texture(passes) for _ in range(4))
        passes.add("nohalo/nohalo_gradient_bytes", left, right, source=packed)
        passes.add("nohalo/nohalo_double_bytes", even, odd, left=left, right=right)
        images = []
        for area in self.areas:
            # The sampler can only blend a texture that has one sample a texel.
            image = passes.texture((2 * PIXELS_PER_TEXEL * area.width, 2 * area.height), 1, "f1")
            if passes.programs.software:
                passes.reinterpret([even, odd], image, area)
            else:
                passes.add(
                    "nohalo/unpack_bytes", image, even_rows=even, odd_rows=odd, corner=area[:2]
                )
            images.append(image)
        return images


class PackedUpload:
    """Takes 8-bit planes straight into a sheet, and so saves a pass for each."""

    def __init__(self, passes: Passes, sizes: Sequence[Size]) -> None:
        self._sheet = Sheet(sizes)
        self._upload = Upload(passes, self._sheet.texture(passes), _TEXEL)
        self._texels = np.zeros(self._sheet.size.shape, _TEXEL)
        self._padded = [
            np.empty((area.height, PIXELS_PER_TEXEL * area.width + _TEXEL.itemsize), np.uint8)
            for area in self._sheet.areas
        ]
        self.doubled = self._sheet.doubled(passes, self._upload.texture)

    def write(self, planes: Planes) -> None:
        for plane, padded, area in zip(planes, self._padded, self._sheet.areas, strict=True):
            end, (left, top, width, height) = 1 + plane.shape[1], area
            padded[:, 0], padded[:, 1:end], padded[:, end:] = plane[:, 0], plane, plane[:, -1:]
            rows = np.ndarray(
                (height, width), _TEXEL, padded, 0, (padded.shape[1], PIXELS_PER_TEXEL)
            )
            own, bottom = self._texels[:, left : left + width], top + height
            own[top:bottom] = rows
            own[top - 1], own[bottom] = rows[0], rows[-1]
        self._upload.write(self._texels)


def doubled(passes: Passes, source: Texture, in_bytes: bool) -> Texture:
    if in_bytes:
        sheet = Sheet([Size(*source.size)])
        packed = passes.add("nohalo/pack_bytes", sheet.texture(passes), source=source)
        return sheet.doubled(passes, packed)[0]
    width, height = source.size
    planes = passes.add("nohalo/nohalo_gradient", passes.texture((width, height), 4), source=source)
    double = passes.texture((2 * width - 1, 2 * height - 1))
    return passes.add("nohalo/nohalo_double", double, planes=planes)


def finish(passes: Passes, step: Nohalo, double: Texture, target: Texture) -> Texture:
    bilinear(passes, step.grid, double, target, density=2)
    return target


def nohalo(passes: Passes, step: Nohalo, source: Texture, target: Texture) -> None:
    finish(passes, step, doubled(passes, source, source.dtype == target.dtype == "f1"), target)
