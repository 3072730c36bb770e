"""Getting a method ready on a thread, while the picture carries on with another."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from upscaler.engines.backend import EngineChoice
from upscaler.methods.method import Choice
from upscaler.methods.restore.degradation import Condition
from upscaler.picture.frame import Frame
from upscaler.picture.geometry import Grid
from upscaler.scaling.setup import Framing
from upscaler.system.thread_pool import Workers

_WORKER = Workers(1)


class Warmup:
    def __init__(
        self, framing: Framing, measure: Callable[[], Condition], wake: Callable[[], None]
    ) -> None:
        self._framing, self._measure, self._wake = framing, measure, wake
        self._work: dict[str, Future] = {}

    @cached_property
    def condition(self) -> Condition:
        """Measured when a method first wants it."""
        return self._framing.condition or self._measure()

    def framing_for(self, method: Choice) -> Framing:
        return replace(
            self._framing, condition=self.condition if method.wants_condition() else None
        )

    @property
    def finished(self) -> int:
        return sum(work.done() for work in self._work.values())

    def is_ready(
        self, method: Choice, frame: Frame, grid: Grid, on_gpu: bool, patience: float | None
    ) -> bool:
        """Begins if need be, and waits at most so many seconds."""
        if str(method) not in self._work:
            work = _WORKER.submit(self._prepare, method, frame, grid, on_gpu)
            self._work[str(method)] = work
            work.add_done_callback(lambda _: self._wake())
        return bool(wait([self._work[str(method)]], patience).done)

    def close(self) -> None:
        self._wake = lambda: None

    def _prepare(self, method: Choice, frame: Frame, grid: Grid, on_gpu: bool) -> None:
        """Scaling one frame compiles the kernels. An error comes again when the method is used."""
        framing = self.framing_for(method)
        if on_gpu or method.method.engine:
            return
        from upscaler.engines.cpu.colour.to_bgra import to_screen

        format = replace(frame.format, size=grid.target)
        plan = framing.plan(framing.kind(frame), format, grid, method)
        # One thread, since the pool is busy with the frames that are being shown.
        with closing(EngineChoice("cpu", threads=1).build(plan)) as pipeline:
            pipeline.submit(frame.planes, frame.neighbours)
            pipeline.collect(planes := plan.allocate())
        if len(planes) == 3:
            to_screen(format, np.empty(format.size.shape, np.uint32))(planes)(0, 1)
