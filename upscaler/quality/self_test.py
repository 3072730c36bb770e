"""Each OpenGL device against the processor, and each hardware encoder against its input.

Every part works in a process of its own, so a driver that crashes or hangs spoils only its rows.
"""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait
from typing import Any, Literal

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.devices import list_devices
from upscaler.errors import counted, reason
from upscaler.media.write import hardware
from upscaler.media.write.try_encoder import through_encoder
from upscaler.methods.registry import FEATURED, parse_method
from upscaler.picture.frame import Frame, Planes, Size
from upscaler.quality.bench import Workload
from upscaler.quality.metrics import psnr
from upscaler.system.host import libraries_silenced

MAX_SECONDS = 55
PART, TARGET = Size(320, 200), Size(718, 450)
# Each engine is within 2 levels of the exact result.
MAX_LEVELS_APART = 4
MIN_DECIBELS = 28
_ENCODERS = "encoder"

SelfTestResult = Sequence[Planes] | str
"""Frames, or why there are none."""


@dataclass(frozen=True)
class Finding:
    """The result of one test on one device or encoder."""

    part: str
    test: str
    result: Literal["ok", "WRONG", "unavailable", "not compared"]
    detail: str


def small_workload() -> Workload:
    def cut(frame: Frame) -> Frame:
        def window(planes: Planes) -> Planes:
            return frame.format.window(planes, 200, 140, PART)

        format, neighbours = replace(frame.format, size=PART), frame.neighbours.each(window)
        return replace(frame, planes=window(frame.planes), format=format, neighbours=neighbours)

    return Workload([cut(frame) for frame in Workload.load(None, None).frames], TARGET)


def _scaled(name: str, workload: Workload, choice: BackendSpec) -> list[Planes]:
    plan, frame = workload.plan(parse_method(name)), workload.frames[1]
    # Not through `choice.build`, which would let the processor stand in.
    with closing(choice.open().build(plan)) as pipeline:
        pipeline.submit(frame.planes, frame.neighbours)
        pipeline.collect(planes := plan.allocate())
    return [planes]


def _encoded(name: str, workload: Workload) -> list[Planes]:
    return through_encoder(name, workload.frames)


@dataclass(frozen=True)
class _Part:
    label: str
    work: Callable[..., list[Planes]]
    names: list[str]
    arguments: tuple[Any, ...] = ()

    def serve(self, parent: Connection) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        workload = small_workload()
        for name in self.names:
            try:
                with libraries_silenced():
                    outcome: SelfTestResult = self.work(name, workload, *self.arguments)
            except Exception as error:
                outcome = getattr(error, "cause", "") or reason(error)
            parent.send((name, outcome))


def _outcomes(parts: Sequence[_Part], deadline: float) -> dict[tuple[str, str], SelfTestResult]:
    late = "out of time; a second run finds more of it compiled"
    outcomes: dict[tuple[str, str], SelfTestResult] = {
        (p.label, n): late for p in parts for n in p.names
    }
    context, processes = multiprocessing.get_context("spawn"), []
    running: dict[Any, _Part] = {}
    try:
        for part in parts:
            ours, theirs = context.Pipe(duplex=False)
            processes.append(context.Process(target=part.serve, args=(theirs,), daemon=True))
            processes[-1].start()
            theirs.close()
            running[ours] = part
        while running and (ready := wait(list(running), max(deadline - time.monotonic(), 0))):
            for pipe in [each for each in running if each in ready]:
                part = running[pipe]
                try:
                    name, outcome = pipe.recv()
                    outcomes[part.label, name] = outcome
                except EOFError:
                    del running[pipe]
                    unanswered = (n for n in part.names if outcomes[part.label, n] is late)
                    outcomes |= {(part.label, name): "its process crashed" for name in unanswered}
    finally:
        for process in processes:
            process.kill()
    return outcomes


def against_processor(part: str, name: str, own: SelfTestResult, truth: SelfTestResult) -> Finding:
    if isinstance(own, str):
        return Finding(part, name, "unavailable", own)
    if isinstance(truth, str):
        return Finding(part, name, "not compared", f"the processor: {truth}")
    apart = max(int(np.abs(a.astype(int) - b).max()) for a, b in zip(own[0], truth[0], strict=True))
    result: Literal["ok", "WRONG"] = "ok" if apart <= MAX_LEVELS_APART else "WRONG"
    return Finding(part, name, result, f"at most {counted(apart, 'level')} from the processor")


def against_input(name: str, own: SelfTestResult, frames: Sequence[Frame]) -> Finding:
    if isinstance(own, str):
        return Finding(_ENCODERS, name, "unavailable", own)
    if len(own) != len(frames) or own[0][0].shape != frames[0].planes[0].shape:
        return Finding(
            _ENCODERS,
            name,
            "WRONG",
            f"{len(own)} frames came back for {len(frames)}, or of another size",
        )
    worst = min(min(map(psnr, planes, f.planes)) for planes, f in zip(own, frames, strict=True))
    return Finding(_ENCODERS, name, "ok" if worst >= MIN_DECIBELS else "WRONG", f"{worst:.0f} dB")


def check_devices() -> Iterator[Finding]:
    deadline = time.monotonic() + MAX_SECONDS
    cpu = (BackendSpec("cpu", threads=1),)
    # restore's kernels take longest to compile, so they get a process to themselves.
    methods = sorted(FEATURED, key=lambda name: name == "restore")
    devices = [
        _Part(f"gpu {d.index}: {d.name}", _scaled, methods, (BackendSpec("gpu", d.index),))
        for d in list_devices()
    ]
    processor = [_Part("cpu", _scaled, names, cpu) for names in (methods[-1:], methods[:-1])]
    encoders = _Part(_ENCODERS, _encoded, hardware.encoders())
    outcomes = _outcomes([*processor, *devices, encoders], deadline)
    for name in methods:
        own = outcomes["cpu", name]
        yield (
            Finding("cpu", name, "unavailable", own)
            if isinstance(own, str)
            else Finding("cpu", name, "ok", "runs")
        )
    for label in (device.label for device in devices):
        for name in methods:
            yield against_processor(label, name, outcomes[label, name], outcomes["cpu", name])
    frames = small_workload().frames
    for name in encoders.names:
        yield against_input(name, outcomes[_ENCODERS, name], frames)
