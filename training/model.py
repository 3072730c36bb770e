"""The restoring network in PyTorch. upscaler/methods/restore/networks.py reads its export."""

from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
import torch
from torch.nn import Parameter, functional

from upscaler.methods.restore.networks import FEATURES, LEAK

LEVELS_PER_UNIT = 32
FILM_HIDDEN = 32
"""The hidden units that turn a source's conditioning into each channel's gain and threshold."""
FILM_SCALE = 1 / 4
# Each expert begins as that of one kind of damage: its weights among the conditioning.
FIRST_ROUTING = (
    {"blur across": 0.35, "blur down": 0.35},
    {"noise": 0.6},
    {"band limit": 0.7, "coarseness across": 0.3, "coarseness down": 0.3},
    {"dot crawl": 1.0},
    {"aliasing": 1.0},
)
# An expert sees few of a batch's patches, so it takes smaller steps.
EXPERT_SCALE, ROUTING_SCALE = 1 / 2, 1 / 8

Layers = Callable[[torch.Tensor, torch.Tensor, torch.Tensor, torch.Tensor], torch.Tensor]


def activation_params(gains: torch.Tensor, thresholds: torch.Tensor) -> torch.Tensor:
    """Write leaky ReLU of gain times input plus threshold as two lines, lowered to pass zero."""
    at_zero = functional.leaky_relu(thresholds, LEAK)
    return torch.stack([gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero], -2)


def plain_layers(
    patches: torch.Tensor, first: torch.Tensor, kernels: torch.Tensor, params: torch.Tensor
) -> torch.Tensor:
    """Run the 3x3 layers, on any device.

    Patches are (n, height, width, inputs), their first kernels (n, channels, inputs, 9), the others
    (n, layers - 1, channels, channels, 9), and the activation parameters (n, layers, 4, channels).
    Layers after the first are padded with zeros, which is what a flat surround would give them.
    """
    values = patches.permute(0, 3, 1, 2)
    for layer, kernel in enumerate([first, *kernels.unbind(1)]):
        # Each patch is a group, since it has kernels of its own.
        taps, side_by_side = kernel.flatten(0, 1).unflatten(2, (3, 3)), values.flatten(0, 1)
        sums = functional.conv2d(side_by_side, taps, padding=min(layer, 1), groups=len(patches))
        sums = sums.unflatten(0, (len(patches), -1))
        upper_slope, upper_offset, lower_slope, lower_offset = params[
            :, layer, ..., None, None
        ].unbind(1)
        values = torch.maximum(sums * upper_slope + upper_offset, sums * lower_slope + lower_offset)
    return values.permute(0, 2, 3, 1)


