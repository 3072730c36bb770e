"""Choosing an engine. Each is loaded on first use and then shared by the whole process."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from threading import Lock
from typing import TYPE_CHECKING, Literal, TypeVar

from upscaler.engines.gpu.devices import (
    NO_BINDINGS,
    TRY_THE_PROCESSOR,
    Device,
    has_bindings,
    is_software,
    list_devices,
)
from upscaler.engines.interface import Engine, FrameQueue, Pipeline
from upscaler.errors import GpuError, TooLargeForGpuError, UpscalerError, UsageError
from upscaler.methods.method import MethodSpec
from upscaler.methods.scale_plan import ScalePlan
from upscaler.option_group import OptionGroup, choice, option
from upscaler.system.host import may_have_a_gpu
from upscaler.system.processor import available_threads, processor_name

if TYPE_CHECKING:
    from upscaler.engines.cpu.engine import CpuEngine

Backend = Literal["auto", "gpu", "cpu"]
MAX_THREADS = 1024
_Built = TypeVar("_Built")

log = logging.getLogger("upscaler")
_cpu_engines: dict[tuple[int, bool], "CpuEngine"] = {}
_gpu_engines: dict[Device, Engine] = {}
_lock = Lock()


def _parse_threads(given: object) -> int:
    if not isinstance(given, Integral) or not 1 <= int(given) <= MAX_THREADS:
        raise UsageError(f"threads must be from 1 to {MAX_THREADS}, not {given!r}")
    return int(given)


def _parse_device(given: object) -> int:
    if not isinstance(given, Integral):
        raise UsageError(f"a device is named by its number, not by {given!r}")
    return int(given)


@dataclass(frozen=True)
class BackendSpec(OptionGroup):
    """The options that choose an engine, and the rules for choosing."""

    backend: str = choice("backend", Backend, help="auto takes a hardware GPU if there is one.")
    device: int | None = option(
        None,
        _parse_device,
        metavar="N",
        help="A number from `upscaler devices`.",
        flag_type=int,
        affects_video=False,
    )
    threads: int | None = option(
        None,
        _parse_threads,
        metavar="N",
        help="Processor threads; all by default.",
        flag_type=int,
        affects_video=False,
    )
    gpu_only: bool = False
    """The processor cannot stand in."""
    models_may_use_gpu: bool = False
    """The engine is the processor's only because the method is a model."""

    def __post_init__(self) -> None:
        if self.backend == "cpu" and self.device is not None:
            raise UsageError(
                "--device names an OpenGL device, so it does not go with --backend cpu"
            )

    @property
    def is_automatic(self) -> bool:
        return self.backend == "auto" and self.device is None

    def for_method(self, spec: MethodSpec) -> "BackendSpec":
        """A model picks its own device, and is finished on the processor. A shader needs OpenGL."""
        if spec.method.engine == "cpu":
            may_use_gpu = self.backend != "cpu" or self.models_may_use_gpu
            return BackendSpec("cpu", threads=self.threads, models_may_use_gpu=may_use_gpu)
        if spec.method.engine == "gpu":
            if self.backend == "cpu":
                raise UsageError(f"{spec.method.name} needs OpenGL, so it cannot use --backend cpu")
            return replace(self, backend="gpu", gpu_only=True)
        return self

    def gl_device(self) -> Device | None:
        """The device to scale on, or None for the processor."""
        if self.backend == "cpu" or (self.is_automatic and not may_have_a_gpu()):
            return None
        devices = sorted(list_devices(), key=lambda device: device.software)
        if self.is_automatic:
            return next((device for device in devices if not device.software), None)
        if not has_bindings():
            raise UpscalerError(NO_BINDINGS)
        if not devices:
            alternative = "" if self.gpu_only else "use --backend cpu, or "
            raise UpscalerError(
                f"no OpenGL 3.3 device was found; {alternative}"
                "install a graphics driver (on Linux, with libEGL and libGL)"
            )
        for device in devices:
            if self.device in (None, device.index):
                return device
        raise UsageError(f"there is no device {self.device}; `upscaler devices` lists them")

    def prefers_gpu(self, renderer: str) -> bool:
        """Whether to scale in a window's own context, on this device."""
        return self.backend == "gpu" or (self.backend == "auto" and not is_software(renderer))

    def describe(self) -> str:
        device = self.gl_device()
        return (
            f"gpu ({device.name})"
            if device
            else f"cpu ({processor_name(self.threads or available_threads())})"
        )

    def open(self) -> Engine:
        device = self.gl_device()
        if device:
            return _open_gpu_engine(device, self.gpu_only)
        return open_cpu_engine(self.threads, self.models_may_use_gpu)

    def build(self, plan: ScalePlan) -> Pipeline:
        return self.with_fallback(
            lambda: self.open().build(plan),
            lambda: open_cpu_engine(self.threads).build(plan),
            partial(log.warning, "%s"),
        )

    def build_for_throughput(self, plan: ScalePlan) -> FrameQueue:
        """For a long run of frames, none of which anyone waits to see."""
        if self.gl_device():
            return self.build(plan)
        return open_cpu_engine(self.threads, self.models_may_use_gpu).build_for_throughput(plan)

    def with_fallback(
        self, build: Callable[[], _Built], on_cpu: Callable[[], _Built], warn: Callable[[str], None]
    ) -> _Built:
        """Build something; if a GPU refuses and the processor may take over, build it there."""
        try:
            return build()
        except GpuError as error:
            # A device that was asked for fails in the open, unless the picture is too large for it.
            if self.gpu_only or not (self.is_automatic or isinstance(error, TooLargeForGpuError)):
                raise
            warn(f"{str(error).removesuffix(TRY_THE_PROCESSOR)}; scaling on the processor instead")
            return on_cpu()


def warn_if_software(renderer: str, gpu_only: bool) -> None:
    if is_software(renderer):
        advice = (
            "shaders need OpenGL, and are slow on it" if gpu_only else "--backend cpu is faster"
        )
        log.warning("%s is a software renderer; %s", renderer, advice)


def open_cpu_engine(threads: int | None, models_may_use_gpu: bool = False) -> "CpuEngine":
    from upscaler.engines.cpu.engine import CpuEngine

    key = threads or available_threads(), models_may_use_gpu
    with _lock:
        if key not in _cpu_engines:
            _cpu_engines[key] = CpuEngine(*key)
        return _cpu_engines[key]


def _open_gpu_engine(device: Device, gpu_only: bool) -> Engine:
    from upscaler.engines.gpu.engine import GpuEngine

    with _lock:
        if device not in _gpu_engines:
            _gpu_engines[device] = GpuEngine(device)
            warn_if_software(device.name, gpu_only)
        return _gpu_engines[device]
