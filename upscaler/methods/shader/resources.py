"""The TEXTURE and BUFFER blocks of a shader file. With STORAGE, passes may write to them."""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from upscaler.methods.shader.blocks import Block, fault, one_of, whole_numbers

MAX_BUFFER_BYTES = 2**27
_FORMAT = re.compile(r"(rgba|rgb|rg|r)(8|16|16f|16hf|32f|(?:8|16|32)[ui])")
_VARIABLE = re.compile(
    r"(?:float|int|uint|[iu]?vec[234]|mat(?P<columns>[234])) [A-Za-z_]\w* ?(?:\[(?P<count>\d+)\])?",
    re.ASCII,
)
# The data of a 16f texture is written as whole floats for mpv, and either way for libplacebo.
_DATA_TYPES = {"8": ["u1"], "16": ["<u2"], "16f": ["<f4", "<f2"], "16hf": ["<f2"], "32f": ["<f4"]}
_DATA_TYPES |= {f"{bits}{kind}": [f"<{kind}{bits // 8}"] for bits in (8, 16, 32) for kind in "ui"}
# In any layout, no element of an array, and no column of a matrix, takes more bytes.
_MAX_STRIDE = 16


class TextureFormat(NamedTuple):
    """A FORMAT, such as `rg16f`."""

    components: int
    depth: str
    """What follows the components' letters."""

    @property
    def integer_prefix(self) -> str:
        """GLSL's `u` or `i` for a texture of integers, and otherwise nothing."""
        return self.depth[-1] if self.depth[-1] in "ui" else ""


@dataclass(frozen=True, eq=False)
class UserTexture:
    """A TEXTURE block."""

    shape: tuple[int, ...]
    """Its depth, height and width, as far as it has them."""
    format: TextureFormat
    samples: np.ndarray | None
    """As they were written. Storage may have none, and then starts at zero."""
    smooth: bool
    border: str
    storage: bool


@dataclass(frozen=True, eq=False)
class UserBuffer:
    """A BUFFER block."""

    variables: list[str]
    """Each as GLSL declares it."""
    data: bytes
    """What it starts with. Zeros follow, up to `length`."""
    length: int
    storage: bool


Resource = UserTexture | UserBuffer


def _data(block: Block) -> bytes:
    try:
        return bytes.fromhex("".join(line.partition("//")[0] for line in block.lines))
    except ValueError:
        raise fault(block.file, block.body_line, "the data must be hexadecimal") from None


def _format(text: str) -> TextureFormat:
    if not (match := _FORMAT.fullmatch(text)):
        raise ValueError(f"{text!r} is not r, rg, rgb or rgba, then {', '.join(_DATA_TYPES)}")
    return TextureFormat(len(match[1]), match[2])


def _samples(block: Block, shape: tuple[int, ...], format: TextureFormat) -> np.ndarray | None:
    data = _data(block)
    if block.has("STORAGE") and not data:
        return None
    for dtype in map(np.dtype, _DATA_TYPES[format.depth]):
        if len(data) == math.prod(shape) * format.components * dtype.itemsize:
            return np.frombuffer(data, dtype).reshape(*shape, format.components)
    raise fault(block.file, block.body_line, f"{len(data)} bytes do not fit the SIZE and FORMAT")


def parse_texture(block: Block) -> UserTexture:
    block.allow("TEXTURE", "SIZE", "FORMAT", "FILTER", "BORDER", "STORAGE", "DESC")
    if not (block.has("SIZE") and block.has("FORMAT")):
        raise fault(block.file, block.line, "a texture needs a SIZE and a FORMAT")
    format = block.every("FORMAT", _format)[-1]
    if block.has("STORAGE") and format.components == 3:
        raise fault(block.file, block.line, "OpenGL has no storage of three components")
    shape = block.every("SIZE", partial(whole_numbers, (1, 2, 3), 16384))[-1][::-1]
    return UserTexture(
        shape=shape,
        format=format,
        samples=_samples(block, shape, format),
        smooth=block.last("FILTER", one_of("filter", ("NEAREST", "LINEAR")), "") == "LINEAR",
        border=block.last("BORDER", one_of("border", ("CLAMP", "REPEAT", "MIRROR")), "CLAMP"),
        storage=block.has("STORAGE"),
    )


def _variable(text: str) -> re.Match[str]:
    if not (match := _VARIABLE.fullmatch(text.removesuffix(";"))):
        raise ValueError(f"{text!r} is not a type and a name, as in `vec2 sums[16]`")
    return match


def parse_buffer(block: Block) -> UserBuffer:
    block.allow("BUFFER", "VAR", "STORAGE", "DESC")
    variables, data = block.every("VAR", _variable), _data(block)
    length = _MAX_STRIDE * sum(int(v["columns"] or 1) * int(v["count"] or 1) for v in variables)
    if not 0 < length <= MAX_BUFFER_BYTES:
        most = MAX_BUFFER_BYTES // _MAX_STRIDE
        raise fault(block.file, block.line, f"a buffer needs VARs, of at most {most} elements")
    if len(data) > length or not (data or block.has("STORAGE")):
        raise fault(block.file, block.body_line, f"{len(data)} bytes do not fit the VARs")
    return UserBuffer([match[0] for match in variables], data, length, block.has("STORAGE"))
