"""The files of weights: those shipped, or candidates from a folder in their place."""

import hashlib
import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from upscaler.errors import UpscalerError, reason

Arrays = dict[str, np.ndarray]
MAX_MEGABYTES = 16
CHANNEL_COUNTS = 16, 32
_SHIPPED = files("upscaler.methods") / "weights"


def shipped_names() -> list[str]:
    return sorted(file.name[:-4] for file in _SHIPPED.iterdir() if file.name.endswith(".npz"))


def _unpacked(data: bytes) -> Arrays:
    return dict(np.load(io.BytesIO(data), allow_pickle=False))


@cache
def _shipped(name: str) -> Arrays:
    return _unpacked((_SHIPPED / f"{name}.npz").read_bytes())


@cache
def shipped_digest() -> str:
    """Identify the shipped weights, so that chunks made with others can be told."""
    digest = hashlib.sha256()
    for name in shipped_names():
        digest.update((_SHIPPED / f"{name}.npz").read_bytes())
    return digest.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class WeightSet:
    """Each network's arrays, by its name. Candidates are held here, so they reach a cluster."""

    folder: str = ""
    digest: str = ""
    candidates: Mapping[str, Arrays] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Arrays:
        return self.candidates.get(name) or _shipped(name)

    def __str__(self) -> str:
        return self.folder


SHIPPED = WeightSet()


def _expected_shapes(name: str, arrays: Arrays) -> dict[str, tuple[int, ...]]:
    """A candidate may have another depth and width than the network that it replaces."""
    shapes = {key: array.shape for key, array in _shipped(name).items()}
    if name == "estimator":
        return shapes
    layers, channels = len(arrays["inner"]) + 1, len(arrays["first"])
    if channels not in CHANNEL_COUNTS or layers < 2:
        raise UpscalerError("a network has 16 or 32 channels, and at least two layers")
    shapes["first"] = channels, *shapes["first"][1:]
    shapes["inner"] = layers - 1, channels, channels, 3, 3
    shapes["head"] = channels, shapes["head"][1]
    shapes["film_bias"] = layers, 2, channels
    if "film_weight" in shapes:
        shapes["film_weight"] = layers, 2, channels, shapes["film_weight"][-1]
    return shapes


def _checked(name: str, data: bytes) -> Arrays:
    """The engines' kernels check no bounds, so every shape is checked here."""
    try:
        arrays = {key: array.astype(np.float32) for key, array in _unpacked(data).items()}
        expected = _expected_shapes(name, arrays)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise UpscalerError("it is not a network that training exported") from None
    if {key: array.shape for key, array in arrays.items()} != expected:
        raise UpscalerError(f"its arrays do not have the shapes of a {name} network")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise UpscalerError("it holds numbers that are not finite")
    return arrays


def load_candidates(folder: str) -> WeightSet:
    """Read the files in `folder` that are named as shipped ones are."""
    candidates, digest = {}, hashlib.sha256()
    for name in shipped_names():
        path = Path(folder).expanduser() / f"{name}.npz"
        try:
            if not path.is_file():
                continue
            if path.stat().st_size > MAX_MEGABYTES * 2**20:
                raise UpscalerError(f"it is larger than the limit of {MAX_MEGABYTES} MiB")
            data = path.read_bytes()
            candidates[name] = _checked(name, data)
        except (OSError, UpscalerError) as error:
            raise UpscalerError(reason(error)).about(path) from error
        digest.update(name.encode() + data)
    if not candidates:
        message = "it is not a folder with weights such as camera.npz or chroma.npz"
        raise UpscalerError(message).about(folder)
    return WeightSet(folder, digest.hexdigest(), candidates)
