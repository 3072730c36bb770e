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
from upscaler.methods.restore.networks import FEATURES, Arrays

MAX_MEGABYTES = 16
CHANNEL_COUNTS = 16, 32
CHROMA_INPUTS = 16
MAX_ESTIMATOR_LAYERS = 16
_SHIPPED = files("upscaler.methods") / "weights"


def shipped_names() -> list[str]:
    return sorted(file.name[:-4] for file in _SHIPPED.iterdir() if file.name.endswith(".npz"))


def _widened(array: np.ndarray, axis: int, length: int) -> np.ndarray:
    widths = [(0, 0)] * array.ndim
    widths[axis] = 0, max(length - array.shape[axis], 0)
    return np.pad(array, widths)


def upgraded(arrays: Arrays) -> Arrays:
    """Give an older network the inputs that it lacks, with no weight, so that it does as it did."""
    arrays = dict(arrays)
    if "film_hidden_weight" in arrays:
        arrays["film_hidden_weight"] = _widened(arrays["film_hidden_weight"], 1, len(FEATURES))
    if "head" in arrays and arrays["head"].shape[1] == 8:
        arrays["first"] = _widened(arrays["first"], 1, CHROMA_INPUTS)
    return arrays


def _unpacked(data: bytes) -> Arrays:
    stored = np.load(io.BytesIO(data), allow_pickle=False)
    return upgraded({key: array.astype(np.float32) for key, array in stored.items()})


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


def _expected_estimator_shapes(arrays: Arrays) -> dict[str, tuple[int, ...]]:
    """An older estimator has fewer inputs and outputs than the shipped one."""
    shipped = _shipped("estimator")
    layers, channels, hidden = (
        len(arrays["inner"]) + 1,
        len(shipped["first"]),
        len(arrays["dense0.bias"]),
    )
    planes = min(arrays["first"].shape[1], shipped["first"].shape[1])
    summary = min(arrays["dense0.weight"].shape[1], shipped["dense0.weight"].shape[1])
    outputs = min(len(arrays["dense2.bias"]) // 2 * 2, len(shipped["dense2.bias"]))
    shapes = {
        "first": (channels, planes, 3, 3),
        "inner": (min(layers, MAX_ESTIMATOR_LAYERS) - 1, channels, channels, 3, 3),
        "activation_params": (layers, 4, channels),
    }
    for layer, shape in enumerate([(hidden, summary), (hidden, hidden), (outputs, hidden)]):
        shapes |= {f"dense{layer}.weight": shape, f"dense{layer}.bias": shape[:1]}
    return shapes


def _expected_shapes(name: str, arrays: Arrays) -> dict[str, tuple[int, ...]]:
    """A candidate may have another depth and width than the network that it replaces."""
    if name == "estimator":
        return _expected_estimator_shapes(arrays)
    shipped = _shipped(name)
    layers, channels = len(arrays["inner"]) + 1, len(arrays["first"])
    if channels not in CHANNEL_COUNTS or layers < 2:
        raise UpscalerError("a network has 16 or 32 channels, and at least two layers")
    shapes = {
        "first": (channels, *shipped["first"].shape[1:]),
        "inner": (layers - 1, channels, channels, 3, 3),
        "head": (channels, shipped["head"].shape[1]),
        "film_bias": (layers, 2, channels),
    }
    if "film_weight" in shipped:
        hidden = len(shipped["film_hidden_bias"])
        shapes["film_hidden_weight"], shapes["film_hidden_bias"] = (
            (hidden, len(FEATURES)),
            (hidden,),
        )
        shapes["film_weight"] = layers, 2, channels, hidden
        if "routing" in arrays:
            experts = len(arrays["routing"])
            shapes["routing"] = experts, hidden + len(FEATURES)
            shapes |= {f"{key}_experts": (experts, *shapes[key]) for key in ("first", "inner")}
    return shapes


def _checked(name: str, data: bytes) -> Arrays:
    """The engines' kernels check no bounds, so every shape is checked here."""
    try:
        arrays = _unpacked(data)
        expected = _expected_shapes(name, arrays)
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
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
