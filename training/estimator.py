"""Train the degradation estimator. upscaler/methods/restore/estimator.py runs its export.

python -m training.estimator camera.npy camera-fields.npy drawn.npy -o candidates/estimator.npz
"""

from functools import partial

import numpy as np
import torch
from torch.nn import functional

from training.examples import STEPS_PER_LEVEL
from training.history import SMALL
from training.model import Backbone, activation_params
from training.optimise import common_options, optimise, starting_weights
from training.patches import PADDED, Examples, transposed
from upscaler.methods.restore.estimator import ESTIMATED, PLANES, known_of_source
from upscaler.methods.restore.networks import FEATURES, LEAK, Arrays

CHANNELS, LAYERS, HIDDEN = 16, 5, 96
CLIPS, PATCHES_PER_CLIP, CANDIDATES = 6, 4, 3
KNOWN = len(known_of_source(False, False, (1, 1), 480))
# For each amount: its importance, and the quantile to estimate. The lower one for blur makes the
# networks sharpen less where the estimator is unsure.
AMOUNTS = {
    "blur across": (1.0, 0.42),
    "blur down": (1.0, 0.42),
    "halo": (0.6, 0.5),
    "noise": (0.7, 0.5),
    "coding error": (0.6, 0.5),
    "coarseness across": (0.5, 0.5),
    "coarseness down": (0.5, 0.5),
}
KIND_IMPORTANCE = 0.6
# The share of sources that are stills, or show only still frames.
WITHOUT_NEIGHBOURS = 0.12
# The examples have no size of their own. One that was enlarged, or is soft enough to be reduced,
# is more often given a large one.
LINES = 144, 240, 288, 360, 480, 576, 720
LINES_IF_SOFT = 0.01, 0.1, 0.05, 0.14, 0.35, 0.2, 0.15
LINES_OTHERWISE = 0.06, 0.2, 0.1, 0.1, 0.3, 0.2, 0.04


class DegradationEstimator(torch.nn.Module):
    """Estimates a clip's degradation from each of some patches, and pools them by attention."""

    def __init__(self, layers: int = LAYERS, hidden: int = HIDDEN) -> None:
        super().__init__()
        self.layers = layers
        self.backbone = Backbone(PLANES, CHANNELS, layers, [slice(1)])
        self.thresholds = torch.nn.Parameter(torch.zeros(layers * CHANNELS))
        widths = (2 * CHANNELS + KNOWN, hidden), (hidden, hidden), (hidden, 2 * len(ESTIMATED))
        self.dense = torch.nn.ModuleList(torch.nn.Linear(*pair) for pair in widths)

    def activation_params(self) -> torch.Tensor:
        thresholds = self.thresholds.view(self.layers, CHANNELS)
        return activation_params(torch.ones_like(thresholds), thresholds)

    def load_export(self, arrays: Arrays) -> None:
        self.backbone.load_export(arrays)
        dense = {
            k.removeprefix("dense"): torch.tensor(v) for k, v in arrays.items() if "dense" in k
        }
        self.dense.load_state_dict(dense)
        _, upper_offsets, _, lower_offsets = torch.tensor(arrays["activation_params"]).unbind(1)
        self.thresholds.data = (upper_offsets - lower_offsets).flatten() / (1 - LEAK)

    def forward(self, patches: torch.Tensor, known: torch.Tensor) -> torch.Tensor:
        params = self.activation_params().expand(len(patches), -1, -1, -1).contiguous()
        valid = slice(self.layers - 1, 1 - self.layers)
        values = self.backbone(patches, params)[:, valid, valid]
        power = values.square().mean((1, 2)) + 1e-4
        summary = torch.cat([values.mean((1, 2)) / power.sqrt(), power.log() / 2, known], 1)
        for layer in self.dense[:-1]:
            summary = functional.relu(layer(summary))
        estimates, attention_logits = (
            self.dense[-1](summary).view(-1, PATCHES_PER_CLIP, 2, len(ESTIMATED)).unbind(2)
        )
        return (estimates * attention_logits.softmax(1)).sum(1)

    def export(self) -> dict[str, torch.Tensor]:
        dense = {f"dense{name}": tensor for name, tensor in self.dense.state_dict().items()}
        return self.backbone.export() | dense | {"activation_params": self.activation_params()}


