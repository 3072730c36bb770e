"""The restoring network as PyTorch trains it. upscaler/methods/restore/networks.py reads it."""

import torch
from torch.nn import Parameter, functional

from training.examples import FEATURES
from training.layers import Layers

LEAK = 0.125
LEVELS_PER_UNIT = 32
ADVISERS = 32
"""The hidden units that turn a source's condition into each channel's gain and threshold."""


def bends_of(gains: torch.Tensor, thresholds: torch.Tensor) -> torch.Tensor:
    """Leaky ReLU of gain times input plus threshold, lowered so that zero gives zero."""
    at_zero = functional.leaky_relu(thresholds, LEAK)
    return torch.stack([gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero], -2)


class Trunk(torch.nn.Module):
    """`groups` lists the inputs that hold one plane's samples. Their taps sum to zero, so the
    network cannot see that plane's level, and leaves flat areas exactly as they are."""

    def __init__(self, inputs: int, channels: int, layers: int, groups: list[slice]) -> None:
        super().__init__()
        self.groups = groups
        self.first = Parameter(torch.randn(channels, inputs * 9) * (1.5 / (inputs * 9)) ** 0.5)
        taps = torch.randn(layers - 1, channels, channels, 9) * (0.5 / (channels * 9)) ** 0.5
        taps[..., 4] += torch.eye(channels) * 0.7
        self.inner = Parameter(taps.flatten(2))

    def kernels(self) -> tuple[torch.Tensor, torch.Tensor]:
        first = self.first.unflatten(1, (-1, 9)).clone()
        for group in self.groups:
            first[:, group] = first[:, group] - first[:, group].mean((1, 2), keepdim=True)
        return first / LEVELS_PER_UNIT, self.inner.unflatten(2, (-1, 9))

    def forward(self, patches: torch.Tensor, activation_params: torch.Tensor) -> torch.Tensor:
        return Layers.apply(patches, *self.kernels(), activation_params)

    def export(self) -> dict[str, torch.Tensor]:
        first, inner = (kernel.unflatten(-1, (3, 3)).detach() for kernel in self.kernels())
        return {"first": first, "inner": inner}


class Restorer(torch.nn.Module):
    """Gives corrections in 8-bit levels."""

    def __init__(self, trunk: Trunk, outputs: int) -> None:
        super().__init__()
        self.trunk = trunk
        self.shape = layers, _, channels = len(trunk.inner) + 1, 2, len(trunk.first)
        self.head = Parameter(torch.randn(channels, outputs) * 0.01)
        self.hidden = torch.nn.Linear(FEATURES, ADVISERS)
        self.advice = Parameter(torch.zeros(layers, 2 * channels, ADVISERS))
        self.base = Parameter(torch.zeros(layers * 2 * channels))

    def forward(self, patches: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
        advice = torch.tanh(self.hidden(features)) @ self.advice.flatten(0, 1).T / 4 + self.base
        gains, thresholds = advice.view(-1, *self.shape).unbind(2)
        return self.trunk(patches, bends_of(gains.exp(), thresholds)) @ (
            self.head * LEVELS_PER_UNIT
        )

    def start_from(self, state: dict[str, torch.Tensor]) -> None:
        """From a network that may have fewer inputs."""
        surplus = self.trunk.first.shape[1] - state["trunk.first"].shape[1]
        self.load_state_dict(
            state | {"trunk.first": functional.pad(state["trunk.first"], (0, surplus))}
        )

    def export(self) -> dict[str, torch.Tensor]:
        return self.trunk.export() | {
            "head": self.head.detach() * LEVELS_PER_UNIT,
            "hidden": self.hidden.weight.detach(),
            "hidden_bias": self.hidden.bias.detach(),
            "advice": self.advice.detach().view(*self.shape, ADVISERS) / 4,
            "advice_bias": self.base.detach().view(self.shape),
        }
