"""The one loop that trains every network, with its options and its checkpoints."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from training.patches import Examples
from training.soap import Soap
from upscaler.methods.restore.networks import Arrays
from upscaler.methods.restore.weights import SHIPPED, shipped_names, upgraded
from upscaler.system.safe_output import written_whole

WARM_UP, STEPS_BETWEEN_CHECKPOINTS = 100, 1000
VALIDATION_BATCHES = 50
# A checkpoint belongs to the run that had the same values of these.
_RUN_OPTIONS = "start", "seed", "chroma", "single_frame", "channels", "layers"
# The keys in exports from before the networks were renamed.
_RENAMED = {
    "hidden": "film_hidden_weight",
    "hidden_bias": "film_hidden_bias",
    "advice": "film_weight",
    "advice_bias": "film_bias",
    "bends": "activation_params",
}

Loss = Callable[[Examples, np.random.Generator], torch.Tensor]


def common_options(description: str, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("examples", type=Path, nargs="+", help="files from training.examples")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--start", help="the name of shipped weights, or any exported .npz")
    parser.add_argument("--validate", type=Path, nargs="+", help="examples to report a loss on")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=3e-3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--device", default="cpu", help="PyTorch's name, such as cuda or mps")
    parser.add_argument(
        "--fast-cpu", action="store_true", help="use the processor engine's kernels"
    )
    parser.add_argument("--threads", type=int, default=1, help="for PyTorch")
    return parser


def starting_weights(name: str) -> Arrays:
    """Read what `--start` names. A checkpoint stands for the export beside it."""
    if name in shipped_names():
        return SHIPPED[name]
    path = Path(name).with_suffix(".npz")
    if not path.is_file():
        raise SystemExit(f"--start: there is no {path}; shipped are {', '.join(shipped_names())}")
    return upgraded({_RENAMED.get(key, key): array for key, array in np.load(path).items()})


def _run_of(options: argparse.Namespace) -> dict[str, object]:
    return {name: getattr(options, name, None) for name in _RUN_OPTIONS}


def _resume(checkpoint: Path, parts: list, options: argparse.Namespace) -> int:
    """Load the checkpoint if there is one, and return the steps that it has done."""
    if not checkpoint.exists():
        return 0
    saved = torch.load(checkpoint, map_location=options.device)
    if not isinstance(saved, dict) or saved["run"] != _run_of(options):
        raise SystemExit(
            f"{checkpoint} is of another run; choose another -o, and --start from it if you like"
        )
    for part, state in zip(parts, saved["states"], strict=True):
        part.load_state_dict(state)
    print(f"{checkpoint} has done {saved['step']} of {options.steps} steps", flush=True)
    return saved["step"]


def _export(network: torch.nn.Module, output: Path) -> None:
    arrays = {key: tensor.detach().cpu().numpy() for key, tensor in network.export().items()}
    with written_whole(output, overwrite=True) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)


@torch.no_grad()
def _validation_loss(loss_of: Loss, paths: list[Path]) -> float:
    examples, rng = Examples(paths), np.random.default_rng(0)
    return float(np.mean([loss_of(examples, rng).item() for _ in range(VALIDATION_BATCHES)]))


def optimise(network: torch.nn.Module, loss_of: Loss, options: argparse.Namespace) -> None:
    """Train from the output's checkpoint on, and export the network at each new one."""
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    if options.fast_cpu:
        if options.device != "cpu":
            raise SystemExit("--fast-cpu does not go with --device")
        from training.fast_layers import FastLayers

        network.backbone.run_layers = FastLayers.apply
    network.to(options.device)
    matrices = [p for p in network.parameters() if p.dim() > 1]
    others = [p for p in network.parameters() if p.dim() == 1]
    optimisers = [Soap(matrices, weight_decay=0.01), torch.optim.Adam(others)]
    parts = [network, *optimisers]
    options.output.parent.mkdir(parents=True, exist_ok=True)
    checkpoint = options.output.with_suffix(".checkpoint")
    examples, losses, began = Examples(options.examples), [], time.monotonic()
    for step in range(_resume(checkpoint, parts, options), options.steps):
        loss = loss_of(examples, np.random.default_rng([options.seed, step]))
        network.zero_grad()
        loss.backward()
        share = min((step + 1) / WARM_UP, 1 - step / options.steps)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = options.rate * share
            optimiser.step()
        losses.append(loss.item())
        done = step + 1
        if done % STEPS_BETWEEN_CHECKPOINTS and done < options.steps:
            continue
        report = f"step {done}: loss {np.mean(losses):.4f}"
        if options.validate:
            report += f", validation {_validation_loss(loss_of, options.validate):.4f}"
        print(f"{report}, {time.monotonic() - began:.0f} s", flush=True)
        losses.clear()
        states = [part.state_dict() for part in parts]
        with written_whole(checkpoint, overwrite=True) as draft:
            torch.save({"step": done, "run": _run_of(options), "states": states}, draft)
        _export(network, options.output)
    _export(network, options.output)
