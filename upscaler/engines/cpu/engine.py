"""Runs the planes' tasks on a pool of threads."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import wait
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, assert_never

import numpy as np

from upscaler.engines.cpu.chain import StepChain
from upscaler.engines.cpu.colour.convert import colour_converter
from upscaler.engines.cpu.frame_parallel import FrameParallelPipeline
from upscaler.errors import UsageError
from upscaler.kernels.rows import Plane, PlaneTask, Task, describe, together
from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.restore.stage import RestoreStage
from upscaler.methods.scale_plan import ScalePlan
from upscaler.methods.shader.operations import ShaderStage
from upscaler.methods.stages import Stage
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import NO_NEIGHBOURS, Neighbours, Planes
from upscaler.system.processor import processor_name
from upscaler.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from upscaler.engines.cpu.onnx_stage import CpuOnnxStage
    from upscaler.engines.cpu.restore.stage import CpuRestoreStage

# Waking a thread costs more than it saves on a smaller share.
MIN_PIXELS_PER_THREAD = 50_000
MAX_CACHED_TASKS = 512
FRAMES_AT_ONCE = 2


class CpuEngine:
    """Builds pipelines, and runs each task in parts on its threads."""

    name = "cpu"

    def __init__(self, threads: int, models_may_use_gpu: bool = False) -> None:
        self.threads, self.models_may_use_gpu = threads, models_may_use_gpu
        self.device = processor_name(threads)
        self._pool, self._lanes = ThreadPool(threads - 1), ThreadPool(FRAMES_AT_ONCE)

    def build(self, plan: ScalePlan) -> "CpuPipeline":
        return CpuPipeline(self, plan, self.threads)

    def build_for_throughput(self, plan: ScalePlan) -> "CpuPipeline | FrameParallelPipeline":
        is_restore = isinstance(plan.stage, RestoreStage)
        # Each lane has its own buffers, which would be large for more than SD.
        if self.threads < FRAMES_AT_ONCE or not is_restore or not plan.sizes[0].is_at_most_sd:
            return self.build(plan)
        threads = ceil_div(self.threads, FRAMES_AT_ONCE)
        # With one lane more, a thread that ends its frame need not wait for the other's.
        lanes = [CpuPipeline(self, plan, threads) for _ in range(FRAMES_AT_ONCE + 1)]
        return FrameParallelPipeline(lanes, self._lanes)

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


def _build_stage(stage: Stage, engine: CpuEngine) -> "CpuRestoreStage | CpuOnnxStage":
    match stage:
        case RestoreStage():
            from upscaler.engines.cpu.restore.stage import CpuRestoreStage

            return CpuRestoreStage(stage)
        case OnnxStage():
            from upscaler.engines.cpu.onnx_stage import CpuOnnxStage

            return CpuOnnxStage(stage, engine.threads, engine.models_may_use_gpu)
        case ShaderStage():
            raise UsageError("shaders need OpenGL, so they cannot run on the processor")
    assert_never(stage)


class CpuPipeline:
    """Scales a frame when it is collected: the stage, the change of colour, then the steps."""

    lag = 0

    def __init__(self, engine: CpuEngine, plan: ScalePlan, threads: int) -> None:
        self._engine, self._plan = engine, plan
        peak = plan.target.peak
        sizes = plan.staged_sizes
        self._stage = plan.stage and _build_stage(plan.stage, engine)
        self._chains = [
            StepChain(*pair, peak, fixed_point=True)
            for pair in zip(plan.chains, sizes, strict=True)
        ]
        self._colour_convert = plan.colour_convert and colour_converter(plan.colour_convert, peak)
        dtype = np.dtype(np.float32) if plan.stage else plan.target.dtype
        self._converted = [np.empty(size.shape, dtype) for size in sizes if plan.colour_convert]
        self._waiting: deque[tuple[Planes, Neighbours]] = deque()
        self._remembered: dict[tuple[Plane, ...], list[Task]] = {}
        pixels = max(size.width * size.height for size in (plan.sizes[0], plan.chains[0][-1].size))
        self._parts = min(threads, pixels // MIN_PIXELS_PER_THREAD + 1)

    def submit(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        self._waiting.append((planes, neighbours))

    def collect(self, outputs: Planes) -> None:
        self.finish(self.staged(*self._waiting.popleft()), outputs)

    def staged(self, planes: Planes, neighbours: Neighbours) -> Planes:
        """Run the stage, if there is one. Its planes last until the next call."""
        planes = _addressable(planes)
        for chain in self._chains:
            chain.frame_number = neighbours.number
        if not self._stage:
            return planes
        for task in self._stage(planes, neighbours.each(_addressable)):
            self._engine.run(task, self._parts)
        return self._stage.outputs + planes[len(self._stage.outputs) :]

    def finish(self, planes: Planes, outputs: Planes) -> None:
        """Take staged planes through the change of colour and the steps."""
        # Decoders and encoders recycle their frames, so the same addresses come round again.
        key, done = tuple(map(describe, planes + outputs)), []
        for task in self._remembered.get(key) or self._tasks(planes, outputs):
            self._engine.run(task, self._parts)
            done.append(task)
        if len(self._remembered) < MAX_CACHED_TASKS and set(map(type, done)) == {PlaneTask}:
            self._remembered[key] = done

    def _tasks(self, planes: Planes, outputs: Planes) -> Iterator[Task]:
        if self._colour_convert:
            yield self._colour_convert(planes, self._converted)
            planes = self._converted
        jobs = [run(*pair) for run, *pair in zip(self._chains, planes, outputs, strict=True)]
        # The planes advance together, so a simple method wakes the threads once a frame.
        for tasks in zip_longest(*jobs):
            yield together([task for task in tasks if task])

    @cached_property
    def _spare(self) -> Planes:
        return self._plan.allocate()

    def exercise(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        self.submit(planes, neighbours)
        self.collect(self._spare)

    def pass_seconds(
        self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS
    ) -> dict[str, float]:
        return {}

    def close(self) -> None:
        self._waiting.clear()
        if self._stage:
            self._stage.stop()
