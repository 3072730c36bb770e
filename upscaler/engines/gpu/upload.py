"""A plane's way in, through a pixel buffer so that the call does not wait for the device."""

import numpy as np

from upscaler.engines.gpu.passes import FORMATS, Passes, Texture
from upscaler.engines.gpu.resample import words_wide
from upscaler.picture.frame import Size


class Upload:
    def __init__(self, passes: Passes, size: Size, dtype: np.dtype) -> None:
        self._prepare(passes, passes.texture(size, 1, FORMATS[dtype]), dtype)

    def write(self, plane: np.ndarray) -> None:
        if not plane.flags.c_contiguous:
            np.copyto(self._staging, plane)
            plane = self._staging
        self._buffer.orphan()
        self._buffer.write(plane)
        self.texture.write(self._buffer)

    def _prepare(self, passes: Passes, texture: Texture, texel: np.dtype) -> None:
        self.texture, self._staging = texture, np.empty(texture.size[::-1], texel)
        self._buffer = passes.hold(
            passes.context.buffer(reserve=self._staging.nbytes, dynamic=True)
        )


class PackedUpload(Upload):
    """Gives an 8-bit plane the form of pack_bytes.glsl, and so saves that pass."""

    def __init__(self, passes: Passes, size: Size) -> None:
        words, texel = words_wide(size.width), np.dtype(np.uint64)
        self._prepare(passes, passes.texture((words, size.height), 2, "u4"), texel)
        self._padded = np.empty((size.height, 4 * words + 4), np.uint8)
        self._overlapping = np.ndarray(
            self._staging.shape, texel, self._padded, 0, (4 * words + 4, 4)
        )

    def write(self, plane: np.ndarray) -> None:
        end = 1 + plane.shape[1]
        self._padded[:, 0], self._padded[:, 1:end], self._padded[:, end:] = (
            plane[:, 0],
            plane,
            plane[:, -1:],
        )
        super().write(self._overlapping)
