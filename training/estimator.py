"""Train the degradation estimator. upscaler/methods/restore/estimator.py runs its export.

python -m training.estimator camera.npy camera-fields.npy drawn.npy -o candidates/estimator.npz
"""

from functools import partial

import numpy as np
import torch
from torch.nn import functional

from training.damage import SMALL
from training.examples import STEPS_PER_LEVEL
from training.model import Backbone, activation_params
from training.optimise import common_options, optimise, starting_weights
from training.patches import PADDED, Examples
from upscaler.methods.restore.networks import LEAK
from upscaler.methods.restore.weights import Arrays

CHANNELS, LAYERS, HIDDEN = 16, 4, 64
CLIPS, PATCHES_PER_CLIP, CANDIDATES = 4, 6, 3
# Among the conditioning.
AMOUNTS, BLOCKY, DRAWN, FIELDS = slice(5), 5, 6, 7
IMPORTANCE = torch.tensor([1, 1, 0.7, 0.6, 0.6])


class DegradationEstimator(torch.nn.Module):
    """Estimates a clip's degradation from each of some patches, and pools them by attention."""

    def __init__(self) -> None:
        super().__init__()
        self.backbone = Backbone(1, CHANNELS, LAYERS, [slice(1)])
        self.thresholds = torch.nn.Parameter(torch.zeros(LAYERS * CHANNELS))
        widths = (2 * CHANNELS + 2, HIDDEN), (HIDDEN, HIDDEN), (HIDDEN, 12)
        self.dense = torch.nn.ModuleList(torch.nn.Linear(*pair) for pair in widths)

    def activation_params(self) -> torch.Tensor:
        thresholds = self.thresholds.view(LAYERS, CHANNELS)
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
        values = self.backbone(patches, params)[:, LAYERS - 1 : 1 - LAYERS, LAYERS - 1 : 1 - LAYERS]
        power = values.square().mean((1, 2)) + 1e-4
        summary = torch.cat([values.mean((1, 2)) / power.sqrt(), power.log() / 2, known], 1)
        for layer in self.dense[:-1]:
            summary = functional.relu(layer(summary))
        estimates, attention_logits = (
            self.dense[-1](summary).view(-1, PATCHES_PER_CLIP, 2, 6).unbind(2)
        )
        return (estimates * attention_logits.softmax(1)).sum(1)

    def export(self) -> dict[str, torch.Tensor]:
        dense = {f"dense{name}": tensor for name, tensor in self.dense.state_dict().items()}
        return self.backbone.export() | dense | {"activation_params": self.activation_params()}


def _busy_patch(clip: np.ndarray, mirror: tuple, rng: np.random.Generator) -> np.ndarray:
    luma = clip[rng.integers(len(clip))]["luma"][..., 0][mirror]
    corners = rng.integers(SMALL - PADDED + 1, size=(CANDIDATES, 2))
    patches = (luma[y : y + PADDED, x : x + PADDED] for y, x in corners)
    return max(patches, key=lambda patch: np.abs(np.diff(patch[::4, ::3])).mean())


def _loss(
    estimator: DegradationEstimator, examples: Examples, rng: np.random.Generator
) -> torch.Tensor:
    patches, features = [], []
    for _ in range(CLIPS):
        clip, mirror = examples.clip(rng), np.s_[:: rng.choice([1, -1]), :: rng.choice([1, -1])]
        own = np.array(
            [_busy_patch(clip, mirror, rng) for _ in range(PATCHES_PER_CLIP)], np.float32
        )
        features.append(truth := clip[0]["features"].copy())
        if not truth[FIELDS] and rng.integers(2):
            own, truth[:2] = own.swapaxes(1, 2), truth[1::-1].copy()
        patches.append(own / STEPS_PER_LEVEL)
    device = estimator.thresholds.device
    truths = torch.from_numpy(np.array(features)).to(device)
    known = truths[:, [BLOCKY, FIELDS]].repeat_interleave(PATCHES_PER_CLIP, 0)
    estimates = estimator(torch.from_numpy(np.concatenate(patches)).to(device)[..., None], known)
    # An amount of zero is rightly estimated by any number below it.
    none = truths[:, AMOUNTS] == 0
    amounts = torch.where(none, estimates[:, AMOUNTS].relu(), estimates[:, AMOUNTS])
    errors = functional.smooth_l1_loss(amounts, truths[:, AMOUNTS], reduction="none", beta=0.1)
    kind = functional.binary_cross_entropy_with_logits(estimates[:, -1], truths[:, DRAWN])
    return (errors * IMPORTANCE.to(device)).sum(1).mean() + kind / 2


def main(arguments: list[str] | None = None) -> None:
    options = common_options(__doc__, steps=16_000).parse_args(arguments)
    torch.manual_seed(options.seed)
    estimator = DegradationEstimator()
    if options.start:
        arrays = starting_weights(options.start)
        if "activation_params" not in arrays:
            raise SystemExit(f"--start {options.start} is not an estimator")
        estimator.load_export(arrays)
    optimise(estimator, partial(_loss, estimator), options)


if __name__ == "__main__":
    main()
