"""What a model takes and gives, found by trying it on small pictures."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.methods.onnx.runtime import Session, library, open_session
from upscaler.methods.user_file import UserFile
from upscaler.system.processor import available_threads

MAX_MEGABYTES, MAX_FACTOR = 2048, 16
TRIAL_SIDE = 64
MULTIPLES = 1, 2, 4, 8, 16, 32, 64


@dataclass(frozen=True)
class Model(UserFile):
    """An ONNX model, with the shapes that it takes and its factor."""

    channels: int = 3
    channels_last: bool = False
    fixed: tuple[int | None, int | None] = (None, None)
    """The height and the width, where it takes only one."""
    multiple: int = 1
    """Of which a free side must be."""
    factor: int = 1

    def run(self, session: Session, planes: np.ndarray, options: Any = None) -> np.ndarray:
        """From channels by rows by columns, to the same."""
        tensor = planes.transpose(1, 2, 0) if self.channels_last else planes
        result = session.run(tensor[None], options)
        if not isinstance(result, np.ndarray) or result.ndim != 4 or result.dtype.kind != "f":
            raise UpscalerError("its output is not a picture of floats").about(self)
        return result[0].transpose(2, 0, 1) if self.channels_last else result[0]


def _factor(model: Model, session: Session, extra: int) -> int:
    shape = model.channels, *(side or TRIAL_SIDE + extra for side in model.fixed)
    made = model.run(session, np.full(shape, 0.5, np.float32)).shape
    factor = made[1] // shape[1]
    if made != (shape[0], factor * shape[1], factor * shape[2]) or not 0 < factor <= MAX_FACTOR:
        raise UpscalerError(
            f"it turns channels, rows and columns of {shape} into {made}; it must keep the "
            f"channels, and enlarge both sides by one whole factor of at most {MAX_FACTOR}"
        )
    return factor


def _tried(model: Model, session: Session) -> Model:
    factor = _factor(model, session, 0)
    for multiple in () if all(model.fixed) else MULTIPLES:
        with suppress(UpscalerError):
            if _factor(model, session, multiple) == factor:
                return replace(model, factor=factor, multiple=multiple)
    if not all(model.fixed):
        return replace(model, factor=factor, fixed=tuple(n or TRIAL_SIDE for n in model.fixed))  # type: ignore[arg-type]
    return replace(model, factor=factor)


def _inspected(file: UserFile) -> Model:
    session = open_session(file, available_threads())
    shape, unknown = session.input_shape(), Model(file.name, file.path, file.digest)
    if len(shape) == 4 and shape[0] in (1, None):
        _, a, b, c = shape
        if a in (1, 3):
            return _tried(replace(unknown, channels=a, fixed=(b, c)), session)
        if c in (1, 3):
            return _tried(replace(unknown, channels=c, channels_last=True, fixed=(a, b)), session)
        if a is None:
            with suppress(UpscalerError):
                return _tried(replace(unknown, channels=3, fixed=(b, c)), session)
            return _tried(replace(unknown, channels=1, fixed=(b, c)), session)
    lengths = " x ".join(str(length or "any") for length in shape)
    raise UpscalerError(f"its input is {lengths}, not one picture of 1 or 3 channels")


def load_model(name: str) -> Model:
    file = UserFile.named(name, MAX_MEGABYTES)
    try:
        library()
        return _inspected(file)
    except UpscalerError as error:
        raise error.about(name) from None