class Backbone(torch.nn.Module):
    """The 3x3 layers. Each patch adds its shares of the experts' kernels to the common ones.

    `groups` lists the inputs that hold one plane's samples. Their taps sum to zero, so the
    network cannot see that plane's level, and leaves flat areas exactly as they are.
    """

    def __init__(
        self, inputs: int, channels: int, layers: int, groups: list[slice], experts: int = 0
    ) -> None:
        super().__init__()
        self.groups, self.experts = groups, experts
        self.run_layers: Layers = plain_layers
        self.first = Parameter(torch.randn(channels, inputs * 9) * (1.5 / (inputs * 9)) ** 0.5)
        taps = torch.randn(layers - 1, channels, channels, 9) * (0.5 / (channels * 9)) ** 0.5
        taps[..., 4] += torch.eye(channels) * 0.7
        self.inner = Parameter(taps.flatten(2))
        if experts:
            # As rows of one matrix, the experts share the optimiser's statistics of their input.
            self.first_experts = Parameter(torch.zeros(experts * channels, inputs * 9))
            self.inner_experts = Parameter(
                torch.zeros(layers - 1, experts * channels, channels * 9)
            )

    def _blind_to_level(self, first: torch.Tensor) -> torch.Tensor:
        first = first.unflatten(1, (-1, 9)).clone()
        for group in self.groups:
            first[:, group] = first[:, group] - first[:, group].mean((1, 2), keepdim=True)
        return first / LEVELS_PER_UNIT

    def _common_kernels(self) -> tuple[torch.Tensor, torch.Tensor]:
        return self._blind_to_level(self.first), self.inner.unflatten(2, (-1, 9))

    def _expert_kernels(self) -> tuple[torch.Tensor, torch.Tensor]:
        first = self._blind_to_level(self.first_experts).unflatten(0, (self.experts, -1))
        inner = self.inner_experts.unflatten(2, (-1, 9)).unflatten(1, (self.experts, -1))
        return first * EXPERT_SCALE, inner.transpose(0, 1) * EXPERT_SCALE

    def forward(
        self, patches: torch.Tensor, params: torch.Tensor, shares: torch.Tensor | None = None
    ) -> torch.Tensor:
        kernels = [each.expand(len(patches), *each.shape) for each in self._common_kernels()]
        if shares is not None:
            pairs = zip(kernels, self._expert_kernels(), strict=True)
            kernels = [common + torch.tensordot(shares, experts, 1) for common, experts in pairs]
        return self.run_layers(patches, *kernels, params)

    def export(self) -> dict[str, torch.Tensor]:
        arrays = dict(zip(("first", "inner"), self._common_kernels(), strict=True))
        if self.experts:
            first, inner = self._expert_kernels()
            arrays |= {"first_experts": first.half(), "inner_experts": inner.half()}
        return {name: kernel.unflatten(-1, (3, 3)) for name, kernel in arrays.items()}

    @torch.no_grad()
    def load_export(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take an export's weights. Inputs and experts that it lacks start with none."""

        def load_first(parameter: Parameter, first: torch.Tensor) -> None:
            first = first.flatten(1) * LEVELS_PER_UNIT
            parameter.copy_(functional.pad(first, (0, parameter.shape[1] - first.shape[1])))

        load_first(self.first, torch.tensor(arrays["first"]))
        self.inner.copy_(torch.tensor(arrays["inner"]).flatten(2))
        if "routing" in arrays:
            first, inner = (
                torch.tensor(arrays[name]).float() / EXPERT_SCALE
                for name in ("first_experts", "inner_experts")
            )
            load_first(self.first_experts, first.flatten(0, 1))
            self.inner_experts.copy_(inner.transpose(0, 1).flatten(1, 2).flatten(2))


def _plane_groups(outputs: int) -> list[slice]:
    """Chroma's inputs begin with 2x2 blocks of three planes, and luma's with one plane."""
    return [slice(0, 4), slice(4, 8), slice(8, 12)] if outputs == 8 else [slice(0, 1)]


def _first_routing() -> torch.Tensor:
    rows = [[row.get(name, 0.0) for name in FEATURES] for row in FIRST_ROUTING]
    return functional.pad(torch.tensor(rows), (FILM_HIDDEN, 0))


class RestoreNet(torch.nn.Module):
    """Gives residuals in 8-bit levels. All but a single-frame network is conditioned."""

    def __init__(self, inputs: int, outputs: int, channels: int, layers: int) -> None:
        super().__init__()
        self.conditioned = inputs > 1
        experts = len(FIRST_ROUTING) if self.conditioned else 0
        self.backbone = Backbone(inputs, channels, layers, _plane_groups(outputs), experts)
        self.film_shape = layers, 2, channels
        self.head = Parameter(torch.randn(channels, outputs) * 0.01)
        if self.conditioned:
            self.film_hidden = torch.nn.Linear(len(FEATURES), FILM_HIDDEN)
            self.film_weight = Parameter(torch.zeros(layers, 2 * channels, FILM_HIDDEN))
            self.routing = Parameter(_first_routing() / ROUTING_SCALE)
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
            if "routing" in arrays:
                network.routing.copy_(torch.tensor(arrays["routing"]) / ROUTING_SCALE)
        return network

    def forward(self, patches: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
        film, shares = self.film_bias.expand(len(patches), -1), None
        if self.conditioned:
            hidden = torch.tanh(self.film_hidden(features))
            film = film + hidden @ self.film_weight.flatten(0, 1).T * FILM_SCALE
            shares = torch.cat([hidden, features], 1) @ self.routing.T * ROUTING_SCALE
        log_gains, thresholds = film.reshape(-1, *self.film_shape).unbind(2)
        values = self.backbone(patches, activation_params(log_gains.exp(), thresholds), shares)
        return values @ (self.head * LEVELS_PER_UNIT)

    def export(self) -> dict[str, torch.Tensor]:
        arrays = self.backbone.export()
        arrays["head"] = self.head * LEVELS_PER_UNIT
        arrays["film_bias"] = self.film_bias.view(self.film_shape)
        if self.conditioned:
            arrays["film_hidden_weight"] = self.film_hidden.weight
            arrays["film_hidden_bias"] = self.film_hidden.bias
            arrays["film_weight"] = self.film_weight.view(*self.film_shape, -1) * FILM_SCALE
            arrays["routing"] = self.routing * ROUTING_SCALE
        return arrays
