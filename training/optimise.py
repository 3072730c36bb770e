"""The loop that trains any of the networks, with checkpoints."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from training.soap import Soap

WARM_UP, STEPS_BETWEEN_CHECKPOINTS = 100, 1000


def common_options(description: str, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("examples", type=Path, nargs="+", help="files from training.examples")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=3e-3)
    parser.add_argument("--seed", type=int, default=1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    return parser


def optimise(
    network: torch.nn.Module,
    loss_of: Callable[[np.random.Generator], torch.Tensor],
    options: argparse.Namespace,
) -> None:
    """Carries on from the output's checkpoint, and has the network export itself at each."""
    matrices = [p for p in network.parameters() if p.dim() > 1]
    others = [p for p in network.parameters() if p.dim() == 1]
    optimisers = [Soap(matrices, weight_decay=0.01), torch.optim.Adam(others)]
    parts, first = [network, *optimisers], 0
    checkpoint = options.output.with_suffix(".checkpoint")
    if checkpoint.exists():
        first, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    losses, began = [], time.monotonic()
    for step in range(first, options.steps):
        loss = loss_of(np.random.default_rng([options.seed, step]))
        network.zero_grad()
        loss.backward()
        for optimiser in optimisers:
            share = min((step + 1) / WARM_UP, 1 - step / options.steps)
            optimiser.param_groups[0]["lr"] = options.rate * share
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % STEPS_BETWEEN_CHECKPOINTS == 0 or step + 1 == options.steps:
            seconds = time.monotonic() - began
            print(f"step {step + 1}: loss {np.mean(losses):.4f}, {seconds:.0f} s", flush=True)
            losses.clear()
            partial = checkpoint.with_suffix(".partial")
            torch.save((step + 1, [part.state_dict() for part in parts]), partial)
            partial.replace(checkpoint)
            with torch.no_grad():
                np.savez(options.output, **{k: v.numpy() for k, v in network.export().items()})
