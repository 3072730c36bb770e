"""Train one of the restoring networks. The same command carries on from its checkpoint.

python -m training.train camera.npy -o candidates/camera.npz
python -m training.train camera-fields.npy --start camera -o candidates/camera-fields.npz
"""

import argparse

import numpy as np
import torch

from training.model import RestoreNet
from training.optimise import common_options, optimise, starting_weights
from training.patches import Examples, chroma_patch, luma_patch, single_frame_patch
from upscaler.methods.restore.weights import CHANNEL_COUNTS, CHROMA_INPUTS

# So many pixels at a patch's edge have seen too little of their surround to be scored.
UNSCORED = 3
# A squared error in 8-bit levels. Without it, nearly flat patches would count the most.
ERROR_FLOOR = 12


def batch_loss(network: RestoreNet, batch: list[torch.Tensor], crisp: bool) -> torch.Tensor:
    inputs, truths, features = batch
    inner = slice(UNSCORED, -UNSCORED)
    residuals = network(inputs, features)[:, inner, inner]
    truths = truths.view(len(truths), -1, *truths.shape[-2:])
    wanted = torch.nn.functional.pixel_unshuffle(truths, 2).permute(0, 2, 3, 1)
    given = inputs[:, 1:-1, 1:-1, : 1 if wanted.shape[3] == 4 else 8]
    squares = (residuals - (wanted - given)[:, inner, inner]).square()
    patch_errors = squares.mean((1, 2, 3))
    if crisp:
        # The absolute error bets on one place for a line, where the squared one smears it over all.
        return (patch_errors + 0.3).sqrt().mean() / 3 + (squares + 0.5).sqrt().mean()
    # In decibels, a few busy or badly worn patches do not rule the gradient.
    return 10 * (patch_errors + ERROR_FLOOR).log10().mean()


def _network(options: argparse.Namespace) -> RestoreNet:
    if options.chroma:
        inputs, outputs = CHROMA_INPUTS, 8
    elif options.single_frame:
        inputs, outputs = 1, 4
    else:
        inputs, outputs = Examples(options.examples).files[0].dtype["luma"].shape[2], 4
    if not options.start:
        return RestoreNet(inputs, outputs, options.channels or 16, options.layers or 6)
    arrays = starting_weights(options.start)
    if (
        "head" not in arrays
        or arrays["head"].shape[1] != outputs
        or arrays["first"].shape[1] > inputs
    ):
        raise SystemExit(f"--start {options.start} is another kind of network than this one")
    network = RestoreNet.from_export(arrays, inputs)
    layers, _, channels = network.film_shape
    if (options.layers or layers, options.channels or channels) != (layers, channels):
        raise SystemExit(f"--start {options.start} has {layers} layers of {channels} channels")
    return network


def main(arguments: list[str] | None = None) -> None:
    parser = common_options(__doc__, steps=60_000)
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--chroma", action="store_true", help="train chroma rather than luma")
    kinds.add_argument("--single-frame", action="store_true", help="luma without its neighbours")
    parser.add_argument("--crisp", action="store_true", help="for drawings: mostly absolute error")
    parser.add_argument("--channels", type=int, choices=CHANNEL_COUNTS, help="16 by default")
    parser.add_argument("--layers", type=int, help="6 by default")
    parser.add_argument("--batch", type=int, default=8)
    options = parser.parse_args(arguments)
    torch.manual_seed(options.seed)
    network = _network(options)
    cut = luma_patch
    if options.chroma:
        cut = chroma_patch
    elif options.single_frame:
        cut = single_frame_patch

    def loss_of(examples: Examples, rng: np.random.Generator) -> torch.Tensor:
        batch = [tensor.to(options.device) for tensor in examples.batch(cut, options.batch, rng)]
        return batch_loss(network, batch, options.crisp)

    optimise(network, loss_of, options)


if __name__ == "__main__":
    main()
