"""Runs the planes' tasks on a pool of threads."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import wait
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from upscaler.engines.cpu.chain import Chain
from upscaler.engines.cpu.colour.convert import recolouring
from upscaler.kernels.rows import Plane, PlaneTask, Task, describe, together
from upscaler.methods.onnx.method import Inference
from upscaler.methods.restore.method import Restoration
from upscaler.methods.scale_plan import ScalePlan
from upscaler.methods.steps import Stage
from upscaler.picture.frame import ALONE, Neighbours, Planes
from upscaler.system.processor import processor_name
from upscaler.system.thread_pool import Workers

if TYPE_CHECKING:
    from upscaler.engines.cpu.onnx_stage import CpuInference
    from upscaler.engines.cpu.restore.stage import CpuRestoration

# Waking a thread costs more than it saves on a smaller share.
FEWEST_PIXELS_A_THREAD = 50_000
MOST_REMEMBERED = 512


class CpuEngine:
    name = "cpu"

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.device = processor_name(threads)
        self._pool = Workers(threads - 1)

    def build(self, plan: ScalePlan) -> "CpuPipeline":
        return CpuPipeline(self, plan)

    def run(self, task: Task, parts: int) -> None:
        others = [self._pool.submit(task, part, parts) for part in range(1, parts)]
        try:
            task(0, parts)
            for other in others:
                other.result()
        except BaseException:
            # Kernels hold bare addresses, so the arrays must outlive them.
            wait(others)
            raise


def _addressable(planes: Planes) -> Planes:
    def runs_forwards(plane: np.ndarray) -> bool:
        return plane.strides[1] > 0 and plane.strides[1] % plane.itemsize == 0

    return [p if runs_forwards(p) and p.flags.aligned else p.copy() for p in planes]


def _build_stage(stage: Stage, threads: int) -> "CpuRestoration | CpuInference":
    from upscaler.engines.cpu.onnx_stage import CpuInference
    from upscaler.engines.cpu.restore.stage import CpuRestoration

    if isinstance(stage, Inference):
        return CpuInference(stage, threads)
    assert isinstance(stage, Restoration)
    return CpuRestoration(stage)


class CpuPipeline:
    lag = 0

    def __init__(self, engine: CpuEngine, plan: ScalePlan) -> None:
        self._engine, self._plan = engine, plan
        peak, words = plan.target.peak, plan.allows_integers
        sizes = plan.staged_sizes
        self._stage = plan.stage and _build_stage(plan.stage, engine.threads)
        self._chains = [Chain(*pair, peak, words) for pair in zip(plan.chains, sizes, strict=True)]
        self._recolour = plan.recolour and recolouring(plan.recolour, peak, words)
        dtype = np.dtype(np.float32) if plan.stage else plan.target.dtype
        self._recoloured = [np.empty(size.shape, dtype) for size in sizes if plan.recolour]
        self._waiting: deque[tuple[Planes, Neighbours]] = deque()
        self._remembered: dict[tuple[Plane, ...], list[Task]] = {}
        pixels = max(size.width * size.height for size in (plan.sizes[0], plan.chains[0][-1].size))
        self._parts = min(engine.threads, pixels // FEWEST_PIXELS_A_THREAD + 1)

    def submit(self, planes: Planes, neighbours: Neighbours = ALONE) -> None:
        self._waiting.append((_addressable(planes), neighbours))

    def collect(self, outputs: Planes) -> None:
        planes, neighbours = self._waiting.popleft()
        if self._stage:
            for task in self._stage(planes, neighbours.each(_addressable)):
                self._engine.run(task, self._parts)
            planes = self._stage.outputs + planes[len(self._stage.outputs) :]
        # Decoders and encoders recycle their frames, so the same addresses come round again.
        key, done = tuple(map(describe, planes + outputs)), []
        for task in self._remembered.get(key) or self._tasks(planes, outputs):
            self._engine.run(task, self._parts)
            done.append(task)
        if len(self._remembered) < MOST_REMEMBERED and set(map(type, done)) == {PlaneTask}:
            self._remembered[key] = done

    def _tasks(self, planes: Planes, outputs: Planes) -> Iterator[Task]:
        if self._recolour:
            yield self._recolour(planes, self._recoloured)
            planes = self._recoloured
        jobs = [run(*pair) for run, *pair in zip(self._chains, planes, outputs, strict=True)]
        # The planes advance together, so a simple method wakes the threads once a frame.
        for tasks in zip_longest(*jobs):
            yield together([task for task in tasks if task])

    @cached_property
    def _spare(self) -> Planes:
        return self._plan.allocate()

    def exercise(self, planes: Planes, neighbours: Neighbours = ALONE) -> None:
        self.submit(planes, neighbours)
        self.collect(self._spare)

    def pass_seconds(self, planes: Planes, neighbours: Neighbours = ALONE) -> dict[str, float]:
        return {}

    def close(self) -> None:
        self._waiting.clear()
        if self._stage:
            self._stage.stop()
