"""Shaders, textures and draws, with their lifetimes: moderngl frees nothing by itself."""

import ctypes
import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import moderngl
import numpy as np

from upscaler.engines.gpu.devices import is_software
from upscaler.errors import TooLargeForGpuError
from upscaler.picture.frame import Rectangle
from upscaler.picture.geometry import Grid

Texture = moderngl.Texture
_Held = TypeVar("_Held")

_INSTALLED = Path(__file__).with_name("shaders")
SHADERS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[3] / "shaders"
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)

# No query for free memory is portable, so a plan gets a budget that small GPUs can meet.
MAX_BYTES = 2 * 2**30
# Windows resets a device that spends two seconds on one draw. A slow one makes this many
# fetches in a tenth of a second.
MAX_FETCHES_PER_DRAW = 2**28
_PIXEL_PACK_BUFFER, _STREAM_READ, _PACK_ROW_LENGTH = 0x88EB, 0x88E1, 0x0D02
_PIXEL_STORE = ctypes.CFUNCTYPE(None, ctypes.c_uint, ctypes.c_int)
_BIND_BUFFER = ctypes.CFUNCTYPE(None, ctypes.c_uint, ctypes.c_uint)
_BUFFER_DATA = ctypes.CFUNCTYPE(
    None, ctypes.c_uint, ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_uint
)
FORMATS = {np.dtype(np.uint8): "f1", np.dtype(np.uint16): "nu2", np.dtype(np.float32): "f4"}


class Draw(NamedTuple):
    """One named step of a list of passes."""

    name: str
    run: Callable[[], None]


def code_unit(dtype: np.dtype) -> int:
    """The code that a shader reads as 1."""
    return 1 if dtype.kind == "f" else int(np.iinfo(dtype).max)


def sampling(grid: Grid, texture_size: Sequence[int], density: int = 1) -> dict[str, Any]:
    """Uniforms that take gl_FragCoord to the texture coordinate of the grid's position."""
    axes = list(zip(grid, texture_size, strict=True))
    return {
        "stride": tuple(density * a.step / n for a, n in axes),
        "origin": tuple((density * (a.start - a.step / 2) + 0.5) / n for a, n in axes),
    }


def shader_source(name: str, defines: dict[str, object] | None = None) -> str:
    version, body = (SHADERS / f"{name}.glsl").read_text(encoding="utf-8").split("\n", 1)
    body = _INCLUDE.sub(lambda match: (SHADERS / match[1]).read_text(encoding="utf-8"), body)
    return "\n".join([version, *(f"#define {k} {v}" for k, v in (defines or {}).items()), body])


class OutOfTimeError(Exception):
    """Another shader must be compiled, but the time that was allowed for that is over."""


class Programs:
    """A context with its compiled shaders."""

    def __init__(self, context: moderngl.Context) -> None:
        self.context = context
        self.device: str = context.info["GL_RENDERER"]
        self.software = is_software(self.device)
        """Copies are nearly free on a software renderer, and may stall a real device."""
        self._compiled: dict[str, moderngl.VertexArray] = {}
        self._compute_shaders: dict[str, moderngl.ComputeShader] = {}
        self._time_allowed = math.inf

    @contextmanager
    def compiling_for(self, seconds: float) -> Iterator[None]:
        """Within the block, raise `OutOfTimeError` once compiling has taken so long."""
        self._time_allowed = seconds
        try:
            yield
        finally:
            self._time_allowed = math.inf

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        if self._time_allowed <= 0:
            raise OutOfTimeError
        began = time.monotonic()
        yield
        self._time_allowed -= time.monotonic() - began

    @cached_property
    def timer(self) -> moderngl.Query:
        return self.context.query(time=True)

    def get(self, name: str, defines: dict[str, object] | None = None) -> moderngl.VertexArray:
        return self.fragment(shader_source(name, defines))

    def fragment(self, source: str) -> moderngl.VertexArray:
        if source not in self._compiled:
            with self._compiling():
                program = self.context.program(shader_source("cover.vert"), source)
            self._compiled[source] = self.context.vertex_array(program, [])
        return self._compiled[source]

    def compute(self, source: str) -> moderngl.ComputeShader:
        if source not in self._compute_shaders:
            with self._compiling():
                self._compute_shaders[source] = self.context.compute_shader(source)
        return self._compute_shaders[source]


def run_shader(shader: moderngl.VertexArray, inputs: dict[str, Any]) -> None:
    """Draw over the viewport."""
    bind_inputs(shader.program, inputs)
    shader.render(moderngl.TRIANGLES, vertices=3)


def bind_inputs(program: moderngl.Program | moderngl.ComputeShader, inputs: dict[str, Any]) -> None:
    """An input is a texture, a block, or a uniform's value or bytes, which a function may give."""
    slot = 0
    for name, value in inputs.items():
        # A compiler drops the uniforms that a variant of a shader does not use.
        uniform: Any = program.get(name, None)
        if uniform is None:
            continue
        if isinstance(value, moderngl.Buffer):
            value.bind_to_uniform_block(uniform.binding)
            continue
        if isinstance(value, Texture | moderngl.Texture3D):
            value.use(slot)
            value, slot = slot, slot + 1
        value = value() if callable(value) else value
        if isinstance(value, bytes):
            uniform.write(value)
        else:
            uniform.value = value


