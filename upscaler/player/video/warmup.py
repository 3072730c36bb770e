"""Getting a method and a crop ready, while the picture carries on as it was."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace

import numpy as np

from upscaler.analysis.crop_survey import survey_bars
from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.passes import Programs
from upscaler.inputs.open_input import OpenedInput
from upscaler.methods.method import MethodSpec
from upscaler.methods.restore.method import resolution_of, weights_of
from upscaler.methods.scale_plan import ScalePlan
from upscaler.options.picture import PictureOptions
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame
from upscaler.picture.geometry import Grid
from upscaler.player.video.presenter import scales_on_gpu
from upscaler.player.video.shader_warmup import compiling
from upscaler.scaling.setup import ScaleSetup
from upscaler.system.thread_pool import ThreadPool

_WORKER = ThreadPool(1)
_FINISHED = object()


class Warmup:
    """Estimates the source's degradation, finds its bars, and compiles kernels and shaders."""

    def __init__(self, opened: OpenedInput, programs: Programs, wake: Callable[[], None]) -> None:
        self.repairs = opened.repairs
        """Those that are in use, which a new estimate looks through."""
        self.setup = opened.setup
        self._opened = opened
        self._programs = programs
        self._wake = wake
        self._estimates: dict[object, Degradation] = {}
        self._work: dict[object, Future] = {}
        self._compiling: dict[object, Iterator[None]] = {}
        self._ready: set[object] = set()

    def _estimate_key(self, method: MethodSpec) -> object:
        """All that an estimate depends on. Removed grain depends on every parameter."""
        parameters = str(method) if method.given.get("grain") == "source" else ""
        return resolution_of(method), weights_of(method).digest, parameters, self.repairs

    def finished_estimate(self, method: MethodSpec) -> Degradation | None:
        # A pipe was measured as it was opened, and cannot be again.
        given = self._opened.setup.source_info.degradation
        return given or self._estimates.get(self._estimate_key(method))

    def setup_for(self, method: MethodSpec) -> ScaleSetup:
        """This estimates the degradation, unless the method is ready."""
        if not method.needs_degradation():
            return self.setup.with_degradation(None)
        if not (estimate := self.finished_estimate(method)):
            key, opened = self._estimate_key(method), self._opened.with_repairs(self.repairs)
            estimate = self._estimates[key] = opened.estimate_degradation(method)
        return self.setup.with_degradation(estimate)

    def follow(self, picture: PictureOptions) -> None:
        """Take another crop and aspect, once the bars are known if they are needed."""
        setup, old = self.setup, self.setup.options
        if (picture.crop, picture.aspect) == (old.crop, old.aspect):
            return
        if picture.crop == "auto" and self._opened.setup.options.crop != "auto":
            bars = self._begun("bars", survey_bars, self._opened.source, setup.source_format.size)
            if not bars.done():
                return
            setup = replace(setup, bars=bars.result())
        self.setup = replace(setup, options=replace(old, crop=picture.crop, aspect=picture.aspect))

    @property
    def finished(self) -> int:
        return sum(work.done() for work in self._work.values())

    @property
    def is_compiling_shaders(self) -> bool:
        """If so, it gets on only while frames are drawn."""
        return bool(self._compiling)

    def ready_setup(
        self, method: MethodSpec, frame: Frame, grid: Grid, prefers_gpu: bool
    ) -> ScaleSetup | None:
        """Return the setup if the method can be used at once. Asking begins the work."""
        on_gpu = scales_on_gpu(method, prefers_gpu)
        estimate_key = method.needs_degradation() and self._estimate_key(method)
        key = str(method), estimate_key, frame.format.layout, grid.shrinks, on_gpu
        if key not in self._ready:
            plan = self._begun(key, self._prepare, method, frame, grid, on_gpu)
            if not plan.done():
                return None
            if on_gpu and not plan.exception():
                if key not in self._compiling:
                    self._compiling[key] = compiling(self._programs, *plan.result())
                if next(self._compiling[key], _FINISHED) is not _FINISHED:
                    return None
                del self._compiling[key]
            self._ready.add(key)
        return self.setup_for(method)

    def abandon_shaders(self) -> None:
        """Forget those that are half compiled, when nothing waits for them any more."""
        self._compiling.clear()

    def close(self) -> None:
        self._wake = lambda: None
        self.abandon_shaders()

    def _begun(self, key: object, function: Callable[..., object], *arguments: object) -> Future:
        if key not in self._work:
            self._work[key] = _WORKER.submit(function, *arguments)
            self._work[key].add_done_callback(lambda _: self._wake())
        return self._work[key]

    def _prepare(
        self, method: MethodSpec, frame: Frame, grid: Grid, on_gpu: bool
    ) -> tuple[ScalePlan, Frame]:
        """Compile the kernels, by scaling a frame. An error comes again when the method is used."""
        setup, format = self.setup_for(method), replace(frame.format, size=grid.target)
        plan = setup.plan(setup.kind(frame), format, grid, method)
        if on_gpu:
            return plan, frame
        from upscaler.engines.cpu.colour.to_bgra import bgra_converter

        planes = plan.allocate()
        # A slow method has a thread of its own, and compiles there.
        if not method.method.slow:
            # One thread, since the pool is busy with the frames that are being shown.
            with closing(BackendSpec("cpu", threads=1).build(plan)) as pipeline:
                pipeline.submit(frame.planes, frame.neighbours)
                pipeline.collect(planes)
        if len(planes) == 3:
            bgra_converter(format, np.empty(format.size.shape, np.uint32))(planes)(0, 1)
        return plan, frame
