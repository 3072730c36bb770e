"""Train one set of `restore` weights. The same command carries on from its checkpoint.

python -m training.single_frame.train PICTURES --source clean -o clean.npz
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from training.single_frame.pairs import Pair, clean_pairs, compressed_pairs, load_pictures

CHANNELS = [1, 16, 16, 16, 16, 16, 16, 4]
MARGIN = len(CHANNELS) - 1
PATCH = 62
BATCH = 12
LEVELS_PER_UNIT = 64
FULL_PRECISION_FROM = 0.95
LEAK = 0.125


class Network(torch.nn.Module):
    """Unpadded 3x3 layers with leaky ReLU. The last gives four corrections to each source pixel."""

    def __init__(self) -> None:
        super().__init__()
        # Kernels are stored as matrices because Muon orthogonalises matrices.
        self.matrices = torch.nn.ParameterList(
            torch.randn(outputs, inputs * 9) * (1.4 / (inputs * 9)) ** 0.5
            for inputs, outputs in pairwise(CHANNELS)
        )
        self.matrices[-1].data *= 0.1
        self.biases = torch.nn.ParameterList(torch.zeros(n) for n in CHANNELS[1:-1])

    def kernels(self) -> list[torch.Tensor]:
        first, *rest = self.matrices
        # A first layer that sums to zero cannot see brightness, so it cannot shift it.
        matrices = [first - first.mean(1, keepdim=True), *rest]
        return [matrix.view(len(matrix), -1, 3, 3) for matrix in matrices]

    def last_bias(self, kernels: list[torch.Tensor]) -> torch.Tensor:
        """The bias that leaves a flat picture exactly as it is."""
        flat = torch.zeros(1)
        for kernel, bias in zip(kernels, self.biases, strict=False):
            flat = functional.leaky_relu(kernel.sum((2, 3)) @ flat + bias, LEAK)
        return -kernels[-1].sum((2, 3)) @ flat

    def forward(self, small: torch.Tensor, precision: torch.dtype) -> torch.Tensor:
        kernels = self.kernels()
        features = functional.conv2d(small, kernels[0], self.biases[0])
        features = features.to(precision, memory_format=torch.channels_last)
        biases = [*self.biases, self.last_bias(kernels)]
        for kernel, bias in zip(kernels[1:], biases[1:], strict=True):
            features = functional.leaky_relu_(features, LEAK)
            features = functional.conv2d(features, kernel.to(precision), bias.to(precision))
        centre = small[..., MARGIN:-MARGIN, MARGIN:-MARGIN]
        return functional.pixel_shuffle(features.float() + centre, 2)

    @torch.no_grad()
    def export(self, path: Path) -> None:
        """Plain arrays, rescaled for samples from 0 to 1."""
        kernels = self.kernels()
        biases = [*self.biases, self.last_bias(kernels)]
        gain = 255 / LEVELS_PER_UNIT
        kernels[0], kernels[-1], biases[-1] = (
            kernels[0] * gain,
            kernels[-1] / gain,
            biases[-1] / gain,
        )
        groups = {"kernel": kernels, "bias": biases}
        arrays = {
            f"{name}{index}": tensor.detach().numpy()
            for name, tensors in groups.items()
            for index, tensor in enumerate(tensors)
        }
        np.savez(path, leak=np.float32(LEAK), **arrays)


def random_patch(pairs: list[Pair], rng: np.random.Generator) -> Pair:
    small, truth = pairs[rng.integers(len(pairs))]
    y, x = (rng.integers(side - PATCH + 1) for side in small.shape)
    rows, columns = (slice(2 * (at + MARGIN), 2 * (at + PATCH - MARGIN)) for at in (y, x))
    return small[y : y + PATCH, x : x + PATCH], truth[rows, columns]


def batch(pairs: list[Pair], rng: np.random.Generator) -> list[torch.Tensor]:
    patches = []
    while len(patches) < BATCH:
        patch = random_patch(pairs, rng)
        detail = np.abs(np.diff(patch[0].astype(np.int16))).mean()
        # Flat patches teach little, so most are passed over.
        if rng.random() < 0.15 + detail / 4:
            turns, mirror = rng.integers(4), rng.choice([1, -1])
            patches.append([np.rot90(side, turns)[::mirror] for side in patch])
    sides = (np.stack(side)[:, None].astype(np.float32) for side in zip(*patches, strict=True))
    return [torch.from_numpy((side - 128) / LEVELS_PER_UNIT) for side in sides]


def train(pairs: list[Pair], output: Path, steps: int, seed: int, fast: torch.dtype) -> None:
    torch.manual_seed(seed)
    network = Network()
    inner = list(network.matrices)[1:-1]
    others = [p for p in network.parameters() if all(p is not q for q in inner)]
    optimisers = [torch.optim.Muon(inner, weight_decay=0.01), torch.optim.Adam(others)]
    peak_rates = [4e-3, 1.5e-3]
    parts, first = [network, *optimisers], 0
    checkpoint = output.with_suffix(".checkpoint")
    if checkpoint.exists():
        first, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    losses = []
    for step in range(first, steps):
        small, truth = batch(pairs, np.random.default_rng([seed, step]))
        precision = fast if step < FULL_PRECISION_FROM * steps else torch.float32
        errors = (network(small, precision) - truth).square().mean((1, 2, 3))
        # The root of each patch's error keeps a few busy patches from ruling the gradient.
        loss = (errors + 1e-4).sqrt().mean()
        network.zero_grad()
        loss.backward()
        for optimiser, peak in zip(optimisers, peak_rates, strict=True):
            optimiser.param_groups[0]["lr"] = peak * min((step + 1) / 200, 1 - step / steps)
            optimiser.step()
        losses.append(loss.item() * LEVELS_PER_UNIT)
        if (step + 1) % 1000 == 0 or step + 1 == steps:
            print(f"step {step + 1}: RMS error {np.mean(losses):.3f} levels", flush=True)
            losses.clear()
            partial = checkpoint.with_suffix(".partial")
            torch.save((step + 1, [part.state_dict() for part in parts]), partial)
            partial.replace(checkpoint)
            network.export(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--source", choices=["clean", "compressed"], required=True)
    parser.add_argument("--steps", type=int, default=80_000)
    parser.add_argument("--clips", type=int, default=1500, help="MPEG-2 clips to make")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--float32", action="store_true", help="for processors without bfloat16")
    options = parser.parse_args()
    torch.set_num_threads(options.threads)
    pictures = load_pictures(options.pictures)
    if not pictures:
        parser.error(f"{options.pictures} holds no picture of at least 256x256")
    if options.source == "clean":
        pairs = list(clean_pairs(pictures))
    else:
        pairs = list(compressed_pairs(pictures, options.clips, np.random.default_rng(options.seed)))
    fast = torch.float32 if options.float32 else torch.bfloat16
    train(pairs, options.output, options.steps, options.seed, fast)


if __name__ == "__main__":
    main()