class Passes:
    """A list of draws, and the objects they need."""

    def __init__(self, programs: Programs, unit: int = 1, peak: int = 1) -> None:
        self.programs, self.context = programs, programs.context
        self.unit, self._peak = unit, peak
        self.floats = "f4"
        """The type of the planes between passes."""
        self.draws: list[Draw] = []
        self._held: list[Any] = []
        self._framebuffers: dict[tuple[int, ...], moderngl.Framebuffer] = {}
        self._bytes = 0

    def hold(self, thing: _Held) -> _Held:
        self._held.append(thing)
        return thing

    def reserve(self, size: Sequence[int], bytes_per_texel: int) -> None:
        """Count a texture that is about to be made, and refuse it if it is too large."""
        self._bytes += math.prod(size) * bytes_per_texel
        largest = self.context.info["GL_MAX_TEXTURE_SIZE"]
        if max(size) > largest or self._bytes > MAX_BYTES:
            raise TooLargeForGpuError(
                f"{self.programs.device} cannot hold a {'x'.join(map(str, size))} texture for this "
                f"job (at most {largest} a side, and {MAX_BYTES >> 30} GiB in all)"
            )

    def texture(
        self, size: Sequence[int], components: int = 1, dtype: str = "f4", smooth: bool = True
    ) -> Texture:
        width, height = size
        self.reserve(size, components * int(dtype[-1]))
        texture = self.hold(self.context.texture((width, height), components, dtype=dtype))
        texture.repeat_x = texture.repeat_y = False
        if dtype.startswith("u") or not smooth:
            texture.filter = moderngl.NEAREST, moderngl.NEAREST
        else:
            texture.filter = moderngl.LINEAR, moderngl.LINEAR
        return texture

    def table(self, values: np.ndarray) -> Texture:
        """Rows by columns by components."""
        texture = self.texture(values.shape[1::-1], values.shape[2])
        texture.write(np.ascontiguousarray(values, np.float32))
        return texture

    def block(self, values: np.ndarray) -> moderngl.Buffer:
        """The contents of a uniform block. A shader may have one."""
        data = np.ascontiguousarray(values, np.float32)
        if data.nbytes > self.context.info["GL_MAX_UNIFORM_BLOCK_SIZE"]:
            raise TooLargeForGpuError(f"{self.programs.device} cannot hold so large a network")
        return self.hold(self.context.buffer(data))

    def address_of(self, function: str) -> int:
        return self.context.mglo._context.load_opengl_function(function)

    def read_back_buffer(self, length: int) -> moderngl.Buffer:
        """moderngl can only say that a buffer is for drawing, and radeonsi then keeps it in video
        memory, from which reading is slow."""
        buffer = self.hold(self.context.buffer(reserve=length, dynamic=True))
        bind = _BIND_BUFFER(self.address_of("glBindBuffer"))
        bind(_PIXEL_PACK_BUFFER, buffer.glo)
        _BUFFER_DATA(self.address_of("glBufferData"))(
            _PIXEL_PACK_BUFFER, length, None, _STREAM_READ
        )
        bind(_PIXEL_PACK_BUFFER, 0)
        return buffer

    def framebuffer(self, *targets: Texture) -> moderngl.Framebuffer:
        key = tuple(target.glo for target in targets)
        if key not in self._framebuffers:
            self._framebuffers[key] = self.hold(self.context.framebuffer(targets))
        return self._framebuffers[key]

    def add(
        self,
        name: str,
        *targets: Texture,
        defines: dict[str, object] | None = None,
        **inputs: Any,
    ) -> Texture:
        """Append a pass, and return its first target. It is drawn in bands if the inputs state
        very many `fetches` a fragment."""
        shader, framebuffer = self.programs.get(name, defines), self.framebuffer(*targets)
        # A 16-bit texture would not clip 10-bit samples at their own peak.
        inputs["ceiling"] = self._peak / self.unit if targets[0].dtype == "nu2" else np.inf

        width, height = targets[0].size
        rows = max(MAX_FETCHES_PER_DRAW // (inputs.pop("fetches", 1) * width), 1)

        def draw() -> None:
            framebuffer.use()
            run_shader(shader, inputs)

        def draw_in_bands() -> None:
            for top in range(0, height, rows):
                framebuffer.scissor = 0, top, width, rows
                draw()
                self.context.finish()
            framebuffer.scissor = 0, 0, width, height

        self.draws.append(Draw(name.rpartition("/")[2], draw if rows >= height else draw_in_bands))
        return targets[0]

    def reinterpret(
        self, sources: Sequence[Texture], target: Texture, area: Rectangle | None = None
    ) -> Texture:
        """Append a copy of textures' bytes, a row of each in turn, into one of another shape.
        They stay within the device."""
        framebuffer, like = self.framebuffer(*sources), sources[0]
        *_, width, height = area = area or Rectangle(0, 0, *like.size)
        row = width * like.components * int(like.dtype[-1])
        buffer = self.hold(self.context.buffer(reserve=row * height * len(sources), dynamic=True))
        set_storage = _PIXEL_STORE(self.address_of("glPixelStorei"))
        read = partial(framebuffer.read_into, buffer, area, like.components, dtype=like.dtype)

        def draw() -> None:
            set_storage(_PACK_ROW_LENGTH, width * len(sources))
            try:
                for index in range(len(sources)):
                    read(attachment=index, write_offset=index * row)
            finally:
                set_storage(_PACK_ROW_LENGTH, 0)
            # The sources' rows are whole words, and the target's may end short of that.
            target.write(buffer, alignment=4)

        self.draws.append(Draw("copy", draw))
        return target

    def run(self) -> None:
        for draw in self.draws:
            draw.run()

    def timed(self) -> dict[str, float]:
        """Runs the draws, and gives the device's seconds for those of each name."""
        seconds: dict[str, float] = {}
        for draw in self.draws:
            with self.programs.timer:
                draw.run()
            seconds[draw.name] = seconds.get(draw.name, 0) + self.programs.timer.elapsed / 1e9
        return seconds

    def release(self) -> None:
        while self._held:
            self._held.pop().release()
