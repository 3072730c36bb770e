"""ONNX Runtime: opening a model on an execution provider, and running it."""

import io
import os
import re
import tempfile
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.methods.user_file import UserFile
from upscaler.system.processor import available_threads

PROCESSOR = "CPUExecutionProvider"
# The best first. TensorRT is left out, as it takes minutes to prepare each new size.
PROVIDERS = [
    f"{name}ExecutionProvider"
    for name in ("CUDA", "MIGraphX", "ROCM", "Dml", "CoreML", "OpenVINO", "CPU")
]
_OPTIONS = {
    # Otherwise it takes the first adapter, which in a laptop is the weaker.
    "DmlExecutionProvider": {"performance_preference": "high_performance", "device_filter": "gpu"},
    # The older format takes no float16.
    "CoreMLExecutionProvider": {"ModelFormat": "MLProgram"},
    # Otherwise it takes the processor.
    "OpenVINOExecutionProvider": {"device_type": "AUTO:GPU,CPU"},
}
_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_OUT_OF_MEMORY = re.compile(
    "bad.?alloc|failed to allocate|out.?of.?memory|alloc_failed|8007000E", re.I
)
_WARNINGS, _FATAL_ONLY = 2, 4
_STDERR = 2
_LOG_PREFIX = re.compile(r"\x1b\[[\d;]*m|\0|^.*?\[\w:onnxruntime[^\]]*\]", re.MULTILINE)


def library() -> Any:
    # Its builds otherwise keep an identifier on disk, and report each model's use to its makers.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except ImportError:
        raise UpscalerError(
            'models need ONNX Runtime: install the "models" extra, as the README shows'
        ) from None
    onnxruntime.set_default_logger_severity(_FATAL_ONLY)
    return onnxruntime


def _cause(error: object) -> str:
    return " ".join(str(error).rpartition(" : ")[2].split())[:300]


@dataclass(frozen=True)
class Session:
    """An ONNX Runtime session on one provider."""

    native: Any

    def input_shape(self) -> list[int | None]:
        """None stands for a free length."""
        inputs = self.native.get_inputs()
        if len(inputs) != 1:
            raise UpscalerError(
                f"it takes {len(inputs)} inputs, and we have only a picture to give"
            )
        if inputs[0].type not in _TYPES:
            raise UpscalerError(f"it takes a {inputs[0].type}, not float32 or float16")
        return [n if isinstance(n, int) and n > 0 else None for n in inputs[0].shape]

    def run(self, tensor: np.ndarray, options: Any = None) -> np.ndarray:
        given, made = self.native.get_inputs()[0], self.native.get_outputs()[0]
        feed = {given.name: np.ascontiguousarray(tensor, _TYPES[given.type])}
        try:
            return self.native.run([made.name], feed, options)[0]
        except MemoryError:
            raise
        except Exception as error:  # Its errors share no other base.
            if _OUT_OF_MEMORY.search(str(error)):
                raise MemoryError from error
            raise UpscalerError(f"the model failed: {_cause(error)}") from error


def installed_providers() -> list[str]:
    return [name for name in PROVIDERS if name in library().get_available_providers()]


@cache
def _load_cuda_libraries() -> None:
    """Those that pip installed are not on the system's path."""
    # It prints its complaints, and standard output may be carrying video or JSON.
    with suppress(Exception), redirect_stdout(io.StringIO()):
        library().preload_dlls()


def _native_session(file: UserFile, threads: int, provider: str, severity: int) -> Any:
    runtime = library()
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, severity
    # Idle threads would take the processor from the decoder and the encoder.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    # DirectML cannot work with planned memory.
    options.enable_mem_pattern = not provider.startswith("Dml")
    if provider.startswith("CUDA"):
        _load_cuda_libraries()
    providers = [(name, _OPTIONS.get(name, {})) for name in dict.fromkeys([provider, PROCESSOR])]
    runtime.set_default_logger_severity(severity)
    try:
        return runtime.InferenceSession(file.path, options, providers, enable_fallback=0)
    finally:
        runtime.set_default_logger_severity(_FATAL_ONLY)


def _logged_cause(file: UserFile, provider: str) -> str:
    """Try again, with the log on. A provider that lacks a library says so nowhere else."""
    with tempfile.TemporaryFile() as captured, suppress(Exception):
        stderr = os.dup(_STDERR)
        try:
            os.dup2(captured.fileno(), _STDERR)
            _native_session(file, 1, provider, _WARNINGS)
        finally:
            os.dup2(stderr, _STDERR)
            os.close(stderr)
        captured.seek(0)
        first_line, *_ = _LOG_PREFIX.sub("", captured.read().decode(errors="replace")).splitlines()
        return _cause(first_line)
    return "it gave no reason"


def open_session(file: UserFile, threads: int, provider: str) -> Session:
    """Open a model on that provider and no other. The error is the bare cause."""
    try:
        native = _native_session(file, threads, provider, _FATAL_ONLY)
    except Exception as error:
        raise UpscalerError(_cause(error)) from error
    if provider not in native.get_providers():
        raise UpscalerError(_logged_cause(file, provider))
    return Session(native)


def trial_session(file: UserFile) -> Session:
    """Open a model to find its shapes: on the processor if possible, which starts soonest."""
    causes = []
    for provider in sorted(installed_providers(), key=lambda name: name != PROCESSOR):
        try:
            return open_session(file, available_threads(), provider)
        except UpscalerError as error:
            causes.append(error)
    raise UpscalerError(f"not an ONNX model that can be run ({causes[0]})")
