"""Train one of the restoring networks. The same command carries on from its checkpoint.

python -m training.train camera.npy -o camera.npz
python -m training.train camera-fields.npy --start camera.checkpoint -o camera-fields.npz
"""

from pathlib import Path

import numpy as np
import torch

from training.model import Restorer, Trunk
from training.optimise import common_options, optimise
from training.patches import Examples, chroma_patch, luma_patch

# So many pixels at a patch's edge have seen too little of their surround to be scored.
UNSCORED = 3


def error(network: Restorer, batch: list[torch.Tensor], crisp: bool) -> torch.Tensor:
    inputs, truths, features = batch
    inner = slice(UNSCORED, -UNSCORED)
    corrections = network(inputs, features)[:, inner, inner]
    truths = truths.view(len(truths), -1, *truths.shape[-2:])
    wanted = torch.nn.functional.pixel_unshuffle(truths, 2).permute(0, 2, 3, 1)
    given = inputs[:, 1:-1, 1:-1, : 1 if wanted.shape[3] == 4 else 8]
    squares = (corrections - (wanted - given)[:, inner, inner]).square()
    # The root of each patch's error keeps a few busy patches from ruling the gradient.
    loss = (squares.mean((1, 2, 3)) + 0.3).sqrt().mean()
    # The absolute error bets on one place for a line, where the squared one smears it over all.
    return loss / 3 + (squares + 0.5).sqrt().mean() if crisp else loss


def main() -> None:
    parser = common_options(__doc__, steps=60_000)
    parser.add_argument("--chroma", action="store_true", help="train chroma rather than luma")
    parser.add_argument("--crisp", action="store_true", help="for drawings: mostly absolute error")
    parser.add_argument("--channels", type=int, default=16, choices=[16, 32])
    parser.add_argument("--layers", type=int, default=6)
    parser.add_argument("--batch", type=int, default=8)
    parser.add_argument("--start", type=Path, help="another network's checkpoint")
    options = parser.parse_args()
    torch.manual_seed(options.seed)
    examples, shape = Examples(options.examples), (options.channels, options.layers)
    if options.chroma:
        planes = [slice(at, at + 4) for at in (0, 4, 8)]
        network, cut = Restorer(Trunk(12, *shape, planes), 8), chroma_patch
    else:
        inputs = examples.files[0].dtype["luma"].shape[2]
        network, cut = Restorer(Trunk(inputs, *shape, [slice(1)]), 4), luma_patch
    if options.start:
        network.start_from(torch.load(options.start)[1][0])

    def loss_of(rng: np.random.Generator) -> torch.Tensor:
        return error(network, examples.batch(cut, options.batch, rng), options.crisp)

    optimise(network, loss_of, options)


if __name__ == "__main__":
    main()
