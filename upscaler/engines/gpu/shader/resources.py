"""A shader's own textures and buffers on the device."""

import ctypes
import math
from typing import Any

import moderngl
import numpy as np

from upscaler.engines.gpu.passes import Passes
from upscaler.methods.shader.resources import Resource, UserBuffer, UserTexture

_TEXTURE_PARAMETER = ctypes.CFUNCTYPE(None, ctypes.c_uint, ctypes.c_uint, ctypes.c_int)
_BIND_IMAGE = ctypes.CFUNCTYPE(
    None, *[ctypes.c_uint] * 2, ctypes.c_int, ctypes.c_ubyte, ctypes.c_int, *[ctypes.c_uint] * 2
)
_TEXTURE_2D, _TEXTURE_3D, _READ_WRITE = 0x0DE1, 0x806F, 0x88BA
_WRAP_AXES = 0x2802, 0x2803, 0x8072
_BORDERS = {"CLAMP": 0x812F, "REPEAT": 0x2901, "MIRROR": 0x8370}
# By a FORMAT's depth: moderngl's name, NumPy's, and OpenGL's for 1, 2 and 4 components.
_STORED = {
    "8": ("f1", "u1", (0x8229, 0x822B, 0x8058)),
    "16": ("nu2", "u2", (0x822A, 0x822C, 0x805B)),
    "16f": ("f2", "f2", (0x822D, 0x822F, 0x881A)),
    "16hf": ("f2", "f2", (0x822D, 0x822F, 0x881A)),
    "32f": ("f4", "f4", (0x822E, 0x8230, 0x8814)),
    "8u": ("u1", "u1", (0x8232, 0x8238, 0x8D7C)),
    "16u": ("u2", "u2", (0x8234, 0x823A, 0x8D76)),
    "32u": ("u4", "u4", (0x8236, 0x823C, 0x8D70)),
    "8i": ("i1", "i1", (0x8231, 0x8237, 0x8D8E)),
    "16i": ("i2", "i2", (0x8233, 0x8239, 0x8D88)),
    "32i": ("i4", "i4", (0x8235, 0x823B, 0x8D82)),
}


def _texels(texture: UserTexture) -> tuple[str, np.ndarray]:
    """Return moderngl's type and the first contents. Tables are kept as whole floats."""
    samples, format = texture.samples, texture.format
    if texture.storage or format.integer_prefix:
        name, dtype, _ = _STORED[format.depth]
        if samples is None:
            return name, np.zeros(math.prod(texture.shape) * format.components, dtype)
        return name, samples.astype(dtype)
    assert samples is not None
    peak = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    return "f4", samples.astype(np.float32) / peak


def _texture(passes: Passes, texture: UserTexture) -> Any:
    size = texture.shape[::-1] if len(texture.shape) > 1 else (*texture.shape, 1)
    components = texture.format.components
    passes.reserve(size, components * 4)
    dtype, texels = _texels(texture)
    make: Any = passes.context.texture3d if len(size) == 3 else passes.context.texture
    made = passes.hold(make(size, components, texels, dtype=dtype))
    smooth = texture.smooth and not texture.format.integer_prefix
    made.filter = (moderngl.LINEAR if smooth else moderngl.NEAREST,) * 2
    # moderngl cannot mirror.
    made.use(0)
    set_parameter = _TEXTURE_PARAMETER(passes.address_of("glTexParameteri"))
    for axis in _WRAP_AXES:
        set_parameter(
            _TEXTURE_3D if len(size) == 3 else _TEXTURE_2D, axis, _BORDERS[texture.border]
        )
    return made


class DeviceResources:
    """Makes each once, so that all passes share what is stored in it, from frame to frame."""

    def __init__(self, passes: Passes) -> None:
        self._passes = passes
        self._made: dict[Resource, Any] = {}

    def get(self, resource: Resource) -> Any:
        passes = self._passes
        if resource not in self._made:
            if isinstance(resource, UserBuffer):
                data = resource.data.ljust(resource.length, b"\0")
                self._made[resource] = passes.hold(passes.context.buffer(data))
            else:
                self._made[resource] = _texture(passes, resource)
        return self._made[resource]

    def bind_buffers(self, program: Any, buffers: dict[str, UserBuffer]) -> None:
        for point, (name, buffer) in enumerate(buffers.items()):
            if (block := program.get(name, None)) is not None:
                block.binding, made = point, self.get(buffer)
                (made.bind_to_storage_buffer if buffer.storage else made.bind_to_uniform_block)(
                    point
                )

    def bind_images(self, units: dict[UserTexture, int]) -> None:
        for texture, unit in units.items():
            *_, formats = _STORED[texture.format.depth]
            format = formats[(1, 2, 4).index(texture.format.components)]
            # moderngl binds only the first layer of a solid texture.
            bind = _BIND_IMAGE(self._passes.address_of("glBindImageTexture"))
            bind(unit, self.get(texture).glo, 0, len(texture.shape) == 3, 0, _READ_WRITE, format)
