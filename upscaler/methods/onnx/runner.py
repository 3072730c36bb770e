"""Running a model on the best execution provider that works, and on the next when one fails."""

import logging
from functools import cache, lru_cache

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.methods.onnx.model import Model
from upscaler.methods.onnx.runtime import (
    PROCESSOR,
    Session,
    installed_providers,
    library,
    open_session,
)

FOR_A_GPU = (
    "for a GPU, replace the onnxruntime package with onnxruntime-gpu[cuda,cudnn] (NVIDIA), "
    "onnxruntime-directml (any, on Windows), onnxruntime-migraphx (AMD) or onnxruntime-openvino "
    "(Intel)"
)

log = logging.getLogger("upscaler")
_failed: set[tuple[Model, str]] = set()
"""Providers that are not tried again for a model, though the player rebuilds at each size."""


@lru_cache(maxsize=2)
def _session(model: Model, threads: int, provider: str, _shape: tuple[int, ...]) -> Session:
    """DirectML gets one for each shape, since it is fast only at the first that it meets."""
    if problem := model.problem():
        raise UpscalerError(f"this machine {problem}")
    return open_session(model, threads, provider)


@cache
def _announce(name: str, provider: str, may_use_gpu: bool) -> None:
    lacks_a_package = may_use_gpu and installed_providers() == [PROCESSOR]
    log.info("%s runs on %s%s", name, provider, f"; {FOR_A_GPU}" if lacks_a_package else "")


class ModelRunner:
    """Enlarges tiles with a model."""

    def __init__(self, model: Model, threads: int, may_use_gpu: bool) -> None:
        self._model, self._threads, self._may_use_gpu = model, threads, may_use_gpu
        usable = installed_providers() if may_use_gpu else [PROCESSOR]
        self._providers = [name for name in usable if (model, name) not in _failed]
        self._options = library().RunOptions()

    def run(self, frames: np.ndarray) -> np.ndarray:
        """Return the middle frame, enlarged. A MemoryError is left to the caller."""
        while True:
            try:
                return self._run_on(self._providers[0], frames)
            except MemoryError:
                # A session keeps all the memory that it has ever taken.
                _session.cache_clear()
                raise
            except UpscalerError as error:
                self.fall_back(error)

    def fall_back(self, error: UpscalerError) -> None:
        """Go on to the next provider, or raise the error if there is none."""
        if self._options.terminate or len(self._providers) == 1:
            raise error.about(self._model) from None
        provider = self._providers.pop(0)
        _session.cache_clear()
        _failed.add((self._model, provider))
        log.warning(
            "%s cannot run on %s (%s); trying %s", self._model, provider, error, self._providers[0]
        )

    def stop(self) -> None:
        """From any thread."""
        self._options.terminate = True

    def _run_on(self, provider: str, frames: np.ndarray) -> np.ndarray:
        model = self._model
        session = _session(
            model, self._threads, provider, frames.shape if "Dml" in provider else ()
        )
        made = model.layout.unpack(session.run(model.layout.pack(frames), self._options))
        if made.shape[1:] != tuple(map(model.sizing.output_side, frames.shape[2:])):
            raise UpscalerError(f"it does not enlarge every size by {model.sizing.factor}")
        made = made.astype(np.float32, copy=False)
        if not np.isfinite(made).all():
            raise UpscalerError("its result is not finite; if it is a float16 model, try float32")
        _announce(model.name, provider, self._may_use_gpu)
        return made
