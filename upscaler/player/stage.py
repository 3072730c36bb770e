"""One method's way from a frame to the window."""

from dataclasses import replace

import numpy as np

from upscaler.engines.choice import EngineChoice, warn_of_fallback
from upscaler.engines.gpu.passes import Passes
from upscaler.engines.gpu.render import Renderer
from upscaler.engines.gpu.screen import Screen
from upscaler.engines.gpu.upload import Upload
from upscaler.errors import TooLargeForGpuError
from upscaler.methods.method import Choice
from upscaler.methods.plan import ScalePlan
from upscaler.picture.colour import BT2020
from upscaler.picture.frame import Format, Frame, Rectangle
from upscaler.picture.geometry import Grid
from upscaler.scaling.framing import FrameKind, Framing


class GpuStage:
    """The planes never leave the device."""

    def __init__(self, screen: Screen, plan: ScalePlan, format: Format) -> None:
        self._screen, self._format = screen, format
        self._renderer = Renderer(screen.programs, plan)

    def load(self, frame: Frame) -> None:
        self._renderer.render(frame.planes, frame.neighbours)

    def draw(self, place: Rectangle, part: Rectangle) -> None:
        self._screen.draw_planes(self._renderer.outputs, self._format, place, part)

    def close(self) -> None:
        self._renderer.close()


class CpuStage:
    """Scales on the processor. Ordinary colour is turned into RGB there too."""

    def __init__(
        self, screen: Screen, plan: ScalePlan, format: Format, threads: int | None
    ) -> None:
        from upscaler.engines.cpu.engine import CpuEngine
        from upscaler.engines.cpu.rgb import to_screen

        engine = EngineChoice("cpu", threads=threads).open()
        assert isinstance(engine, CpuEngine)
        self._screen, self._format, self._engine = screen, format, engine
        self._pipeline, self._planes, self._passes = (
            engine.build(plan),
            plan.allocate(),
            Passes(screen.programs),
        )
        self._uploads: list[Upload] = []
        if (
            len(self._planes) == 3
            and not format.colour.is_hdr
            and format.colour.primaries != BT2020
        ):
            self._pixels = np.empty(format.size.shape, np.uint32)
            self._convert = to_screen(format, self._pixels)
            self._texture = self._passes.texture(format.size, 4, "f1", smooth=False)
        else:
            self._uploads = [
                Upload(self._passes, chain[-1].size, plan.target.dtype) for chain in plan.chains
            ]

    def load(self, frame: Frame) -> None:
        self._pipeline.submit(frame.planes, frame.neighbours)
        self._pipeline.collect(self._planes)
        for upload, plane in zip(self._uploads, self._planes, strict=False):
            upload.write(plane)
        if not self._uploads:
            self._engine.run([self._convert(self._planes)], self._engine.threads)
            self._screen.write_bgra(self._texture, self._pixels)

    def draw(self, place: Rectangle, part: Rectangle) -> None:
        if self._uploads:
            self._screen.draw_planes(
                [upload.texture for upload in self._uploads], self._format, place, part
            )
        else:
            self._screen.draw_texture(self._texture, place, part)

    def close(self) -> None:
        self._passes.release()
        self._pipeline.close()


class Side:
    """One side of the split. It rebuilds its stage when the method, the source or the view
    change."""

    def __init__(self, screen: Screen, threads: int | None) -> None:
        self._screen, self._threads = screen, threads
        self._stage: GpuStage | CpuStage | None = None
        self._made_for: object = None
        self._frame: Frame | None = None

    def showing(
        self, frame: Frame, framing: Framing, method: Choice, grid: Grid, on_gpu: bool
    ) -> GpuStage | CpuStage:
        wanted = framing.kind(frame), framing, method, grid, on_gpu
        if self._stage is None or wanted != self._made_for:
            if self._stage:
                self._stage.close()
            self._stage, self._made_for, self._frame = self._build(*wanted), wanted, None
        if frame is not self._frame:
            self._stage.load(frame)
            self._frame = frame
        return self._stage

    def _build(
        self, kind: FrameKind, framing: Framing, method: Choice, grid: Grid, on_gpu: bool
    ) -> GpuStage | CpuStage:
        format = replace(kind.format, size=grid.target)
        plan = framing.plan(kind, format, grid, method)
        try:
            if on_gpu:
                return GpuStage(self._screen, plan, format)
        except TooLargeForGpuError as error:
            warn_of_fallback(error)
        return CpuStage(self._screen, plan, format, self._threads)
