"""Choosing an engine. Each is loaded on first use and then shared by the whole process."""

import logging
from dataclasses import dataclass, replace
from numbers import Integral
from threading import Lock
from typing import Literal, get_args

from upscaler.engines.gpu.devices import (
    NO_BINDINGS,
    TRY_THE_PROCESSOR,
    Device,
    has_bindings,
    is_software,
    list_devices,
)
from upscaler.engines.interface import Engine, Pipeline
from upscaler.errors import GpuError, TooLargeForGpuError, UpscalerError, UsageError, unknown
from upscaler.methods.method import MethodSpec
from upscaler.methods.scale_plan import ScalePlan
from upscaler.system.host import may_have_a_gpu
from upscaler.system.processor import available_threads, processor_name

Backend = Literal["auto", "gpu", "cpu"]
MAX_THREADS = 1024

log = logging.getLogger("upscaler")
_engines: dict[Device | int, Engine] = {}
_lock = Lock()


@dataclass(frozen=True)
class BackendSpec:
    backend: str = "auto"
    device: int | None = None
    threads: int | None = None
    gpu_only: bool = False
    """The processor cannot stand in."""

    def __post_init__(self) -> None:
        if self.backend not in get_args(Backend):
            raise unknown("backend", self.backend, get_args(Backend))
        threads = 1 if self.threads is None else self.threads
        if not isinstance(threads, Integral) or not 1 <= int(threads) <= MAX_THREADS:
            raise UsageError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads!r}")
        if not isinstance(self.device, Integral | None):
            raise UsageError(f"a device is named by its number, not by {self.device!r}")
        if self.backend == "cpu" and self.device is not None:
            raise UsageError(
                "--device names an OpenGL device, so it does not go with --backend cpu"
            )

    @property
    def is_automatic(self) -> bool:
        return self.backend == "auto" and self.device is None

    def may_fall_back(self, error: GpuError) -> bool:
        """Whether the processor takes over. A device that was asked for fails in the open."""
        return not self.gpu_only and (self.is_automatic or isinstance(error, TooLargeForGpuError))

    def for_method(self, choice: MethodSpec) -> "BackendSpec":
        """A model picks its own device, and is finished on the processor. A shader needs OpenGL."""
        if choice.method.engine == "cpu":
            return BackendSpec("cpu", threads=self.threads)
        if choice.method.engine == "gpu":
            if self.backend == "cpu":
                raise UsageError(
                    f"{choice.method.name} needs OpenGL, so it cannot use --backend cpu"
                )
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

    def describe(self) -> str:
        device = self.gl_device()
        return (
            f"gpu ({device.name})"
            if device
            else f"cpu ({processor_name(self.threads or available_threads())})"
        )

    def open(self) -> Engine:
        with _lock:
            key = self.gl_device() or int(self.threads or available_threads())
            if key not in _engines:
                _engines[key] = _start(key)
                if isinstance(key, Device):
                    warn_if_software(key.name, self.gpu_only)
            return _engines[key]

    def build(self, plan: ScalePlan) -> Pipeline:
        try:
            return self.open().build(plan)
        except GpuError as error:
            if not self.may_fall_back(error):
                raise
            log.warning("%s", fallback_warning(error))
            return BackendSpec("cpu", threads=self.threads).build(plan)


def warn_if_software(renderer: str, gpu_only: bool) -> None:
    if is_software(renderer):
        advice = (
            "shaders need OpenGL, and are slow on it" if gpu_only else "--backend cpu is faster"
        )
        log.warning("%s is a software renderer; %s", renderer, advice)


def fallback_warning(error: GpuError) -> str:
    return f"{str(error).removesuffix(TRY_THE_PROCESSOR)}; scaling on the processor instead"


def _start(device_or_threads: Device | int) -> Engine:
    if isinstance(device_or_threads, int):
        from upscaler.engines.cpu.engine import CpuEngine

        return CpuEngine(device_or_threads)
    from upscaler.engines.gpu.engine import GpuEngine

    return GpuEngine(device_or_threads)