def _busy_patch(clip: np.ndarray, mirror: tuple, rng: np.random.Generator) -> np.ndarray:
    planes = clip[rng.integers(len(clip))]["luma"][..., :PLANES][mirror]
    corners = rng.integers(SMALL - PADDED + 1, size=(CANDIDATES, 2))
    patches = (planes[y : y + PADDED, x : x + PADDED] for y, x in corners)
    return max(patches, key=lambda patch: np.abs(np.diff(patch[::4, ::3, 0])).mean())


def _source(examples: Examples, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return a clip's patches, what is known of it, and its conditioning."""
    clip, mirror = examples.clip(rng), np.s_[:: rng.choice([1, -1]), :: rng.choice([1, -1])]
    patches = np.array([_busy_patch(clip, mirror, rng) for _ in range(PATCHES_PER_CLIP)], "f")
    if rng.random() < WITHOUT_NEIGHBOURS:
        patches[..., 1:] = 0
    features, resolution = clip[0]["features"], clip[0]["resolution"]
    if rng.integers(2) and (swapped := transposed(features)) is not None:
        patches, features, resolution = patches.swapaxes(1, 2), swapped, resolution[::-1]
    is_soft = clip[0]["enlarged"] or min(resolution) < 1
    lines = rng.choice(LINES, p=LINES_IF_SOFT if is_soft else LINES_OTHERWISE)
    blocky, fields = (features[FEATURES.index(name)] for name in ("blocky", "fields"))
    return patches / STEPS_PER_LEVEL, known_of_source(blocky, fields, resolution, lines), features


def _amount_loss(estimates: torch.Tensor, truths: torch.Tensor, quantile: float) -> torch.Tensor:
    # An amount of zero is rightly estimated by any number below it.
    estimates = torch.where(truths == 0, estimates.relu(), estimates)
    errors = functional.smooth_l1_loss(estimates, truths, reduction="none", beta=0.1)
    return (errors * 2 * torch.where(estimates < truths, quantile, 1 - quantile)).mean()


def _loss(
    estimator: DegradationEstimator, examples: Examples, rng: np.random.Generator
) -> torch.Tensor:
    sources = zip(*(_source(examples, rng) for _ in range(CLIPS)), strict=True)
    device = estimator.thresholds.device
    patches, known, features = (torch.from_numpy(np.array(each)).to(device) for each in sources)
    estimates = estimator(patches.flatten(0, 1), known.repeat_interleave(PATCHES_PER_CLIP, 0))
    losses = []
    for name, estimate in zip(ESTIMATED, estimates.T, strict=True):
        truth = features[:, FEATURES.index(name)]
        if name in AMOUNTS:
            importance, quantile = AMOUNTS[name]
            losses.append(importance * _amount_loss(estimate, truth, quantile))
        else:
            loss = functional.binary_cross_entropy_with_logits(estimate, truth)
            losses.append(KIND_IMPORTANCE * loss)
    return torch.stack(losses).sum()


def main(arguments: list[str] | None = None) -> None:
    options = common_options(__doc__, steps=20_000).parse_args(arguments)
    torch.manual_seed(options.seed)
    estimator = DegradationEstimator()
    if options.start:
        arrays = starting_weights(options.start)
        if "activation_params" not in arrays:
            raise SystemExit(f"--start {options.start} is not an estimator")
        estimator = DegradationEstimator(len(arrays["inner"]) + 1, len(arrays["dense0.bias"]))
        estimator.load_export(arrays)
    optimise(estimator, partial(_loss, estimator), options)


if __name__ == "__main__":
    main()
