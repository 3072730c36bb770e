"""Train the network that measures a source's condition. upscaler/methods/restore/estimator.py
reads it.

python -m training.judge camera.npy camera-fields.npy drawn.npy drawn-fields.npy -o judge.npz
"""

import numpy as np
import torch
from torch.nn import functional

from training.damage import SMALL
from training.examples import STEPS_PER_LEVEL
from training.layers import PADDED
from training.model import Trunk, bends_of
from training.optimise import common_options, optimise
from training.patches import Examples

CHANNELS, LAYERS, HIDDEN = 16, 4, 64
CLIPS, PATCHES_PER_CLIP, CANDIDATES = 4, 6, 3
# Among a condition's features.
AMOUNTS, BLOCKY, DRAWN, FIELDS = slice(5), 5, 6, 7
IMPORTANCE = torch.tensor([1, 1, 0.7, 0.6, 0.6])


class Judge(torch.nn.Module):
    """Each patch gives its verdicts, and how much each should count beside other patches'."""

    def __init__(self) -> None:
        super().__init__()
        self.trunk = Trunk(1, CHANNELS, LAYERS, [slice(1)])
        self.thresholds = torch.nn.Parameter(torch.zeros(LAYERS * CHANNELS))
        widths = (2 * CHANNELS + 2, HIDDEN), (HIDDEN, HIDDEN), (HIDDEN, 12)
        self.dense = torch.nn.ModuleList(torch.nn.Linear(*pair) for pair in widths)

    def activation_params(self) -> torch.Tensor:
        thresholds = self.thresholds.view(LAYERS, CHANNELS)
        return bends_of(torch.ones_like(thresholds), thresholds)

    def forward(self, patches: torch.Tensor, known: torch.Tensor) -> torch.Tensor:
        activation_params = self.activation_params().expand(len(patches), -1, -1, -1).contiguous()
        values = self.trunk(patches, activation_params)[
            :, LAYERS - 1 : 1 - LAYERS, LAYERS - 1 : 1 - LAYERS
        ]
        power = values.square().mean((1, 2)) + 1e-4
        summary = torch.cat([values.mean((1, 2)) / power.sqrt(), power.log() / 2, known], 1)
        for layer in self.dense[:-1]:
            summary = functional.relu(layer(summary))
        verdicts, says = self.dense[-1](summary).view(-1, PATCHES_PER_CLIP, 2, 6).unbind(2)
        return (verdicts * says.softmax(1)).sum(1)

    def export(self) -> dict[str, torch.Tensor]:
        dense = {f"dense{name}": tensor for name, tensor in self.dense.state_dict().items()}
        return self.trunk.export() | dense | {"bends": self.activation_params()}


def _busy_patch(clip: np.ndarray, mirror: tuple, rng: np.random.Generator) -> np.ndarray:
    luma = clip[rng.integers(len(clip))]["luma"][..., 0][mirror]
    corners = rng.integers(SMALL - PADDED + 1, size=(CANDIDATES, 2))
    patches = (luma[y : y + PADDED, x : x + PADDED] for y, x in corners)
    return max(patches, key=lambda patch: np.abs(np.diff(patch[::4, ::3])).mean())


def _loss(judge: Judge, examples: Examples, rng: np.random.Generator) -> torch.Tensor:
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
    truths = torch.from_numpy(np.array(features))
    known = truths[:, [BLOCKY, FIELDS]].repeat_interleave(PATCHES_PER_CLIP, 0)
    verdicts = judge(torch.from_numpy(np.concatenate(patches))[..., None], known)
    # An amount of zero is rightly judged by any number below it.
    none = truths[:, AMOUNTS] == 0
    amounts = torch.where(none, verdicts[:, AMOUNTS].relu(), verdicts[:, AMOUNTS])
    errors = functional.smooth_l1_loss(amounts, truths[:, AMOUNTS], reduction="none", beta=0.1)
    kind = functional.binary_cross_entropy_with_logits(verdicts[:, -1], truths[:, DRAWN])
    return (errors * IMPORTANCE).sum(1).mean() + kind / 2


def main() -> None:
    options = common_options(__doc__, steps=16_000).parse_args()
    torch.manual_seed(options.seed)
    judge, examples = Judge(), Examples(options.examples)
    optimise(judge, lambda rng: _loss(judge, examples, rng), options)


if __name__ == "__main__":
    main()
