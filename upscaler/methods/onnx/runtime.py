"""ONNX Runtime: opening a model on the best device, and running it on a tile."""

import logging
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.methods.user_file import UserFile

PROCESSOR = "CPUExecutionProvider"
# The best first. TensorRT is left out, as it takes minutes to prepare each new size.
PROVIDERS = [
    f"{name}ExecutionProvider"
    for name in ("CUDA", "MIGraphX", "ROCM", "Dml", "CoreML", "OpenVINO", "CPU")
]
FOR_A_GPU = (
    "for a GPU, replace the onnxruntime package with onnxruntime-gpu (NVIDIA), "
    "onnxruntime-directml (any, on Windows), onnxruntime-migraphx (AMD) or onnxruntime-openvino "
    "(Intel)"
)
_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}
_OUT_OF_MEMORY = re.compile(
    "bad.?alloc|failed to allocate|out.?of.?memory|alloc_failed|8007000E", re.I
)
_FATAL_ONLY = 4

log = logging.getLogger("upscaler")


def library() -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise UpscalerError(
            'models need ONNX Runtime: install the "models" extra, as the README shows'
        ) from None
    onnxruntime.set_default_logger_severity(_FATAL_ONLY)
    return onnxruntime


def _cause(error: Exception) -> str:
    return " ".join(str(error).rpartition(" : ")[2].split())[:300]


@dataclass(frozen=True)
class Session:
    """An ONNX Runtime session on one provider."""

    file: UserFile
    native: Any

    @property
    def provider(self) -> str:
        return self.native.get_providers()[0]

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
            raise UpscalerError(f"the model failed: {_cause(error)}").about(self.file) from error


@lru_cache(maxsize=4)
def open_session(file: UserFile, threads: int) -> Session:
    runtime = library()
    if problem := file.problem():
        raise UpscalerError(f"this machine {problem}")
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, _FATAL_ONLY
    # Idle threads would take the processor from the decoder and the encoder.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    installed = [name for name in PROVIDERS if name in runtime.get_available_providers()]
    for first, provider in enumerate(installed):
        # DirectML cannot work with planned memory.
        options.enable_mem_pattern = not provider.startswith("Dml")
        try:
            native = runtime.InferenceSession(
                file.path, options, installed[first:], enable_fallback=0
            )
            return Session(file, native)
        except Exception as error:
            cause = _cause(error)
    raise UpscalerError(f"not an ONNX model that can be run ({cause})").about(file)


@cache
def announce(name: str, provider: str) -> None:
    if provider != PROCESSOR:
        log.info("%s runs on %s", name, provider)
    elif unused := set(PROVIDERS[:-1]) & set(library().get_available_providers()):
        log.warning("%s runs on %s, since %s did not start", name, provider, ", ".join(unused))
    else:
        log.info("%s runs on %s; %s", name, provider, FOR_A_GPU)
