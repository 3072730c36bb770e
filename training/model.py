"""The restoring network in PyTorch. upscaler/methods/restore/networks.py reads its export."""

from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
import torch
from torch.nn import Parameter, functional

from training.examples import FEATURES
from upscaler.methods.restore.networks import LEAK

LEVELS_PER_UNIT = 32
FILM_HIDDEN = 32
"""The hidden units that turn a source's conditioning into each channel's gain and threshold."""
FILM_SCALE = 1 / 4

Layers = Callable[[torch.Tensor, torch.Tensor, torch.Tensor, torch.Tensor], torch.Tensor]


def activation_params(gains: torch.Tensor, thresholds: torch.Tensor) -> torch.Tensor:
    """Write leaky ReLU of gain times input plus threshold as two lines, lowered to pass zero."""
    at_zero = functional.leaky_relu(thresholds, LEAK)
    return torch.stack([gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero], -2)


def plain_layers(
    patches: torch.Tensor, first: torch.Tensor, kernels: torch.Tensor, params: torch.Tensor
) -> torch.Tensor:
    """Run the 3x3 layers, on any device.

    Patches are (n, height, width, inputs), the first kernel (channels, inputs, 9), the others
    (layers - 1, channels, channels, 9), and the activation parameters (n, layers, 4, channels).
    Layers after the first are padded with zeros, which is what a flat surround would give them.
    """
    values = patches.permute(0, 3, 1, 2)
    for layer, kernel in enumerate([first, *kernels]):
        sums = functional.conv2d(values, kernel.unflatten(2, (3, 3)), padding=min(layer, 1))
        upper_slope, upper_offset, lower_slope, lower_offset = params[
            :, layer, ..., None, None
        ].unbind(1)
        values = torch.maximum(sums * upper_slope + upper_offset, sums * lower_slope + lower_offset)
    return values.permute(0, 2, 3, 1)


class Backbone(torch.nn.Module):
    """The 3x3 layers.

    `groups` lists the inputs that hold one plane's samples. Their taps sum to zero, so the
    network cannot see that plane's level, and leaves flat areas exactly as they are.
    """

    def __init__(self, inputs: int, channels: int, layers: int, groups: list[slice]) -> None:
        super().__init__()
        self.groups = groups
        self.run_layers: Layers = plain_layers
        self.first = Parameter(torch.randn(channels, inputs * 9) * (1.5 / (inputs * 9)) ** 0.5)
        taps = torch.randn(layers - 1, channels, channels, 9) * (0.5 / (channels * 9)) ** 0.5
        taps[..., 4] += torch.eye(channels) * 0.7
        self.inner = Parameter(taps.flatten(2))

    def kernels(self) -> tuple[torch.Tensor, torch.Tensor]:
        first = self.first.unflatten(1, (-1, 9)).clone()
        for group in self.groups:
            first[:, group] = first[:, group] - first[:, group].mean((1, 2), keepdim=True)
        return first / LEVELS_PER_UNIT, self.inner.unflatten(2, (-1, 9))

    def forward(self, patches: torch.Tensor, params: torch.Tensor) -> torch.Tensor:
        return self.run_layers(patches, *self.kernels(), params)

    def export(self) -> dict[str, torch.Tensor]:
        first, inner = (kernel.unflatten(-1, (3, 3)) for kernel in self.kernels())
        return {"first": first, "inner": inner}

    def load_export(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take an export's weights. Inputs that it lacks start with none."""
        first = torch.tensor(arrays["first"]).flatten(1) * LEVELS_PER_UNIT
        first = functional.pad(first, (0, self.first.shape[1] - first.shape[1]))
        self.load_state_dict({"first": first, "inner": torch.tensor(arrays["inner"]).flatten(2)})


def _plane_groups(inputs: int) -> list[slice]:
    """Chroma's inputs are 2x2 blocks of three planes. Luma's are one plane and differences."""
    return [slice(0, 4), slice(4, 8), slice(8, 12)] if inputs == 12 else [slice(0, 1)]


class RestoreNet(torch.nn.Module):
    """Gives residuals in 8-bit levels. All but a single-frame network is conditioned by FiLM."""

    def __init__(self, inputs: int, outputs: int, channels: int, layers: int) -> None:
        super().__init__()
        self.backbone = Backbone(inputs, channels, layers, _plane_groups(inputs))
        self.conditioned = inputs > 1
        self.film_shape = layers, 2, channels
        self.head = Parameter(torch.randn(channels, outputs) * 0.01)
        if self.conditioned:
            self.film_hidden = torch.nn.Linear(FEATURES, FILM_HIDDEN)
            self.film_weight = Parameter(torch.zeros(layers, 2 * channels, FILM_HIDDEN))
        self.film_bias = Parameter(torch.zeros(layers * 2 * channels))

    @classmethod
    def from_export(cls, arrays: Mapping[str, np.ndarray], inputs: int | None = None) -> Self:
        """Rebuild a network from its .npz, perhaps with more `inputs` than it had."""
        channels, outputs = arrays["head"].shape
        network = cls(
            inputs or arrays["first"].shape[1], outputs, channels, len(arrays["inner"]) + 1
        )
        network.backbone.load_export(arrays)
        with torch.no_grad():
            network.head.copy_(torch.tensor(arrays["head"]) / LEVELS_PER_UNIT)
            network.film_bias.copy_(torch.tensor(arrays["film_bias"]).flatten())
            if network.conditioned and "film_weight" in arrays:
                network.film_hidden.weight.copy_(torch.tensor(arrays["film_hidden_weight"]))
                network.film_hidden.bias.copy_(torch.tensor(arrays["film_hidden_bias"]))
                film_weight = torch.tensor(arrays["film_weight"]).flatten(1, 2)
                network.film_weight.copy_(film_weight / FILM_SCALE)
        return network

    def forward(self, patches: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
        film = self.film_bias.expand(len(patches), -1)
        if self.conditioned:
            hidden = torch.tanh(self.film_hidden(features))
            film = film + hidden @ self.film_weight.flatten(0, 1).T * FILM_SCALE
        log_gains, thresholds = film.reshape(-1, *self.film_shape).unbind(2)
        values = self.backbone(patches, activation_params(log_gains.exp(), thresholds))
        return values @ (self.head * LEVELS_PER_UNIT)

    def export(self) -> dict[str, torch.Tensor]:
        arrays = self.backbone.export()
        arrays["head"] = self.head * LEVELS_PER_UNIT
        arrays["film_bias"] = self.film_bias.view(self.film_shape)
        if self.conditioned:
            arrays["film_hidden_weight"] = self.film_hidden.weight
            arrays["film_hidden_bias"] = self.film_hidden.bias
            arrays["film_weight"] = self.film_weight.view(*self.film_shape, -1) * FILM_SCALE
        return arrays
