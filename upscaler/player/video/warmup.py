"""Getting a method ready on a thread, while the picture carries on with another."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import replace

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.inputs.open_input import OpenedInput
from upscaler.methods.method import MethodSpec
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame
from upscaler.picture.geometry import Grid
from upscaler.player.playback.item import start_repair_survey
from upscaler.scaling.setup import ScaleSetup
from upscaler.system.thread_pool import ThreadPool

_WORKER = ThreadPool(1)


class Warmup:
    """Estimates the source's degradation and compiles kernels, when a method first needs them."""

    def __init__(self, opened: OpenedInput, wake: Callable[[], None]) -> None:
        self._opened = opened
        self._wake = wake
        self._degradation = opened.setup.source_info.degradation
        self._work: dict[str, Future] = {}

    def degradation_for(self, method: MethodSpec) -> Degradation:
        if self._degradation is None:
            self._degradation = self._opened.estimate_degradation(method)
        return self._degradation

    def setup_for(self, method: MethodSpec) -> ScaleSetup:
        degradation = self.degradation_for(method) if method.needs_degradation() else None
        return self._opened.setup.with_degradation(degradation)

    def survey_repairs(self) -> Future[OpenedInput]:
        """Find, in the background and once, what the key is to turn on."""
        if "repairs" not in self._work:
            self._work["repairs"] = start_repair_survey(self._opened)
            self._work["repairs"].add_done_callback(lambda _: self._wake())
        return self._work["repairs"]

    @property
    def finished(self) -> int:
        return sum(work.done() for work in self._work.values())

    def is_ready(
        self, method: MethodSpec, frame: Frame, grid: Grid, on_gpu: bool, patience: float | None
    ) -> bool:
        """Say whether a method is ready within so many seconds. Asking begins the work."""
        if str(method) not in self._work:
            work = _WORKER.submit(self._prepare, method, frame, grid, on_gpu)
            self._work[str(method)] = work
            work.add_done_callback(lambda _: self._wake())
        return bool(wait([self._work[str(method)]], patience).done)

    def close(self) -> None:
        self._wake = lambda: None

    def _prepare(self, method: MethodSpec, frame: Frame, grid: Grid, on_gpu: bool) -> None:
        """Compile the kernels, by scaling a frame. An error comes again when the method is used."""
        setup = self.setup_for(method)
        if on_gpu or method.method.engine:
            return
        from upscaler.engines.cpu.colour.to_bgra import bgra_converter

        format = replace(frame.format, size=grid.target)
        plan = setup.plan(setup.kind(frame), format, grid, method)
        # One thread, since the pool is busy with the frames that are being shown.
        with closing(BackendSpec("cpu", threads=1).build(plan)) as pipeline:
            pipeline.submit(frame.planes, frame.neighbours)
            pipeline.collect(planes := plan.allocate())
        if len(planes) == 3:
            bgra_converter(format, np.empty(format.size.shape, np.uint32))(planes)(0, 1)
