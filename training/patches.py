"""Batches of patches from files of examples."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from training.damage import SMALL
from training.examples import STEPS_PER_LEVEL

SIDE = 48
"""Of a patch's output. Its input is a pixel larger all round."""
PADDED = SIDE + 2
Patch = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Inputs, the truth and the conditioning."""
# How far off the survey may be, for the blur across and down, halo, noise and damage.
ESTIMATE_ERRORS = np.array([0.06, 0.06, 0.16, 0.22, 0.14], np.float32)
SHARED_BLUR_ERROR = 0.09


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
        errors = rng.normal(0, ESTIMATE_ERRORS, (count, len(ESTIMATE_ERRORS)))
        errors[:, :2] += rng.normal(0, SHARED_BLUR_ERROR, (count, 1))
        features[:, :5] = (features[:, :5] + errors).clip(0)
        return [torch.from_numpy(a) for a in (inputs / STEPS_PER_LEVEL, truths, features)]


def is_worth_training_on(samples: np.ndarray, rng: np.random.Generator) -> bool:
    """Flat patches teach little, so most are passed over."""
    return rng.random() < 0.2 + np.abs(np.diff(samples[::5])).mean() / (3 * STEPS_PER_LEVEL)


def luma_patch(example: np.void, rng: np.random.Generator) -> Patch | None:
    """Mirrored, transposed and run backwards at random."""
    inputs, truth, features = example["luma"], example["true_luma"], example["features"].copy()
    fields = inputs.shape[2] > 3
    mirror_x, mirror_y, transpose, backwards = rng.integers(2, size=4)
    flips = np.s_[:: -1 if mirror_y else 1, :: -1 if mirror_x else 1]
    inputs, truth = inputs[flips], truth[flips]
    if transpose and not fields:
        inputs, truth, features[:2] = inputs.transpose(1, 0, 2), truth.T, features[1::-1].copy()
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
    """Cb, Cr and luma, each as the four samples of a 2x2 block."""
    y, x = 2 * rng.integers(SMALL // 2 - PADDED + 1, size=2)
    area = np.s_[..., y : y + 2 * PADDED, x : x + 2 * PADDED]
    chroma, truth = example["chroma"][area], example["true_chroma"][area][:, 2:-2, 2:-2]
    if not (example["coloured"] and is_worth_training_on(2 * chroma[0], rng)):
        return None
    swap, mirror_y = 1 - 2 * rng.integers(2, size=2)
    planes = np.array([*chroma[::swap], example["luma"][..., 0][area]])[:, ::mirror_y]
    blocks = planes.reshape(3, PADDED, 2, PADDED, 2).transpose(1, 3, 0, 2, 4)
    return blocks.reshape(PADDED, PADDED, 12), truth[::swap, ::mirror_y], example["features"]
