"""The headless `gpu` engine."""

import weakref
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import moderngl
import numpy as np

from upscaler.engines.gpu.devices import Device, failure, headless_context, require_unforked
from upscaler.engines.gpu.passes import Programs
from upscaler.engines.gpu.render import Renderer
from upscaler.errors import TooLargeForGpuError, UpscalerError
from upscaler.methods.scale_plan import ScalePlan
from upscaler.picture.frame import NO_NEIGHBOURS, Neighbours, Planes
from upscaler.system.thread_pool import ThreadPool

_Result = TypeVar("_Result")


class GpuEngine:
    """A context belongs to one thread, so the engine keeps a thread and any caller borrows it."""

    name = "gpu"

    def __init__(self, device: Device) -> None:
        self.device = device.name
        self.thread = ThreadPool(1)
        require_unforked()
        try:
            self.programs = self.call(lambda: Programs(headless_context(device.index)))
        except UpscalerError:
            raise
        except Exception as error:  # glcontext raises plain Exception.
            raise failure(device.name, error) from error

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        require_unforked()
        try:
            return self.thread.submit(function, *arguments).result()
        except moderngl.Error as error:
            raise failure(self.device, error) from error

    def build(self, plan: ScalePlan) -> "GpuPipeline":
        return self.call(GpuPipeline, self, plan)


class GpuPipeline:
    """Reads back through a ring of pixel buffers. moderngl holds the GIL while it waits, so a
    frame is only mapped once later ones have been queued behind it."""

    lag = 2

    def __init__(self, engine: GpuEngine, plan: ScalePlan) -> None:
        self._engine, self._context = engine, engine.programs.context
        self._renderer = Renderer(engine.programs, plan)
        self._staging = plan.allocate()
        # A pipeline that is dropped without being closed gives its textures back all the same.
        weakref.finalize(self, engine.thread.submit, self._renderer.close).atexit = False
        self._free: list[list[moderngl.Buffer]] = []
        self._waiting: deque[list[moderngl.Buffer]] = deque()
        if self._context.error == "GL_OUT_OF_MEMORY":
            self._renderer.close()
            raise TooLargeForGpuError(f"{engine.device} is out of memory")

    def submit(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        self._engine.call(self._submit, planes, neighbours)

    def collect(self, outputs: Planes) -> None:
        self._engine.call(self._collect, outputs)

    def exercise(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        self._engine.call(self._exercise, planes, neighbours)

    def pass_seconds(
        self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS
    ) -> dict[str, float]:
        self.exercise(planes, neighbours)
        return self._engine.call(self._renderer.passes.timed)

    def close(self) -> None:
        self._engine.call(self._renderer.close)

    def _exercise(self, planes: Planes, neighbours: Neighbours) -> None:
        self._renderer.render(planes, neighbours)
        self._context.finish()

    def _submit(self, planes: Planes, neighbours: Neighbours) -> None:
        passes = self._renderer.passes
        self._renderer.render(planes, neighbours)
        if not self._free:
            self._free.append([passes.read_back_buffer(plane.nbytes) for plane in self._staging])
        buffers = self._free.pop()
        for texture, buffer in zip(self._renderer.outputs, buffers, strict=True):
            passes.framebuffer(texture).read_into(buffer, components=1, dtype=texture.dtype)
        self._waiting.append(buffers)

    def _collect(self, outputs: Planes) -> None:
        buffers = self._waiting.popleft()
        for buffer, staging, output in zip(buffers, self._staging, outputs, strict=True):
            buffer.read_into(output if output.flags.c_contiguous else staging)
            if not output.flags.c_contiguous:
                np.copyto(output, staging)
        self._free.append(buffers)
