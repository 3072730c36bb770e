"""One method's way from a frame to the window."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace

import numpy as np

from upscaler.engines.backend import BackendSpec, open_cpu_engine
from upscaler.engines.gpu.passes import Passes
from upscaler.engines.gpu.render import Renderer
from upscaler.engines.gpu.screen import Screen
from upscaler.engines.gpu.upload import Upload
from upscaler.methods.method import MethodSpec
from upscaler.methods.scale_plan import ScalePlan
from upscaler.picture.colour import BT2020
from upscaler.picture.frame import Format, Frame, Rectangle
from upscaler.picture.geometry import Grid
from upscaler.scaling.setup import FrameKind, ScaleSetup
from upscaler.system.thread_pool import ThreadPool


class GpuPresenter:
    """Scales in the window's own context, so the planes never leave the device."""

    finished: Frame | None = None
    """The frame that `draw` shows."""

    def __init__(self, screen: Screen, plan: ScalePlan, format: Format) -> None:
        self._screen, self._format = screen, format
        self._renderer = Renderer(screen.programs, plan)

    def load(self, frame: Frame) -> None:
        self._renderer.render(frame.planes, frame.neighbours)
        self.finished = frame

    def draw(self, place: Rectangle, part: Rectangle) -> None:
        self._screen.draw_planes(self._renderer.outputs, self._format, place, part)

    def close(self) -> None:
        self._renderer.close()


class CpuPresenter:
    """Scales on the processor. Ordinary colour is turned into RGB there too."""

    finished: Frame | None = None
    """The frame that `draw` shows."""

    def __init__(
        self, screen: Screen, plan: ScalePlan, format: Format, engine: BackendSpec
    ) -> None:
        from upscaler.engines.cpu.colour.to_bgra import bgra_converter

        self._engine = open_cpu_engine(engine.threads, engine.models_may_use_gpu)
        self._screen, self._format = screen, format
        self._pipeline = self._engine.build(plan)
        self._planes = plan.allocate()
        self._passes = Passes(screen.programs)
        self._uploads: list[Upload] = []
        if (
            len(self._planes) == 3
            and not format.colour.is_hdr
            and format.colour.primaries != BT2020
        ):
            self._pixels = np.empty(format.size.shape, np.uint32)
            self._convert = bgra_converter(format, self._pixels)
            self._texture = self._passes.texture(format.size, 4, "f1", smooth=False)
        else:
            self._uploads = [
                Upload.of_plane(self._passes, chain[-1].size, plan.target.dtype)
                for chain in plan.chains
            ]

    def load(self, frame: Frame) -> None:
        self._scale(frame)
        self._upload()
        self.finished = frame

    def _scale(self, frame: Frame) -> None:
        """Scale a frame. It calls no OpenGL, so any thread may do it."""
        self._pipeline.submit(frame.planes, frame.neighbours)
        self._pipeline.collect(self._planes)
        if not self._uploads:
            self._engine.run(self._convert(self._planes), self._engine.threads)

    def _upload(self) -> None:
        for upload, plane in zip(self._uploads, self._planes, strict=False):
            upload.write(plane)
        if not self._uploads:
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


class AsyncPresenter(CpuPresenter):
    """Scales on a thread of its own. It draws the last frame that is finished, and passes over
    those that come in the meantime."""

    _worker = ThreadPool(1)
    _work: Future | None = None
    _started: Frame | None = None
    _waiting: Frame | None = None

    def load(self, frame: Frame) -> None:
        self._waiting = frame

    @property
    def has_new_frame(self) -> bool:
        return bool(self._work and self._work.done())

    def advance(self, wake: Callable[[], None]) -> None:
        if self._work and self._work.done():
            self._work.result()
            self._upload()
            self.finished = self._started
            self._work = None
        if self._waiting and not self._work:
            self._started, self._waiting = self._waiting, None
            self._work = self._worker.submit(self._scale, self._started)
            self._work.add_done_callback(lambda _: wake())

    @property
    def is_behind(self) -> bool:
        """Whether a frame is waiting, which the next would replace."""
        return self._waiting is not None

    def close(self) -> None:
        super().close()
        if self._work:
            wait([self._work])


Presenter = GpuPresenter | CpuPresenter


def scales_on_gpu(method: MethodSpec, preferred: bool) -> bool:
    """Whether a method runs on the GPU: as is preferred, unless it has only one engine."""
    return preferred if method.method.engine is None else method.method.engine == "gpu"


class SplitPane:
    """One side of the split. It rebuilds its presenter when the method, the source or the view
    change. With `wake`, slow methods work in the background and call it after each frame."""

    def __init__(
        self,
        screen: Screen,
        engine: BackendSpec,
        warn: Callable[[str], None],
        wake: Callable[[], None] | None = None,
    ) -> None:
        self._screen = screen
        self._engine = engine
        self._warn = warn
        self._wake = wake
        self._presenter: Presenter | None = None
        self._made_for: object = None
        self._frame: Frame | None = None
        self.skipped = 0
        """Frames that a slow method had no time for."""

    @property
    def has_new_frame(self) -> bool:
        return isinstance(self._presenter, AsyncPresenter) and self._presenter.has_new_frame

    def showing(
        self, frame: Frame, setup: ScaleSetup, method: MethodSpec, grid: Grid, on_gpu: bool
    ) -> Presenter:
        wanted = setup.kind(frame), setup, method, grid, on_gpu
        if self._presenter is None or wanted != self._made_for:
            self.close()
            self._presenter = self._build(*wanted)
            self._made_for = wanted
            self._frame = None
        presenter = self._presenter
        if frame is not self._frame:
            if isinstance(presenter, AsyncPresenter) and presenter.is_behind:
                self.skipped += 1
            presenter.load(frame)
            self._frame = frame
        if isinstance(presenter, AsyncPresenter) and self._wake:
            presenter.advance(self._wake)
        return presenter

    def close(self) -> None:
        if self._presenter:
            self._presenter.close()
        self._presenter = None

    def _build(
        self, kind: FrameKind, setup: ScaleSetup, method: MethodSpec, grid: Grid, on_gpu: bool
    ) -> Presenter:
        format = replace(kind.format, size=grid.target)
        plan = setup.plan(kind, format, grid, method)
        for warning in plan.warnings:
            self._warn(warning)
        cpu_class = AsyncPresenter if method.method.slow and self._wake else CpuPresenter

        def on_cpu() -> Presenter:
            return cpu_class(self._screen, plan, format, self._engine.for_method(method))

        if not scales_on_gpu(method, on_gpu):
            return on_cpu()
        engine = replace(self._engine, gpu_only=method.method.engine == "gpu")
        return engine.with_fallback(
            lambda: GpuPresenter(self._screen, plan, format), on_cpu, self._warn
        )
