"""Frames a second of each method, and its ratio to bilinear."""

import logging
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path
from typing import TypeVar

from upscaler.engines.backend import BackendSpec
from upscaler.engines.interface import Pipeline
from upscaler.inputs.open_input import open_input
from upscaler.media.failures import about
from upscaler.media.read.decode.frame_reader import FrameReader
from upscaler.media.read.demux.readers import read_from
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.methods.restore.method import weights_of
from upscaler.methods.scale_plan import ScalePlan, plan_scaling
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions
from upscaler.picture.frame import Frame, Neighbours, Planes, Size
from upscaler.picture.geometry import Grid
from upscaler.picture.sizing import NAMED_SIZES, VIDEO_LIMIT, output_size, parse_size
from upscaler.scaling.degradation import estimate_degradation

_PACKAGE = Path(__file__).parents[1]
SAMPLE = (
    next(p for p in (_PACKAGE / "samples", _PACKAGE.parent / "samples") if p.is_dir()) / "bunny.vob"
)
PAPER_SIZE = Size(1620, 1080)
FRAMES, ROUNDS, ROUND_SECONDS = 16, 15, 0.05
TIMED_FRAMES = 3
_Key = TypeVar("_Key")

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class Workload:
    """The frames and the size that methods are timed on."""

    frames: list[Frame]
    target: Size

    @classmethod
    def load(cls, name: str | None, size: str | None) -> "Workload":
        asked = None if size is None else parse_size(size)
        with about(name or SAMPLE):
            video = open_input(
                name or str(SAMPLE), SourceOptions(), PictureOptions(), live=True
            ).video
            with read_from(video.source) as reader:
                frames = list(islice(FrameReader(video).frames(reader), FRAMES))
        target = asked or PAPER_SIZE
        if (name and size is None) or str(size).lower() in NAMED_SIZES:
            target = output_size(frames[0].format, asked, None, "contain")
        VIDEO_LIMIT.require(target)
        return cls([frame for frame in frames if frame.format == frames[0].format], target)

    def plan(self, method: MethodSpec) -> ScalePlan:
        source = self.frames[0].format
        grid = Grid.centred(source.size, self.target)
        source_info = SourceInfo(compressed=True)
        if method.needs_degradation():
            degradation = estimate_degradation(self.frames[:1], True, weights=weights_of(method))
            source_info = SourceInfo(
                True, degradation, fields=self.frames[0].neighbours.field is not None
            )
        return plan_scaling(
            source, replace(source, size=self.target), grid, method, None, source_info
        )

    def feeding(self, scale: Callable[[Planes, Neighbours], object]) -> Callable[[], object]:
        frames = cycle(self.frames)
        return lambda: scale((frame := next(frames)).planes, frame.neighbours)

    def __str__(self) -> str:
        source = self.frames[0].format
        return f"{source.size} to {self.target}, {source.layout}"


@dataclass(frozen=True)
class BenchResult:
    """One method's speed."""

    method: str
    backend: str
    device: str
    fps: float
    ratio: float
    passes: dict[str, float]
    """Each kind of pass's share of the device's time. The processor has none."""


def race(runners: Mapping[_Key, Callable[[], object]], rounds: int = ROUNDS) -> dict[_Key, float]:
    """Median calls a second. Rounds are interleaved, so a noisy moment hits every runner alike."""
    rates: dict[_Key, list[float]] = {key: [] for key in runners}
    for run in runners.values():
        run()
    for _ in range(rounds):
        for key, run in runners.items():
            # Very slow runners are timed only a few times.
            if len(rates[key]) >= 3 and max(rates[key]) < 2:
                continue
            calls, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < ROUND_SECONDS:
                run()
                calls += 1
            rates[key].append(calls / elapsed)
    return {key: statistics.median(own) for key, own in rates.items()}


def _shares(workload: Workload, pipeline: Pipeline) -> dict[str, float]:
    timed = [pipeline.pass_seconds(f.planes, f.neighbours) for f in workload.frames[:TIMED_FRAMES]]
    seconds = {name: statistics.median(each[name] for each in timed) for name in timed[0]}
    return {name: own / (sum(seconds.values()) or 1) for name, own in seconds.items()}


def time_methods(
    workload: Workload, methods: Sequence[MethodSpec], choice: BackendSpec
) -> list[BenchResult]:
    """Each frame is uploaded, scaled and waited for. Bilinear is always timed, and comes first."""
    named = {str(method): method for method in (parse_method(BASELINE), *methods)}
    if any(method.method.engine == "gpu" for method in methods) and choice.backend == "auto":
        choice = replace(choice, backend="gpu", gpu_only=True)
    engines = {name: choice.for_method(method).open() for name, method in named.items()}
    with ExitStack() as stack:
        pipelines = {}
        for name, method in named.items():
            plan = workload.plan(method)
            for warning in plan.warnings:
                log.warning("%s", warning)
            pipelines[name] = stack.enter_context(closing(engines[name].build(plan)))
        rates = race({name: workload.feeding(each.exercise) for name, each in pipelines.items()})
        shares = {
            name: _shares(workload, each) if engines[name].name == "gpu" else {}
            for name, each in pipelines.items()
        }
    return [
        BenchResult(
            name, engines[name].name, engines[name].device, fps, fps / rates[BASELINE], shares[name]
        )
        for name, fps in rates.items()
    ]
