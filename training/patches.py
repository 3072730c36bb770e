"""Batches of patches from files of examples."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from training.examples import STEPS_PER_LEVEL
from training.history import SMALL
from upscaler.methods.restore.networks import FEATURES

SIDE = 48
"""Of a patch's output. Its input is a pixel larger all round."""
PADDED = SIDE + 2
Patch = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Inputs, the truth and the conditioning."""
# How far off the survey may be.
ESTIMATE_ERRORS = {
    "blur across": 0.06,
    "blur down": 0.06,
    "halo": 0.16,
    "noise": 0.22,
    "coding error": 0.14,
    "coarseness across": 0.16,
    "coarseness down": 0.16,
}
SHARED_BLUR_ERROR = 0.09
AMOUNTS = [FEATURES.index(name) for name in ESTIMATE_ERRORS]
KINDS_OF_WEAR = [FEATURES.index(name) for name in ("band limit", "dot crawl", "aliasing")]
# The chance that the survey half sees a kind of wear that is not there.
FALSE_ALARMS = 0.04
_TRANSPOSED = [
    FEATURES.index(re.sub("across|down", lambda m: "down" if m[0] == "across" else "across", name))
    for name in FEATURES
]


def transposed(features: np.ndarray) -> np.ndarray | None:
    """Return the conditioning of a transposed picture, or None if its damage follows the rows."""
    if features[[FEATURES.index("fields"), *KINDS_OF_WEAR]].any():
        return None
    swapped = features[_TRANSPOSED]
    subsampling = slice(
        FEATURES.index("subsampling across"), FEATURES.index("subsampling down") + 1
    )
    swapped[subsampling] = features[subsampling]
    return swapped


def _misjudged(features: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    count = len(features)
    errors = rng.normal(0, list(ESTIMATE_ERRORS.values()), (count, len(AMOUNTS)))
    errors[:, :2] += rng.normal(0, SHARED_BLUR_ERROR, (count, 1))
    features[:, AMOUNTS] = (features[:, AMOUNTS] + errors).clip(0)
    kinds = features[:, KINDS_OF_WEAR]
    doubt = rng.random(kinds.shape) ** 3 * 0.6
    alarms = rng.random(kinds.shape) < FALSE_ALARMS
    features[:, KINDS_OF_WEAR] = np.where(kinds, 1 - doubt, alarms * doubt)
    return features


class Examples:
    """Memory-mapped files of examples, from which batches of patches are cut."""

    def __init__(self, paths: list[Path]) -> None:
        self.files = [np.load(path, "r").view(np.ndarray) for path in paths]

    def clip(self, rng: np.random.Generator) -> np.ndarray:
        file = self.files[rng.integers(len(self.files))]
        return file[rng.integers(len(file))]

    def batch(
        self, cut: Callable[..., Patch | None], count: int, rng: np.random.Generator
    ) -> list[torch.Tensor]:
        patches: list[Patch] = []
        while len(patches) < count:
            clip = self.clip(rng)
            if patch := cut(clip[rng.integers(len(clip))], rng):
                patches.append(patch)
        inputs, truths, features = (np.array(p, np.float32) for p in zip(*patches, strict=True))
        features = _misjudged(features, rng)
        return [torch.from_numpy(a) for a in (inputs / STEPS_PER_LEVEL, truths, features)]


def is_worth_training_on(samples: np.ndarray, rng: np.random.Generator) -> bool:
    """Flat patches teach little, so most are passed over."""
    return rng.random() < 0.2 + np.abs(np.diff(samples[::5])).mean() / (3 * STEPS_PER_LEVEL)


def luma_patch(example: np.void, rng: np.random.Generator) -> Patch | None:
    """Mirrored, transposed and run backwards at random."""
    inputs, truth, features = example["luma"], example["true_luma"], example["features"]
    mirror_x, mirror_y, transpose, backwards = rng.integers(2, size=4)
    # A tape's overshoot trails its edges.
    mirror_x = mirror_x and not features[FEATURES.index("band limit")]
    flips = np.s_[:: -1 if mirror_y else 1, :: -1 if mirror_x else 1]
    inputs, truth = inputs[flips], truth[flips]
    if transpose and (swapped := transposed(features)) is not None:
        inputs, truth, features = inputs.transpose(1, 0, 2), truth.T, swapped
    y, x = rng.integers(SMALL - PADDED, size=2)
    inputs = inputs[y : y + PADDED, x : x + PADDED]
    if not is_worth_training_on(inputs[..., 0], rng):
        return None
    order = ([0, 2, 1, 4, 3] if backwards else [0, 1, 2, 3, 4])[: inputs.shape[2]]
    return inputs[..., order], truth[2 * y + 2 :, 2 * x + 2 :][: 2 * SIDE, : 2 * SIDE], features


def single_frame_patch(example: np.void, rng: np.random.Generator) -> Patch | None:
    """Cut a patch of luma without its neighbours."""
    patch = luma_patch(example, rng)
    return patch and (patch[0][..., :1], *patch[1:])


def chroma_patch(example: np.void, rng: np.random.Generator) -> Patch | None:
    """Cb, Cr and luma, each as the four samples of a 2x2 block, and chroma's differences."""
    y, x = 2 * rng.integers(SMALL // 2 - PADDED + 1, size=2)
    area = np.s_[..., y : y + 2 * PADDED, x : x + 2 * PADDED]
    chroma, truth = example["chroma"][area], example["true_chroma"][area][:, 2:-2, 2:-2]
    if not (example["coloured"] and is_worth_training_on(2 * chroma[0], rng)):
        return None
    swap, mirror_y, order = 1 - 2 * rng.integers(2, size=3)
    differences = example["chroma_differences"][area].reshape(PADDED, 2, PADDED, 2)
    differences = differences[::mirror_y, ::order, :, ::swap].swapaxes(1, 2)
    planes = np.array([*chroma[::swap], example["luma"][..., 0][area]])[:, ::mirror_y]
    blocks = planes.reshape(3, PADDED, 2, PADDED, 2).transpose(1, 3, 0, 2, 4)
    inputs = np.dstack([each.reshape(PADDED, PADDED, -1) for each in (blocks, differences)])
    return inputs, truth[::swap, ::mirror_y], example["features"]
