"""One method's way from a frame to textures in the window's context."""

from dataclasses import replace

from upscaler.engines import EngineChoice
from upscaler.errors import TooLargeForGpuError
from upscaler.framing import Framing
from upscaler.gpu.passes import Passes, Programs, Texture
from upscaler.gpu.render import Renderer, Upload
from upscaler.methods.engine import Pipeline
from upscaler.methods.method import Choice
from upscaler.picture.frame import Format, Frame
from upscaler.picture.geometry import Grid


class Stage:
    """On a GPU the planes never leave it. Otherwise they are scaled here and then uploaded."""

    def __init__(
        self,
        programs: Programs,
        framing: Framing,
        method: Choice,
        source: Format,
        grid: Grid,
        processor: EngineChoice,
        on_gpu: bool,
    ) -> None:
        self.made_for = method, source, grid
        self.format = replace(source, size=grid.target)
        self._frame: Frame | None = None
        self._renderer: Renderer | None = None
        self._pipeline: Pipeline | None = None
        self._passes = Passes(programs)
        plan = framing.plan(source, self.format, grid, method)
        try:
            if on_gpu:
                self._renderer = Renderer(programs, plan)
                self._textures = self._renderer.outputs
                return
            self._pipeline = processor.build(plan)
        except TooLargeForGpuError as error:
            self._pipeline = processor.fall_back(plan, error)
        self._planes = plan.allocate()
        self._uploads = [
            Upload(self._passes, chain[-1].size, plan.target.dtype) for chain in plan.chains
        ]
        self._textures = [upload.texture for upload in self._uploads]

    def textures(self, frame: Frame) -> list[Texture]:
        if frame is not self._frame and self._renderer:
            self._renderer.render(frame.planes)
        elif frame is not self._frame and self._pipeline:
            self._pipeline.submit(frame.planes)
            self._pipeline.collect(self._planes)
            for upload, plane in zip(self._uploads, self._planes, strict=True):
                upload.write(plane)
        self._frame = frame
        return self._textures

    def close(self) -> None:
        self._passes.release()
        for part in (self._renderer, self._pipeline):
            if part:
                part.close()
