"""A plane's way in, through a pixel buffer so that the call does not wait for the device."""

import numpy as np

from upscaler.engines.gpu.passes import FORMATS, Passes, Texture
from upscaler.picture.frame import Size


class Upload:
    """A texture that a plane is written to for each frame."""

    def __init__(self, passes: Passes, texture: Texture, texel: np.dtype) -> None:
        self.texture, self._staging = texture, np.empty(texture.size[::-1], texel)
        self._buffer = passes.hold(
            passes.context.buffer(reserve=self._staging.nbytes, dynamic=True)
        )

    @classmethod
    def of_plane(cls, passes: Passes, size: Size, dtype: np.dtype) -> "Upload":
        return cls(passes, passes.texture(size, 1, FORMATS[dtype]), dtype)

    def write(self, plane: np.ndarray) -> None:
        if not plane.flags.c_contiguous:
            np.copyto(self._staging, plane)
            plane = self._staging
        self._buffer.orphan()
        self._buffer.write(plane)
        self.texture.write(self._buffer)
